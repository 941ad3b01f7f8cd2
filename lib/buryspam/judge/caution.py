"""The guard for too little good mail: a spam verdict must survive giving its words the benefit of the doubt.

A few good messages lack most ordinary words, and a method that only counts takes each of those for a sure sign of spam.
"""

from collections.abc import Collection, Mapping, Sequence

from ..methods.base import Method, printed_probability
from ..model import Entry, Model
from ..tokens import Tokens
from .enough import doubt
from .opinions import Opinion, pooled

_GOOD_COUNTS = 2  # Graham's formula counts each sighting in good mail twice.
_BENEFIT = 0.5 / _GOOD_COUNTS  # Half a sighting is the usual estimate for what has not been seen yet (Jeffreys).


def is_rash(opinions: Sequence[Opinion], tokens: Tokens, method: Method) -> bool:
    """Whether the spam verdict of these opinions may be due to their lack of good mail."""
    doubts = [doubt(opinion.model.totals.good, opinion.method) for opinion in opinions]
    if not (method.settings.caution and any(doubts)):
        return False
    careful = [
        opinion._replace(model=_Doubted(opinion.model, amount)) if amount else opinion
        for opinion, amount in zip(opinions, doubts, strict=True)
        if amount < 1
    ]
    return not careful or printed_probability(pooled(careful, tokens, method).log_odds) < method.threshold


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
