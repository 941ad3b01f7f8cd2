"""A linear support vector machine, trained by dual coordinate descent on the squared hinge loss (Hsieh et al., 2008).

A message is a set of terms, numbered from 1. A term's value is its scale divided by the message's length. The weights
come back with the scale multiplied in, so a message's score is their sum divided by its length.
"""

from array import array
from collections.abc import Sequence
from operator import itemgetter
from random import Random

_COST = 10.0
_TOLERANCE = 0.1
_MOST_PASSES = 30
_FULL_PASS_EVERY = 4  # The passes between visit only the messages that are near the margin.


class Vector:
    def __init__(self, terms: Sequence[int], length: float, sign: int) -> None:
        """The sign is 1 for spam and -1 for ham."""
        self.terms, self.length, self.sign = array("I", terms), length, sign
        self.multiplier = 0.0
        # The quickest way to many items of a list. Term 0 always weighs nothing, and makes sure of a tuple.
        self._pick = itemgetter(0, 0, *terms)

    def improve(self, weights: list[float], squared_scales: list[float]) -> float:
        """Moves this message's multiplier to its best value, and returns how far from that it was."""
        gradient = self.sign * sum(self._pick(weights)) / self.length - 1 + self.multiplier / (2 * _COST)
        if (gradient >= 0 and not self.multiplier) or abs(gradient) < _TOLERANCE / 4:
            return 0.0
        change = max(-gradient / (1 + 1 / (2 * _COST)), -self.multiplier)
        self.multiplier += change
        step = self.sign * change / self.length
        for term in self.terms:
            weights[term] += step * squared_scales[term]
        return abs(gradient)


def fit_weights(vectors: list[Vector], squared_scales: list[float]) -> list[float]:
    weights = [0.0] * len(squared_scales)
    shuffle = Random(0).shuffle
    for number in range(_MOST_PASSES):
        is_full = number % _FULL_PASS_EVERY == 0
        chosen = [vector for vector in vectors if is_full or vector.multiplier]
        shuffle(chosen)
        if max((vector.improve(weights, squared_scales) for vector in chosen), default=0) < _TOLERANCE and is_full:
            break
    return weights
