"""Donald Craig's four changes to Graham's filter."""

from ..model import Entry, Model, Totals
from ..settings import Settings
from ..tokens import Tokens
from .base import Method, Score, combined, log_odds
from .graham import HIGHEST, INTERESTING, LOWEST, Clue, graham_probability, strongest

CHANGES = {
    "ip-octets": "IP octets as words",
    "good-ties": "two good words for each bad in ties",
    "header-duplicates": "header duplicates kept",
    "ratio": "the bad/good ratio fallback",
}


class Craig(Method):
    name = "craig"

    def __init__(self, settings: Settings, without: str = "") -> None:
        """One of the CHANGES can be left out, to measure what it is worth."""
        super().__init__(settings)
        self._without = without

    def judge(self, tokens: Tokens, model: Model) -> Score:
        good, bad, moderate = self._clues(self._words(tokens), model)
        extremes = _interleave(good, bad, good_per_bad=1 if self._without == "good-ties" else 2)[:INTERESTING]
        room = INTERESTING - len(extremes)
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
    for turn in range(INTERESTING):
        taken += good[turn * good_per_bad : (turn + 1) * good_per_bad] + bad[turn : turn + 1]
    return taken
