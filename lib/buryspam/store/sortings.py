"""What --sort knows: its verdicts on a server, the moves that it owes there, and what it has seen in spam folders."""

import os
import time
from collections.abc import Iterable
from typing import NamedTuple, Self

from ..model import SPAM
from .database import Database
from .files import create_private

Likeness = tuple[int, int]  # A message's size and date of arrival, which a move keeps and a listing shows.


class Move(NamedTuple):
    uid: int
    digest: bytes
    status: str
    begun: bool = False


class Sortings(Database):
    title = "record of --sort"
    remedy = "Restore it from a backup, or move it aside and let --sort judge all mail again."
    application_id = 0x42535053  # "BSPS"
    version = 1
    schema = """
        CREATE TABLE verdicts (digest BLOB PRIMARY KEY, status TEXT, size INTEGER, time INTEGER) WITHOUT ROWID;
        CREATE TABLE marks (folder BLOB PRIMARY KEY, validity INTEGER, uid INTEGER) WITHOUT ROWID;
        CREATE TABLE unread (folder BLOB, validity INTEGER, uid INTEGER, PRIMARY KEY (folder, uid)) WITHOUT ROWID;
        CREATE TABLE moves (
            folder BLOB, validity INTEGER, uid INTEGER, digest BLOB, status TEXT, begun INTEGER,
            PRIMARY KEY (folder, validity, uid)
        ) WITHOUT ROWID;
        CREATE TABLE sightings (
            digest BLOB, size INTEGER, time INTEGER, label TEXT, seen INTEGER, PRIMARY KEY (digest, size, time)
        ) WITHOUT ROWID;
        CREATE INDEX sightings_by_likeness ON sightings (size, time);
        CREATE TABLE watched (folder BLOB PRIMARY KEY, validity INTEGER, uid INTEGER) WITHOUT ROWID"""

    @classmethod
    def create(cls, state_dir: str) -> Self:
        create_private(path := _path(state_dir))
        return cls(path, "mode=rw")._ready()

    @classmethod
    def scratch_copy(cls, state_dir: str) -> Self:
        """For a dry run: it may be written to, and nothing is kept."""
        copy = cls("memory", "mode=memory")
        if os.path.exists(_path(state_dir)):
            with cls.create(state_dir) as kept:
                kept._connection.backup(copy._connection)
        return copy._ready()

    def _ready(self) -> Self:
        self._create_if_blank()
        self._check_format()
        return self

    def mark(self, folder: str) -> tuple[int, int]:
        """The UIDVALIDITY and the UID up to which it has been judged."""
        return self._position("marks", folder)

    def set_mark(self, folder: str, validity: int, uid: int) -> None:
        self._run("INSERT OR REPLACE INTO marks VALUES (?, ?, ?)", os.fsencode(folder), validity, uid)

    def unread(self, folder: str, validity: int) -> set[int]:
        """The UIDs below the mark that the server did not give."""
        rows = self._run("SELECT uid FROM unread WHERE folder = ? AND validity = ?", os.fsencode(folder), validity)
        return {uid for (uid,) in rows}

    def add_unread(self, folder: str, validity: int, uid: int) -> None:
        self._run("INSERT OR REPLACE INTO unread VALUES (?, ?, ?)", os.fsencode(folder), validity, uid)

    def clear_unread(self, folder: str) -> None:
        self._run("DELETE FROM unread WHERE folder = ?", os.fsencode(folder))

    def verdicts(self) -> dict[bytes, str]:
        return dict(self._run("SELECT digest, status FROM verdicts WHERE status != ''"))

    def knows(self, digest: bytes) -> bool:
        return bool(self._run("SELECT 1 FROM verdicts WHERE digest = ?", digest))

    def add_verdict(self, digest: bytes, status: str, likeness: Likeness) -> None:
        """The status is empty for a message that the user had placed before we judged it."""
        self._run("INSERT OR IGNORE INTO verdicts VALUES (?, ?, ?, ?)", digest, status, *likeness)

    def moves(self, folder: str, validity: int) -> list[Move]:
        query = "SELECT uid, digest, status, begun FROM moves WHERE folder = ? AND validity = ? ORDER BY uid"
        return list(map(Move._make, self._run(query, os.fsencode(folder), validity)))

    def owes_move(self, digest: bytes) -> bool:
        return bool(self._run("SELECT 1 FROM moves WHERE digest = ?", digest))

    def put_moves(self, folder: str, validity: int, moves: Iterable[Move]) -> None:
        rows = [(os.fsencode(folder), validity, *move) for move in moves]
        self._run_many("INSERT OR REPLACE INTO moves VALUES (?, ?, ?, ?, ?, ?)", rows)

    def drop_moves(self, folder: str, validity: int, uids: Iterable[int]) -> None:
        rows = [(os.fsencode(folder), validity, uid) for uid in uids]
        self._run_many("DELETE FROM moves WHERE folder = ? AND validity = ? AND uid = ?", rows)

    def take_moves_of(self, folder: str, digest: bytes) -> list[tuple[int, str]]:
        """Drops those of this message, and gives the UIDVALIDITY and the status of each."""
        where = "FROM moves WHERE folder = ? AND digest = ?"
        taken = self._run(f"SELECT validity, status {where}", os.fsencode(folder), digest)
        self._run(f"DELETE {where}", os.fsencode(folder), digest)
        return taken

    def watched_to(self, folder: str) -> tuple[int, int]:
        """As `mark`, for the sightings in a spam folder."""
        return self._position("watched", folder)

    def set_watched_to(self, folder: str, validity: int, uid: int) -> None:
        self._run("INSERT OR REPLACE INTO watched VALUES (?, ?, ?)", os.fsencode(folder), validity, uid)

    def add_sighting(self, digest: bytes, likeness: Likeness, label: str) -> None:
        """The label is SPAM for a message that lies in a spam folder, and HAM for one that has been taken out."""
        self._run("INSERT OR REPLACE INTO sightings VALUES (?, ?, ?, ?, ?)", digest, *likeness, label, int(time.time()))

    def add_own_sightings(self, digests: Iterable[bytes], label: str) -> None:
        """Of judged messages that we have moved."""
        for digest in digests:
            for likeness in self._run("SELECT size, time FROM verdicts WHERE digest = ?", digest):
                self.add_sighting(digest, likeness, label)

    def sightings(self, digest: bytes) -> dict[Likeness, str]:
        """The last label of each copy."""
        rows = self._run("SELECT size, time, label FROM sightings WHERE digest = ?", digest)
        return {(size, arrival): label for size, arrival, label in rows}

    def spam_like(self, likeness: Likeness) -> bytes:
        """The digest of the message of that size and date in a spam folder, or nothing."""
        rows = self._run("SELECT digest FROM sightings WHERE size = ? AND time = ? AND label = ?", *likeness, SPAM)
        return rows[0][0] if len(rows) == 1 else b""

    def spam_since(self, since: int) -> set[bytes]:
        rows = self._run("SELECT digest FROM sightings WHERE label = ? AND seen >= ?", SPAM, since)
        return {digest for (digest,) in rows}

    def _position(self, table: str, folder: str) -> tuple[int, int]:
        rows = self._run(f"SELECT validity, uid FROM {table} WHERE folder = ?", os.fsencode(folder))
        return rows[0] if rows else (0, 0)


def kept_verdicts(state_dir: str) -> dict[bytes, str]:
    """By digest, for those who only read."""
    if not os.path.exists(_path(state_dir)):
        return {}
    with Sortings.create(state_dir) as sortings:
        return sortings.verdicts()


def seen_as_spam(state_dir: str, since: int) -> set[bytes]:
    """The messages that a --sort last saw in a spam folder, at that time or later."""
    if not os.path.exists(_path(state_dir)):
        return set()
    with Sortings.create(state_dir) as sortings:
        return sortings.spam_since(since)


def _path(state_dir: str) -> str:
    return os.path.join(state_dir, "sort.db")
