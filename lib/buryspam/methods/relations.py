"""Learns what each relation says in this user's mail, by logistic regression, and weighs a message by them.

Each pattern of relations counts once as good mail and once as spam, however many messages had it. So a daily newsletter
or a flood of one spam says no more than a single stranger does, and the counts in the word file are all that it takes.
"""

from binascii import crc32
from collections.abc import Mapping
from math import exp

from ..model import Entry, Model
from ..tokens import Tokens
from ..tokens.relations import PATTERN, relations_of
from .base import Evidence, Method, Score, log_odds

RELATION = "relation "  # Starts the name of a weight among the constants, and in the evidence.
BY_RELATIONS = "relations"  # The reason of a spam verdict that the words did not give.
# In log-odds: what the relations must add up to when the words are plainly good, and when they say nothing.
_HIGHEST_BAR, _LOWEST_BAR = 3.4, 1.4
_FEWEST_PATTERNS, _MOST_PATTERNS = 20, 400  # Of each label.
_PENALTY = 1.0  # On the square of each weight.
_PASSES = 15


def with_second_chance(tokens: Tokens, method: Method, model: Model) -> Score:
    """The method's score, unless that passes a message whose relations are those of spam."""
    score = method.judge(tokens, model)
    if method.weighs_relations or method.is_spam(score):
        return score
    goodness = min(max(score.log_odds / method.surest_ham, 0), 1) if method.surest_ham else 1
    evidence = relation_evidence(tokens, model.totals.constants)
    excess = sum(weight for _, weight in evidence) - _LOWEST_BAR - goodness * (_HIGHEST_BAR - _LOWEST_BAR)
    return Score(log_odds(method.threshold) + excess, evidence, BY_RELATIONS) if excess > 0 else score


def relation_evidence(tokens: Tokens, constants: Mapping[str, float]) -> Evidence:
    """What each of the message's relations adds to the log-odds of spam. It is empty while there is little mail."""
    names = [RELATION + relation for relation in relations_of(tokens)]
    return [(name, constants[name]) for name in names if name in constants]


def with_relations(constants: Mapping[str, float], patterns: Mapping[str, Entry]) -> dict[str, float]:
    """The constants, with the weights of the relations fitted afresh to the counts of these patterns."""
    others = {name: value for name, value in constants.items() if not name.startswith(RELATION)}
    ham = _commonest({term: good for term, (good, _, _) in patterns.items() if good})
    spam = _commonest({term: bad for term, (_, bad, _) in patterns.items() if bad})
    return others | _fitted(ham, spam) if min(len(ham), len(spam)) >= _FEWEST_PATTERNS else others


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
