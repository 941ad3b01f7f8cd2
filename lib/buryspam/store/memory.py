"""The tokens of mail that has left the folders. Unlike the cache's, they cannot be made again."""

import os
from collections.abc import Iterable, Sequence
from typing import NamedTuple

from ..disk import remove
from .cache import is_whole
from .database import Database
from .files import create_private, writing


class Remembered(NamedTuple):
    digest: bytes
    label: str
    time: int  # Of delivery.
    folder: str  # Where it last lay,
    kind: str  # and what that folder was taken for.
    senders: str  # As in the cache.
    tokenizer: int


class Memory(Database):
    title = "file of remembered mail"
    remedy = "Restore it from a backup, or move it aside to forget that mail."
    application_id = 0x4253504D  # "BSPM"
    version = 1
    schema = """
        CREATE TABLE messages (
            digest BLOB PRIMARY KEY, label TEXT, time INTEGER, folder BLOB, kind TEXT, senders TEXT, tokenizer INTEGER
        ) WITHOUT ROWID;
        CREATE TABLE tokens (digest BLOB UNIQUE, packed BLOB);
        CREATE TABLE forgotten (digest BLOB PRIMARY KEY) WITHOUT ROWID"""

    def __init__(self, state_dir: str, *, create: bool) -> None:
        """With no file, and none to be created, it is empty and keeps nothing."""
        path = _path(state_dir)
        if create:
            create_private(path)
        super().__init__(path, "mode=rw" if os.path.exists(path) else "mode=memory")
        self._run("PRAGMA secure_delete = ON")
        self._create_if_blank()
        self._check_format()

    @staticmethod
    def erase(state_dir: str) -> None:
        with writing(path := _path(state_dir)):
            remove(path)
            remove(path + "-journal")

    def messages(self) -> dict[bytes, Remembered]:
        rows = map(Remembered._make, self._run("SELECT * FROM messages"))
        return {row.digest: row._replace(folder=os.fsdecode(row.folder)) for row in rows}

    def packed_tokens(self, digests: Sequence[bytes]) -> dict[bytes, bytes]:
        found = dict(self._select_among("SELECT digest, packed FROM tokens WHERE digest", digests))
        if not all(map(is_whole, found.values())):
            raise self.damaged("some of its tokens cannot be read")
        return found

    def add(self, messages: Sequence[tuple[Remembered, bytes]]) -> None:
        """Each with its packed tokens."""
        rows = [(*message[:3], os.fsencode(message.folder), *message[4:]) for message, _ in messages]
        self.begin()
        self._run_many("INSERT OR REPLACE INTO messages VALUES (?, ?, ?, ?, ?, ?, ?)", rows)
        self._run_many("INSERT OR REPLACE INTO tokens VALUES (?, ?)", [(each[0].digest, each[1]) for each in messages])
        self.commit()

    def drop(self, digests: Iterable[bytes]) -> None:
        rows = [(digest,) for digest in digests]
        self.begin()
        for table in ("messages", "tokens"):
            self._run_many(f"DELETE FROM {table} WHERE digest = ?", rows)
        self.commit()

    def forgotten(self) -> set[bytes]:
        """What --learn has forgotten since the last --init, which must not come back out of the cache."""
        return {digest for (digest,) in self._run("SELECT digest FROM forgotten")}

    def mark_forgotten(self, digests: Iterable[bytes]) -> None:
        self.begin()
        self._run_many("INSERT OR IGNORE INTO forgotten VALUES (?)", [(digest,) for digest in digests])
        self.commit()

    def clear_forgotten(self) -> None:
        if self.forgotten():
            self._run("DELETE FROM forgotten")


def _path(state_dir: str) -> str:
    return os.path.join(state_dir, "memory.db")
