"""Finds spam among the good mail for a method that only counts, by judging each message without its own counts.

The reverse is not tried: such a method misses so much spam that most of what it would find in Junk is rightly there.
"""

from collections import Counter
from collections.abc import Collection, Mapping

from ...judge.judge import by_method
from ...methods.base import Method
from ...model import SPAM, Entry, Model
from ...tokens import Tokens


def spam_among(ham: Mapping[bytes, Tokens], method: Method, model: Model) -> list[bytes]:
    """The plainest first. The model must have counted each of them as ham."""
    verdicts = {
        digest: by_method(tokens, method, _WithoutHam(model, method.terms(tokens))).verdict
        for digest, tokens in ham.items()
    }
    found = (digest for digest, verdict in verdicts.items() if verdict.status == SPAM and verdict.reason == "bayes")
    return sorted(found, key=lambda digest: -verdicts[digest].score)


class _WithoutHam:
    """A model as it would be had it not counted one good message."""

    def __init__(self, model: Model, terms: list[str]) -> None:
        self._model, self._own = model, Counter(terms)
        self.totals = model.totals._replace(good=model.totals.good - 1)

    def lookup(self, terms: Collection[str]) -> Mapping[str, Entry]:
        entries = self._model.lookup(terms).items()
        rest = ((term, max(good - self._own[term], 0), bad) for term, (good, bad, _) in entries)
        return {term: (good, bad, 0.0) for term, good, bad in rest if good or bad}

    def starting_with(self, prefix: str) -> Mapping[str, Entry]:
        return {}
