"""Opens every word file that has a say: the user's own, an imported list and the site's."""

from collections.abc import Collection, Iterator, Mapping
from contextlib import ExitStack, suppress
from typing import Self

from ..errors import BuryspamError, DamagedError, StorageError, UntrainedError
from ..methods import method_named
from ..methods.base import Method, Score
from ..model import UNSEEN, Entry, Model, Searchable, Totals
from ..settings import METHODS, Settings
from ..store.borrowed import SITE, borrowed_paths, open_borrowed
from ..store.wordfile import WordFile
from ..tokens import TOKENIZER_VERSION, Tokens
from .caution import shortage, weigh

OWN = "own"
_RUN_INIT = "Run buryspam --init."
_REMEMBERED_TERMS = 300_000


class Knowledge:
    """Raises BuryspamError unless the files can give a verdict. Lesser faults become notes.

    `method` and `model` judge the words. `own` is what the user's mail alone has taught, which may be nothing.
    """

    def __init__(self, settings: Settings, *, for_many: bool = False) -> None:
        self._settings = settings
        self._opened = ExitStack()
        self.files: dict[str, WordFile] = {}
        self.notes: list[str] = []
        self.own: Searchable = _Nothing()
        fault = self._open_own(for_many)
        self._own_method = method_named(self.files[OWN].method if self.files else settings.method, settings)
        self.method = self._own_method
        self.model: Model = self.own
        for name, path in borrowed_paths(settings).items():
            self._open_borrowed(name, path)
        try:
            self._start(fault)
        except BuryspamError as error:
            self.close()
            # The status header has room for little, and a site's user is not meant to have a word file.
            causes = [*self.notes, str(error)] if isinstance(error, UntrainedError) else [str(error), *self.notes]
            raise type(error)(" ".join(causes)) from error

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()

    def close(self) -> None:
        self._opened.close()

    @property
    def totals(self) -> Totals:
        files = self.files.values()
        return Totals(sum(file.totals.good for file in files), sum(file.totals.bad for file in files), {})

    def weigh(self, tokens: Tokens, *, is_stranger: bool) -> Score:
        """As `caution.weigh`. If a borrowed file turns out to be damaged, the user's own goes on alone."""
        try:
            return weigh(tokens, self.method, self.model, is_stranger=is_stranger)
        except StorageError as error:
            if self.model is self.own or not self._own_method.can_judge(self.own.totals):
                raise
            self.notes.append(str(error))
            self.method, self.model = self._own_method, self.own
            return self.weigh(tokens, is_stranger=is_stranger)

    def probabilities(self, words: Collection[str]) -> dict[str, float | None]:
        entries = self.model.lookup(words)
        return {word: self.method.word_probability(entries.get(word, UNSEEN), self.model.totals) for word in words}

    def _open_own(self, for_many: bool) -> BuryspamError | None:
        try:
            self.files[OWN] = own = self._checked(WordFile(self._settings.word_file))
        except BuryspamError as error:
            return error
        self.own = _Remembering(own) if for_many else own
        return None

    def _open_borrowed(self, name: str, path: str) -> None:
        try:
            file = self._checked(open_borrowed(name, path))
        except BuryspamError as error:
            self.notes.append(str(error))
            return
        if lack := _lack(file, method_named(file.method, self._settings)):
            self.notes.append(lack)
        else:
            self.files[name] = file

    def _checked(self, file: WordFile) -> WordFile:
        self._opened.enter_context(file)
        if file.method not in METHODS:
            raise DamagedError(f'the {file.title} {file.path} is for an unknown method, "{file.method}".')
        return file

    def _start(self, own_fault: BuryspamError | None) -> None:
        if borrowed := [file for name, file in self.files.items() if name != OWN]:
            from .borrowing import judging

            self.method, self.model = judging(self._own_method, self.own, borrowed)
        elif own_fault:
            raise own_fault
        elif lack := _lack(self.files[OWN], self.method):
            raise UntrainedError(f"{lack} {_RUN_INIT}")
        if own_fault and not isinstance(own_fault, UntrainedError):
            self.notes.append(str(own_fault))
        self.notes += self._mismatches()

    def _mismatches(self) -> Iterator[str]:
        own, site = self.files.get(OWN), self.files.get(SITE)
        if self._own_method.name != self._settings.method:
            yield f"the settings name {self._settings.method}, but the word file does not. {_RUN_INIT}"
        if own and own.tokenizer != TOKENIZER_VERSION:
            yield f"the word file is from another tokenizer. {_RUN_INIT}"
        if site and site.tokenizer != TOKENIZER_VERSION:
            yield f"the site's word file is from another tokenizer. {site.remedy}"


def _lack(file: WordFile, method: Method) -> str:
    """Why the file cannot judge alone, or nothing."""
    if method.can_judge(file.totals):
        return ""
    reason = "is too old to use" if file.totals.good and file.totals.bad else "needs both ham and spam"
    return f"the {file.title} {file.path} {reason}."


def present_shortage(settings: Settings) -> str:
    """The warning of too little mail, if all the word files together call for one. Nothing if they cannot judge."""
    with suppress(BuryspamError), Knowledge(settings) as knowledge:
        return shortage(knowledge.totals.good, knowledge.totals.bad, knowledge.method)
    return ""


class _Nothing:
    """Stands for a word file that is not there."""

    totals = Totals(0, 0, {})

    def lookup(self, terms: Collection[str]) -> Mapping[str, Entry]:
        return {}

    def starting_with(self, prefix: str) -> Mapping[str, Entry]:
        return {}


class _Remembering:
    """Most of a message's words were in an earlier one, and need not be looked up again."""

    def __init__(self, word_file: WordFile) -> None:
        self._word_file = word_file
        self._asked: set[str] = set()
        self._entries: dict[str, Entry] = {}
        self.totals, self.starting_with = word_file.totals, word_file.starting_with

    def lookup(self, terms: Collection[str]) -> Mapping[str, Entry]:
        if len(self._asked) > _REMEMBERED_TERMS:
            self._asked, self._entries = set(), {}
        new = set(terms) - self._asked
        self._entries.update(self._word_file.lookup(new))
        self._asked |= new
        return self._entries
