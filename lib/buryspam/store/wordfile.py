"""Reads a word file: the user's own, or a borrowed one. Each is only ever replaced whole, so a reader needs no lock."""

import os
import sys
from collections.abc import Callable, Collection, Mapping
from typing import NamedTuple

from ..errors import StorageError, UntrainedError
from ..model import Entry, Totals
from ..settings import Settings
from ..tokens import TOKENIZER_VERSION
from .database import Database

IMPORTED, SITE = "imported", "site"  # The borrowed ones.
LEDGER_COLUMNS = "label, fitted, taught, pull"  # The files of earlier releases have one more.
_CONSTANT = "constant:"
_IS_WORD = "instr(term, ' ') = 0"  # As model.is_word has it.


class Counted(NamedTuple):
    """How the word file has counted one message."""

    label: str | None = None
    fitted: str | None = None  # Its label when the weights were fitted.
    pulls: bool = False  # Whether the label is from a correction, for a method that fits.
    pull: bytes = b""  # What that added to the weight of each of its terms, as big-endian doubles.


class WordFile(Database):
    title = "word file"
    remedy = "Run buryspam --init to rebuild it."
    application_id = 0x42535057  # "BSPW"
    version = 1
    schema = """
        CREATE TABLE meta (key TEXT PRIMARY KEY, value) WITHOUT ROWID;
        CREATE TABLE words (term TEXT PRIMARY KEY, good INTEGER, bad INTEGER, weight REAL) WITHOUT ROWID;
        CREATE TABLE ledger (
            digest BLOB PRIMARY KEY, label TEXT, fitted TEXT, taught INTEGER, pull BLOB
        ) WITHOUT ROWID"""

    def __init__(self, path: str) -> None:
        if not os.path.exists(path) and _is_visible(os.path.dirname(path)):
            raise UntrainedError(
                f"there is no word file at {path}. Run buryspam --setup or --init first. If you have, --status says"
                " what is lacking."
            )
        super().__init__(path, "immutable=1")
        self._check_format()
        self._read_meta()

    def _read_meta(self) -> None:
        meta = dict(self._run("SELECT key, value FROM meta"))
        try:
            self.method: str = meta["method"]
            self.tokenizer: int = meta["tokenizer"]
            self.fit_settings: str = meta["fit_settings"]
            constants = {key.removeprefix(_CONSTANT): meta[key] for key in meta if key.startswith(_CONSTANT)}
            self.totals = Totals(int(meta["good"]), int(meta["bad"]), constants)
        except (KeyError, TypeError, ValueError, AttributeError) as error:
            raise self.damaged("its summary is incomplete") from error

    def _write_meta(self) -> None:
        meta = {
            "method": self.method,
            "tokenizer": self.tokenizer,
            "fit_settings": self.fit_settings,
            "good": self.totals.good,
            "bad": self.totals.bad,
            **{_CONSTANT + key: value for key, value in self.totals.constants.items()},
        }
        self._run("DELETE FROM meta")
        self._run_many("INSERT INTO meta VALUES (?, ?)", meta.items())

    def is_built_for(self, method: str, fit_settings: str) -> bool:
        """And by the present tokenizer."""
        return (self.method, self.fit_settings, self.tokenizer) == (method, fit_settings, TOKENIZER_VERSION)

    def lookup(self, terms: Collection[str]) -> Mapping[str, Entry]:
        rows = self._select_among("SELECT term, good, bad, weight FROM words WHERE term", list(set(terms)))
        return {row[0]: row[1:] for row in rows}

    def starting_with(self, prefix: str) -> Mapping[str, Entry]:
        return self._entries("term >= ? AND term < ?", prefix, prefix + chr(sys.maxunicode))

    def matching(self, search: Callable[[str], object]) -> dict[str, Entry]:
        self._connection.create_function("matches", 1, lambda term: bool(search(term)))
        return self._words("matches(term)")

    def seen_at_least(self, times: int) -> dict[str, Entry]:
        return self._words("good + bad >= ?", times)

    def size(self) -> int:
        return int(self._run(f"SELECT count(*) FROM words WHERE {_IS_WORD}")[0][0])

    def ledger(self) -> dict[bytes, Counted]:
        return {row[0]: Counted(*row[1:]) for row in self._run(f"SELECT digest, {LEDGER_COLUMNS} FROM ledger")}

    def counted(self, digest: bytes) -> Counted:
        rows = self._run(f"SELECT {LEDGER_COLUMNS} FROM ledger WHERE digest = ?", digest)
        return Counted(*rows[0]) if rows else Counted()

    def _words(self, condition: str, *values: object) -> dict[str, Entry]:
        return self._entries(f"{condition} AND {_IS_WORD}", *values)

    def _entries(self, condition: str, *values: object) -> dict[str, Entry]:
        return {row[0]: row[1:] for row in self._run(f"SELECT * FROM words WHERE {condition}", *values)}


class ImportedWords(WordFile):
    title = "imported word list"
    remedy = "Import it again, or run buryspam --forget-import."


class SiteWords(WordFile):
    title = "site's word file"
    remedy = "Tell the administrator."


def imported_path(state_dir: str) -> str:
    return os.path.join(state_dir, "imported.db")


def borrowed_paths(settings: Settings) -> dict[str, str]:
    """A site's file that the user has named is here even if it is missing, so that they are told."""
    paths = {}
    if os.path.exists(path := imported_path(settings.state_dir)):
        paths[IMPORTED] = path
    path = settings.site_word_file or ""
    is_wanted = path and (path != Settings().site_word_file or os.path.exists(path))
    if is_wanted and os.path.realpath(path) != os.path.realpath(settings.word_file):
        paths[SITE] = path
    return paths


def open_borrowed(name: str, path: str) -> WordFile:
    kind = SiteWords if name == SITE else ImportedWords
    if not os.path.exists(path):
        raise StorageError(f"cannot find the {kind.title} {path}.")
    return kind(path)


def _is_visible(directory: str) -> bool:
    """Whether a file that is not found in it is truly absent, and not just out of reach."""
    return not os.path.isdir(directory) or os.access(directory, os.X_OK)
