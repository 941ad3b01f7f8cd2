"""A linear support vector machine, trained by dual coordinate descent on the squared hinge loss (Hsieh et al., 2008).

A message is a few sections, each a set of term numbers from 1. A term's value is its scale divided by its section's length.
The weights come back with the scale multiplied in, so a section's score is their sum divided by its length.
"""

from collections.abc import Sequence
from operator import itemgetter
from random import Random
from typing import NamedTuple

_COST = 10.0
_TOLERANCE = 0.1
_MOST_PASSES = 30
_FULL_PASS_EVERY = 4  # The passes between visit only the messages that are near the margin.


class Section:
    def __init__(self, terms: Sequence[int], length: float) -> None:
        self.terms, self.length = terms, length
        # The quickest way to many items of a list. Term 0 always weighs nothing, and makes sure of a tuple.
        self.pick = itemgetter(0, 0, *terms)


class Vector(NamedTuple):
    sections: list[Section]
    sign: int  # 1 for spam, -1 for ham.


def fit_weights(vectors: list[Vector], squared_scales: list[float]) -> list[float]:
    solver = _Solver(vectors, squared_scales)
    shuffle = Random(0).shuffle
    everything = list(range(len(vectors)))
    for number in range(_MOST_PASSES):
        full = number % _FULL_PASS_EVERY == 0 or number == 1
        chosen = everything if full else [index for index in everything if solver.multipliers[index]]
        shuffle(chosen)
        if max(map(solver.improve, chosen), default=0) < _TOLERANCE and full:
            break
    return solver.weights


class _Solver:
    def __init__(self, vectors: list[Vector], squared_scales: list[float]) -> None:
        self._vectors = vectors
        self._squared_scales = squared_scales
        self.weights = [0.0] * len(squared_scales)
        self.multipliers = [0.0] * len(vectors)

    def improve(self, index: int) -> float:
        """Moves one message's multiplier to its best value, and returns how far from that it was."""
        sections, sign = self._vectors[index]
        weights, squared_scales, multiplier = self.weights, self._squared_scales, self.multipliers[index]
        score = sum(sum(section.pick(weights)) / section.length for section in sections)
        gradient = sign * score - 1 + multiplier / (2 * _COST)
        if (gradient >= 0 and not multiplier) or abs(gradient) < _TOLERANCE / 4:
            return 0.0
        # Each section is of unit length at most, so their number bounds the curvature.
        change = max(-gradient / (len(sections) + 1 / (2 * _COST)), -multiplier)
        self.multipliers[index] += change
        for section in sections:
            step = sign * change / section.length
            for term in section.terms:
                weights[term] += step * squared_scales[term]
        return abs(gradient)
