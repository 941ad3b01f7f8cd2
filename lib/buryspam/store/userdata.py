"""The one database of what cannot be rebuilt: the record of each message, remembered mail, and the lists."""

import os
import time
from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from functools import cache
from typing import NamedTuple, Self

from ..errors import DamagedError
from .database import Database
from .paths import from_stored, real_location, to_stored
from .records import CORRECTED, OWN_MESSAGE, Record

ALLOW, BLOCK = "allow", "block"
# Where an entry came from. The last two list nobody: they keep an address from being listed automatically.
HAND, WRITTEN_TO, CORRECTION, OWN, UNLISTED = "hand", "sent", "correction", "own", "unlisted"
# Beside the folders of each kind, these are kept as roots: those that we file spam into, and, while --setup's first
# training waits for mail, the labels that it lacks.
SPAM_TO, AWAITED = "spam-to", "awaited"

_SCHEMA = """
    CREATE TABLE records (
        digest BLOB PRIMARY KEY, folder BLOB, among TEXT, flags TEXT, key BLOB, size INTEGER, stored INTEGER,
        arrived INTEGER, sender TEXT, author TEXT, verdict TEXT, seen REAL,
        act TEXT, act_label TEXT, acted REAL, answered_in BLOB, is_spamlike INTEGER, sorted TEXT,
        "left" TEXT, left_at REAL, kept TEXT, aside REAL
    ) WITHOUT ROWID;
    CREATE INDEX corrections ON records (digest) WHERE act = 'corrected';
    CREATE INDEX authors ON records (author);
    CREATE TABLE originals (digest BLOB UNIQUE, message BLOB);
    CREATE TABLE tokens (digest BLOB UNIQUE, packed BLOB);
    CREATE TABLE listings (
        address TEXT, origin TEXT, list TEXT, source BLOB, time REAL, PRIMARY KEY (address, origin, source)
    ) WITHOUT ROWID;
    CREATE INDEX listings_by_source ON listings (source);
    CREATE TABLE roots (kind TEXT, pattern BLOB);
    CREATE TABLE sent (id TEXT PRIMARY KEY, time REAL) WITHOUT ROWID;
    CREATE TABLE marks (
        folder BLOB, purpose TEXT, validity INTEGER, position INTEGER, PRIMARY KEY (folder, purpose)
    ) WITHOUT ROWID;
    CREATE TABLE backlog (
        folder BLOB, purpose TEXT, key BLOB, first_fault REAL, last_fault REAL, PRIMARY KEY (folder, purpose, key)
    ) WITHOUT ROWID;
    CREATE TABLE moves (folder BLOB, stamp BLOB, digest BLOB, status TEXT, PRIMARY KEY (folder, stamp)) WITHOUT ROWID;
    CREATE TABLE gap (backup INTEGER, last_sort INTEGER, restore INTEGER)"""
_FOLDER, _ANSWERED_IN = map(Record._fields.index, ("folder", "answered_in"))


class Listing(NamedTuple):
    address: str  # Or @domain.
    origin: str
    list: str = ""
    source: bytes = b""  # The message that it came from, if one did.
    time: float = 0.0


class UserData(Database):
    title = "file of corrections, lists and remembered mail"
    remedy = "Restore it from a backup with buryspam --restore, or move it aside to start afresh."
    application_id = 0x42535055  # "BSPU"
    version = 3

    @classmethod
    def create(cls, state_dir: str, patience: float = 60.0) -> Self:
        """For writing. It is made if it is missing, and takes over the files of an earlier release."""
        from .complaints import own_messages
        from .files import locked, replacing
        from .log import note_new_user_data, note_user_data
        from .migration import remove_old_files

        if not os.path.exists(path := user_path(state_dir)):
            with locked(path + ".lock"):
                if not os.path.exists(path):  # It appears whole or not at all, so an empty one is always damage.
                    note_new_user_data(state_dir)
                    with cls.scratch_copy(state_dir) as new, replacing(path) as draft, cls(draft, "mode=rw") as file:
                        new.copy_to(file)
        data = cls.at(path, patience, state_dir)
        note_user_data(state_dir)
        remove_old_files(state_dir)
        data._add_own_messages(own_messages(state_dir))
        return data

    @classmethod
    def at(cls, path: str, patience: float = 60.0, state_dir: str | None = None) -> Self:
        """For writing to one that exists, in a state directory or not."""
        data = cls._opened(path, patience)
        # Changes stay in memory until they are committed, so that deliveries wait for the commit alone.
        for pragma in ("secure_delete = ON", "cache_spill = OFF"):
            data._run(f"PRAGMA {pragma}")
        return data._up_to_date(state_dir)

    @classmethod
    def existing(cls, state_dir: str, patience: float = 60.0, *, with_memory: bool = False) -> Self | None:
        """For reading. That of an earlier release is migrated in memory, where delivery spares the remembered mail."""
        if not os.path.exists(path := user_path(state_dir)):
            return None
        if (data := cls._opened(path, patience))._stored_format() == cls.version:
            return data
        with data:
            data.copy_to(copy := cls("memory", "mode=memory"))
        return copy._up_to_date(state_dir, with_memory)

    @classmethod
    def for_reading(cls, state_dir: str) -> Self:
        """All of it, or an empty one. No file is made or changed."""
        return cls.existing(state_dir, with_memory=True) or cls("memory", "mode=memory")._up_to_date(state_dir)

    @classmethod
    def scratch_copy(cls, state_dir: str) -> Self:
        """It may be written to, and nothing is kept."""
        with cls.for_reading(state_dir) as data:
            data.copy_to(copy := cls("memory", "mode=memory"))
        return copy

    @classmethod
    def in_memory(cls) -> Self:
        return cls("memory", "mode=memory")._up_to_date(None)

    @classmethod
    def _opened(cls, path: str, patience: float) -> Self:
        # Not read-only: a reader may have to roll back what a killed writer left.
        data = cls(path, "mode=rw", patience)
        data._check_format()
        data._check_length()
        return data

    def _up_to_date(self, state_dir: str | None, with_memory: bool = True) -> Self:
        if self._stored_format() < self.version:
            from .migration import migrate

            with self.transaction():
                if self._stored_format() < self.version:
                    self.put(migrate(self, _SCHEMA, state_dir, with_memory))
        return self

    def records(self, since: float = 0) -> dict[bytes, Record]:
        """Of all mail, or of what has arrived since then."""
        return self._records("arrived >= ?", since) if since else self._records("true")

    def records_in(self, folder: str) -> dict[bytes, Record]:
        return self._records("folder = ? AND \"left\" = ''", to_stored(folder))

    def notable_records(self, author: str) -> list[Record]:
        """Of one author's mail, all but the good mail that was never in doubt and that the user did nothing to."""
        notable = "act != '' OR among = 'spam' OR verdict IN ('spam', 'unsure')"
        return list(self._records(f"author = ? AND ({notable})", author).values())

    def corrections(self) -> dict[bytes, Record]:
        return self._records(f"act = '{CORRECTED}'")

    def record(self, digest: bytes) -> Record:
        """A blank one if nothing is known of the message."""
        return self._records("digest = ?", digest).get(digest) or Record(digest)

    def has_corrections(self) -> bool:
        return bool(self._run(f"SELECT 1 FROM records WHERE act = '{CORRECTED}' LIMIT 1"))

    def labels(self) -> dict[bytes, str]:
        """Of the corrected messages."""
        return dict(self._run(f"SELECT digest, act_label FROM records WHERE act = '{CORRECTED}'"))

    def put(self, records: Iterable[Record]) -> None:
        stored, rows = cache(to_stored), [list(record) for record in sorted(records, key=lambda each: each.digest)]
        for row in rows:
            row[_FOLDER], row[_ANSWERED_IN] = stored(row[_FOLDER]), stored(row[_ANSWERED_IN])
        self._run_many(f"INSERT OR REPLACE INTO records VALUES ({', '.join('?' * len(Record._fields))})", rows)

    def drop(self, digests: Iterable[bytes]) -> None:
        self._run_many("DELETE FROM records WHERE digest = ?", [(digest,) for digest in digests])

    def set_answered_in(self, digest: bytes, folder: str) -> None:
        self._run("UPDATE records SET answered_in = ? WHERE digest = ?", to_stored(folder), digest)

    def _add_own_messages(self, digests: set[bytes]) -> None:
        """So that they are never sorted or learned, even if this file was damaged, lost or restored in between."""
        known = self._select_among(f"SELECT digest FROM records WHERE act = '{OWN_MESSAGE}' AND digest", list(digests))
        self.put(Record(each, act=OWN_MESSAGE, acted=time.time()) for each in digests - {row[0] for row in known})

    def _records(self, condition: str, *values: object) -> dict[bytes, Record]:
        path, found = cache(lambda stored: real_location(from_stored(stored))), {}
        for row in map(list, self._run(f"SELECT * FROM records WHERE {condition}", *values)):
            row[_FOLDER], row[_ANSWERED_IN] = path(row[_FOLDER]), path(row[_ANSWERED_IN])
            found[row[0]] = Record._make(row)
        return found

    def originals(self) -> set[bytes]:
        """The messages whose bytes are here: the corrected ones, and until the next --init what --sort learned."""
        return {digest for (digest,) in self._run("SELECT digest FROM originals")}

    def original(self, digest: bytes) -> bytes:
        """The message itself, or nothing."""
        return b"".join(row[0] for row in self._run("SELECT message FROM originals WHERE digest = ?", digest))

    def add_originals(self, messages: Mapping[bytes, bytes]) -> None:
        self._run_many("INSERT OR REPLACE INTO originals VALUES (?, ?)", messages.items())

    def remembered(self) -> set[bytes]:
        """The messages whose tokens are here."""
        return {digest for (digest,) in self._run("SELECT digest FROM tokens")}

    def remembered_tokens(self, digests: Sequence[bytes]) -> dict[bytes, bytes]:
        from .cache import is_whole

        found = dict(self._select_among("SELECT digest, packed FROM tokens WHERE digest", digests))
        if not all(map(is_whole, found.values())):
            raise self.damaged("some of its tokens cannot be read")
        return found

    def remember(self, packed: Mapping[bytes, bytes]) -> None:
        self._run_many("INSERT OR REPLACE INTO tokens VALUES (?, ?)", packed.items())

    def erase(self, *, originals: Iterable[bytes] = (), remembered: Iterable[bytes] = ()) -> None:
        """Only once the word file has no use for them: it needs a message's tokens to take it out."""
        for table, digests in (("originals", originals), ("tokens", remembered)):
            self._run_many(f"DELETE FROM {table} WHERE digest = ?", [(digest,) for digest in digests])

    def listings(self, *addresses: str) -> list[Listing]:
        """For these addresses, or for all."""
        condition = f"WHERE address IN ({', '.join('?' * len(addresses))})" if addresses else ""
        return list(map(Listing._make, self._run(f"SELECT * FROM listings {condition}", *addresses)))

    def listings_from(self, *origins: str) -> list[Listing]:
        return list(map(Listing._make, self._select_among("SELECT * FROM listings WHERE origin", origins)))

    def addresses_from(self, origin: str) -> set[str]:
        return {address for (address,) in self._run("SELECT address FROM listings WHERE origin = ?", origin)}

    def add_listings(self, listings: Iterable[Listing]) -> None:
        rows = [listing._replace(time=listing.time or time.time()) for listing in listings]
        self._run_many("INSERT OR REPLACE INTO listings VALUES (?, ?, ?, ?, ?)", rows)

    def remove_listings(self, address: str, *origins: str) -> None:
        self._run_many("DELETE FROM listings WHERE address = ? AND origin = ?", [(address, each) for each in origins])

    def remove_listings_from(self, digest: bytes) -> None:
        self._run("DELETE FROM listings WHERE source = ?", digest)

    def sent_time(self, message_id: str) -> float | None:
        """Of sent mail that an --init has seen, by its Message-ID without angle brackets. 0 if it proves no bond."""
        return next((when or 0 for (when,) in self._run("SELECT time FROM sent WHERE id = ?", message_id)), None)

    def add_sent(self, times: Mapping[str, float | None]) -> None:
        """An answer to spam has no time. It stays so, since that spam will not stay in the folders."""
        self._run_many(
            "INSERT INTO sent VALUES (?1, ?2) ON CONFLICT (id) DO UPDATE SET time = ?2 WHERE time >= 0", times.items()
        )

    def answers_to_spam(self) -> set[str]:
        return {message_id for (message_id,) in self._run("SELECT id FROM sent WHERE time IS NULL")}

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

    def keep_own_doings(self, present: "UserData | None", backup_time: float, last_sort: float) -> None:
        """For one that is being restored. What we have done since its backup must not pass for the user's doing."""
        with self.transaction():
            self._run("DELETE FROM gap")
            self._run("INSERT INTO gap VALUES (?, ?, ?)", int(backup_time), int(last_sort), int(time.time()))
            if present:
                with suppress(DamagedError):  # That may be why it is being replaced.
                    for folder in present.roots(SPAM_TO):
                        self.add_spam_folder(folder)


def corrected_labels(state_dir: str) -> dict[bytes, str]:
    """For those who only read."""
    with UserData.existing(state_dir) or UserData.in_memory() as user:
        return user.labels()


def user_path(state_dir: str) -> str:
    return os.path.join(state_dir, "user.db")
