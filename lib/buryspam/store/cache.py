"""The cache: where each message lay at the last --init, and its tokens. It can always be rebuilt from the mail."""

import os
import zlib
from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from functools import cache
from typing import TYPE_CHECKING, NamedTuple

from ..disk import remove
from ..errors import BuryspamError, DamagedError, NewerFormatError
from ..folders import BAD, GOOD, LABELS, TRASHED, Folder
from ..tokens import TOKENIZER_VERSION, Tokens
from .database import Database
from .files import create_private, writing
from .paths import from_stored, to_stored
from .retries import Failures

if TYPE_CHECKING:
    from ..zstandard import zstd

UNSAVED = "unsaved"  # The serial of a folder that no --init has yet finished with.
_READING_PATIENCE = 2.0
_ZSTD_MAGIC = b"\x28\xb5\x2f\xfd"


class DamagedCacheError(DamagedError):
    """The one kind of damage that --init mends by starting again."""


class Place(NamedTuple):
    """One message in one file of a folder."""

    file: bytes = b""  # Its key in the folder.
    stamp: str = ""  # The file's size and time; or nothing if it is to be read again.
    offset: int = 0
    checksum: bytes = b""  # Finds it again unread: of its bytes in a file of several messages, or of Gmail's ID for it.
    digest: bytes = b""  # The message's identity; empty if this is not mail.
    size: int = 0
    time: int | None = None  # Of delivery.
    verdict: str = ""  # What buryspam's header said of it.
    flags: str = ""  # As its folder shows them.
    own_flags: str = ""  # As they are written in it.
    kind: str = ""  # If the store labels each message.
    sender: str = ""
    name: str = ""  # The sender's, as it is shown.
    subject: str = ""
    author: str = ""  # As in its record.
    mailing_list: str = ""  # Its name, if it came through one.
    addresses: str = ""  # The user's own, as far as it shows; in sent mail, its recipients follow after a tab.
    message_id: str = ""
    answered_id: str = ""

    def has(self, flag: str) -> bool:
        return flag in self.flags or flag in self.own_flags

    def is_learnable(self, kind: str) -> bool:
        """In a folder of this kind. The cache keeps the tokens of only such mail."""
        is_good = kind == GOOD and (self.kind or GOOD) in LABELS and not self.has(TRASHED)
        return bool(self.digest) and (is_good or kind == BAD)


class CachedFolder(NamedTuple):
    path: str
    name: str
    format: str
    kind: str
    role: str
    places: list[Place]
    serial: str = ""  # Its inode or its UIDVALIDITY, which a new name does not change.

    @property
    def bare(self) -> Folder:
        return Folder(self.path, self.name, self.format, self.kind, self.role)


class Fault(NamedTuple):
    """Why a file or a folder could not be read."""

    cause: str
    failures: Failures


class Cache(Database):
    title = "cache"
    remedy = "Run buryspam --init to rebuild it."
    damage = DamagedCacheError
    application_id = 0x42535043  # "BSPC"
    version = 4
    schema = f"""
        CREATE TABLE meta (tokenizer INTEGER, saved INTEGER);
        INSERT INTO meta VALUES ({TOKENIZER_VERSION}, NULL);
        CREATE TABLE folders (
            id INTEGER PRIMARY KEY, path BLOB UNIQUE, name BLOB, format TEXT, kind TEXT, role TEXT, serial TEXT
        );
        CREATE TABLE places (folder, {", ".join(Place._fields)}, PRIMARY KEY (folder, file, offset)) WITHOUT ROWID;
        CREATE TABLE tokens (digest BLOB UNIQUE, packed BLOB);
        CREATE TABLE faults (path BLOB PRIMARY KEY, cause BLOB, first REAL, last REAL) WITHOUT ROWID"""

    def __init__(self, state_dir: str, patience: float = 60.0, *, for_reading: bool = False) -> None:
        """One from another release or tokenizer is as good as missing.

        For reading, no file is made or changed, and the tokens that are added last only until it is closed.
        """
        path, self._is_for_reading = _path(state_dir), for_reading
        self._unsaved: dict[bytes, bytes] = {}
        if os.path.exists(path) and os.path.getsize(path):
            super().__init__(path, "mode=rw", patience)
            if not self._is_outdated():
                self._set_up()
                return
            self.close()
            if not for_reading:
                with writing(path):
                    os.replace(path, former_cache_path(state_dir))
        if not for_reading:
            create_private(path)
        super().__init__(path, "mode=memory" if for_reading else "mode=rw", patience)
        self._set_up()

    def _is_outdated(self) -> bool:
        if self._is_blank():  # Another run is making it.
            return False
        with suppress(NewerFormatError):
            self._check_format()
        is_current = self._stored_format() == self.version
        return not (is_current and self._run("SELECT 1 FROM meta WHERE tokenizer = ?", TOKENIZER_VERSION))

    def _set_up(self) -> None:
        self._run("PRAGMA secure_delete = ON")
        self._run("PRAGMA synchronous = OFF")  # If a power cut spoils the cache, it is rebuilt.
        self._create_if_blank(self.schema)

    @staticmethod
    def discard(state_dir: str) -> None:
        with writing(path := _path(state_dir)):
            remove(path)
            remove(path + "-journal")

    def saved_at(self) -> float | None:
        """When the last --init began to list the folders."""
        saved: float | None = self._run("SELECT saved FROM meta")[0][0]
        return saved

    def folders(self, *, with_places: bool = True) -> dict[str, CachedFolder]:
        found = {}
        query = f"SELECT {', '.join(Place._fields)} FROM places WHERE folder = ?"
        for number, path, name, folder_format, kind, role, serial in self._run("SELECT * FROM folders ORDER BY path"):
            places, path = list(map(Place._make, self._run(query, number) if with_places else ())), from_stored(path)
            found[path] = CachedFolder(path, os.fsdecode(name), folder_format, kind, role, places, serial)
        return found

    def folders_holding(self, digest: bytes) -> list[CachedFolder]:
        """Without their places."""
        paths = self._run("SELECT DISTINCT path FROM places JOIN folders ON id = folder WHERE digest = ?", digest)
        return [each for path, each in self.folders(with_places=False).items() if (to_stored(path),) in paths]

    def faults(self) -> dict[str, Fault]:
        """Of the last --init, by path."""
        rows = self._run("SELECT * FROM faults")
        return {from_stored(path): Fault(os.fsdecode(cause), Failures(*times)) for path, cause, *times in rows}

    def set_faults(self, faults: Mapping[str, Fault]) -> None:
        if faults != self.faults():
            rows = [(to_stored(path), os.fsencode(cause), *times) for path, (cause, times) in faults.items()]
            with self.transaction():
                self._run("DELETE FROM faults")
                self._run_many("INSERT OR REPLACE INTO faults VALUES (?, ?, ?, ?)", rows)

    def digests(self) -> set[bytes]:
        """Of the messages whose tokens are here."""
        return {digest for (digest,) in self._run("SELECT digest FROM tokens")} | self._unsaved.keys()

    def packed_tokens(self, digests: Sequence[bytes]) -> dict[bytes, bytes]:
        unsaved = {digest: self._unsaved[digest] for digest in digests if digest in self._unsaved}
        return dict(self._select_among("SELECT digest, packed FROM tokens WHERE digest", digests)) | unsaved

    def add_tokens(self, packed: Mapping[bytes, bytes]) -> None:
        if self._is_for_reading:
            self._unsaved |= packed
        elif packed:
            with self.transaction():
                self._run_many("INSERT OR REPLACE INTO tokens VALUES (?, ?)", packed.items())

    def add_places(self, folder: CachedFolder) -> None:
        """Ahead of `save`, which alone may let go of a message. Only one that was to be read again is replaced."""
        if self._is_for_reading or not folder.places:
            return
        path, description = to_stored(folder.path), _description(folder._replace(serial=UNSAVED))
        with self.transaction():
            self._run("INSERT OR IGNORE INTO folders VALUES (NULL, ?, ?, ?, ?, ?, ?)", path, *description)
            for (number,) in self._run("SELECT id FROM folders WHERE path = ? AND kind = ?", path, folder.kind):
                keys = [(number, place.file) for place in folder.places]
                self._run_many("DELETE FROM places WHERE folder = ? AND file = ? AND stamp = ''", keys)
                self._insert_places("IGNORE", number, folder.places)

    def save(
        self, old: Mapping[str, CachedFolder], new: Sequence[CachedFolder], in_use: set[bytes], seen_at: float
    ) -> None:
        """Writes what differs, and keeps only the tokens that are in use."""
        with self.transaction():
            if gone := old.keys() - {folder.path for folder in new}:
                self._run_many("DELETE FROM folders WHERE path = ?", [(to_stored(path),) for path in gone])
                self._run("DELETE FROM places WHERE folder NOT IN (SELECT id FROM folders)")
            for folder in new:
                if old.get(folder.path) != folder:
                    self._save_folder(folder, old[folder.path].places if folder.path in old else [])
            self._run_many("DELETE FROM tokens WHERE digest = ?", [(digest,) for digest in self.digests() - in_use])
            self._run("UPDATE meta SET saved = ?", seen_at)

    def _save_folder(self, folder: CachedFolder, before: list[Place]) -> None:
        path = to_stored(folder.path)
        self._run("INSERT OR IGNORE INTO folders (path) VALUES (?)", path)
        [(number,)] = self._run("SELECT id FROM folders WHERE path = ?", path)
        columns = "name = ?, format = ?, kind = ?, role = ?, serial = ?"
        self._run(f"UPDATE folders SET {columns} WHERE id = ?", *_description(folder), number)
        old, new = set(before), set(folder.places)
        self._run_many(
            "DELETE FROM places WHERE folder = ? AND file = ? AND offset = ?",
            [(number, place.file, place.offset) for place in old - new],
        )
        self._insert_places("REPLACE", number, [place for place in folder.places if place not in old])

    def _insert_places(self, on_conflict: str, folder: int, places: Iterable[Place]) -> None:
        statement = f"INSERT OR {on_conflict} INTO places VALUES (?{', ?' * len(Place._fields)})"
        self._run_many(statement, [(folder, *place) for place in places])


def last_folders(state_dir: str) -> list[CachedFolder]:
    """As the last --init found them, without their places. There are none if the cache is missing, busy or damaged."""
    with suppress(BuryspamError), Cache(state_dir, _READING_PATIENCE, for_reading=True) as saved:
        return list(saved.folders(with_places=False).values())
    return []


def pack(tokens: Tokens) -> bytes:
    lines = [*map(" ".join, (tokens.header, tokens.body, tokens.marks)), *map(str, tokens[3:6]), " ".join(tokens.facts)]
    compressor = _compressor()
    return compressor.compress("\n".join(lines).encode(), compressor.FLUSH_FRAME)


def unpack(packed: bytes) -> Tokens:
    try:
        header, body, marks, *rest = _decompressed(packed).decode().split("\n")
        numbers, addresses, user_hosts = map(int, rest[:3])
        facts = tuple("".join(rest[3:]).split())  # Earlier releases packed none.
        return Tokens(header.split(), body.split(), marks.split(), numbers, addresses, user_hosts, facts)
    except (ValueError, TypeError) as error:
        raise DamagedCacheError(f"some tokens in the cache are damaged. {Cache.remedy}") from error


def words_in(packed: bytes) -> list[bytes]:
    """Of the header, the body and the marks, still encoded."""
    return b" ".join(_decompressed(packed).split(b"\n", 3)[:3]).split()


def is_whole(packed: bytes) -> bool:
    return bool(_decompressed(packed))


def _decompressed(packed: bytes) -> bytes:
    """Nothing, if it is damaged. Remembered mail may have been packed with zlib, which is slower."""
    from ..zstandard import zstd

    try:
        return zstd.decompress(packed) if packed[:4] == _ZSTD_MAGIC else zlib.decompress(packed)
    except (zstd.ZstdError, zlib.error, TypeError):
        return b""


@cache
def _compressor() -> "zstd.ZstdCompressor":
    from ..zstandard import zstd

    parameter = zstd.CompressionParameter
    return zstd.ZstdCompressor(options={parameter.compression_level: 1, parameter.checksum_flag: True})


def _description(folder: CachedFolder) -> tuple[bytes, str, str, str, str]:
    return os.fsencode(folder.name), folder.format, folder.kind, folder.role, folder.serial


def former_cache_path(state_dir: str) -> str:
    """Where an outdated cache waits for the next --init, since it alone knows the mail that has lately gone."""
    return os.path.join(state_dir, "former-cache.db")


def _path(state_dir: str) -> str:
    return os.path.join(state_dir, "cache.db")
