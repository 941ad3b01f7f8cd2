"""The part of user.db in which --sort keeps its place: what is yet to be read, and what is being moved."""

from collections.abc import Iterable, Mapping
from typing import NamedTuple

from .database import Database
from .paths import to_stored
from .retries import Failures

JUDGING, WATCHING = "judging", "watching"  # What a folder is read for.


class Mark(NamedTuple):
    """How far a folder has been listed: its UIDVALIDITY and last UID, or on disk its inode and a time."""

    validity: int = 0
    position: int = 0


class Move(NamedTuple):
    """One that has been begun, and is not known to have ended."""

    stamp: bytes  # Tells the original from a copy that has come back.
    digest: bytes
    status: str

    @property
    def key(self) -> bytes:
        return self.stamp.rsplit(b" ", 1)[0]


class Gap(NamedTuple):
    """The time of which the last restore has left no record."""

    backup: int = 0
    last_sort: int = 0  # On this machine, or 0 if there has been none.
    restore: int = 0


class Sortings:
    """Each folder is given by its real location."""

    def __init__(self, user: Database) -> None:
        self._run, self._run_many, self._transaction = user._run, user._run_many, user.transaction

    def mark(self, folder: str, purpose: str) -> Mark:
        query = "SELECT validity, position FROM marks WHERE folder = ? AND purpose = ?"
        return next(map(Mark._make, self._run(query, to_stored(folder), purpose)), Mark())

    def set_mark(self, folder: str, purpose: str, mark: Mark) -> None:
        if mark != self.mark(folder, purpose):
            self._run("INSERT OR REPLACE INTO marks VALUES (?, ?, ?, ?)", to_stored(folder), purpose, *mark)

    def gap(self) -> Gap:
        return next(map(Gap._make, self._run("SELECT * FROM gap")), Gap())

    def backlog(self, folder: str, purpose: str) -> dict[bytes, Failures]:
        """By key, the messages before the mark that are yet to be read."""
        query = "SELECT key, first_fault, last_fault FROM backlog WHERE folder = ? AND purpose = ?"
        return {key: Failures(*times) for key, *times in self._run(query, to_stored(folder), purpose)}

    def set_backlog(self, folder: str, purpose: str, failures: Mapping[bytes, Failures]) -> None:
        where = to_stored(folder), purpose
        if failures != self.backlog(folder, purpose):
            rows = [(*where, key, *times) for key, times in failures.items()]
            with self._transaction():
                self._run("DELETE FROM backlog WHERE folder = ? AND purpose = ?", *where)
                self._run_many("INSERT INTO backlog VALUES (?, ?, ?, ?, ?)", rows)

    def moves(self, folder: str) -> list[Move]:
        rows = self._run("SELECT stamp, digest, status FROM moves WHERE folder = ?", to_stored(folder))
        return list(map(Move._make, rows))

    def moving(self) -> set[bytes]:
        """The digests of all folders' moves."""
        return {digest for (digest,) in self._run("SELECT digest FROM moves")}

    def add_moves(self, folder: str, moves: Iterable[Move]) -> None:
        stored = to_stored(folder)
        with self._transaction():
            self._run_many("INSERT OR REPLACE INTO moves VALUES (?, ?, ?, ?)", [(stored, *move) for move in moves])

    def drop_moves(self, folder: str, moves: Iterable[Move]) -> None:
        stored = to_stored(folder)
        self._run_many("DELETE FROM moves WHERE folder = ? AND stamp = ?", [(stored, move.stamp) for move in moves])
