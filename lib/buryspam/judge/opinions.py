"""Pools the opinions of several word files into one score.

Counts of one method simply add up. Weights that were fitted apart, and the counts of another method, do not: each such
file gives an opinion of its own.
"""

from collections.abc import Sequence
from typing import NamedTuple

from ..methods.base import Method, Score, log_odds
from ..model import Model
from ..store.wordfile import WordFile
from ..tokens import Tokens

_SUREST = 8.0  # In log-odds. Naive Bayes claims far more certainty than it has.


class Opinion(NamedTuple):
    method: Method
    model: Model
    weight: float = 1.0


def adds_up(file: WordFile, method: Method) -> bool:
    """Whether a borrowed file's counts can be added to the user's own."""
    return file.method == method.name and not method.fits


def pooled(opinions: Sequence[Opinion], tokens: Tokens, method: Method) -> Score:
    """The mean of how far each opinion puts the message beyond its own threshold, on the scale of `method`."""
    if len(opinions) == 1 and opinions[0].method.name == method.name:
        return opinions[0].method.judge(tokens, opinions[0].model)
    total, all_weight = log_odds(method.threshold), sum(opinion.weight for opinion in opinions)
    evidence: dict[str, float] = {}
    for opinion in opinions:
        score = opinion.method.judge(tokens, opinion.model)
        beyond, scale = score.log_odds - log_odds(opinion.method.threshold), opinion.weight / all_weight
        if opinion.method.name != "blend" and len(opinions) > 1:
            scale *= _SUREST / max(abs(beyond), _SUREST)
        total += scale * beyond
        for word, weight in score.evidence:
            evidence[word] = evidence.get(word, 0.0) + scale * weight
    return Score(total, list(evidence.items()))
