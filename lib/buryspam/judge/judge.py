"""Reaches a verdict: by the sender lists, or else by the method. A bounce of the user's own mail is then let off."""

from contextlib import ExitStack
from typing import TYPE_CHECKING, NamedTuple

from ..errors import BuryspamError, StorageError
from ..message.mime import Message
from ..methods.base import Evidence, Method, Score, printed_probability
from ..model import HAM, SPAM, Model
from ..settings import Settings
from ..store.userdata import ALLOW, Listing, UserData
from ..tokens import Tokens
from ..tokens.tokenizer import tokenize
from .knowledge import Knowledge
from .senders.lookup import SenderLists, is_by_hand, read_site_list
from .senders.machines import is_bounce
from .verdict import OWN_BOUNCE, TOO_LITTLE_HAM, UNSURE, Verdict
from .weighing import weigh

if TYPE_CHECKING:
    from .senders.bounces import SentMail

_CERTAIN_SCORE = 1e6  # Beyond any method's, and unlike infinity it can be written in JSON.
_LOCK_PATIENCE = 0.5


class ExplainedVerdict(NamedTuple):
    verdict: Verdict
    evidence: Evidence
    listing: Listing | None = None


class Judge:
    """Opens the word files and the lists. A fault in the word file is kept until a message needs it.

    With `may_connect`, it looks for the original of a bounce in sent folders on IMAP servers too.
    """

    def __init__(self, settings: Settings, *, for_many: bool = False, may_connect: bool = False) -> None:
        self._settings = settings
        self._may_connect = may_connect
        self._opened = ExitStack()
        self._notes: list[str] = []
        self._fault: BuryspamError | None = None
        self._sent: SentMail | None = None
        self._user = self._user_data()
        self._lists = SenderLists(settings, self._site_list(), self._user)
        try:
            self.knowledge = self._opened.enter_context(Knowledge(settings, for_many=for_many))
        except BuryspamError as error:
            self._fault = error

    def close(self) -> None:
        self._opened.close()

    @property
    def has_opened_all(self) -> bool:
        """If not, a new judge may do better, since a file can be locked for just a moment."""
        return not (self._fault or self._notes)

    def require_word_file(self) -> "Judge":
        if self._fault:
            raise self._fault
        return self

    def explain(self, message: Message) -> ExplainedVerdict:
        notes = list(self._notes)
        try:
            listing = self._lists.deciding_entry(message.entity)
        except StorageError as error:
            listing = None
            notes.append(str(error))
        method_name = self._settings.method if self._fault else self.knowledge.method.name
        explained = by_listing(listing, method_name) if listing else self._by_words(message)
        is_settled = explained.verdict.status == HAM or (listing and is_by_hand(listing))
        if not is_settled and (sent := self._own_bounced_id(message)):
            explained = ExplainedVerdict(Verdict(HAM, 0.0, -_CERTAIN_SCORE, OWN_BOUNCE, method_name, sent), [])
        notes += [] if self._fault else self.knowledge.notes
        return explained._replace(
            verdict=explained.verdict._replace(limits=tuple(message.limits), note=" ".join(notes))
        )

    def _by_words(self, message: Message) -> ExplainedVerdict:
        knowledge, tokens = self.require_word_file().knowledge, tokenize(message)
        score = knowledge.weigh(tokens, is_stranger=True)
        if score.reason == TOO_LITTLE_HAM and self._is_corrected_as_spam(message):
            score = knowledge.weigh(tokens, is_stranger=True, is_cautious=False)
        return _by_score(score, knowledge.method)

    def _own_bounced_id(self, message: Message) -> str:
        """If it is a bounce of a message that the user sent, the Message-ID of that."""
        if not (self._user and is_bounce(message.entity)):
            return ""
        from .senders.bounces import SentMail, returned_id

        self._sent = self._sent or SentMail(self._user, self._settings, may_connect=self._may_connect)
        try:
            is_own = bool(returned := returned_id(message)) and self._sent.has(returned)
        except StorageError:  # The lists are in the same file, and have told of it.
            return ""
        return returned if is_own and not self._is_corrected_as_spam(message) else ""

    def _is_corrected_as_spam(self, message: Message) -> bool:
        from ..tokens.identity import identity

        try:
            labels = self._user.labels() if self._user else {}
        except StorageError:  # The lists are in the same file, and have told of it.
            return False
        return bool(labels) and labels.get(identity(message.entity)) == SPAM

    def _site_list(self) -> str:
        try:
            return read_site_list(self._settings.site_block_list)
        except StorageError as error:
            self._notes.append(str(error))
            return ""

    def _user_data(self) -> UserData | None:
        try:
            user = UserData.existing(self._settings.state_dir, _LOCK_PATIENCE)
        except StorageError as error:
            self._notes.append(str(error))
            return None
        return user and self._opened.enter_context(user)


def by_listing(listing: Listing, method_name: str) -> ExplainedVerdict:
    status, probability, score = (HAM, 0.0, -_CERTAIN_SCORE) if listing.list == ALLOW else (SPAM, 1.0, _CERTAIN_SCORE)
    return ExplainedVerdict(
        Verdict(status, probability, score, listing.list, method_name, listing.address), [], listing
    )


def by_method(tokens: Tokens, method: Method, model: Model) -> ExplainedVerdict:
    """The verdict of one model, with no lists, as experiments need it."""
    return _by_score(weigh(tokens, method, model, is_stranger=True), method)


def _by_score(score: Score, method: Method) -> ExplainedVerdict:
    probability = printed_probability(score.log_odds)
    unsure_from = method.settings.unsure_threshold or method.threshold
    status = SPAM if probability >= method.threshold else UNSURE if probability >= unsure_from else HAM
    if score.reason == TOO_LITTLE_HAM:
        status = UNSURE
    return ExplainedVerdict(Verdict(status, probability, score.log_odds, score.reason, method.name), score.evidence)
