"""Opens every word file that has a say, and decides which of them judge.

Beside the user's own there may be borrowed ones: an imported list and the site's. Counts of one method add up. Fitted
weights do not, and nor do the counts of two methods: then the borrowed file judges until the user has enough mail.
"""

import re
from collections.abc import Collection, Iterator, Mapping, Sequence
from contextlib import ExitStack, suppress

from ..errors import BuryspamError, DamagedError, UntrainedError
from ..methods import method_named
from ..methods.base import Method
from ..model import UNSEEN, Entry, Model, Totals, is_word
from ..settings import METHODS, Settings
from ..store.wordfile import SITE, WordFile, borrowed_paths, open_borrowed
from ..tokens import TOKENIZER_VERSION
from .caution import shortage

OWN = "own"
_ENOUGH_TO_TAKE_OVER = 100  # Messages of each kind.
_ENOUGH_TO_MISS = 50  # Messages of a kind, before it means much that none of them had a word.
# Borrowed counts would have a word, a link's host or a sender if it were common. They may well lack the user's own
# address and servers, and an imported list lacks every short word and most header fields.
_TELLING = r"(?:subject:)?[^\W\d_]{3,}|url:.+\..+|from:[\w.+-]+@.+"
_REMEMBERED_TERMS = 300_000


class WordFiles(ExitStack):
    """`method` and `model` judge the words. Raises BuryspamError unless they can, and lesser faults become notes."""

    def __init__(self, settings: Settings, *, verifies: bool = False) -> None:
        super().__init__()
        self._settings, self._verifies = settings, verifies
        self.files: dict[str, WordFile] = {}
        self.notes: list[str] = []
        for name, path in borrowed_paths(settings).items():
            try:
                self.files[name] = self._checked(open_borrowed(name, path), must_judge=True)
            except BuryspamError as error:
                self.notes.append(str(error))
        borrowed = list(self.files.values())
        self.own: WordFile | None = None
        try:
            self.own = self._checked(WordFile(settings.word_file), must_judge=not borrowed)
            self.files = {OWN: self.own, **self.files}
        except BuryspamError as error:
            if not borrowed:
                self.close()
                # The status header has room for little, and a site's user is not meant to have a word file.
                raise type(error)(" ".join([*self.notes, str(error)])) from error
            if not isinstance(error, UntrainedError):
                self.notes.append(str(error))
        self.notes += self._mismatches()
        self.method, model = _judging(self.own, borrowed, settings)
        self.model: Model = _Remembering(model)
        self.totals = _totals(self.files.values(), {})

    def _checked(self, file: WordFile, *, must_judge: bool) -> WordFile:
        self.enter_context(file)
        if self._verifies:
            file.verify()
        if file.method not in METHODS:
            raise DamagedError(f'the {file.title} {file.path} is for an unknown method, "{file.method}".')
        if must_judge and not method_named(file.method, self._settings).can_judge(file.totals):
            lack = "is too old to use" if file.totals.good and file.totals.bad else "needs both ham and spam"
            raise UntrainedError(f"the {file.title} {file.path} {lack}. {file.remedy}")
        return file

    def _mismatches(self) -> Iterator[str]:
        if self.own and self.own.method != self._settings.method:
            yield f"the settings name {self._settings.method}, but the word file does not. Run buryspam --init."
        for name in (OWN, SITE):
            if (file := self.files.get(name)) and file.tokenizer != TOKENIZER_VERSION:
                yield f"the {file.title} is from another tokenizer. {file.remedy}"


def present_shortage(settings: Settings) -> str:
    """The warning of too little mail, if all the word files together call for one. Nothing if they cannot judge."""
    with suppress(BuryspamError), WordFiles(settings) as word_files:
        return shortage(word_files.totals.good, word_files.totals.bad, word_files.method)
    return ""


def _judging(own: WordFile | None, borrowed: Sequence[WordFile], settings: Settings) -> tuple[Method, Model]:
    method = method_named(own.method if own else settings.method, settings)
    if not method.fits and (alike := [file for file in borrowed if file.method == method.name]):
        return method, _Sum(alike, own)
    fewest = _ENOUGH_TO_TAKE_OVER if borrowed else 0
    if own and method.can_judge(own.totals) and min(own.totals.good, own.totals.bad) >= fewest:
        return method, own
    return method_named(borrowed[0].method, settings), borrowed[0]


def _totals(files: Collection[WordFile], constants: Mapping[str, float]) -> Totals:
    return Totals(sum(file.totals.good for file in files), sum(file.totals.bad for file in files), constants)


class _Sum:
    """The counts of borrowed files, with the user's own added.

    A term that only the user has seen, such as their own address, is at first in one kind of mail by chance. Unless it
    is a telling one, it waits until they have enough of the other kind.
    """

    def __init__(self, borrowed: Sequence[WordFile], own: WordFile | None) -> None:
        self._files, self._own = [*borrowed, own] if own else borrowed, own
        self.totals = _totals(self._files, own.totals.constants if own else {})

    def lookup(self, terms: Collection[str]) -> Mapping[str, Entry]:
        found: dict[str, Entry] = {}
        for file in self._files:
            for term, (good, bad, _) in file.lookup(terms).items():
                if term in found or file is not self._own or not is_word(term):
                    before = found.get(term, UNSEEN)
                    found[term] = before[0] + good, before[1] + bad, 0.0
                elif good and bad:
                    found[term] = self._at_own_rates(good, bad, file.totals)
                elif (file.totals.bad if good else file.totals.good) >= _ENOUGH_TO_MISS or re.fullmatch(_TELLING, term):
                    found[term] = good, bad, 0.0
        return found

    def _at_own_rates(self, good: int, bad: int, own: Totals) -> Entry:
        """A word that the borrowed counts lack must not be tilted by their mix of ham and spam."""
        as_good, as_bad = good * self.totals.good / max(own.good, 1), bad * self.totals.bad / max(own.bad, 1)
        scale = (2 * good + bad) / (2 * as_good + as_bad)  # It is seen no more often than before.
        return as_good * scale, as_bad * scale, 0.0  # type: ignore[return-value]


class _Remembering:
    """Most of a message's words were in an earlier one, and need not be looked up again."""

    def __init__(self, model: Model) -> None:
        self._model, self.totals = model, model.totals
        self._asked: set[str] = set()
        self._entries: dict[str, Entry] = {}

    def lookup(self, terms: Collection[str]) -> Mapping[str, Entry]:
        if len(self._asked) > _REMEMBERED_TERMS:
            self._asked, self._entries = set(), {}
        new = set(terms) - self._asked
        self._entries.update(self._model.lookup(new))
        self._asked |= new
        return self._entries
