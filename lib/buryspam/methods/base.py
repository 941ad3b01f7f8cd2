"""The interface that every method has."""

from collections import Counter
from collections.abc import Iterable
from math import exp, log
from typing import ClassVar, NamedTuple

from ..model import Counts, Entry, Fit, Model, Totals
from ..settings import Settings
from ..tokens import Tokens
from ..tokens.relations import relation_terms
from ..tokens.sender import sender_terms

_OUTGROWN = 0.1  # The share by which mail of one label may change before the weights are fitted again.
_MOST_UNFITTED = 200

Evidence = list[tuple[str, float]]  # Each term that counted, and what it added to the log-odds.


class Example(NamedTuple):
    tokens: Tokens
    label: str
    time: int = 0  # Of arrival; 0 if it is not known.


class Score(NamedTuple):
    """What a method makes of a message, before any threshold."""

    log_odds: float  # Of spam.
    evidence: Evidence
    reason: str = "bayes"


class Method:
    name: ClassVar[str]
    fits: ClassVar[bool] = False  # Whether training is more than counting.
    weighs_relations: ClassVar[bool] = False  # If not, they are a second chance after its verdict.
    most_examples: ClassVar[int | None] = None  # Of ham, and of spam: `fit` needs no more than that many of the latest.

    def __init__(self, settings: Settings) -> None:
        self.settings = settings
        self.threshold = settings.threshold_for(self.name)

    def terms(self, tokens: Tokens) -> list[str]:
        """What training counts in a message, once for each time that it is listed."""
        return tokens.all()

    def counted(self, tokens: Tokens) -> list[str]:
        """The terms, and those for the sender and the relations, which every method counts alike."""
        return self.terms(tokens) + sender_terms(tokens) + relation_terms(tokens)

    def heeded(self, tokens: Tokens) -> Tokens:
        """Without the facts, if the settings turn those off."""
        return tokens if self.settings.sender_checks else tokens._replace(facts=())

    def can_judge(self, totals: Totals) -> bool:
        return totals.good > 0 and totals.bad > 0

    def is_fit_due(self, fitted: Counter[str], changed: Counter[str]) -> bool:
        """Given how many messages of each label the last fit had, and how many have come, turned or gone since."""
        return self.fits and any(
            count > min(_OUTGROWN * fitted[label], _MOST_UNFITTED) for label, count in changed.items()
        )

    def fit(self, counts: Counts, examples: Iterable[Example]) -> Fit:
        """The same examples in the same order give the same fit."""
        return Fit({}, {})

    def fit_settings(self) -> str:
        """Those settings that `fit` depends on, so that a change to one is noticed."""
        return ""

    def pull(self, tokens: Tokens, label: str, model: Model) -> list[float]:
        """What a correction adds to the weight of each of the message's terms, once they have been counted."""
        return []

    def judge(self, tokens: Tokens, model: Model) -> Score:
        raise NotImplementedError

    def is_spam(self, score: Score) -> bool:
        return printed_probability(score.log_odds) >= self.threshold

    def word_probability(self, entry: Entry, totals: Totals) -> float | None:
        """None for a word that the method ignores."""
        raise NotImplementedError


def log_odds(probability: float) -> float:
    held = min(max(probability, 1e-15), 1 - 1e-15)
    return log(held / (1 - held))


def probability_of(score: float) -> float:
    return 1 / (1 + exp(-score)) if score >= 0 else exp(score) / (1 + exp(score))


def printed_probability(score: float) -> float:
    """Verdicts are reached from the figure as it is printed, so that the two never disagree."""
    return round(probability_of(score), 6)


def combined(clues: Iterable[tuple[str, float]]) -> Score:
    """Bayes' rule, ∏P / (∏P + ∏(1−P)), over (word, probability) pairs. Summing log-odds cannot underflow."""
    evidence = [(word, log(probability / (1 - probability))) for word, probability in clues]
    return Score(sum(weight for _, weight in evidence), evidence)
