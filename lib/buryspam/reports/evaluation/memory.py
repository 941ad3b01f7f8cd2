"""A model held in memory, for experiments that must not touch the word file."""

from collections import Counter
from collections.abc import Collection, Iterable, Mapping, Sequence

from ...methods.base import Example, Method
from ...model import SPAM, UNSEEN, Counts, Entry, Totals


class MemoryModel:
    def __init__(self, method: Method, examples: Sequence[Example]) -> None:
        counts = Counts()
        for tokens, label, *_ in examples:
            counts.add(method.counted(tokens), label)
        good, bad = counts.good.get, counts.bad.get
        self._entries = {term: (good(term, 0), bad(term, 0), 0.0) for term in counts.terms()}
        self.totals = Totals(counts.good_messages, counts.bad_messages, {})
        self.misfiled: Sequence[int] = ()
        if counts.good_messages and counts.bad_messages:
            weights, constants, self.misfiled = method.fit(counts, examples)
            self._entries |= {term: (good(term, 0), bad(term, 0), weight) for term, weight in weights.items()}
            self.totals = self.totals._replace(constants=constants)

    def lookup(self, terms: Collection[str]) -> Mapping[str, Entry]:
        return self._entries

    def count(self, terms: list[str], label: str, step: int) -> None:
        good_step, bad_step = (0, step) if label == SPAM else (step, 0)
        for term, times in Counter(terms).items():
            good, bad, weight = self._entries.get(term, UNSEEN)
            self._entries[term] = good + good_step * times, bad + bad_step * times, weight
        self.totals = self.totals._replace(good=self.totals.good + good_step, bad=self.totals.bad + bad_step)

    def push(self, terms: list[str], amounts: Iterable[float]) -> None:
        for term, amount in zip(terms, amounts, strict=True):
            good, bad, weight = self._entries[term]
            self._entries[term] = good, bad, weight + amount
