"""Paul Graham's filter, from "A Plan for Spam" (2002), and the variants of Donald Craig and of Ahmed Obied."""

from collections.abc import Iterable

from ..model import UNSEEN, Entry, Model, Totals
from ..settings import Settings
from ..tokens import Tokens
from .base import Method, Score, combined, log_odds

LOWEST, HIGHEST = 0.01, 0.99
_INTERESTING = 15
_FEWEST_SIGHTINGS = 5
_UNKNOWN = 0.4
_SHORTEST_WORD = 3  # For Obied.

CHANGES = {  # Craig's.
    "ip-octets": "IP octets as words",
    "good-ties": "two good words for each bad in ties",
    "header-duplicates": "header duplicates kept",
    "ratio": "the bad/good ratio fallback",
}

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


def strongest(clues: Iterable[Clue], limit: int = _INTERESTING) -> list[Clue]:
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


class Craig(Method):
    name = "craig"

    def __init__(self, settings: Settings, without: str = "") -> None:
        """One of the CHANGES can be left out, to measure what it is worth."""
        super().__init__(settings)
        self._without = without

    def judge(self, tokens: Tokens, model: Model) -> Score:
        good, bad, moderate = self._clues(self._words(tokens), model)
        extremes = _interleave(good, bad, good_per_bad=1 if self._without == "good-ties" else 2)[:_INTERESTING]
        room = _INTERESTING - len(extremes)
        score = combined(extremes + strongest(moderate, room) if room else extremes)
        if not self.is_spam(score) and self._bad_outnumber_good(len(good), len(bad)):
            return Score(log_odds(self.threshold), combined(bad + good).evidence, "ratio")
        return score

    def word_probability(self, entry: Entry, totals: Totals) -> float | None:
        return graham_probability(entry, totals)

    def _words(self, tokens: Tokens) -> list[str]:
        """A word counts once however often the body has it. In the header, each occurrence counts."""
        words = [*tokens.header, *{*tokens.body, *tokens.marks}]
        if self._without == "header-duplicates":
            return list(set(words))
        if self._without == "ip-octets":
            return [word for word in words if not (word[0] == "[" and word[1:].isdigit())]
        return words

    def _clues(self, words: list[str], model: Model) -> tuple[list[Clue], list[Clue], list[Clue]]:
        """The extreme good, the extreme bad and the rest. The extremes come with the most often seen first."""
        entries, totals = model.lookup(words), model.totals
        good, bad, moderate = [], [], []
        for word in words:
            if (entry := entries.get(word)) and (probability := graham_probability(entry, totals)):
                if probability == LOWEST:
                    good.append((-entry[0], word))
                elif probability == HIGHEST:
                    bad.append((-entry[1], word))
                else:
                    moderate.append((word, probability))
        return [(word, LOWEST) for _, word in sorted(good)], [(word, HIGHEST) for _, word in sorted(bad)], moderate

    def _bad_outnumber_good(self, good: int, bad: int) -> bool:
        """Padding spam with innocent words can fill the top fifteen, but cannot remove its bad words."""
        ratio = self.settings.craig_ratio
        if ratio is None or self._without == "ratio":
            return False
        return bad >= self.settings.craig_ratio_minimum and bad >= ratio * good


def _interleave(good: list[Clue], bad: list[Clue], good_per_bad: int) -> list[Clue]:
    """Extreme words all tie. They are taken in turn, good first, until one kind runs out."""
    taken: list[Clue] = []
    for turn in range(_INTERESTING):
        taken += good[turn * good_per_bad : (turn + 1) * good_per_bad] + bad[turn : turn + 1]
    return taken
