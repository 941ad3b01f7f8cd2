"""Opens every word file that has a say: the user's own, an imported list and the site's."""

from collections.abc import Collection, Iterator, Mapping
from contextlib import ExitStack, suppress
from typing import Self

from ..errors import BuryspamError, DamagedError, StorageError, UntrainedError
from ..methods import method_named
from ..methods.base import Method, Score
from ..model import UNSEEN, Entry, Model, Totals
from ..settings import METHODS, Settings
from ..store.borrowed import SITE, borrowed_paths, open_borrowed
from ..store.wordfile import WordFile
from ..tokens import TOKENIZER_VERSION, Tokens
from .enough import has_both_kinds, shortage
from .opinions import Opinion, pooled

OWN = "own"
_RUN_INIT = "Run buryspam --init."
_REMEMBERED_TERMS = 300_000


class Knowledge:
    """Raises BuryspamError unless the files can give a verdict. Lesser faults become notes."""

    def __init__(self, settings: Settings, *, for_many: bool = False) -> None:
        self._settings = settings
        self._for_many = for_many
        self._opened = ExitStack()
        self.files: dict[str, WordFile] = {}
        self.notes: list[str] = []
        self.method: Method
        self.opinions: list[Opinion]  # The weightiest first.
        fault = self._open_own()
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

    def judge(self, tokens: Tokens) -> Score:
        try:
            return pooled(self.opinions, tokens, self.method)
        except StorageError as error:  # Damage may show only when a word is looked up.
            if not (self._is_borrowing and self._has_own()):
                raise
            self.notes.append(str(error))
            self._consult({})
            return self.judge(tokens)

    def probabilities(self, words: Collection[str]) -> dict[str, float | None]:
        """Each by the weightiest opinion that knows the word."""
        views = [(each.method, each.model) for each in self.opinions]
        found: dict[str, float | None] = dict.fromkeys(words, views[0][0].word_probability(UNSEEN, views[0][1].totals))
        for method, model in reversed(views):
            entries, totals = model.lookup(words), model.totals
            found |= {word: method.word_probability(entries[word], totals) for word in words if word in entries}
        return found

    def _open_own(self) -> BuryspamError | None:
        try:
            own = self._checked(WordFile(self._settings.word_file))
        except BuryspamError as error:
            return error
        self.files[OWN] = own
        self._own: Model = _Remembering(own) if self._for_many else own
        return None

    def _open_borrowed(self, name: str, path: str) -> None:
        try:
            file = self._checked(open_borrowed(name, path))
        except BuryspamError as error:
            self.notes.append(str(error))
            return
        if has_both_kinds(file.totals):
            self.files[name] = file
        else:
            self.notes.append(f"the {file.title} {path} needs both ham and spam.")

    def _checked(self, file: WordFile) -> WordFile:
        self._opened.enter_context(file)
        if file.method not in METHODS:
            raise DamagedError(f'the {file.title} {file.path} is for an unknown method, "{file.method}".')
        return file

    def _has_own(self) -> bool:
        """Whether the user's file can judge alone."""
        return OWN in self.files and has_both_kinds(self.files[OWN].totals)

    def _start(self, own_fault: BuryspamError | None) -> None:
        borrowed = {name: file for name, file in self.files.items() if name != OWN}
        if not (borrowed or self._has_own()):
            path = self._settings.word_file
            raise own_fault or UntrainedError(f"the word file {path} needs both ham and spam. {_RUN_INIT}")
        if own_fault and not isinstance(own_fault, UntrainedError):
            self.notes.append(str(own_fault))
        self.notes += self._mismatches()
        self._consult(borrowed)

    def _own_method(self) -> str:
        """It is the one that the word file was built for, whichever the settings name."""
        return self.files[OWN].method if OWN in self.files else self._settings.method

    def _mismatches(self) -> Iterator[str]:
        own, site = self.files.get(OWN), self.files.get(SITE)
        if self._own_method() != self._settings.method:
            yield f"the settings name {self._settings.method}, but the word file does not. {_RUN_INIT}"
        if own and own.tokenizer != TOKENIZER_VERSION:
            yield f"the word file is from another tokenizer. {_RUN_INIT}"
        if site and site.method != self._own_method():
            yield f"the site's word file is for {site.method}. Set method = {site.method} to match it."
        if site and site.tokenizer != TOKENIZER_VERSION:
            yield f"the site's word file is from another tokenizer. {site.remedy}"

    def _consult(self, borrowed: Mapping[str, WordFile]) -> None:
        """From now on, judges by the user's own file and these."""
        self._is_borrowing = bool(borrowed)
        self.method = method_named(self._own_method(), self._settings)
        if not borrowed:
            self.opinions = [Opinion(self.method, self._own)]
            return
        from .weighing import opinions_of

        self.opinions = opinions_of(self.files.get(OWN), borrowed, self.method, self._opened)
        if SITE in borrowed and self.opinions[0].method.name == borrowed[SITE].method:
            self.method = self.opinions[0].method


def present_shortage(settings: Settings) -> str:
    """The warning of too little mail, if all the word files together call for one. Nothing if they cannot judge."""
    with suppress(BuryspamError), Knowledge(settings) as knowledge:
        return shortage(knowledge.totals.good, knowledge.totals.bad, knowledge.method)
    return ""


class _Remembering:
    """Most of a message's words were in an earlier one, and need not be looked up again."""

    def __init__(self, word_file: WordFile) -> None:
        self._word_file = word_file
        self._asked: set[str] = set()
        self._entries: dict[str, Entry] = {}
        self.totals = word_file.totals

    def lookup(self, terms: Collection[str]) -> Mapping[str, Entry]:
        if len(self._asked) > _REMEMBERED_TERMS:
            self._asked, self._entries = set(), {}
        new = set(terms) - self._asked
        self._entries.update(self._word_file.lookup(new))
        self._asked |= new
        return self._entries
