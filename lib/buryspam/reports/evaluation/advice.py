"""Turns a comparison of methods into the rc lines to use."""

from collections.abc import Sequence

from ...methods.base import Method, printed_probability
from .metrics import Outcome
from .trials import Results

FEWEST_TO_TELL = 100  # Of ham, and of spam.
HAM_COST = 20  # Losing one good message is taken to be as bad as missing this many spams.
_THRESHOLDS = (0.5, 0.9, 0.95, 0.99, 0.999)


def recommended_lines(methods: Sequence[Method], results: Results) -> list[str]:
    """None at all if there is too little mail to tell."""
    outcomes = results[methods[0].name]
    spam = sum(outcome.is_spam for outcome in outcomes)
    if min(spam, len(outcomes) - spam) < FEWEST_TO_TELL:
        return []
    # Leaving a method's threshold must save more than one good message, or it may be chance.
    choices = [(_cost(results[method.name]), method.name, method.threshold) for method in methods] + [
        (_cost(_called_from(threshold, results[method.name])) + HAM_COST + 1, method.name, threshold)
        for method in methods
        for threshold in _THRESHOLDS
        if method.name != "craig"  # Its ratio fallback makes the score depend on the threshold.
    ]
    _, name, threshold = min(choices, key=lambda choice: choice[0])
    return [f"method = {name}", f"threshold = {threshold:g}"]


def _called_from(threshold: float, outcomes: Sequence[Outcome]) -> list[Outcome]:
    return [outcome._replace(called_spam=printed_probability(outcome.score) >= threshold) for outcome in outcomes]


def _cost(outcomes: Sequence[Outcome]) -> int:
    return sum(1 if outcome.is_spam else HAM_COST for outcome in outcomes if outcome.is_spam != outcome.called_spam)
