"""Learns what each relation says in this user's mail, by logistic regression, and weighs a message by them.

Each pattern of relations counts once as good mail and once as spam, however many messages had it. So a daily newsletter
or a flood of one spam says no more than a single stranger does, and the counts in the word file are all that it takes.
"""

from binascii import crc32
from collections import Counter
from collections.abc import Mapping
from math import exp, inf, log, sqrt

from ..model import UNSEEN, Entry, Model
from ..tokens import Tokens
from ..tokens.relations import PATTERN, relations_of
from .base import Evidence, Method, Score, log_odds
from .graham import HIGHEST, LOWEST, graham_probability

RELATION = "relation "  # Starts the name of a weight among the constants, and in the evidence.
BY_RELATIONS = "relations"  # The reason of a spam verdict that the words did not give.
_BAR = RELATION + "bar"  # The constant that the relations must add up to for a second chance.
_WIDE_GAP = 3  # Between the average spam and the average good mail, in standard deviations of the good mail.
_LOWEST_BAR, _STEEPNESS = 1.4, 4  # In log-odds: the bar at a wide gap, and its rise for each deviation less.
_FAIR_SAMPLE = 80  # Of good patterns. With fewer, whole kinds of good mail are missing.
_FEWEST_PATTERNS, _MOST_PATTERNS = 20, 400  # Of each label.
_PENALTY = 1.0  # On the square of each weight.
_PASSES = 15


def second_chance(tokens: Tokens, method: Method, model: Model) -> Score | None:
    """A spam score, if the message's relations are those of spam and its words do not outweigh that."""
    constants = model.totals.constants
    evidence = relation_evidence(tokens, constants)
    excess = sum(weight for _, weight in evidence) - constants.get(_BAR, inf)
    if excess > 0:
        excess -= _lead_of_good_words(set(method.terms(tokens)), model)
    return Score(log_odds(method.threshold) + excess, evidence, BY_RELATIONS) if excess > 0 else None


def _lead_of_good_words(words: set[str], model: Model) -> float:
    """The log of how many times the extreme good words outnumber the extreme bad ones, or 0 if they do not.

    A method's own score cannot tell this: fifteen good words fill it, in a friend's letter and in a shop's imitation.
    """
    entries = model.lookup(words)
    counts = Counter(graham_probability(entries.get(word, UNSEEN), model.totals) for word in words)
    return max(log((counts[LOWEST] + 1) / (counts[HIGHEST] + 1)), 0)


def relation_evidence(tokens: Tokens, constants: Mapping[str, float]) -> Evidence:
    """What each of the message's relations adds to the log-odds of spam. It is empty while there is little mail."""
    names = [RELATION + relation for relation in relations_of(tokens)]
    return [(name, constants[name]) for name in names if name in constants]


def with_relations(constants: Mapping[str, float], patterns: Mapping[str, Entry]) -> dict[str, float]:
    """The constants, with the weights of the relations fitted afresh to the counts of these patterns."""
    others = {name: value for name, value in constants.items() if not name.startswith(RELATION)}
    ham = _commonest({term: good for term, (good, _, _) in patterns.items() if good})
    spam = _commonest({term: bad for term, (_, bad, _) in patterns.items() if bad})
    if min(len(ham), len(spam)) < _FEWEST_PATTERNS:
        return others
    weights = _fitted(ham, spam)
    return others | weights | {_BAR: _bar(ham, spam, weights)}


def _bar(ham: list[list[str]], spam: list[list[str]], weights: Mapping[str, float]) -> float:
    """The less the relations part this user's spam from their good mail, the more they must say to count."""
    good, bad = ([sum(weights[RELATION + name] for name in each) for each in kind] for kind in (ham, spam))
    usual = sum(good) / len(good)
    deviation = sqrt(sum((each - usual) ** 2 for each in good) / len(good))
    gap = (sum(bad) / len(bad) - usual) / max(deviation, 1) * min(len(good) / _FAIR_SAMPLE, 1)
    return round(_LOWEST_BAR + _STEEPNESS * max(_WIDE_GAP - gap, 0), 4)


def _commonest(counts: Mapping[str, int]) -> list[list[str]]:
    """Ties are settled by a checksum, since the alphabet would favour some relations."""
    ranked = sorted(counts, key=lambda term: (-counts[term], crc32(term.encode()), term))
    return [term.removeprefix(PATTERN).split() for term in ranked[:_MOST_PATTERNS]]


def _fitted(ham: list[list[str]], spam: list[list[str]]) -> dict[str, float]:
    """Newton's method, on one weight at a time. The two labels weigh alike, since either may be the scarce one."""
    size = 2 * len(ham) * len(spam) / (len(ham) + len(spam))
    labels = [0.0] * len(ham) + [1.0] * len(spam)
    shares = [size / len(ham)] * len(ham) + [size / len(spam)] * len(spam)
    holders: dict[str, list[int]] = {}
    for place, pattern in enumerate(ham + spam):
        for relation in pattern:
            holders.setdefault(relation, []).append(place)
    weights, odds = dict.fromkeys(sorted(holders), 0.0), [1.0] * len(labels)
    for _ in range(_PASSES):
        for relation, weight in weights.items():
            slope, curvature = -_PENALTY * weight, _PENALTY
            for place in holders[relation]:
                probability = odds[place] / (1 + odds[place])
                slope += shares[place] * (labels[place] - probability)
                curvature += shares[place] * probability * (1 - probability)
            step = min(max(slope / curvature, -1), 1)  # Far from the best value, a whole step would overshoot.
            weights[relation], factor = weight + step, exp(step)
            for place in holders[relation]:
                odds[place] *= factor
    return {RELATION + relation: round(weight, 4) for relation, weight in weights.items()}
