"""What too little mail calls for: a guard that holds a rash spam verdict back to unsure, and a word to the user."""

from collections.abc import Collection, Mapping

from ..methods.base import Method, Score, log_odds
from ..methods.relations import second_chance
from ..model import UNSEEN, Entry, Model, Totals
from ..store.wordfile import borrowed_paths
from ..tokens import Tokens
from ..tokens.relations import KIND_TERMS, kind_of
from .verdict import TOO_LITTLE_HAM

HANDFUL = 10  # Fewer messages of a kind show nothing of what that kind is like.
FAIR_START = 200  # Of each kind.
_PLENTY_OF_HAM, _PLENTY_OF_A_KIND = 1000, 30
_GOOD_COUNTS = 2  # Graham's formula counts each sighting in good mail twice.
_BENEFIT = 0.5 / _GOOD_COUNTS  # Half a sighting is the usual estimate for what has not been seen yet (Jeffreys).
_LAST_DECIMAL = 1e-6


def weigh(tokens: Tokens, method: Method, model: Model, *, is_stranger: bool) -> Score:
    """A stranger has sent no good mail. A score whose reason is TOO_LITTLE_HAM was held back, and means unsure."""
    tokens = method.heeded(tokens)
    score = method.judge(tokens, model)
    doubt = _doubt(model.totals.good, method) if method.settings.caution else 0
    if doubt and method.is_spam(score) and not method.is_spam(method.judge(tokens, _Doubted(model, doubt))):
        score = _held_back(score, method)
    if is_stranger and not (method.weighs_relations or method.is_spam(score)):
        score = second_chance(tokens, method, model) or score
    if method.settings.caution and method.is_spam(score) and (doubt == 1 or _is_of_new_kind(tokens, model)):
        score = _held_back(score, method)
    return score


def _held_back(score: Score, method: Method) -> Score:
    return Score(just_short_of_spam(method), score.evidence, TOO_LITTLE_HAM)


def just_short_of_spam(method: Method) -> float:
    """The score of a verdict that is held back, since a recipe may go by the probability and not by the status."""
    return log_odds(method.threshold - _LAST_DECIMAL)


def _doubt(ham: int, method: Method) -> float:
    """How far a method's spam verdicts are in doubt for want of good mail: from 1, for wholly, down to 0."""
    if ham < HANDFUL:
        return 1.0
    return 0.0 if method.fits else max(1 - ham / _PLENTY_OF_HAM, 0.0)  # A fit measures its own mistakes.


def _is_of_new_kind(tokens: Tokens, model: Model) -> bool:
    """Whether little mail of the message's kind was learned, good or bad. A thousand list posts say nothing of shops.

    A small or lopsided mailbox has few of any kind, and less is asked of it. Mail whose kind is not known asks nothing.
    """
    if not (kind := kind_of(tokens)):
        return False
    entries = model.lookup(KIND_TERMS.values())
    counts = {each: entries.get(term, UNSEEN)[:2] for each, term in KIND_TERMS.items()}
    good, bad = map(sum, zip(*counts.values(), strict=True))
    return sum(counts[kind]) < min(_PLENTY_OF_A_KIND, max(min(good, bad) / 5, HANDFUL), (good + bad) / 10)


class _Doubted:
    """Counts each word as seen a little more often in good mail, but never so that a bad word becomes a good one.

    A few good messages lack most ordinary words, and a method that only counts takes each for a sure sign of spam.
    """

    def __init__(self, model: Model, amount: float) -> None:
        self._model, self._benefit = model, amount * _BENEFIT
        self.totals = model.totals

    def lookup(self, terms: Collection[str]) -> Mapping[str, Entry]:
        entries = self._model.lookup(terms)
        return {term: self._doubted(*entries[term]) for term in terms if term in entries}

    def _doubted(self, good: int, bad: int, weight: float) -> Entry:
        neutral = bad / self.totals.bad * self.totals.good / _GOOD_COUNTS if self.totals.bad else 0
        return max(good, min(good + self._benefit, neutral)), bad, weight  # type: ignore[return-value]


def is_enough_to_build(ham: int, spam: int, method: Method) -> bool:
    """A word file takes mail of both kinds, unless a borrowed one judges meanwhile."""
    return bool(ham and spam) or bool(borrowed_paths(method.settings))


def is_enough_to_teach_itself(totals: Totals) -> bool:
    """A filter that has seen hardly any spam calls everything ham, and would learn that."""
    return min(totals.good, totals.bad) >= HANDFUL


def shortage(ham: int, spam: int, method: Method) -> str:
    """A warning for the user who has too little mail, or nothing. The counts should include any borrowed ones."""
    counts = f"{ham:,} ham and {spam:,} spam are few to learn from"
    if not method.settings.caution and _doubt(ham, method) and spam > ham:
        return f"{counts}, and caution is off, so expect to lose good mail. Turn it on, or add good mail."
    if method.settings.caution and ham < HANDFUL:
        return f"{counts}. Spam is only marked unsure until there are {HANDFUL} good messages."
    if min(ham, spam) < FAIR_START:
        return (
            f"{counts}, so expect mistakes. About {FAIR_START} of each are enough to start with,"
            f" and {_PLENTY_OF_HAM:,} good messages are much better."
        )
    return ""


def caution_in_force(ham: int, method: Method) -> str:
    """A remark that some spam is being held back to unsure, or nothing. It is no fault."""
    if not (method.settings.caution and _doubt(ham, method)):
        return ""
    until = HANDFUL if method.fits else _PLENTY_OF_HAM
    return f"Doubtful spam is marked unsure until {until:,} good messages have been learned. There are {ham:,}."
