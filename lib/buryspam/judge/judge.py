"""Reaches a verdict: by the lists, or else by the words, which what is known of the sender may then overrule."""

from collections.abc import Callable, Collection, Iterable, Iterator
from contextlib import ExitStack, closing, contextmanager, suppress
from functools import cached_property, partial
from typing import TYPE_CHECKING, NamedTuple

from ..errors import BuryspamError, StorageError
from ..message.addresses import senders
from ..message.mime import Message
from ..methods.base import Evidence, Method, Score, log_odds, printed_probability
from ..model import HAM, SPAM, Searchable
from ..settings import Settings
from ..store import records
from ..store.borrowed import SITE
from ..store.userdata import ALLOW, Listing, UserData
from ..tokens import TOKENIZER_VERSION, Tokens
from ..tokens.relations import as_no_reply
from ..tokens.sender import FAILED, Sender, is_bounce, sender_of, sender_terms
from ..tokens.tokenizer import tokenize
from .caution import just_short_of_spam, weigh
from .history import History, Standing
from .knowledge import OWN, Knowledge
from .lists import Lists, holds, read_site_list
from .verdict import CORRECTED, GTUBE, HISTORY, IMITATION, OWN_BOUNCE, OWN_REPLY, TOO_LITTLE_HAM, UNSURE, Verdict

if TYPE_CHECKING:
    from .own_mail import SentMail

_CERTAIN_SCORE = 1e6  # Beyond any method's, and unlike infinity it can be written in JSON.
_EVEN = 0.5
_LOCK_PATIENCE = 0.5
_GTUBE = "XJS*C4JDBQADN1.NSBN3*2IDNEN*GTUBE-STANDARD-ANTI-UBE-TEST-EMAIL*C.34X"
_REPLY_TOKENS = ("in-reply-to:", "references:", "thread-index:")


class ExplainedVerdict(NamedTuple):
    verdict: Verdict
    evidence: Evidence
    standing: Standing
    listing: Listing | None = None

    @property
    def is_certain(self) -> bool:
        """Whether a rule decided, and not a score."""
        return abs(self.verdict.score) == _CERTAIN_SCORE


class Judge:
    """Opens the word files and the lists. A fault in the word file is kept until a message needs it.

    With `may_connect`, it looks for the original of a bounce or an answer in sent folders on IMAP servers too.
    """

    def __init__(self, settings: Settings, *, for_many: bool = False, may_connect: bool = False) -> None:
        self._settings, self._may_connect = settings, may_connect
        self._opened = ExitStack()
        self._notes: list[str] = []
        self._fault: BuryspamError | None = None
        self._user: UserData | None = None
        site_list = ""
        with self._noting_faults():
            site_list = read_site_list(settings.site_block_list)
        with self._noting_faults():
            if user := UserData.existing(settings.state_dir, _LOCK_PATIENCE):
                self._user = self._opened.enter_context(user)
        self._lists = Lists(settings, site_list, self._user)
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
        standing, listing = self.look_up(message)
        if self._settings.sender_checks and _GTUBE in message.text:
            explained = self._certain(SPAM, GTUBE, "", standing)
        elif listing:
            label = HAM if listing.list == ALLOW else SPAM
            explained = self._certain(label, listing.list, listing.address, standing)._replace(listing=listing)
        else:
            explained = self._by_words(message, standing)
        notes = self._notes if self._fault else self._notes + self.knowledge.notes
        verdict = explained.verdict._replace(limits=tuple(message.limits), note=" ".join(notes))
        return explained._replace(verdict=verdict)

    def look_up(self, message: Message) -> tuple[Standing, Listing | None]:
        """What is known of its sender, and the list entry that decides, if one does."""
        sender, named, learned = sender_of(message), senders(message.entity), None
        by_hand = self._lists.site_entry(named)
        with self._noting_faults():
            by_hand, learned = by_hand or self._lists.hand_entry(named), self._lists.learned(sender.address)
        standing = Standing(sender)
        with suppress(StorageError):  # If the words are needed, they will tell of it.
            standing = History(self._counted_senders, self._user).standing(sender, learned)
            if standing.label == SPAM and not self._may_condemn():
                standing = standing._replace(label="")
        if by_hand:
            return standing, None if by_hand.list == ALLOW and standing.sender.proof == FAILED else by_hand
        return standing, learned if learned and holds(learned, standing) else None

    def is_blocked(self, address: str) -> bool:
        """By hand, or by the site."""
        entry = self._lists.site_entry({address}) or self._lists.hand_entry({address})
        return entry is not None and entry.list != ALLOW

    def standing(self, tokens: Tokens, counted_as: str | None = None, *, seeks_imitation: bool = True) -> Standing:
        """Of the sender of a stored message, less that message if the word file has counted it under this label."""
        history = History(self._counted_senders, self._user, sender_terms(tokens), counted_as)
        sender = Sender.from_facts(tokens.facts)
        standing = history.standing(sender, self._lists.learned(sender.address))
        standing = standing if self._settings.keeps_lists else standing._replace(label="")
        return standing._replace(imitated=history.imitated(standing, self._lists.written_to) if seeks_imitation else "")

    def _may_condemn(self) -> bool:
        """Only the folders can tell that a sender is no friend. But a site's user may have no other way to teach."""
        return SITE in self.knowledge.files or not self._user or self._user.has_roots()

    @property
    def _counted_senders(self) -> Searchable | None:
        """A borrowed file tells of other people's senders, and one from an earlier release of none."""
        own = None if self._fault or not self._settings.sender_checks else self.knowledge.files.get(OWN)
        return own if own and own.tokenizer == TOKENIZER_VERSION else None

    @contextmanager
    def _noting_faults(self) -> Iterator[None]:
        """A fault in the lists must not cost the verdict."""
        try:
            yield
        except StorageError as error:
            if str(error) not in self._notes:
                self._notes.append(str(error))

    def _by_words(self, message: Message, standing: Standing) -> ExplainedVerdict:
        knowledge, history = self.require_word_file().knowledge, History(self._counted_senders)
        score = _weighed(tokenize(message), standing, knowledge.weigh)
        explained = _by_history(_by_score(score, knowledge.method, standing), knowledge.method)
        with self._noting_faults():
            explained = _as_imitation(explained, history, lambda: self._lists.written_to, knowledge.method)
            if explained.verdict.status != HAM and (own := self._answer_to_own_mail(message, standing.sender, history)):
                explained = self._certain(HAM, *own, standing)
            if (label := self._correction_of(message)) and label != explained.verdict.status:
                explained = self._certain(label, CORRECTED, "", standing)
        return explained

    def _answer_to_own_mail(self, message: Message, sender: Sender, history: History) -> tuple[str, str] | None:
        """The reason and the Message-ID, if the message returns or answers one that the user sent."""
        if is_bounce(message.entity):
            from .own_mail import returned_id

            returned = returned_id(message)
            return (OWN_BOUNCE, returned) if returned and self._sent and self._sent.has(returned) else None
        for answered in sender.answered_ids if self._settings.sender_checks else ():
            if self._sent and not history.is_abused(answered) and self._sent.has_recent(answered):
                return OWN_REPLY, answered
        return None

    def _correction_of(self, message: Message) -> str | None:
        if self._settings.learning == "static" or not (self._user and self._user.has_corrections()):
            return None
        from ..tokens.identity import identity

        record = self._user.record(identity(message.entity))
        return record.act_label if record.act == records.CORRECTED else None

    @cached_property
    def _sent(self) -> "SentMail | None":
        from .own_mail import SentMail

        return SentMail(self._user, self._settings, may_connect=self._may_connect) if self._user else None

    def _certain(self, label: str, reason: str, entry: str, standing: Standing) -> ExplainedVerdict:
        method_name = self._settings.method if self._fault else self.knowledge.method.name
        return ExplainedVerdict(_certainly(label, reason, method_name, entry), [], standing)


def by_method(tokens: Tokens, method: Method, model: Searchable, junked: Collection[str] = ()) -> ExplainedVerdict:
    """The verdict of one model, with its history but with no lists and no sent mail, as experiments need it.

    `junked` has the addresses whose mail the user has called spam.
    """
    history = History(model if method.settings.sender_checks else None)
    standing = history.standing(Sender.from_facts(tokens.facts))
    standing = standing._replace(is_sure=standing.is_sure or standing.whose in junked)
    score = _weighed(tokens, standing, partial(weigh, method=method, model=model))
    return _as_imitation(_by_history(_by_score(score, method, standing), method), history, tuple, method)


def allowed_senders(messages: Iterable[Message], settings: Settings) -> list[Listing]:
    """The allow entries that let mail like this through, each once."""
    with closing(Judge(settings, for_many=True)) as judge:
        found = (judge.look_up(message)[1] for message in messages)
        return list(dict.fromkeys(listing for listing in found if listing and listing.list == ALLOW))


def _weighed(tokens: Tokens, standing: Standing, weigh: Callable[..., Score]) -> Score:
    """Anyone can claim to answer a message, so a stranger's claim may count against it but never for it."""
    score = weigh(tokens, is_stranger=not standing.is_known)
    if standing.is_known or not (standing.is_counted and standing.sender.answers):
        return score
    header = [each for each in tokens.header if not each.startswith(_REPLY_TOKENS) and each.lower() != "subject:re"]
    plain = weigh(tokens._replace(header=header, facts=as_no_reply(tokens.facts)), is_stranger=True)
    return max(score, plain, key=lambda each: each.log_odds)


def _by_score(score: Score, method: Method, standing: Standing) -> ExplainedVerdict:
    probability = printed_probability(score.log_odds)
    unsure_from = method.settings.unsure_threshold or method.threshold
    is_unsure = probability >= unsure_from or score.reason == TOO_LITTLE_HAM
    status = SPAM if probability >= method.threshold else UNSURE if is_unsure else HAM
    verdict = Verdict(status, probability, score.log_odds, score.reason, method.name)
    return ExplainedVerdict(verdict, score.evidence, standing)


def _by_history(explained: ExplainedVerdict, method: Method) -> ExplainedVerdict:
    standing = explained.standing
    if not method.settings.keeps_lists or standing.label in ("", explained.verdict.status):
        return explained
    if standing.is_sure:
        return ExplainedVerdict(_certainly(standing.label, HISTORY, method.name, standing.whose), [], standing)
    return explained if explained.verdict.status == UNSURE else _in_doubt(explained, HISTORY, standing.whose, method)


def _as_imitation(
    explained: ExplainedVerdict, history: History, written_to: Callable[[], Collection[str]], method: Method
) -> ExplainedVerdict:
    if explained.verdict.status == SPAM or not (imitated := history.imitated(explained.standing, written_to())):
        return explained
    explained = explained._replace(standing=explained.standing._replace(imitated=imitated))
    return _in_doubt(explained, IMITATION, imitated, method)


def _certainly(label: str, reason: str, method_name: str, entry: str) -> Verdict:
    probability, score = (0.0, -_CERTAIN_SCORE) if label == HAM else (1.0, _CERTAIN_SCORE)
    return Verdict(label, probability, score, reason, method_name, entry)


def _in_doubt(explained: ExplainedVerdict, reason: str, entry: str, method: Method) -> ExplainedVerdict:
    """The score moves no further than it must, since a recipe may junk mail by its probability."""
    least = log_odds(method.settings.unsure_threshold or _EVEN)
    score = min(max(explained.verdict.score, least), just_short_of_spam(method))
    return explained._replace(verdict=Verdict(UNSURE, printed_probability(score), score, reason, method.name, entry))
