"""The gauges of a message. Each reads one section, and is the higher the more that is like spam.

A margin is a learner's verdict, and is the sharper on mail like that it was fitted to. A mean of the words' leans rests
on many words alike, and so holds up better as the mail drifts.
"""

from collections.abc import Sequence
from math import log, sqrt
from operator import mul
from typing import NamedTuple

from ...model import Totals
from .sections import Layout

FEWEST_MESSAGES = 2  # A term seen once says too little to be fitted.
LENGTH_FLOOR = 3.0  # Keeps a section with few known terms from resting on them too heavily.
GRAIN = 2**32  # Weights are whole multiples of 1/GRAIN, so that adding a pull and taking it back is exact.
HEADER, TEXT = range(2)

_SMOOTHING = 0.3  # In messages.
_LEANING = 0.5  # In log-odds. Terms nearer to neutral stay out of the means.
_MOST_INNOCENT = -2.0  # A list's footer or a quotation may be all good words, and yet say little.
_COMMON = 0.02  # Words in more of the mail than this mostly come together, so each is heeded less.
_OPENING_WORDS = 40
_PASSAGE_BONUS = 0.5  # For each word, so that a passage reaches across the few good words in plain spam.
_FRIEND = 2  # Has sent more than this many good messages for each spam in their name.


class Known(NamedTuple):
    """What a model has for each term of a section. An unknown term has zeros."""

    good: Sequence[int]
    bad: Sequence[int]
    weights: Sequence[float]
    leans: Sequence[float]
    squared_scales: Sequence[float]
    heeds: Sequence[float]


class Gauge(NamedTuple):
    """The sum of its parts over its divisor. Each part is due to the term at that place, if it has places."""

    section: int
    places: Sequence[int]
    parts: Sequence[float]
    divisor: float = 1.0
    is_margin: bool = False

    def reading(self) -> float:
        return sum(self.parts) / self.divisor


def header_gauges(known: Known, layout: Layout) -> dict[str, Gauge]:
    margin = margin_of(HEADER, known.weights, known.squared_scales)
    is_friend = [known.good[place] > _FRIEND * known.bad[place] for place in layout.sender]
    is_stranger = any(not known.good[place] for place in layout.sender)
    is_by_list = any(known.good[place] >= FEWEST_MESSAGES for place in layout.lists)
    return {
        "header margin": margin,
        "sender": Gauge(HEADER, layout.sender, [-1.0 * each for each in is_friend]),
        "by a good list": Gauge(HEADER, (), [is_by_list]),
        "masked": Gauge(HEADER, (), [is_by_list and is_stranger and margin.reading() < 0]),
    }


def text_gauges(known: Known, layout: Layout) -> dict[str, Gauge]:
    """The last number of each mean is its doubt: so many neutral words are added, since a few bad ones prove little."""
    leans, words = known.leans, layout.words
    capped = [lean if lean > _MOST_INNOCENT else _MOST_INNOCENT for lean in leans]
    raised = [lean and lean + _PASSAGE_BONUS for lean in leans[:words]]
    familiar = words - known.squared_scales[:words].count(0.0)
    return {
        "text margin": margin_of(TEXT, known.weights, known.squared_scales),
        "wording": Gauge(TEXT, range(len(leans)), list(map(mul, capped, known.heeds)), sum(known.heeds) + 1),
        "subject": _mean(leans, layout.subject, 2),
        "opening": _mean(capped, range(min(words, _OPENING_WORDS)), 5),
        "passage": _mean(raised, worst_run(raised), 30),
        "familiarity": Gauge(TEXT, (), [familiar], words + 20),
    }


def margin_of(section: int, weights: Sequence[float], squared_scales: Sequence[float]) -> Gauge:
    return Gauge(section, range(len(weights)), weights, sqrt(sum(squared_scales, LENGTH_FLOOR)), is_margin=True)


def lean_of(good: int, bad: int, totals: Totals) -> float:
    """The log of the ratio of a term's rates. To be absent from a handful of messages says little."""
    ham, spam = max(totals.good, 1), max(totals.bad, 1)
    smoothing = _SMOOTHING * (1 / ham + 1 / spam) / 2
    return log((bad / spam + smoothing) / (good / ham + smoothing))


def measures_of(good: int, bad: int, totals: Totals) -> tuple[float, float, float]:
    """A term's lean in the means, the square of its value to a learner, and how far the wording heeds it."""
    lean = lean_of(good, bad, totals)
    squared_scale = abs(lean) + _LEANING if good + bad >= FEWEST_MESSAGES else 0.0
    if abs(lean) <= _LEANING:
        return 0.0, squared_scale, 0.0
    return lean, squared_scale, 1 / sqrt(1 + (good / max(totals.good, 1) + bad / max(totals.bad, 1)) / _COMMON)


def grained(weight: float) -> float:
    return round(weight * GRAIN) / GRAIN


def worst_run(leans: Sequence[float]) -> range:
    """The run whose leans add up to most (Kadane's algorithm). No text around it can lower that sum."""
    worst = running = 0.0
    start = first = end = 0
    for after, lean in enumerate(leans, 1):
        running += lean
        if running <= 0:
            running, start = 0.0, after
        elif running > worst:
            worst, first, end = running, start, after
    return range(first, end)


def _mean(leans: Sequence[float], places: Sequence[int], doubt: int) -> Gauge:
    parts = [leans[place] for place in places]
    return Gauge(TEXT, places, parts, len(parts) - parts.count(0.0) + doubt)
