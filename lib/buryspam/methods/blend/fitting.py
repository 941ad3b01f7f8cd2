"""Fits the learners: first to parts of the mail, to see how the rest scores, and then to all of it.

Each is a linear support vector machine, trained by dual coordinate descent on the squared hinge loss (Hsieh et al.,
2008). A message is an array of the numbers of its terms. A term's value is its scale divided by the message's length.
The weights come with the scale multiplied in, so a message's margin is their sum divided by its length.
"""

from collections.abc import Collection, Iterable, Mapping, Sequence
from itertools import count, repeat
from math import sqrt
from random import Random
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...model import SPAM, Counts, Fit, Totals
from ..base import Example
from .calibration import HeldOut, bases_for
from .mixes import FEWEST_MESSAGES, GRAIN, LENGTH_FLOORS, RELATIONS, Known, features_of, measures_of, relations_feature
from .sections import Section, sections_of

Floats = NDArray[np.float64]
Numbers = NDArray[np.int32]

_PARTS = 3
_COST = 10.0
_TOLERANCE = 0.1
_MOST_PASSES = 30
_FULL_PASS_EVERY = 4  # The passes between visit only the messages that are near the margin.
_sum = np.add.reduce


class _Message(NamedTuple):
    is_spam: bool
    time: int
    relations: float
    sections: Mapping[str, Section]  # Without their terms.
    numbers: Mapping[str, Numbers]  # By section. Number 0 stands for every term that is too rare to be fitted.


class _Learners:
    """One for each section. `good` and `bad` are the counts by the number of the term."""

    def __init__(self, messages: Sequence[_Message], good: Numbers, bad: Numbers, totals: Totals) -> None:
        pairs, places = np.unique(good.astype(np.int64) << 32 | bad, return_inverse=True)
        table = np.array([measures_of(pair >> 32, pair % 2**32, totals) for pair in pairs.tolist()])
        self._counts = good, bad
        self._measures = _, squared_scales = [column.take(places) for column in table.T]
        self.weights = {
            name: fit_weights([(each.numbers[name], each.is_spam) for each in messages], squared_scales, floor)
            for name, floor in LENGTH_FLOORS.items()
        }

    def values(self, message: _Message) -> dict[str, float]:
        """Of its features."""
        values = {RELATIONS: message.relations}
        for name, numbers in message.numbers.items():
            columns: list[Numbers | Floats] = [*self._counts, self.weights[name], *self._measures]
            known = Known(*(column.take(numbers).tolist() for column in columns))
            values |= {key: each.value() for key, each in features_of(name, message.sections[name], known).items()}
        return values


def fitted(counts: Counts, examples: Iterable[Example], relations: Mapping[str, float]) -> Fit:
    """`relations` holds the weights of those, which are too few to need testing on mail that they did not see."""
    terms = ["", *counts.words_seen(FEWEST_MESSAGES)]
    numbering = dict(zip(terms, count()))
    messages = [_numbered(example, numbering, relations) for example in examples]
    good, bad = (np.fromiter(map(side.get, terms, repeat(0)), np.int32) for side in (counts.good, counts.bad))
    totals = Totals(counts.good_messages, counts.bad_messages, {})
    held_out = [each for period in _periods(messages) for each in _held_out(messages, period, good, bad, totals)]
    weights = np.round(sum(_Learners(messages, good, bad, totals).weights.values()) * GRAIN) / GRAIN
    by_term = {term: weight for term, weight in zip(terms, weights.tolist(), strict=True) if weight}
    return Fit(by_term, bases_for(held_out))


def _numbered(example: Example, numbering: Mapping[str, int], relations: Mapping[str, float]) -> _Message:
    sections = sections_of(example.tokens)
    return _Message(
        is_spam=example.label == SPAM,
        time=example.time,
        relations=relations_feature(example.tokens, relations).value(),
        sections={name: section._replace(terms=[]) for name, section in sections.items()},
        numbers={
            name: np.fromiter(map(numbering.get, each.terms, repeat(0)), np.int32) for name, each in sections.items()
        },
    )


def _periods(messages: Sequence[_Message]) -> list[set[int]]:
    """Stretches of time show how mail drifts, which a random part would hide by leaving its twins in the rest.

    Ham and spam are cut up apart: people keep years of the one and weeks of the other.
    """
    by_time = sorted(range(len(messages)), key=lambda place: messages[place].time)
    kinds = [[place for place in by_time if messages[place].is_spam == kind] for kind in (False, True)]
    return [
        {place for kind in kinds for place in kind[len(kind) * part // _PARTS : len(kind) * (part + 1) // _PARTS]}
        for part in range(_PARTS)
        if min(map(len, kinds)) >= _PARTS
    ]


def _held_out(
    messages: Sequence[_Message], places: Collection[int], good: Numbers, bad: Numbers, totals: Totals
) -> list[HeldOut]:
    """The messages at these places, as learners see them that neither counted them nor were fitted to them."""
    counts, sizes = {False: good.copy(), True: bad.copy()}, {False: totals.good, True: totals.bad}
    for message in map(messages.__getitem__, places):
        counts[message.is_spam][np.concatenate(list(message.numbers.values()))] -= 1
        sizes[message.is_spam] -= 1
    rest = [message for place, message in enumerate(messages) if place not in places]
    learners = _Learners(rest, counts[False].clip(0), counts[True].clip(0), Totals(sizes[False], sizes[True], {}))
    return [HeldOut(messages[place].is_spam, learners.values(messages[place])) for place in places]


class _Vector:
    __slots__ = ("curvature", "multiplier", "terms", "unit")

    def __init__(self, terms: Numbers, is_spam: bool, squared_scales: Floats, floor: float) -> None:
        self.terms = terms
        size = float(_sum(squared_scales.take(terms)))
        self.unit = (1 if is_spam else -1) / sqrt(size + floor)
        self.curvature = size / (size + floor) + 1 / (2 * _COST)
        self.multiplier = 0.0

    def improve(self, weights: Floats, squared_scales: Floats) -> float:
        """Moves this message's multiplier towards its best value, and returns how far from that it was."""
        its_weights = weights.take(self.terms)
        gradient = self.unit * float(_sum(its_weights)) - 1 + self.multiplier / (2 * _COST)
        if (gradient >= 0 and not self.multiplier) or abs(gradient) < _TOLERANCE / 4:
            return 0.0
        change = max(-gradient / self.curvature, -self.multiplier)
        self.multiplier += change
        weights.put(self.terms, its_weights + change * self.unit * squared_scales.take(self.terms))
        return abs(gradient)


def fit_weights(messages: Sequence[tuple[Numbers, bool]], squared_scales: Floats, floor: float) -> Floats:
    """Each message comes with whether it is spam. The floor is added to the square of every length."""
    vectors = [_Vector(terms, is_spam, squared_scales, floor) for terms, is_spam in messages]
    weights = np.zeros(len(squared_scales))
    shuffle = Random(0).shuffle
    for number in range(_MOST_PASSES):
        is_full = number % _FULL_PASS_EVERY == 0
        chosen = [vector for vector in vectors if is_full or vector.multiplier]
        shuffle(chosen)
        if max((vector.improve(weights, squared_scales) for vector in chosen), default=0) < _TOLERANCE and is_full:
            break
    return weights
