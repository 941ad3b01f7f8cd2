"""Ahmed Obied's variant of Graham's filter."""

from ..model import Entry, Totals
from ..tokens import Tokens
from .graham import HIGHEST, LOWEST, Graham

_SHORTEST_WORD = 3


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


METHOD = Obied
