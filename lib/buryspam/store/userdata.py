"""Corrections, sender lists and the last choice of folders: what cannot be rebuilt, and so is never discarded."""

import os
import time
from collections.abc import Iterable
from typing import NamedTuple, Self

from .database import Database

ALLOW, BLOCK = "allow", "block"
# Where an entry came from. The last two list nobody: they keep an address from being listed automatically.
HAND, SENT, CORRECTION, AUTOMATIC, OWN, UNLISTED = "hand", "sent", "correction", "automatic", "own", "unlisted"


class Listing(NamedTuple):
    address: str  # Or @domain.
    origin: str
    list: str = ""
    source: bytes = b""  # The message that it came from, if one did.
    time: float = 0.0


class Correction(NamedTuple):
    digest: bytes
    label: str
    filed: str  # The labels of the folders where it was last seen, with spaces between; or "trash".
    tokenizer: int  # The version that made the digest.


class UserData(Database):
    title = "file of corrections and lists"
    remedy = "Restore it from a backup, or move it aside to start afresh."
    application_id = 0x42535055  # "BSPU"
    version = 1
    schema = """
        CREATE TABLE corrections (digest BLOB UNIQUE, label TEXT, filed TEXT, tokenizer INTEGER, message BLOB);
        CREATE TABLE listings (
            address TEXT, origin TEXT, list TEXT, source BLOB, time REAL, PRIMARY KEY (address, origin, source)
        ) WITHOUT ROWID;
        CREATE INDEX listings_by_source ON listings (source);
        CREATE TABLE roots (kind TEXT, pattern BLOB)"""

    @classmethod
    def create(cls, state_dir: str, patience: float = 60.0) -> Self:
        from .files import create_private

        create_private(path := _path(state_dir))
        return cls(path, "mode=rw", patience)._ready()

    @classmethod
    def existing(cls, state_dir: str, patience: float = 60.0) -> Self | None:
        if not os.path.exists(path := _path(state_dir)):
            return None
        # Not read-only: a reader may have to roll back what a killed writer left.
        data = cls(path, "mode=rw", patience)
        if data._is_blank():
            data.close()
            return None
        data._check_format()
        return data

    @classmethod
    def in_memory(cls) -> Self:
        return cls("memory", "mode=memory")._ready()

    def _ready(self) -> Self:
        self._create_if_blank()
        self._check_format()
        return self

    def corrections(self) -> dict[bytes, Correction]:
        rows = self._run("SELECT digest, label, filed, tokenizer FROM corrections ORDER BY rowid")
        return {row[0]: Correction(*row) for row in rows}

    def labels(self) -> dict[bytes, str]:
        return dict(self._run("SELECT digest, label FROM corrections ORDER BY rowid"))

    def corrected_message(self, digest: bytes) -> bytes:
        """Empty if it has no correction."""
        return b"".join(row[0] for row in self._run("SELECT message FROM corrections WHERE digest = ?", digest))

    def add_correction(self, correction: Correction, message: bytes) -> None:
        self._run("INSERT OR REPLACE INTO corrections VALUES (?, ?, ?, ?, ?)", *correction, message)

    def revise_correction(self, digest: bytes, revised: Correction) -> None:
        columns = "digest = ?, label = ?, filed = ?, tokenizer = ?"
        self._run(f"UPDATE OR REPLACE corrections SET {columns} WHERE digest = ?", *revised, digest)
        if revised.digest != digest:
            self._run("UPDATE OR REPLACE listings SET source = ? WHERE source = ?", revised.digest, digest)

    def remove_correction(self, digest: bytes) -> None:
        self._run("DELETE FROM corrections WHERE digest = ?", digest)

    def listings(self, *addresses: str) -> list[Listing]:
        """For these addresses, or for all."""
        condition = f"WHERE address IN ({', '.join('?' * len(addresses))})" if addresses else ""
        return list(map(Listing._make, self._run(f"SELECT * FROM listings {condition}", *addresses)))

    def listings_from(self, *origins: str) -> list[Listing]:
        return list(map(Listing._make, self._select_among("SELECT * FROM listings WHERE origin", origins)))

    def has_listings(self) -> bool:
        return bool(self._run("SELECT 1 FROM listings WHERE list != '' LIMIT 1"))

    def addresses_from(self, origin: str) -> set[str]:
        return {address for (address,) in self._run("SELECT address FROM listings WHERE origin = ?", origin)}

    def add_listings(self, listings: Iterable[Listing]) -> None:
        rows = [listing._replace(time=time.time()) for listing in listings]
        self._run_many("INSERT OR REPLACE INTO listings VALUES (?, ?, ?, ?, ?)", rows)

    def remove_listings(self, address: str, *origins: str) -> None:
        self._run_many("DELETE FROM listings WHERE address = ? AND origin = ?", [(address, each) for each in origins])

    def remove_listings_from(self, digest: bytes) -> None:
        self._run("DELETE FROM listings WHERE source = ?", digest)

    def roots(self, kind: str) -> tuple[str, ...]:
        rows = self._run("SELECT pattern FROM roots WHERE kind = ? ORDER BY rowid", kind)
        return tuple(os.fsdecode(pattern) for (pattern,) in rows)

    def has_roots(self) -> bool:
        """Whether --init has been run on any folders."""
        return bool(self._run("SELECT 1 FROM roots LIMIT 1"))

    def set_roots(self, kind: str, patterns: tuple[str, ...]) -> None:
        if patterns != self.roots(kind):
            self._run("DELETE FROM roots WHERE kind = ?", kind)
            self._run_many("INSERT INTO roots VALUES (?, ?)", [(kind, os.fsencode(each)) for each in patterns])


def corrected_labels(state_dir: str) -> dict[bytes, str]:
    """For those who only read."""
    if not (user := UserData.existing(state_dir)):
        return {}
    with user:
        return user.labels()


def _path(state_dir: str) -> str:
    return os.path.join(state_dir, "user.db")
