"""Writes the next word file beside the present one, and puts it in place when it is whole."""

import os
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping
from contextlib import AbstractContextManager, contextmanager
from itertools import chain, islice, repeat
from shutil import copyfile

from ..errors import DamagedError, UntrainedError, UsageError
from ..model import SPAM, Counts, Entry, Fit, Totals
from ..tokens import TOKENIZER_VERSION
from .database import Database
from .files import locked, replacing, writing
from .wordfile import LEDGER_COLUMNS, Counted, WordFile

_ROWS_PER_INSERT = 249  # As many as any SQLite allows: quicker than one at a time.


def word_file_lock(path: str, patience: float | None = None) -> AbstractContextManager[None]:
    """To be held from reading the ledger until the new word file is in place."""
    return locked(os.path.realpath(path) + ".lock", patience)


class Draft(WordFile):
    """A word file that nobody else can see yet, and so needs no journal."""

    def __init__(self, path: str) -> None:
        Database.__init__(self, path, "mode=rw")
        for pragma in ("journal_mode = OFF", "synchronous = OFF", "cache_size = -32000", "secure_delete = ON"):
            self._run(f"PRAGMA {pragma}")
        if self._is_blank():
            self._create_if_blank(self.schema)
        else:
            self._read_meta()
        self.begin()

    def fill(self, method: str, fit_settings: str, counts: Counts, fit: Fit) -> None:
        self.method, self.fit_settings, self.tokenizer = method, fit_settings, TOKENIZER_VERSION
        self.totals = Totals(counts.good_messages, counts.bad_messages, fit.constants)
        terms = sorted(counts.terms())
        columns = [map(column.get, terms, repeat(0)) for column in (counts.good, counts.bad, fit.weights)]
        values = chain.from_iterable(zip(terms, *columns, strict=True))
        while some := tuple(islice(values, 4 * _ROWS_PER_INSERT)):
            self._run(f"INSERT INTO words VALUES {', '.join(['(?, ?, ?, ?)'] * (len(some) // 4))}", *some)

    def count(self, terms: list[str], label: str, step: int) -> None:
        good, bad = (0, step) if label == SPAM else (step, 0)
        rows = [(term, good * times, bad * times) for term, times in Counter(terms).items()]
        self.add_counts(rows)
        if step < 0:
            unseen = "DELETE FROM words WHERE term = ? AND good <= 0 AND bad <= 0 AND weight = 0"
            self._run_many(unseen, [row[:1] for row in rows])
        self.totals = self.totals._replace(good=self.totals.good + good, bad=self.totals.bad + bad)

    def add_counts(self, rows: Iterable[tuple[str, int, int]]) -> None:
        """Each is a term, and what to add to its good and its bad count."""
        self._run_many(
            """INSERT INTO words VALUES (?1, max(?2, 0), max(?3, 0), 0) ON CONFLICT (term) DO UPDATE
               SET good = max(good + ?2, 0), bad = max(bad + ?3, 0)""",
            rows,
        )

    def drop_unless_others_have(self, terms: list[str]) -> None:
        """Given as one message has them, so a term goes if it was counted no more often than it is listed."""
        self._run_many("DELETE FROM words WHERE term = ? AND good + bad <= ?", Counter(terms).items())

    def push(self, terms: list[str], amounts: Iterable[float]) -> None:
        self._run_many("UPDATE words SET weight = weight + ? WHERE term = ?", zip(amounts, terms, strict=True))

    def write_ledger(self, ledger: Mapping[bytes, Counted]) -> None:
        kept = [(digest, *counted) for digest, counted in ledger.items() if any(counted)]
        dropped = [(digest,) for digest, counted in ledger.items() if not any(counted)]
        self._run_many(f"INSERT OR REPLACE INTO ledger (digest, {LEDGER_COLUMNS}) VALUES (?, ?, ?, ?, ?)", sorted(kept))
        self._run_many("DELETE FROM ledger WHERE digest = ?", dropped)

    def finish(self) -> None:
        self._write_meta()
        self.commit()


@contextmanager
def drafting(path: str, *, from_copy: bool, mode: int | None = None) -> Iterator[Draft]:
    with replacing(path, mode) as draft_path:
        if from_copy:
            copyfile(path, draft_path)
        with Draft(draft_path) as draft:
            yield draft
            draft.finish()


def publish(own: WordFile, entries: Mapping[str, Entry], path: str) -> None:
    """Writes a word file with just these entries. Every user can read it, and a directory that is made for it."""
    if os.path.realpath(path) == os.path.realpath(own.path):
        raise UsageError(f"{path} is your own word file. Name another path.")
    try:
        WordFile(path).close()
    except UntrainedError:  # It is not there yet.
        if not os.path.exists(directory := os.path.dirname(os.path.realpath(path))):
            with writing(directory):
                os.mkdir(directory)
                os.chmod(directory, 0o755)
    except DamagedError as error:
        raise UsageError(f"{path} is not a sound word file, so it will not be replaced. Remove it first.") from error
    with drafting(path, from_copy=False, mode=None if os.path.exists(path) else 0o644) as draft:
        draft.fill(own.method, own.fit_settings, Counts(), Fit({}, {}))
        draft.totals = own.totals
        draft._run_many("INSERT INTO words VALUES (?, ?, ?, ?)", [(term, *entries[term]) for term in sorted(entries)])
