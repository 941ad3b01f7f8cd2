"""Reaches a verdict: by the lists, or else by the words, which what is known of the sender may then overrule."""

from collections.abc import Collection, Iterator
from contextlib import ExitStack, contextmanager, nullcontext, suppress
from functools import cached_property
from typing import TYPE_CHECKING, NamedTuple

from ..errors import BuryspamError, StorageError
from ..message.addresses import senders
from ..message.mime import Message
from ..methods.base import Evidence, Method, Score, log_odds, printed_probability
from ..model import HAM, SPAM, Model, Searchable
from ..settings import Settings
from ..store import records
from ..store.userdata import ALLOW, Listing, UserData
from ..store.wordfile import SITE
from ..tokens import TOKENIZER_VERSION, Tokens
from ..tokens.relations import as_no_reply
from ..tokens.sender import FAILED, Sender, is_bounce, sender_of, sender_terms
from ..tokens.tokenizer import tokenize
from .caution import just_short_of_spam, weigh
from .history import History, Ruling, Standing
from .lists import Lists, read_site_list
from .verdict import CORRECTED, GTUBE, HISTORY, IMITATION, OWN_BOUNCE, OWN_REPLY, TOO_LITTLE_HAM, UNSURE, Verdict
from .word_files import WordFiles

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


class Judge(ExitStack):
    """With `may_connect`, it looks for the original of a bounce or an answer in sent folders on IMAP servers too."""

    def __init__(self, settings: Settings, *, may_connect: bool = False) -> None:
        super().__init__()
        self._settings, self._may_connect = settings, may_connect
        self._notes: list[str] = []
        self._user: UserData | None = None
        site_list = ""
        with self._noting_faults():
            site_list = read_site_list(settings.site_block_list)
        with self._noting_faults():
            self._user = self.enter_context(UserData.existing(settings.state_dir, _LOCK_PATIENCE) or nullcontext())
        self._lists = Lists(site_list, self._user)

    @cached_property
    def word_files(self) -> WordFiles:
        """Raises BuryspamError if they cannot judge. The lists work even then."""
        return self.enter_context(WordFiles(self._settings))

    def verify_word_files(self) -> None:
        """Reads them whole, so that one with damage deep inside is left out like one that cannot be opened."""
        self.word_files = self.enter_context(WordFiles(self._settings, verifies=True))

    def explain(self, message: Message) -> ExplainedVerdict:
        standing, listing = self.look_up(message)
        if self._settings.sender_checks and _GTUBE in message.text:
            explained = _certain(SPAM, GTUBE, "", standing)
        elif listing:
            label = HAM if listing.list == ALLOW else SPAM
            explained = _certain(label, listing.list, listing.address, standing)._replace(listing=listing)
        else:
            try:
                explained = self._by_words_and_own_mail(message, standing)
            except StorageError:
                self.verify_word_files()
                explained = self._by_words_and_own_mail(message, standing)
        method, notes = self._settings.method, self._notes
        with suppress(BuryspamError):
            method, notes = self.word_files.method.name, notes + self.word_files.notes
        verdict = explained.verdict._replace(method=method, limits=tuple(message.limits), note=" ".join(notes))
        return explained._replace(verdict=verdict)

    def look_up(self, message: Message) -> tuple[Standing, Listing | None]:
        """What is known of its sender, and the list entry that decides, if one does."""
        standing, listing = Standing(sender_of(message)), None
        with self._noting_faults():
            listing = self._lists.entry_for(senders(message.entity))
        for user in (self._user, None):  # If user.db fails, the word file still knows the sender.
            with self._noting_faults():
                standing = self._history(user).standing(standing.sender)
                if standing.ruling.label == SPAM and not self._may_condemn(user):
                    standing = standing._replace(ruling=Ruling())
                break
        if listing and listing.list == ALLOW and standing.sender.proof == FAILED:
            return standing, None
        return standing, listing or standing.listing

    def is_blocked(self, address: str) -> bool:
        """By hand, or by the site."""
        entry = self._lists.entry_for({address})
        return entry is not None and entry.list != ALLOW

    def standing(self, tokens: Tokens, counted_as: str | None = None, *, seeks_imitation: bool = True) -> Standing:
        """Of the sender of a stored message, less that message if the word file has counted it under this label."""
        history = self._history(self._user)
        history.left_out = dict.fromkeys(sender_terms(tokens), counted_as)
        standing = history.standing(Sender.from_facts(tokens.facts))
        return standing._replace(imitated=history.imitated(standing)) if seeks_imitation else standing

    def _history(self, user: UserData | None) -> History:
        """A borrowed file tells of other people's senders, and one from an earlier release of none."""
        own = None
        with suppress(BuryspamError):
            own = self.word_files.own
        return History(self._settings, own if own and own.tokenizer == TOKENIZER_VERSION else None, user)

    def _may_condemn(self, user: UserData | None) -> bool:
        """Only the folders can tell that a sender is no friend. But a site's user may have no other way to teach."""
        return SITE in self.word_files.files or not user or user.has_roots()

    @contextmanager
    def _noting_faults(self) -> Iterator[None]:
        """A fault in the lists must not cost the verdict."""
        try:
            yield
        except StorageError as error:
            if str(error) not in self._notes:
                self._notes.append(str(error))

    def _by_words_and_own_mail(self, message: Message, standing: Standing) -> ExplainedVerdict:
        method, history = self.word_files.method, self._history(self._user)
        explained = _by_words(tokenize(message), standing, method, self.word_files.model)
        with self._noting_faults():
            explained = _as_imitation(explained, history, method)
            if explained.verdict.status != HAM and (own := self._answer_to_own_mail(message, standing.sender, history)):
                explained = _certain(HAM, *own, standing)
            if (label := self._correction_of(message)) and label != explained.verdict.status:
                explained = _certain(label, CORRECTED, "", standing)
        return explained

    def _answer_to_own_mail(self, message: Message, sender: Sender, history: History) -> tuple[str, str] | None:
        """The reason and the Message-ID, if the message returns or answers one that the user sent."""
        if is_bounce(message.entity):
            returned = self._sent and self._sent.returned_by(message)
            return (OWN_BOUNCE, returned) if returned else None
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


def by_method(tokens: Tokens, method: Method, model: Searchable, junked: Collection[str] = ()) -> ExplainedVerdict:
    """The verdict of one model, with its history but with no lists and no sent mail, as experiments need it.

    `junked` has the addresses whose mail the user has called spam.
    """
    history, sender = History(method.settings, model), Sender.from_facts(tokens.facts)
    standing = history.standing(sender, is_junked=sender.address in junked)
    return _as_imitation(_by_words(tokens, standing, method, model), history, method)


def _by_words(tokens: Tokens, standing: Standing, method: Method, model: Model) -> ExplainedVerdict:
    """A sender's history that disagrees with the words overrules them if it is sure, and else makes them unsure."""
    score, ruling = _weighed(tokens, standing, method, model), standing.ruling
    probability = printed_probability(score.log_odds)
    is_unsure = probability >= (method.settings.unsure_threshold or method.threshold) or score.reason == TOO_LITTLE_HAM
    status = SPAM if probability >= method.threshold else UNSURE if is_unsure else HAM
    verdict = Verdict(status, probability, score.log_odds, score.reason, method.name)
    if ruling.label and ruling.label != status:
        if ruling.is_sure:
            return _certain(ruling.label, HISTORY, ruling.whose, standing)
        if status != UNSURE:
            verdict = _in_doubt(verdict, HISTORY, ruling.whose, method)
    return ExplainedVerdict(verdict, score.evidence, standing)


def _weighed(tokens: Tokens, standing: Standing, method: Method, model: Model) -> Score:
    """Anyone can claim to answer a message, so a stranger's claim may count against it but never for it."""
    readings = [tokens]
    if standing.is_counted and standing.sender.answers and not standing.is_known:
        header = [each for each in tokens.header if not each.startswith(_REPLY_TOKENS) and each.lower() != "subject:re"]
        readings.append(tokens._replace(header=header, facts=as_no_reply(tokens.facts)))
    scores = (weigh(each, method, model, is_stranger=not standing.is_known) for each in readings)
    return max(scores, key=lambda score: score.log_odds)


def _as_imitation(explained: ExplainedVerdict, history: History, method: Method) -> ExplainedVerdict:
    if explained.verdict.status == SPAM or not (imitated := history.imitated(explained.standing)):
        return explained
    verdict = _in_doubt(explained.verdict, IMITATION, imitated, method)
    return ExplainedVerdict(verdict, explained.evidence, explained.standing._replace(imitated=imitated))


def _certain(label: str, reason: str, entry: str, standing: Standing) -> ExplainedVerdict:
    probability, score = (0.0, -_CERTAIN_SCORE) if label == HAM else (1.0, _CERTAIN_SCORE)
    return ExplainedVerdict(Verdict(label, probability, score, reason, entry=entry), [], standing)


def _in_doubt(verdict: Verdict, reason: str, entry: str, method: Method) -> Verdict:
    """The score moves no further than it must, since a recipe may junk mail by its probability."""
    least = log_odds(method.settings.unsure_threshold or _EVEN)
    score = min(max(verdict.score, least), just_short_of_spam(method))
    return Verdict(UNSURE, printed_probability(score), score, reason, method.name, entry)
