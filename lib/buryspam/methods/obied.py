"""Ahmed Obied's variant of Graham's filter."""

from ..model import UNSEEN, Entry, Model, Totals
from ..tokens import Tokens
from .base import Judgement, Method, combined
from .graham import HIGHEST, LOWEST, strongest

_SHORTEST_WORD = 3


class Obied(Method):
    name = "obied"
    default_threshold = 0.9

    def terms(self, tokens: Tokens) -> list[str]:
        bare = [token.partition(":")[2] or token for token in tokens.header + tokens.marks]
        return [word for word in bare + tokens.body if len(word) >= _SHORTEST_WORD]

    def judge(self, tokens: Tokens, model: Model) -> Judgement:
        words = set(self.terms(tokens))
        entries = model.lookup(words)
        clues = [(word, self.word_probability(entries.get(word, UNSEEN), model.totals)) for word in words]
        return combined(strongest(clues))

    def word_probability(self, entry: Entry, totals: Totals) -> float:
        good, bad, _ = entry
        if not (good and bad):
            return HIGHEST if bad else LOWEST if good else 0.5
        bad_rate = bad / totals.bad
        return bad_rate / (bad_rate + 2 * good / totals.good)


METHOD = Obied
