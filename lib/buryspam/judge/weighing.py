"""Weighs a message by its words and its relations, under the guard that holds a rash spam verdict back to unsure."""

from collections.abc import Collection, Mapping

from ..methods.base import Method, Score, log_odds, printed_probability
from ..methods.relations import relation_evidence
from ..model import UNSEEN, Entry, Model
from ..tokens import Tokens
from ..tokens.relations import KIND_TERMS, kind_of
from .enough import HANDFUL, doubt
from .verdict import TOO_LITTLE_HAM

RELATIONS = "relations"  # The reason of a spam verdict that the words did not give.
# In log-odds: what the relations must add up to when the words are plainly good, and when they say nothing.
_HIGHEST_BAR, _LOWEST_BAR = 3.4, 1.4
_PLENTY_OF_A_KIND = 30
_GOOD_COUNTS = 2  # Graham's formula counts each sighting in good mail twice.
_BENEFIT = 0.5 / _GOOD_COUNTS  # Half a sighting is the usual estimate for what has not been seen yet (Jeffreys).
_LAST_DECIMAL = 1e-6


def weigh(tokens: Tokens, method: Method, model: Model, *, is_stranger: bool, is_cautious: bool = True) -> Score:
    """A stranger has sent no good mail. A score whose reason is TOO_LITTLE_HAM was held back, and means unsure."""
    tokens = method.heeded(tokens)
    score = _score(tokens, method, model, is_stranger)
    if not (is_cautious and method.settings.caution and _is_spam(score, method)):
        return score
    amount = doubt(model.totals.good, method)
    if amount < 1 and not _is_of_new_kind(tokens, model):
        careful = _score(tokens, method, _Doubted(model, amount), is_stranger) if amount else score
        if _is_spam(careful, method):
            return careful if careful.reason == RELATIONS != score.reason else score
    # Just short of the threshold, since a recipe may go by the probability and not by the status.
    return Score(log_odds(method.threshold - _LAST_DECIMAL), score.evidence, TOO_LITTLE_HAM)


def _score(tokens: Tokens, method: Method, model: Model, is_stranger: bool) -> Score:
    """The relations are a second chance to catch a stranger's mail that the words passed."""
    score = method.judge(tokens, model)
    if method.weighs_relations or not is_stranger or _is_spam(score, method):
        return score
    goodness = min(max(score.log_odds / method.surest_ham, 0), 1) if method.surest_ham else 1
    evidence = relation_evidence(tokens, model.totals.constants)
    excess = sum(weight for _, weight in evidence) - _LOWEST_BAR - goodness * (_HIGHEST_BAR - _LOWEST_BAR)
    return Score(log_odds(method.threshold) + excess, evidence, RELATIONS) if excess > 0 else score


def _is_spam(score: Score, method: Method) -> bool:
    return printed_probability(score.log_odds) >= method.threshold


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
