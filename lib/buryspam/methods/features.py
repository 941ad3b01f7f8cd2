"""Franzin and Palese's naive Bayes, on a message's words and on the shape of its text."""

from math import log

from ..model import Entry, Model, Totals
from ..tokens import Tokens
from .base import Method, Score, combined, probability_of

_SMOOTHING = 1
_LEAST_PROBABILITY = 1e-300
_VERY_SHORT, _VERY_LONG = 3, 15  # Characters.


class Features(Method):
    name = "features"

    def terms(self, tokens: Tokens) -> list[str]:
        return tokens.all() + [shape for shape, count in _shapes(tokens).items() for _ in range(count)]

    def judge(self, tokens: Tokens, model: Model) -> Score:
        words = sorted(set(tokens.all()))
        shapes = [shape for shape, count in _shapes(tokens).items() if count]
        entries = model.lookup(words + shapes)
        word_clues = [(word, _smoothed(entries[word])) for word in words if word in entries]
        by_words = combined(clue for clue in word_clues if self._is_telling(clue[1]))
        by_shape = combined((shape, _smoothed(entries[shape])) for shape in shapes if shape in entries)
        score = _mixed(by_shape.log_odds, by_words.log_odds, self.settings.features_weight)
        return Score(score, by_words.evidence + by_shape.evidence)

    def word_probability(self, entry: Entry, totals: Totals) -> float | None:
        return _smoothed(entry)

    def _is_telling(self, probability: float) -> bool:
        return round(abs(probability - 0.5), 9) >= self.settings.features_margin


def _smoothed(entry: Entry) -> float:
    good, bad, _ = entry
    return (bad + _SMOOTHING) / (bad + good + 2 * _SMOOTHING)


def _shapes(tokens: Tokens) -> dict[str, int]:
    lengths = list(map(len, tokens.body))
    return {
        "shape:capitals": sum(map(str.isupper, tokens.body)),
        "shape:title-case": sum(map(str.istitle, tokens.body)),
        "shape:short": sum(length <= _VERY_SHORT for length in lengths),
        "shape:long": sum(length >= _VERY_LONG for length in lengths),
        "shape:numbers": tokens.numbers,
        "shape:urls": sum(mark.startswith("url:") for mark in tokens.marks),
        "shape:addresses": tokens.addresses,
        "shape:user-hosts": tokens.user_hosts,
        "shape:words": len(tokens.body),
    }


def _mixed(first: float, second: float, weight: float) -> float:
    """The log-odds of W·p₁ + (1−W)·p₂, given those of p₁ and p₂."""
    if weight in (0, 1):
        return first if weight else second
    spam = weight * probability_of(first) + (1 - weight) * probability_of(second)
    ham = weight * probability_of(-first) + (1 - weight) * probability_of(-second)
    return log(max(spam, _LEAST_PROBABILITY)) - log(max(ham, _LEAST_PROBABILITY))
