"""The cache: where each message lay at the last --init, and its tokens. It can always be rebuilt from the mail."""

import os
import time
import zlib
from collections.abc import Iterable, Mapping, Sequence
from typing import NamedTuple

from ..disk import remove
from ..errors import DamagedError, NewerFormatError
from ..tokens import TOKENIZER_VERSION, Tokens
from .database import Database
from .files import create_private, writing

_DIGESTS_PER_QUERY = 500


class DamagedCacheError(DamagedError):
    """The one kind of damage that --init mends by starting again."""


class Place(NamedTuple):
    """One message in one file of a folder."""

    file: bytes  # Its key in the folder.
    stamp: str  # Changes when the file does.
    offset: int
    checksum: bytes  # Of the raw bytes, in a file of several messages.
    digest: bytes  # The message's identity; empty if this is not mail.
    size: int
    time: int | None  # Of delivery.
    verdict: str  # What buryspam's header said of it.
    addresses: str  # The user's own, as far as it shows; in sent mail, its recipients follow after a tab.


class CachedFolder(NamedTuple):
    path: str
    name: str
    format: str
    kind: str
    places: list[Place]


class Cache(Database):
    title = "cache"
    remedy = "Run buryspam --init to rebuild it."
    damage = DamagedCacheError
    application_id = 0x42535043  # "BSPC"
    version = 1
    schema = f"""
        CREATE TABLE meta (tokenizer INTEGER, saved INTEGER);
        INSERT INTO meta VALUES ({TOKENIZER_VERSION}, NULL);
        CREATE TABLE folders (id INTEGER PRIMARY KEY, path BLOB UNIQUE, name BLOB, format TEXT, kind TEXT);
        CREATE TABLE places (
            folder INTEGER, file BLOB, stamp TEXT, offset INTEGER, checksum BLOB, digest BLOB, size INTEGER,
            time INTEGER, verdict TEXT, addresses TEXT, PRIMARY KEY (folder, file, offset)
        ) WITHOUT ROWID;
        CREATE TABLE tokens (digest BLOB UNIQUE, packed BLOB)"""

    def __init__(self, state_dir: str, patience: float = 60.0) -> None:
        create_private(path := _path(state_dir))
        super().__init__(path, "mode=rw", patience)
        self._run("PRAGMA synchronous = OFF")  # If a power cut spoils the cache, it is rebuilt.
        self._create_if_blank()
        try:
            self._check_format()
        except NewerFormatError as error:
            raise self.damaged("a later buryspam wrote it") from error
        if self._run("SELECT tokenizer FROM meta") != [(TOKENIZER_VERSION,)]:
            raise self.damaged("another tokenizer made it")

    @staticmethod
    def exists(state_dir: str) -> bool:
        return os.path.exists(_path(state_dir))

    @staticmethod
    def discard(state_dir: str) -> None:
        with writing(path := _path(state_dir)):
            remove(path)
            remove(path + "-journal")

    def saved_at(self) -> int | None:
        saved: int | None = self._run("SELECT saved FROM meta")[0][0]
        return saved

    def folders(self) -> dict[str, CachedFolder]:
        found = {}
        for number, path, name, folder_format, kind in self._run("SELECT * FROM folders ORDER BY path"):
            rows = self._run(f"SELECT {', '.join(Place._fields)} FROM places WHERE folder = ?", number)
            path, name = os.fsdecode(path), os.fsdecode(name)
            found[path] = CachedFolder(path, name, folder_format, kind, list(map(Place._make, rows)))
        return found

    def digests(self) -> set[bytes]:
        """Of the messages whose tokens are here."""
        return {digest for (digest,) in self._run("SELECT digest FROM tokens")}

    def add_tokens(self, packed: Iterable[tuple[bytes, bytes]]) -> None:
        self.begin()
        self._run_many("INSERT OR IGNORE INTO tokens VALUES (?, ?)", packed)
        self.commit()

    def packed_tokens(self, digests: Sequence[bytes]) -> dict[bytes, bytes]:
        found: dict[bytes, bytes] = {}
        for start in range(0, len(digests), _DIGESTS_PER_QUERY):
            some = digests[start : start + _DIGESTS_PER_QUERY]
            found.update(self._run(f"SELECT * FROM tokens WHERE digest IN ({', '.join('?' * len(some))})", *some))
        return found

    def save(self, old: Mapping[str, CachedFolder], new: Sequence[CachedFolder]) -> None:
        """Writes what differs, and drops the tokens of mail that is gone."""
        self.begin()
        gone = old.keys() - {folder.path for folder in new}
        changed = [folder for folder in new if old.get(folder.path) != folder]
        self._run_many("DELETE FROM folders WHERE path = ?", [(os.fsencode(path),) for path in gone])
        if gone:
            self._run("DELETE FROM places WHERE folder NOT IN (SELECT id FROM folders)")
        for folder in changed:
            self._save_folder(folder, old[folder.path].places if folder.path in old else [])
        if gone or changed:
            in_use = {place.digest for folder in new for place in folder.places}
            self._run_many("DELETE FROM tokens WHERE digest = ?", [(digest,) for digest in self.digests() - in_use])
        self._run("UPDATE meta SET saved = ?", int(time.time()))
        self.commit()

    def _save_folder(self, folder: CachedFolder, before: list[Place]) -> None:
        path = os.fsencode(folder.path)
        self._run("INSERT OR IGNORE INTO folders (path) VALUES (?)", path)
        [(number,)] = self._run("SELECT id FROM folders WHERE path = ?", path)
        described = (os.fsencode(folder.name), folder.format, folder.kind)
        self._run("UPDATE folders SET name = ?, format = ?, kind = ? WHERE id = ?", *described, number)
        old, new = set(before), set(folder.places)
        self._run_many(
            "DELETE FROM places WHERE folder = ? AND file = ? AND offset = ?",
            [(number, place.file, place.offset) for place in old - new],
        )
        self._run_many(
            "INSERT OR REPLACE INTO places VALUES (?, ?, ?, ?, ?, ?, ?, ?, ?, ?)",
            [(number, *place) for place in folder.places if place not in old],
        )


def pack(tokens: Tokens) -> bytes:
    lines = [*map(" ".join, (tokens.header, tokens.body, tokens.marks)), *map(str, tokens[3:])]
    return zlib.compress("\n".join(lines).encode(), 1)


def unpack(packed: bytes) -> Tokens:
    try:
        header, body, marks, *counts = zlib.decompress(packed).decode().split("\n")
        return Tokens(header.split(), body.split(), marks.split(), *map(int, counts))
    except (zlib.error, ValueError, TypeError) as error:
        raise DamagedCacheError(f"the cache is damaged ({error}). {Cache.remedy}") from error


def _path(state_dir: str) -> str:
    return os.path.join(state_dir, "cache.db")
