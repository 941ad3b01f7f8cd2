"""From outcomes to the figures that the TREC spam track reports, their table, and the settings that they favour."""

from bisect import bisect_left, bisect_right
from collections.abc import Mapping, Sequence
from itertools import pairwise, product
from math import inf, log, sqrt
from statistics import median
from typing import Any, NamedTuple

from ...methods.base import Method, printed_probability
from ...model import HAM, SPAM

HEADINGS = ("", "FP", "95% CI", "missed", "95% CI", "prec.", "recall", "accuracy", "1-ROCA", "at 0.1%")
LEGEND = (
    "FP is ham called spam, and prec. is precision.",
    "The intervals are for the share of ham lost and of spam missed, in per cent.",
    "1-ROCA is the share of (ham, spam) pairs ranked the wrong way round.",
    "The last column is the spam missed at the threshold that loses 0.1% of the ham.",
)
FEWEST_TO_TELL = 100  # Of ham, and of spam.
HAM_COST = 20  # Losing one good message is taken to be as bad as missing this many spams.
_THRESHOLDS = (0.5, 0.9, 0.95, 0.99, 0.999)
_Z = 1.959964  # For 95% confidence.
_BANDS = (-inf, -7, -5, -3, -1, 1, 3, 5, 7, inf)  # In log-odds.
_FEWEST_IN_BAND = 5
_WORST = 5  # Of each kind.


class Outcome(NamedTuple):
    is_spam: bool
    called_spam: bool
    score: float
    path: str = ""
    subject: str = ""


class Figures(NamedTuple):
    """Rates and shares run from 0 to 1."""

    ham: int
    spam: int
    false_positives: int
    missed: int
    false_positive_interval: tuple[float, float]
    missed_interval: tuple[float, float]
    precision: float | None
    recall: float
    accuracy: float
    one_minus_roca: float
    missed_at_one_in_1000: int  # At the threshold that loses 0.1% of the ham.


def figures_of(outcomes: Sequence[Outcome]) -> Figures:
    """There must be both ham and spam among them."""
    ham, spam = sorted_scores(outcomes)
    called_spam = [outcome.is_spam for outcome in outcomes if outcome.called_spam]
    false_positives, caught = called_spam.count(False), called_spam.count(True)
    missed = len(spam) - caught
    # For each ham: the spam ranked below it, and half of those that tie.
    misranked = sum(bisect_left(spam, score) + bisect_right(spam, score) for score in ham) / 2
    return Figures(
        ham=len(ham),
        spam=len(spam),
        false_positives=false_positives,
        missed=missed,
        false_positive_interval=wilson_interval(false_positives, len(ham)),
        missed_interval=wilson_interval(missed, len(spam)),
        precision=caught / len(called_spam) if called_spam else None,
        recall=caught / len(spam),
        accuracy=1 - (false_positives + missed) / len(outcomes),
        one_minus_roca=misranked / (len(ham) * len(spam)),
        missed_at_one_in_1000=bisect_right(spam, ham[-1 - len(ham) // 1000]),
    )


def sorted_scores(outcomes: Sequence[Outcome]) -> tuple[list[float], list[float]]:
    """Those of the ham and those of the spam."""
    ham = sorted(outcome.score for outcome in outcomes if not outcome.is_spam)
    return ham, sorted(outcome.score for outcome in outcomes if outcome.is_spam)


def wilson_interval(errors: int, total: int) -> tuple[float, float]:
    """Unlike the normal approximation, it holds when there are few errors or none."""
    centre = errors + _Z**2 / 2
    spread = _Z * sqrt(errors * (total - errors) / total + _Z**2 / 4)
    return max(0.0, (centre - spread) / (total + _Z**2)), min(1.0, (centre + spread) / (total + _Z**2))


def reliability(outcomes: Sequence[Outcome]) -> list[tuple[float, float]]:
    """For each band of scores that has enough mail: the middle score, and the log-odds of spam that were found there.

    Ham and spam count as if they were equally common. Half a message of the commoner kind is added to each side.
    """
    sides = sorted_scores(outcomes)
    half = 0.5 / max(map(len, sides))
    points = []
    for low, high in pairwise(_BANDS):
        ham, spam = (side[bisect_left(side, low) : bisect_left(side, high)] for side in sides)
        if len(ham) + len(spam) >= _FEWEST_IN_BAND:
            found = (len(spam) / len(sides[1]) + half) / (len(ham) / len(sides[0]) + half)
            points.append((median(ham + spam), log(found)))
    return points


def worst_judged(outcomes: Sequence[Outcome]) -> list[dict[str, Any]]:
    """The mistakes that were made with most assurance, ham first. They are often misfiled, unless they are gone."""
    wrong = [outcome for outcome in outcomes if outcome.path and outcome.is_spam != outcome.called_spam]
    ham = sorted((outcome for outcome in wrong if not outcome.is_spam), key=lambda outcome: -outcome.score)
    spam = sorted((outcome for outcome in wrong if outcome.is_spam), key=lambda outcome: outcome.score)
    return [
        {"filed_as": label, "probability": printed_probability(each.score), "subject": each.subject, "path": each.path}
        for label, side in ((HAM, ham), (SPAM, spam))
        for each in side[:_WORST]
    ]


def cells(name: str, figures: Figures) -> list[str]:
    """Under the HEADINGS."""
    lost = str(figures.false_positives), _interval(figures.false_positive_interval)
    missed = str(figures.missed), _interval(figures.missed_interval)
    shares = ("" if each is None else f"{each:.2%}" for each in (figures.precision, figures.recall, figures.accuracy))
    return [name, *lost, *missed, *shares, f"{figures.one_minus_roca:.4%}", str(figures.missed_at_one_in_1000)]


def _interval(bounds: tuple[float, float]) -> str:
    return "-".join(f"{100 * bound:.{2 if bounds[1] < 0.02 else 1}f}" for bound in bounds)


def recommended_lines(methods: Sequence[Method], results: Mapping[str, Sequence[Outcome]]) -> list[str]:
    """For the rc file. There are none if there is too little mail to tell."""
    if min(map(len, sorted_scores(results[methods[0].name]))) < FEWEST_TO_TELL:
        return []
    choices = [(_cost(results[method.name]), method.name, method.threshold) for method in methods]
    # craig's ratio fallback makes its score depend on the threshold, so no other can be tried afterwards.
    for name, threshold in product([method.name for method in methods if method.name != "craig"], _THRESHOLDS):
        again = [each._replace(called_spam=printed_probability(each.score) >= threshold) for each in results[name]]
        # Leaving a method's threshold must save more than one good message, or it may be chance.
        choices.append((_cost(again) + HAM_COST + 1, name, threshold))
    _, name, threshold = min(choices, key=lambda choice: choice[0])
    return [f"method = {name}", f"threshold = {threshold:g}"]


def _cost(outcomes: Sequence[Outcome]) -> int:
    return sum(1 if outcome.is_spam else HAM_COST for outcome in outcomes if outcome.is_spam != outcome.called_spam)
