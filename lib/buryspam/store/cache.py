"""The cache: where each message lay at the last --init, and its tokens. It can always be rebuilt from the mail."""

import os
from collections.abc import Collection, Iterable, Mapping, Sequence
from contextlib import suppress
from typing import NamedTuple

from ..disk import remove
from ..errors import BuryspamError, DamagedError, NewerFormatError
from ..tokens import TOKENIZER_VERSION, Tokens
from .database import Database
from .files import create_private, writing
from .packing import compressed, decompressed
from .paths import converter, from_stored, to_stored
from .retries import Failures

_READING_PATIENCE = 2.0
_OLD_TOKENS = "CREATE TABLE old_tokens (digest BLOB PRIMARY KEY, tokenizer INTEGER) WITHOUT ROWID"
_FAULTS = "CREATE TABLE faults (path BLOB PRIMARY KEY, cause BLOB, first REAL, last REAL) WITHOUT ROWID"
_FROM_VERSION_1 = (
    "ALTER TABLE folders ADD role TEXT DEFAULT ''",
    *(f"ALTER TABLE places ADD {column} TEXT DEFAULT ''" for column in ("senders", "flags", "own_flags", "kind")),
    _OLD_TOKENS,
)
_FROM_VERSION_2 = (*(f"ALTER TABLE places ADD {column} TEXT DEFAULT ''" for column in ("author", "ids")), _FAULTS)


class DamagedCacheError(DamagedError):
    """The one kind of damage that --init mends by starting again."""


class Place(NamedTuple):
    """One message in one file of a folder."""

    file: bytes  # Its key in the folder.
    stamp: str  # Changes when the file does.
    offset: int
    checksum: bytes  # Finds it again unread: of its bytes in a file of several messages, or of Gmail's ID for it.
    digest: bytes  # The message's identity; empty if this is not mail.
    size: int
    time: int | None  # Of delivery.
    verdict: str  # What buryspam's header said of it.
    addresses: str  # The user's own, as far as it shows; in sent mail, its recipients follow after a tab.
    senders: str = ""  # The address in From, and that of its mailing list.
    flags: str = ""  # As its folder shows them.
    own_flags: str = ""  # As they are written in it.
    kind: str = ""  # If the store labels each message.
    author: str = ""  # The address in From, unless that may be forged or is a mailing list's.
    ids: str = ""  # Its Message-ID, and after a space the one that it answers.

    def has(self, flag: str) -> bool:
        return flag in self.flags or flag in self.own_flags


class CachedFolder(NamedTuple):
    path: str
    name: str
    format: str
    kind: str
    role: str
    places: list[Place]


class Fault(NamedTuple):
    """Why a file or a folder could not be read."""

    cause: str
    failures: Failures


class Cache(Database):
    title = "cache"
    remedy = "Run buryspam --init to rebuild it."
    damage = DamagedCacheError
    application_id = 0x42535043  # "BSPC"
    version = 3
    schema = f"""
        CREATE TABLE meta (tokenizer INTEGER, saved INTEGER);
        INSERT INTO meta VALUES ({TOKENIZER_VERSION}, NULL);
        CREATE TABLE folders (id INTEGER PRIMARY KEY, path BLOB UNIQUE, name BLOB, format TEXT, kind TEXT, role TEXT);
        CREATE TABLE places (
            folder INTEGER, file BLOB, stamp TEXT, offset INTEGER, checksum BLOB, digest BLOB, size INTEGER,
            time INTEGER, verdict TEXT, addresses TEXT, senders TEXT, flags TEXT, own_flags TEXT, kind TEXT,
            author TEXT, ids TEXT, PRIMARY KEY (folder, file, offset)
        ) WITHOUT ROWID;
        CREATE TABLE tokens (digest BLOB UNIQUE, packed BLOB);
        {_OLD_TOKENS};
        {_FAULTS}"""

    def __init__(self, state_dir: str, patience: float = 60.0, *, for_reading: bool = False) -> None:
        """For reading, no file is made or upgraded, and a missing one is empty."""
        path, self.is_for_reading = _path(state_dir), for_reading
        if not for_reading:
            create_private(path)
        is_there = os.path.exists(path) and not (for_reading and not os.path.getsize(path))
        super().__init__(path, "mode=rw" if is_there else "mode=memory", patience)
        self._run("PRAGMA secure_delete = FAST")
        self._create_if_blank(self.schema)
        try:
            self._check_format()
        except NewerFormatError as error:
            raise self.damaged("a later buryspam wrote it") from error
        if self._is_outdated() and not for_reading:
            self._upgrade()
        self._run("PRAGMA synchronous = OFF")  # If a power cut spoils the cache, it is rebuilt.

    def _is_outdated(self) -> bool:
        return (self._format, self._run("SELECT tokenizer FROM meta")) != (self.version, [(TOKENIZER_VERSION,)])

    def _upgrade(self) -> None:
        """Has all mail read again. Until then the tokens stay, since some of that mail may have gone."""
        self.begin()
        found = self._stored_format()
        for statement in _FROM_VERSION_1 * (found < 2) + _FROM_VERSION_2 * (found < 3):
            self._run(statement)
        if found < 3:
            paths = [path for (path,) in self._run("SELECT path FROM folders")]
            renamed = zip(map(converter(paths), paths), paths, strict=True)
            self._run_many("UPDATE OR IGNORE folders SET path = ? WHERE path = ?", renamed)
        self._run(f"PRAGMA user_version = {self.version}")
        self._run(
            "INSERT OR IGNORE INTO old_tokens SELECT digest, tokenizer FROM tokens, meta WHERE tokenizer != ?",
            TOKENIZER_VERSION,
        )
        self._run("UPDATE places SET stamp = '', checksum = x''")
        self._run("UPDATE meta SET tokenizer = ?", TOKENIZER_VERSION)
        self.commit()

    @staticmethod
    def exists(state_dir: str) -> bool:
        return os.path.exists(_path(state_dir))

    @staticmethod
    def discard(state_dir: str) -> None:
        with writing(path := _path(state_dir)):
            remove(path)
            remove(path + "-journal")

    def saved_at(self) -> float | None:
        """When the last --init began to list the folders."""
        saved: float | None = self._run("SELECT saved FROM meta")[0][0]
        return saved

    def folders(self) -> dict[str, CachedFolder]:
        found = {}
        for number, path, name, folder_format, kind, *role in self._run("SELECT * FROM folders ORDER BY path"):
            # An older format has fewer columns, and the defaults stand in for the rest.
            places = [Place(*row[1:]) for row in self._run("SELECT * FROM places WHERE folder = ?", number)]
            path = from_stored(path)
            found[path] = CachedFolder(path, os.fsdecode(name), folder_format, kind, "".join(role), places)
        return found

    def faults(self) -> dict[str, Fault]:
        """Of the last --init, by path."""
        rows = self._run("SELECT * FROM faults")
        return {from_stored(path): Fault(os.fsdecode(cause), Failures(*times)) for path, cause, *times in rows}

    def set_faults(self, faults: Mapping[str, Fault]) -> None:
        if faults != self.faults():
            rows = [(to_stored(path), os.fsencode(cause), *times) for path, (cause, times) in faults.items()]
            self.begin()
            self._run("DELETE FROM faults")
            self._run_many("INSERT OR REPLACE INTO faults VALUES (?, ?, ?, ?)", rows)
            self.commit()

    def digests(self) -> set[bytes]:
        """Of the messages whose tokens are here, and are the present tokenizer's."""
        return {digest for (digest,) in self._run("SELECT digest FROM tokens")} - self.old_tokens().keys()

    def old_tokens(self) -> dict[bytes, int]:
        """The tokenizer of each message whose tokens are an earlier one's."""
        return dict(self._run("SELECT digest, tokenizer FROM old_tokens"))

    def drop_old_tokens(self, digests: Iterable[bytes]) -> None:
        """Of those messages whose tokens can be made again without the folders."""
        if old := self.old_tokens().keys() & digests:
            self.begin()
            self._drop_tokens(old)
            self.commit()

    def add_tokens(self, packed: Iterable[tuple[bytes, bytes]]) -> None:
        rows = list(packed)
        self.begin()
        self._run_many("INSERT OR REPLACE INTO tokens VALUES (?, ?)", rows)
        self._run_many("DELETE FROM old_tokens WHERE digest = ?", [row[:1] for row in rows])
        self.commit()

    def add_places(self, folder: CachedFolder) -> None:
        """Ahead of `save`, which alone may let go of a message. Only one that was to be read again is replaced."""
        self.begin()
        described = (to_stored(folder.path), os.fsencode(folder.name), *folder[2:5])
        self._run("INSERT OR IGNORE INTO folders VALUES (NULL, ?, ?, ?, ?, ?)", *described)
        for (number,) in self._run("SELECT id FROM folders WHERE path = ? AND kind = ?", described[0], folder.kind):
            keys = [(number, place.file) for place in folder.places]
            self._run_many("DELETE FROM places WHERE folder = ? AND file = ? AND stamp = ''", keys)
            self._insert_places("IGNORE", number, folder.places)
        self.commit()

    def packed_tokens(self, digests: Sequence[bytes]) -> dict[bytes, bytes]:
        return dict(self._select_among("SELECT digest, packed FROM tokens WHERE digest", digests))

    def save(
        self, old: Mapping[str, CachedFolder], new: Sequence[CachedFolder], in_use: set[bytes], seen_at: float
    ) -> None:
        """Writes what differs, and keeps only the tokens that are in use."""
        self.begin()
        gone = old.keys() - {folder.path for folder in new}
        changed = [folder for folder in new if old.get(folder.path) != folder]
        self._run_many("DELETE FROM folders WHERE path = ?", [(to_stored(path),) for path in gone])
        if gone:
            self._run("DELETE FROM places WHERE folder NOT IN (SELECT id FROM folders)")
        for folder in changed:
            self._save_folder(folder, old[folder.path].places if folder.path in old else [])
        self._drop_tokens({digest for (digest,) in self._run("SELECT digest FROM tokens")} - in_use)
        self._run("UPDATE meta SET saved = ?", seen_at)
        self.commit()

    def _save_folder(self, folder: CachedFolder, before: list[Place]) -> None:
        path = to_stored(folder.path)
        self._run("INSERT OR IGNORE INTO folders (path) VALUES (?)", path)
        [(number,)] = self._run("SELECT id FROM folders WHERE path = ?", path)
        described = (os.fsencode(folder.name), folder.format, folder.kind, folder.role)
        self._run("UPDATE folders SET name = ?, format = ?, kind = ?, role = ? WHERE id = ?", *described, number)
        old, new = set(before), set(folder.places)
        self._run_many(
            "DELETE FROM places WHERE folder = ? AND file = ? AND offset = ?",
            [(number, place.file, place.offset) for place in old - new],
        )
        self._insert_places("REPLACE", number, [place for place in folder.places if place not in old])

    def _insert_places(self, on_conflict: str, folder: int, places: Iterable[Place]) -> None:
        statement = f"INSERT OR {on_conflict} INTO places VALUES (?{', ?' * len(Place._fields)})"
        self._run_many(statement, [(folder, *place) for place in places])

    def _drop_tokens(self, digests: Collection[bytes]) -> None:
        for table in ("tokens", "old_tokens"):
            self._run_many(f"DELETE FROM {table} WHERE digest = ?", [(digest,) for digest in digests])


def cached_folders(state_dir: str) -> dict[str, CachedFolder]:
    """For those to whom the cache only saves time: nothing, if it is missing, busy or damaged."""
    with suppress(BuryspamError), Cache(state_dir, _READING_PATIENCE, for_reading=True) as cache:
        return cache.folders()
    return {}


def pack(tokens: Tokens) -> bytes:
    lines = [*map(" ".join, (tokens.header, tokens.body, tokens.marks)), *map(str, tokens[3:6]), " ".join(tokens.facts)]
    return compressed("\n".join(lines).encode())


def unpack(packed: bytes) -> Tokens:
    try:
        header, body, marks, *rest = decompressed(packed).decode().split("\n")
        numbers, addresses, user_hosts = map(int, rest[:3])
        facts = tuple("".join(rest[3:]).split())  # Earlier releases packed none.
        return Tokens(header.split(), body.split(), marks.split(), numbers, addresses, user_hosts, facts)
    except (ValueError, TypeError) as error:
        raise DamagedCacheError(f"some tokens in the cache are damaged. {Cache.remedy}") from error


def _path(state_dir: str) -> str:
    return os.path.join(state_dir, "cache.db")
