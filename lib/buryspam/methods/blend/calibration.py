"""Fits each mix, so that its score is the log-odds of spam where ham and spam are equally common.

The mail at hand is often told apart without one mistake, which would make a plain fit sure of itself. So some ham is
made up, of kinds that the user has yet to get, and the shares are drawn towards their usual proportions.
"""

from collections.abc import Mapping, Sequence
from math import log
from statistics import median
from typing import NamedTuple

import numpy as np

from .gauges import grained
from .margin import Floats
from .mixes import (
    BASE,
    CEILING,
    HEADERLESS,
    MASKED,
    MASKED_AND_PADDED,
    MIXES,
    PADDED,
    WHOLE,
    Readings,
    constant_name,
    scores,
)
from .regression import regression

_OF_HEADER = ("header margin", "sender")
# The made-up ham, as shares of all ham.
_FORWARDED = 0.002  # Has the text of a spam.
_FOREIGN = 0.01  # Has a text of which nothing is known.
_HALF_LIKE_SPAM = 0.004
_UNMET_KINDS = 1.5  # Messages more that are much like spam. They weigh most where there is little ham.
_MOST_LIKE_SPAM = 3.0  # By the usual shares. However blatant the spam is, those two kinds score no higher.
_UNMASKED = 0.2  # How much other ham counts, beside a stranger's on a list, towards what such text may be like.
# In log-odds: how rare each kind is among all spam, or the last two among the spam that comes by a good list.
# Padded spam is favoured instead: its mix is fitted to spam that is not padded, and so would underrate it.
_RARITY = {WHOLE: 0.0, PADDED: 0.3, MASKED: -2.0, MASKED_AND_PADDED: -2.5}
_MOST_FROM_TEXT = 6.0  # Text alone proves no more than this, since good mail may quote spam.
_CAUTION = 24.0  # Divided by the number of hams, it comes off the log-odds.
_UNTESTED_SLOPE = 0.25
# Scores are lowered, within a limit, until no more than this share of ham should come near to a verdict.
_HAM_AT_RISK, _NEAR_VERDICT, _MOST_LOWERED = 0.001, 2.75, 2.5
_FEW_SPAM = 50  # With fewer, learners that lack a third of them are too unlike the whole to go by.


class _Cases(NamedTuple):
    readings: Floats  # A row for each.
    is_spam: bool
    importance: Floats | float = 1.0


def fitted_mixes(ham: Sequence[Readings], spam: Sequence[Readings]) -> dict[str, float]:
    """With no readings, the mixes are too flat to call anything spam that was not corrected."""
    by_list = (sum(readings["by a good list"] for readings in spam) + 0.5) / (len(spam) + 1)
    rarity = _RARITY | {mix: _RARITY[mix] + log(by_list) for mix in HEADERLESS}
    constants = {CEILING: rarity[MASKED] + _MOST_FROM_TEXT}
    for mix, usual_shares in MIXES.items():
        shares = _fitted_shares(mix, ham, spam) if ham else _UNTESTED_SLOPE * np.array([*usual_shares.values(), 0])
        shares[-1] += rarity[mix]
        names = (constant_name(mix, gauge) for gauge in (*usual_shares, BASE))
        constants.update(zip(names, shares.tolist(), strict=True))
    lowering = _lowering(ham, spam, constants) if ham else 0.0
    for mix in MIXES:
        constants[constant_name(mix, BASE)] -= lowering
    return {name: grained(constant) for name, constant in constants.items()}


def _fitted_shares(mix: str, ham: Sequence[Readings], spam: Sequence[Readings]) -> Floats:
    """With the base last. Ham and spam count alike, since how much of each was kept is no evidence."""
    kinds = _cases(mix, ham, spam)
    sizes = [len(kind.readings) for kind in kinds]
    a_side = 2 / (1 / len(ham) + 1 / len(spam))
    gauges = np.array([*np.concatenate([kind.readings for kind in kinds]).T, np.ones(sum(sizes))])
    is_spam = np.repeat([float(kind.is_spam) for kind in kinds], sizes)
    importance = [np.full(size, a_side / size) * kind.importance for kind, size in zip(kinds, sizes, strict=True)]
    # The gauges lean towards the kind that there is more of, and the usual base makes up for that.
    usual = np.array([*MIXES[mix].values(), log(len(ham) / len(spam))])
    shares = regression(gauges, is_spam, np.concatenate(importance), usual)
    shares[-1] -= _CAUTION / len(ham)
    return shares


def _cases(mix: str, ham_readings: Sequence[Readings], spam_readings: Sequence[Readings]) -> list[_Cases]:
    ham, spam = (
        np.array([[readings[gauge] for gauge in MIXES[mix]] for readings in kind])
        for kind in (ham_readings, spam_readings)
    )
    unmet = _Cases(_tempered(0.6 * spam + 0.4 * ham.mean(axis=0), mix), False, _UNMET_KINDS / len(ham))
    if mix in HEADERLESS:
        # Spam that the header's learner does not know is of a new kind, whose text will be less plain too.
        faded = _Cases((spam + ham.mean(axis=0)) / 2, True, 0.5)
        importance = np.array([1.0 if readings["masked"] else _UNMASKED for readings in ham_readings])
        foreign = _Cases(np.zeros_like(ham), False, _FOREIGN * importance)
        return [_Cases(spam, True, 0.5), _Cases(ham, False, importance), faded, foreign, unmet]
    of_header = np.array([gauge in _OF_HEADER for gauge in MIXES[mix]])
    spam_for_each_ham = spam[np.arange(len(ham)) * len(spam) // len(ham)]
    return [
        _Cases(spam, True),
        _Cases(ham, False),
        _Cases(np.where(of_header, ham, spam_for_each_ham), False, _FORWARDED),
        _Cases(np.where(of_header, ham, 0.0), False, _FOREIGN),
        _Cases(_tempered(spam / 2, mix), False, _HALF_LIKE_SPAM),
        unmet,
    ]


def _tempered(readings: Floats, mix: str) -> Floats:
    usual_scores = np.sum(readings * list(MIXES[mix].values()), axis=1, keepdims=True)
    tempered: Floats = readings * _MOST_LIKE_SPAM / np.maximum(usual_scores, _MOST_LIKE_SPAM)
    return tempered


def _lowering(ham: Sequence[Readings], spam: Sequence[Readings], constants: Mapping[str, float]) -> float:
    """Some users' ham is often like spam. That which scores above most spam is taken to be misfiled."""
    usual_spam = median(max(scores(readings, constants).values()) for readings in spam)
    scored = (max(scores(readings, constants).values()) for readings in ham)
    rank = max(int(_HAM_AT_RISK * len(ham)), 1)  # Of n scores, the kth highest is passed by k/n of those to come.
    highest = sorted((score for score in scored if score < usual_spam), reverse=True)[rank - 1 :]
    excess = highest[0] - _NEAR_VERDICT if highest else 0.0
    return min(max(excess, 0.0), _MOST_LOWERED) * len(spam) / (len(spam) + _FEW_SPAM)
