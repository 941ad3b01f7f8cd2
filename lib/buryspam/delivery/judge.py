"""Reaches a verdict: by the sender lists if they have one, and otherwise by the method."""

from collections.abc import Collection, Mapping
from contextlib import ExitStack
from typing import NamedTuple

from ..errors import BuryspamError, DamagedError, StorageError, UntrainedError
from ..message.mime import Message
from ..methods import method_named
from ..methods.base import Evidence, Method, printed_probability
from ..model import HAM, SPAM, Entry, Model
from ..settings import METHODS, Settings
from ..store.userdata import ALLOW, Listing, UserData
from ..store.wordfile import WordFile
from ..tokens import TOKENIZER_VERSION, Tokens
from ..tokens.tokenizer import tokenize
from .senders import SenderLists, read_site_list
from .verdict import UNSURE, Verdict

_LISTED_SCORE = 1e6  # Beyond any method's, and unlike infinity it can be written in JSON.
_LOCK_PATIENCE = 0.5
_REMEMBERED_TERMS = 300_000


class Ruling(NamedTuple):
    verdict: Verdict
    evidence: Evidence
    listing: Listing | None = None


class Judge:
    """Opens the word file and the lists. A fault in the word file is kept until a message needs it."""

    def __init__(self, settings: Settings, *, for_many: bool = False) -> None:
        self._opened = ExitStack()
        self._notes: list[str] = []
        self._fault: BuryspamError | None = None
        self._method_name = settings.method
        self._lists = SenderLists(settings, self._site_list(settings), self._user_data(settings))
        try:
            self.word_file = self._opened.enter_context(WordFile(settings.word_file))
            self.method = method_of(self.word_file, settings)
        except BuryspamError as error:
            self._fault = error
            return
        self._model: Model = _Remembering(self.word_file) if for_many else self.word_file
        self._method_name = self.method.name
        if self.method.name != settings.method:
            self._notes.append(f"the settings name {settings.method}, but the word file does not. Run buryspam --init.")
        if self.word_file.tokenizer != TOKENIZER_VERSION:
            self._notes.append("the word file is from another tokenizer. Run buryspam --init.")

    def close(self) -> None:
        self._opened.close()

    def require_word_file(self) -> "Judge":
        if self._fault:
            raise self._fault
        return self

    def rule(self, message: Message) -> Ruling:
        notes = self._notes
        try:
            listing = self._lists.deciding_entry(message.entity)
        except StorageError as error:
            listing, notes = None, [*notes, str(error)]
        if listing:
            ruling = by_listing(listing, self._method_name)
        else:
            self.require_word_file()
            ruling = by_method(tokenize(message), self.method, self._model)
        return ruling._replace(verdict=ruling.verdict._replace(limits=tuple(message.limits), note=" ".join(notes)))

    def _site_list(self, settings: Settings) -> str:
        try:
            return read_site_list(settings.site_block_list)
        except StorageError as error:
            self._notes.append(str(error))
            return ""

    def _user_data(self, settings: Settings) -> UserData | None:
        try:
            user = UserData.existing(settings.state_dir, _LOCK_PATIENCE)
        except StorageError as error:
            self._notes.append(str(error))
            return None
        return user and self._opened.enter_context(user)


def method_of(word_file: WordFile, settings: Settings) -> Method:
    """The method that the word file was built for, whichever the settings name."""
    if word_file.method not in METHODS:
        raise DamagedError(f'the word file {word_file.path} is for an unknown method, "{word_file.method}".')
    if word_file.totals.good < 1 or word_file.totals.bad < 1:
        raise UntrainedError(f"the word file {word_file.path} needs both ham and spam. Run buryspam --init.")
    return method_named(word_file.method, settings)


def by_listing(listing: Listing, method_name: str) -> Ruling:
    status, probability, score = (HAM, 0.0, -_LISTED_SCORE) if listing.list == ALLOW else (SPAM, 1.0, _LISTED_SCORE)
    return Ruling(Verdict(status, probability, score, listing.list, method_name, listing.address), [], listing)


def by_method(tokens: Tokens, method: Method, model: Model) -> Ruling:
    score, evidence, reason = method.judge(tokens, model)
    probability = printed_probability(score)
    unsure_from = method.settings.unsure_threshold or method.threshold
    status = SPAM if probability >= method.threshold else UNSURE if probability >= unsure_from else HAM
    return Ruling(Verdict(status, probability, score, reason, method.name), evidence)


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
