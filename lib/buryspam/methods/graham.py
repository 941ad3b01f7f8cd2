"""Paul Graham's filter, from "A Plan for Spam" (2002), and Ahmed Obied's variant of it."""

from collections.abc import Iterable

from ..model import UNSEEN, Entry, Model, Totals
from ..tokens import Tokens
from .base import Method, Score, combined

LOWEST, HIGHEST = 0.01, 0.99
INTERESTING = 15
_FEWEST_SIGHTINGS = 5
_UNKNOWN = 0.4
_SHORTEST_WORD = 3  # For Obied.

Clue = tuple[str, float]  # A word and its probability.


def graham_probability(entry: Entry, totals: Totals) -> float | None:
    """Good occurrences count double, which biases the filter against false positives."""
    good, bad, _ = entry
    if 2 * good + bad < _FEWEST_SIGHTINGS:
        return None
    if not (good and bad):
        return HIGHEST if bad else LOWEST
    bad_rate = bad / totals.bad if bad < totals.bad else 1.0
    good_rate = 2 * good / totals.good if 2 * good < totals.good else 1.0
    probability = bad_rate / (bad_rate + good_rate)
    return LOWEST if probability < LOWEST else HIGHEST if probability > HIGHEST else probability


def strongest(clues: Iterable[Clue], limit: int = INTERESTING) -> list[Clue]:
    """The clues furthest from 0.5. Ties go to the first in the alphabet, which favours neither side."""
    return sorted(clues, key=lambda clue: (-abs(clue[1] - 0.5), clue[0]))[:limit]


class Graham(Method):
    name = "graham"

    def judge(self, tokens: Tokens, model: Model) -> Score:
        words = set(self.terms(tokens))
        entries = model.lookup(words)
        clues = [(word, self.word_probability(entries.get(word, UNSEEN), model.totals)) for word in words]
        return combined(strongest(clues))

    def word_probability(self, entry: Entry, totals: Totals) -> float:
        return graham_probability(entry, totals) or _UNKNOWN


class Obied(Graham):
    name = "obied"

    def terms(self, tokens: Tokens) -> list[str]:
        bare = [token.partition(":")[2] or token for token in tokens.header + tokens.marks]
        return [word for word in bare + tokens.body if len(word) >= _SHORTEST_WORD]

    def word_probability(self, entry: Entry, totals: Totals) -> float:
        good, bad, _ = entry
        if not (good and bad):
            return HIGHEST if bad else LOWEST if good else 0.5
        bad_rate = bad / totals.bad
        return bad_rate / (bad_rate + 2 * good / totals.good)
