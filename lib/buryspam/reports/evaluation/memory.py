"""A model held in memory, for experiments that must not touch the word file."""

import sys
from bisect import bisect_left, insort
from collections import Counter
from collections.abc import Collection, Iterable, Mapping, Sequence
from itertools import filterfalse

from ...learning.amending import fit_relations
from ...methods.base import Example, Method
from ...model import SPAM, UNSEEN, Counts, Entry, Totals, is_word


class MemoryModel:
    def __init__(self, method: Method, examples: Sequence[Example]) -> None:
        counts = Counts()
        for tokens, label, _ in examples:
            counts.add(method.counted(tokens), label)
        weights, constants = method.fit(counts, examples) if counts.good_messages and counts.bad_messages else ({}, {})
        good, bad = counts.good.get, counts.bad.get
        self._entries = {term: (good(term, 0), bad(term, 0), weights.get(term, 0.0)) for term in counts.terms()}
        self._searchable = sorted(filterfalse(is_word, self._entries))
        self.totals = Totals(counts.good_messages, counts.bad_messages, constants)
        fit_relations(self)

    def lookup(self, terms: Collection[str]) -> Mapping[str, Entry]:
        return self._entries

    def starting_with(self, prefix: str) -> Mapping[str, Entry]:
        first, end = (bisect_left(self._searchable, bound) for bound in (prefix, prefix + chr(sys.maxunicode)))
        return {term: self._entries[term] for term in self._searchable[first:end] if any(self._entries[term])}

    def count(self, terms: list[str], label: str, step: int) -> None:
        good_step, bad_step = (0, step) if label == SPAM else (step, 0)
        for term, times in Counter(terms).items():
            if not (is_word(term) or term in self._entries):
                insort(self._searchable, term)
            good, bad, weight = self._entries.get(term, UNSEEN)
            self._entries[term] = good + good_step * times, bad + bad_step * times, weight
        self.totals = self.totals._replace(good=self.totals.good + good_step, bad=self.totals.bad + bad_step)

    def push(self, terms: list[str], amounts: Iterable[float]) -> None:
        for term, amount in zip(terms, amounts, strict=True):
            good, bad, weight = self._entries[term]
            self._entries[term] = good, bad, weight + amount
