"""Turns a message's gauges into log-odds, once for each way in which it might be spam."""

from collections.abc import Mapping, Sequence
from functools import cache
from itertools import repeat
from math import exp, log1p
from typing import NamedTuple

from ...model import UNSEEN, Model
from ...tokens import Tokens
from ..base import Evidence
from .gauges import Gauge, Known, header_gauges, measures_of, text_gauges
from .sections import header_of, text_of

Readings = Mapping[str, float]  # By gauge.

WHOLE, PADDED, MASKED, MASKED_AND_PADDED = "whole message", "worst passage", "text alone", "passage alone"
# The usual share of each gauge, from which a user's own is fitted.
MIXES = {
    WHOLE: {"header margin": 3.6, "sender": 0.8, "text margin": 1.1, "wording": 2.1, "passage": 0.6},
    PADDED: {"header margin": 3.4, "sender": 2.0, "subject": 0.9, "passage": 3.2},
    MASKED: {"wording": 2.0, "subject": 1.5, "opening": 2.0, "familiarity": 2.0},
    MASKED_AND_PADDED: {"subject": 2.0, "passage": 3.0},
}
HEADERLESS = (MASKED, MASKED_AND_PADDED)  # Only for mail that a mailing list may have masked, and only up to a ceiling.
BASE, CEILING = "base", "ceiling"
_FAMILIAR = 20  # Known terms. A message with fewer gets less of a base above zero, so that no evidence is no verdict.


class Opinion(NamedTuple):
    score: float
    name: str
    shares: list[tuple[float, Gauge]]
    sections: Sequence[list[str]]

    def evidence(self) -> Evidence:
        """It adds up to the score. What is due to no term is listed under the mix's name, which no term can have."""
        added: dict[str, float] = {}
        for share, gauge in self.shares:
            terms, unit = self.sections[gauge.section], share / gauge.divisor
            for place, part in zip(gauge.places, gauge.parts, strict=False):
                if part:
                    added[terms[place]] = added.get(terms[place], 0.0) + unit * part
        if self.name:
            added[f"({self.name})"] = self.score - sum(added.values())
        return list(added.items())

    def reach(self) -> dict[str, float]:
        """How far a unit of each term's weight moves the score."""
        reach: dict[str, float] = {}
        for share, gauge in self.shares:
            for term in self.sections[gauge.section] if gauge.is_margin else ():
                reach[term] = reach.get(term, 0.0) + share / gauge.divisor
        return reach


def opinions(tokens: Tokens, model: Model) -> list[Opinion]:
    """That of the whole message comes first."""
    header, text = header_of(tokens), text_of(tokens)
    entries, totals = model.lookup(header.terms + text.terms), model.totals
    measures = cache(lambda good, bad: measures_of(good, bad, totals))
    known, familiar = [], 0
    for terms in (header.terms, text.terms):
        found = list(map(entries.get, terms, repeat(UNSEEN))) or [UNSEEN]
        good, bad, weights = zip(*found, strict=True)
        known.append(Known(good, bad, weights, *zip(*map(measures, good, bad), strict=True)))
        familiar += len(found) - found.count(UNSEEN)
    gauges = header_gauges(known[0], header.layout) | text_gauges(known[1], text.layout)
    readings = {name: gauge.reading() for name, gauge in gauges.items()}
    return [
        Opinion(
            score,
            mix,
            [(totals.constants[constant_name(mix, name)], gauges[name]) for name in MIXES[mix]],
            (header.terms, text.terms),
        )
        for mix, score in scores(readings, totals.constants, min(familiar / _FAMILIAR, 1)).items()
    ]


def scores(readings: Readings, constants: Mapping[str, float], share_of_base: float = 1.0) -> dict[str, float]:
    """Of each mix that applies."""
    found = {}
    for mix in MIXES:
        if readings["masked"] or mix not in HEADERLESS:
            base = constants[constant_name(mix, BASE)]
            score = min(base, base * share_of_base)
            score += sum(constants[constant_name(mix, name)] * readings[name] for name in MIXES[mix])
            found[mix] = _softly_below(score, constants[CEILING]) if mix in HEADERLESS else score
    return found


def constant_name(mix: str, gauge: str) -> str:
    return f"{mix}: {gauge}"


def _softly_below(score: float, ceiling: float) -> float:
    """Unlike the lesser of the two, it keeps the order of the scores."""
    return min(score, ceiling) - log1p(exp(-abs(score - ceiling)))
