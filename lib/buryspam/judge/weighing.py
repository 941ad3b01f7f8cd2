"""Weighs a message by its words, under the guard for too little good mail.

A few good messages lack most ordinary words, and a method that only counts takes each of those for a sure sign of spam.
So a spam verdict must survive giving its words the benefit of the doubt.
"""

from collections.abc import Collection, Mapping

from ..methods.base import Method, Score, log_odds, printed_probability
from ..model import Entry, Model
from ..tokens import Tokens
from .enough import doubt
from .verdict import TOO_LITTLE_HAM

_GOOD_COUNTS = 2  # Graham's formula counts each sighting in good mail twice.
_BENEFIT = 0.5 / _GOOD_COUNTS  # Half a sighting is the usual estimate for what has not been seen yet (Jeffreys).
_LAST_DECIMAL = 1e-6


def weigh(tokens: Tokens, method: Method, model: Model, *, is_stranger: bool, is_cautious: bool = True) -> Score:
    """A stranger has sent no good mail. A score whose reason is TOO_LITTLE_HAM was held back, and means unsure."""
    score = method.judge(tokens, model)
    if is_cautious and method.settings.caution and _is_spam(score, method) and _is_rash(tokens, method, model):
        # Just short of the threshold, since a recipe may go by the probability and not by the status.
        return Score(log_odds(method.threshold - _LAST_DECIMAL), score.evidence, TOO_LITTLE_HAM)
    return score


def _is_spam(score: Score, method: Method) -> bool:
    return printed_probability(score.log_odds) >= method.threshold


def _is_rash(tokens: Tokens, method: Method, model: Model) -> bool:
    amount = doubt(model.totals.good, method)
    return amount == 1 or (amount > 0 and not _is_spam(method.judge(tokens, _Doubted(model, amount)), method))


class _Doubted:
    """Counts each word as seen a little more often in good mail, but never so that a bad word becomes a good one."""

    def __init__(self, model: Model, amount: float) -> None:
        self._model, self._benefit = model, amount * _BENEFIT
        self.totals = model.totals

    def lookup(self, terms: Collection[str]) -> Mapping[str, Entry]:
        entries = self._model.lookup(terms)
        return {term: self._doubted(*entries[term]) for term in terms if term in entries}

    def _doubted(self, good: int, bad: int, weight: float) -> Entry:
        neutral = bad / self.totals.bad * self.totals.good / _GOOD_COUNTS if self.totals.bad else 0
        return max(good, min(good + self._benefit, neutral)), bad, weight  # type: ignore[return-value]
