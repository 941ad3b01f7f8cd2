"""Fits the learners: to find the misfiled mail, then to parts of the rest, to see how new mail scores, then to all.

Each is a linear support vector machine, trained by dual coordinate descent on the squared hinge loss (Hsieh et al.,
2008). A message is an array of the numbers of its terms. A term's value is its scale divided by the message's length.
The weights come with the scale multiplied in, so a message's margin is their sum divided by its length.
"""

from collections.abc import Iterable, Mapping, Sequence
from itertools import count, repeat
from math import inf, sqrt
from random import Random
from statistics import fmean, median
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...model import SPAM, Counts, Fit, Totals
from ..base import Example
from .calibration import Values, bases_for
from .mixes import FEWEST_MESSAGES, GRAIN, LENGTH_FLOORS, RELATIONS, Known, features_of, measures_of, relations_feature
from .sections import Section, sections_of

Floats = NDArray[np.float64]
Numbers = NDArray[np.int32]

_PERIODS = 3
_COST = 10.0
_OWN_SAY = 1.0  # The multiplier with which a message that resembles no other just reaches its margin.
_OUTVOTED = -0.15  # A margin. The oddest good mail can fall a little below 0.
_CLEAR = 0.75  # A margin. If the usual message has less, the labels are too poor to tell which of them are wrong.
_TOLERANCE = 0.1
_MOST_PASSES = 30
_FULL_PASS_EVERY = 4  # The passes between visit only the messages whose multipliers are not at a bound.
_sum = np.add.reduce


class _Message(NamedTuple):
    is_spam: bool
    time: int
    relations: float
    sections: Mapping[str, Section]  # Without their terms.
    numbers: Mapping[str, Numbers]  # By section. Number 0 stands for every term that is too rare to be fitted.


class _Kind(NamedTuple):
    """The ham or the spam. More of it may have been counted than is fitted."""

    messages: list[_Message]  # In order of time.
    counts: Numbers  # By the number of the term.
    counted: int

    def period(self, number: int) -> tuple[list[_Message], "_Kind"]:
        """A stretch of time, and the rest without its counts. A random part would leave its twins, and hide drift."""
        start, end = (len(self.messages) * each // _PERIODS for each in (number, number + 1))
        period, counts = self.messages[start:end], self.counts.copy()
        for message in period:
            counts[np.concatenate(list(message.numbers.values()))] -= 1
        return period, _Kind(self.messages[:start] + self.messages[end:], counts.clip(0), self.counted - len(period))


class _Learners:
    """One for each section."""

    def __init__(self, ham: _Kind, spam: _Kind, cap: float = inf) -> None:
        totals, messages = Totals(ham.counted, spam.counted, {}), ham.messages + spam.messages
        pairs, places = np.unique(ham.counts.astype(np.int64) << 32 | spam.counts, return_inverse=True)
        table = np.array([measures_of(pair >> 32, pair % 2**32, totals) for pair in pairs.tolist()])
        self._counts = ham.counts, spam.counts
        self._measures = _, squared_scales = [column.take(places) for column in table.T]
        self.weights = {
            name: fit_weights([(each.numbers[name], each.is_spam) for each in messages], squared_scales, floor, cap)
            for name, floor in LENGTH_FLOORS.items()
        }

    def agreement(self, message: _Message) -> float:
        """The mean of its margins, towards the side of its label."""
        _, squared_scales = self._measures
        margin = fmean(
            _sum(self.weights[name].take(numbers)) / sqrt(_sum(squared_scales.take(numbers)) + LENGTH_FLOORS[name])
            for name, numbers in message.numbers.items()
        )
        return margin if message.is_spam else -margin

    def values(self, message: _Message) -> Values:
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
    messages = sorted((_numbered(example, numbering, relations) for example in examples), key=lambda each: each.time)
    good, bad = (np.fromiter(map(side.get, terms, repeat(0)), np.int32) for side in (counts.good, counts.bad))
    ham = _Kind([each for each in messages if not each.is_spam], good, counts.good_messages)
    spam = _Kind([each for each in messages if each.is_spam], bad, counts.bad_messages)
    capped = _Learners(ham, spam, cap=_OWN_SAY)
    ham, spam = _without_misfiled(ham, capped), _without_misfiled(spam, capped)
    weights = np.round(sum(_Learners(ham, spam).weights.values()) * GRAIN) / GRAIN
    by_term = {term: weight for term, weight in zip(terms, weights.tolist(), strict=True) if weight}
    return Fit(by_term, bases_for(*_held_out(ham, spam)))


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


def _without_misfiled(kind: _Kind, capped: _Learners) -> _Kind:
    """With only its own say, a stray is outvoted by its twins under the other label. Odd good mail has none."""
    agreements = list(map(capped.agreement, kind.messages))
    sound = [message for message, agreement in zip(kind.messages, agreements, strict=True) if agreement > _OUTVOTED]
    return kind._replace(messages=sound) if sound and median(agreements) > _CLEAR else kind


def _held_out(ham: _Kind, spam: _Kind) -> tuple[list[Values], list[Values]]:
    """Each message, as learners see it that never met its period. People keep years of ham and weeks of spam."""
    of_ham: list[Values] = []
    of_spam: list[Values] = []
    for number in range(_PERIODS) if min(len(ham.messages), len(spam.messages)) >= _PERIODS else ():
        (new_ham, other_ham), (new_spam, other_spam) = ham.period(number), spam.period(number)
        learners = _Learners(other_ham, other_spam)
        of_ham += map(learners.values, new_ham)
        of_spam += map(learners.values, new_spam)
    return of_ham, of_spam


class _Vector:
    __slots__ = ("curvature", "multiplier", "terms", "unit")

    def __init__(self, terms: Numbers, is_spam: bool, squared_scales: Floats, floor: float) -> None:
        size = float(_sum(squared_scales.take(terms)))
        self.terms, self.multiplier = terms, 0.0
        self.unit = (1 if is_spam else -1) / sqrt(size + floor)
        self.curvature = size / (size + floor) + 1 / (2 * _COST)

    def improve(self, weights: Floats, squared_scales: Floats, cap: float) -> float:
        """Moves this message's multiplier towards its best value, and returns how far from that it was."""
        its_weights = weights.take(self.terms)
        gradient = self.unit * float(_sum(its_weights)) - 1 + self.multiplier / (2 * _COST)
        if self.multiplier == (0 if gradient > 0 else cap) or abs(gradient) < _TOLERANCE / 4:
            return 0.0
        best = min(max(self.multiplier - gradient / self.curvature, 0), cap)
        weights.put(self.terms, its_weights + (best - self.multiplier) * self.unit * squared_scales.take(self.terms))
        self.multiplier = best
        return abs(gradient)


def fit_weights(messages: Sequence[tuple[Numbers, bool]], squared_scales: Floats, floor: float, cap: float) -> Floats:
    """Each comes with whether it is spam. The floor is added to each squared length. No multiplier passes the cap."""
    vectors = [_Vector(terms, is_spam, squared_scales, floor) for terms, is_spam in messages]
    weights, shuffle = np.zeros(len(squared_scales)), Random(0).shuffle
    for number in range(_MOST_PASSES):
        is_full = number % _FULL_PASS_EVERY == 0
        chosen = [vector for vector in vectors if is_full or 0 < vector.multiplier < cap]
        shuffle(chosen)
        errors = [vector.improve(weights, squared_scales, cap) for vector in chosen]
        if is_full and max(errors, default=0) < _TOLERANCE:
            break
    return weights
