"""What a method knows after training, as both the methods and the stores see it."""

from collections import Counter
from collections.abc import Collection, Mapping
from itertools import filterfalse
from typing import NamedTuple, Protocol

HAM, SPAM = "ham", "spam"

Entry = tuple[int, int, float]  # A term's good count, bad count and fitted weight.
UNSEEN: Entry = (0, 0, 0.0)


class Totals(NamedTuple):
    good: int  # Messages.
    bad: int
    constants: Mapping[str, float]  # Whatever else the method fitted.


class Model(Protocol):
    @property
    def totals(self) -> Totals: ...

    def lookup(self, terms: Collection[str]) -> Mapping[str, Entry]:
        """A mapping that holds at least those of the terms that are known."""


class Searchable(Model, Protocol):
    def starting_with(self, prefix: str) -> Mapping[str, Entry]:
        """Only terms that are no words can be found so."""


def is_word(term: str) -> bool:
    """The terms for senders, kinds and relations hold a space, which no token can, so no mail can forge them."""
    return " " not in term


class Counts:
    """How often each term occurs in good mail and in bad."""

    def __init__(self) -> None:
        self.good: Counter[str] = Counter()
        self.bad: Counter[str] = Counter()
        self.good_messages = self.bad_messages = 0

    def add(self, terms: list[str], label: str) -> None:
        if label == SPAM:
            self.bad.update(terms)
            self.bad_messages += 1
        else:
            self.good.update(terms)
            self.good_messages += 1

    def merge(self, other: "Counts") -> None:
        """Uses `other` up."""
        self.good, self.bad = _summed(self.good, other.good), _summed(self.bad, other.bad)
        self.good_messages += other.good_messages
        self.bad_messages += other.bad_messages

    def terms(self) -> Collection[str]:
        return [*self.good, *filterfalse(self.good.__contains__, self.bad)]

    def words_seen(self, times: int) -> list[str]:
        """Those that were seen at least so often."""
        in_spam = self.bad.get
        in_ham = [term for term, good in self.good.items() if good + in_spam(term, 0) >= times]
        only_in_spam = [term for term, bad in self.bad.items() if bad >= times and term not in self.good]
        return list(filter(is_word, in_ham + only_in_spam))

    def starting_with(self, prefix: str) -> dict[str, Entry]:
        terms = (term for side in (self.good, self.bad) for term in side if term.startswith(prefix))
        return {term: (self.good[term], self.bad[term], 0.0) for term in terms}


def _summed(one: Counter[str], other: Counter[str]) -> Counter[str]:
    smaller, larger = sorted((one, other), key=len)
    larger.update(smaller)
    return larger


class Fit(NamedTuple):
    weights: Mapping[str, float]
    constants: Mapping[str, float]
