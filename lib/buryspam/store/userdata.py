"""The one database of what cannot be rebuilt: the evidence about each message, remembered mail, and the lists."""

import os
import time
from collections.abc import Iterable, Sequence
from functools import cache
from typing import NamedTuple, Self

from .database import Database
from .evidence import ANSWER, ASIDE, CORRECTED, FILED, FORGOTTEN, GONE, REPORT, Evidence
from .log import note_new_user_data
from .paths import from_stored, to_stored

ALLOW, BLOCK = "allow", "block"
# Where an entry came from. The last two list nobody: they keep an address from being listed automatically.
HAND, SENT, CORRECTION, AUTOMATIC, OWN, UNLISTED = "hand", "sent", "correction", "automatic", "own", "unlisted"
# Beside the folders of each kind, these are kept as roots: those that we file spam into, and, while --setup's first
# training waits for mail, the labels that it lacks.
SPAM_TO, AWAITED = "spam-to", "awaited"


class Listing(NamedTuple):
    address: str  # Or @domain.
    origin: str
    list: str = ""
    source: bytes = b""  # The message that it came from, if one did.
    time: float = 0.0


class Kept(NamedTuple):
    """Of a message whose bytes or tokens are kept here."""

    digest: bytes
    arrived: int  # 0 if it is not known.
    senders: str  # As in the cache.
    tokenizer: int  # The version that made its tokens, or last read its bytes.
    folder_kind: str = ""  # What the last folder of a remembered message was taken for.


class UserData(Database):
    title = "file of corrections, lists and remembered mail"
    remedy = "Restore it from a backup with buryspam --restore, or move it aside to start afresh."
    application_id = 0x42535055  # "BSPU"
    version = 2

    @classmethod
    def create(cls, state_dir: str, patience: float = 60.0) -> Self:
        """For writing. It is made if it is missing, and takes over the files of an earlier release."""
        from .schema import create_file, take_over

        if not os.path.exists(path := user_path(state_dir)):
            note_new_user_data(state_dir)
            create_file(cls.in_memory(), path)
        data = cls.at(path, patience)
        # Changes stay in memory until they are committed, so that deliveries wait for the commit alone.
        for pragma in ("secure_delete = ON", "cache_spill = OFF"):
            data._run(f"PRAGMA {pragma}")
        take_over(data, state_dir, remove_old=True)
        return data

    @classmethod
    def existing(cls, state_dir: str, patience: float = 60.0) -> Self | None:
        """For delivery. It may be of format 1, which gives the lists, the roots and `labels`."""
        return cls.at(path, patience) if os.path.exists(path := user_path(state_dir)) else None

    @classmethod
    def for_reading(cls, state_dir: str) -> Self:
        """All of it, with no file made or migrated."""
        if data := cls.existing(state_dir):
            if data._format == cls.version:
                return data
            data.close()
        return cls.scratch_copy(state_dir)

    @classmethod
    def scratch_copy(cls, state_dir: str) -> Self:
        """It may be written to, and nothing is kept."""
        from .schema import take_over

        copy = cls.in_memory()
        if data := cls.existing(state_dir):
            with data:
                data.copy_to(copy)
        take_over(copy, state_dir, remove_old=False)
        return copy

    @classmethod
    def in_memory(cls) -> Self:
        from .schema import SCHEMA

        data = cls("memory", "mode=memory")
        data._create_if_blank(SCHEMA)
        data._check_format()
        return data

    @classmethod
    def at(cls, path: str, patience: float = 60.0) -> Self:
        # Not read-only: a reader may have to roll back what a killed writer left.
        data = cls(path, "mode=rw", patience)
        data._check_format()
        data._check_length()
        return data

    def evidence(self, *kinds: str) -> list[Evidence]:
        """Of these kinds, or of all."""
        query = "SELECT * FROM evidence"
        return _evidence(self._select_among(query + " WHERE kind", kinds) if kinds else self._run(query))

    def evidence_of(self, digest: bytes) -> dict[str, Evidence]:
        return {each.kind: each for each in _evidence(self._run("SELECT * FROM evidence WHERE digest = ?", digest))}

    def add_evidence(self, evidence: Iterable[Evidence]) -> None:
        """Each piece replaces the message's earlier one of its kind."""
        stored = cache(to_stored)
        rows = [(*each[:3], stored(each.source), each.time) for each in evidence]
        self._run_many("INSERT OR REPLACE INTO evidence VALUES (?, ?, ?, ?, ?)", rows)

    def remove_evidence(self, digests: Iterable[bytes], *kinds: str) -> None:
        rows = [(digest, kind) for digest in digests for kind in kinds]
        self._run_many("DELETE FROM evidence WHERE digest = ? AND kind = ?", rows)

    def labels(self) -> dict[bytes, str]:
        """Of the corrected messages."""
        if self._format == 1:
            return dict(self._run("SELECT digest, label FROM corrections"))
        return dict(self._run("SELECT digest, value FROM evidence WHERE kind = ?", CORRECTED))

    def add_correction(self, digest: bytes, label: str, source: str, raw: bytes) -> None:
        """It takes the place of whatever was corrected or remembered of the message."""
        self._restart(Evidence(digest, CORRECTED, label, source, time.time()), raw)

    def remove_correction(self, digest: bytes) -> None:
        """Unlike `forget`, this lets the message be remembered again."""
        self.remove_evidence([digest], CORRECTED, FILED)
        self.remove_listings_from(digest)

    def forget(self, digest: bytes, raw: bytes, is_gone: bool) -> None:
        """Its bytes stay until `purge`, since the word file needs them to take the message out."""
        self._restart(Evidence(digest, FORGOTTEN, GONE * is_gone, "learn", time.time()), raw)
        self.remove_listings_from(digest)

    def _restart(self, evidence: Evidence, raw: bytes) -> None:
        self.remove_evidence([evidence.digest], CORRECTED, FILED, FORGOTTEN, GONE, ANSWER, ASIDE, REPORT)
        self.add_evidence([evidence])
        self._run("INSERT OR REPLACE INTO originals VALUES (?, 0, '', 0, ?)", evidence.digest, raw)

    def originals(self) -> dict[bytes, Kept]:
        """The corrected messages, and those that wait for `purge`."""
        return {row[0]: Kept(*row) for row in self._run("SELECT digest, arrived, senders, tokenizer FROM originals")}

    def original(self, digest: bytes) -> bytes:
        """The message itself, or nothing."""
        return b"".join(row[0] for row in self._run("SELECT message FROM originals WHERE digest = ?", digest))

    def describe_original(self, digest: bytes, kept: Kept) -> None:
        """The first release made some digests otherwise, so that of `kept` may be a new one."""
        columns = "digest = ?, arrived = ?, senders = ?, tokenizer = ?"
        self._run(f"UPDATE OR REPLACE originals SET {columns} WHERE digest = ?", *kept[:4], digest)
        if kept.digest != digest:
            self._run("UPDATE OR REPLACE evidence SET digest = ? WHERE digest = ?", kept.digest, digest)
            self._run("UPDATE OR REPLACE listings SET source = ? WHERE source = ?", kept.digest, digest)

    def remembered(self) -> dict[bytes, Kept]:
        """The messages whose tokens are here. Those with no GONE evidence only wait for `purge`."""
        return {row[0]: Kept(*row) for row in self._run("SELECT * FROM remembered")}

    def remembered_tokens(self, digests: Sequence[bytes]) -> dict[bytes, bytes]:
        from .packing import is_whole

        found = dict(self._select_among("SELECT digest, packed FROM tokens WHERE digest", digests))
        if not all(map(is_whole, found.values())):
            raise self.damaged("some of its tokens cannot be read")
        return found

    def remember(self, messages: Sequence[tuple[Kept, bytes]]) -> None:
        """Each with its packed tokens."""
        self._run_many("INSERT OR REPLACE INTO remembered VALUES (?, ?, ?, ?, ?)", [kept for kept, _ in messages])
        rows = [(kept.digest, packed) for kept, packed in messages]
        self._run_many("INSERT OR REPLACE INTO tokens VALUES (?, ?)", rows)

    def purge(self) -> None:
        """Erases the bytes and the tokens that no evidence needs, once the word file has no use for them either."""
        self.begin()
        for table, kind in (("originals", CORRECTED), ("tokens", GONE), ("remembered", GONE)):
            unneeded = f"SELECT digest FROM {table} EXCEPT SELECT digest FROM evidence WHERE kind = ?"
            self._run(f"DELETE FROM {table} WHERE digest IN ({unneeded})", kind)
        self.commit()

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

    def has_sent(self, message_id: str) -> bool:
        """Whether an --init has seen sent mail with this Message-ID, given without its angle brackets."""
        return self._format > 1 and bool(self._run("SELECT 1 FROM sent WHERE id = ?", message_id))

    def add_sent(self, message_ids: Iterable[str]) -> None:
        self._run_many("INSERT OR IGNORE INTO sent VALUES (?)", [(each,) for each in message_ids])

    def roots(self, kind: str) -> tuple[str, ...]:
        rows = self._run("SELECT pattern FROM roots WHERE kind = ? ORDER BY rowid", kind)
        return tuple(from_stored(pattern) for (pattern,) in rows)

    def has_roots(self) -> bool:
        """Whether --init has been run on any folders."""
        return bool(self._run("SELECT 1 FROM roots WHERE kind NOT IN (?, ?) LIMIT 1", SPAM_TO, AWAITED))

    def set_roots(self, kind: str, patterns: tuple[str, ...]) -> None:
        if patterns != self.roots(kind):
            self._run("DELETE FROM roots WHERE kind = ?", kind)
            self._run_many("INSERT INTO roots VALUES (?, ?)", [(kind, to_stored(each)) for each in patterns])

    def add_spam_folder(self, folder: str) -> None:
        """Its path or URL. From now on --init takes it for a spam folder, whatever it is called."""
        if folder not in self.roots(SPAM_TO):
            self._run("INSERT INTO roots VALUES (?, ?)", SPAM_TO, to_stored(folder))


def corrected_labels(state_dir: str) -> dict[bytes, str]:
    """For those who only read."""
    if not (user := UserData.existing(state_dir)):
        return {}
    with user:
        return user.labels()


def user_path(state_dir: str) -> str:
    return os.path.join(state_dir, "user.db")


def _evidence(rows: Iterable[tuple[bytes, str, str, bytes, float]]) -> list[Evidence]:
    source_of = cache(from_stored)
    return [Evidence(digest, kind, value, source_of(source), when) for digest, kind, value, source, when in rows]
