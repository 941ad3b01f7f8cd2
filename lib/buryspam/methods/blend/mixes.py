"""Turns a message's features into log-odds, once for each way in which it might be spam."""

from collections.abc import Callable, Mapping
from functools import cache
from itertools import repeat
from typing import NamedTuple

from ...model import UNSEEN, Model
from ...tokens import Tokens
from ..base import Evidence
from .features import (
    BY_LIST,
    FRIEND,
    HEADER,
    OPENING,
    PASSAGE,
    STRANGER,
    SUBJECT,
    TEXT,
    Feature,
    Known,
    features_of,
    measures_of,
)
from .sections import Section, header_of, opening_of, text_of

SECTIONS: Mapping[str, Callable[[Tokens], Section]] = {HEADER: header_of, TEXT: text_of, OPENING: opening_of}
WHOLE, PADDED, MASKED = "whole message", "worst passage", "text alone"
# Each feature's share. They are not fitted: on mail from the same time the header always looks best, and it ages worst.
MIXES = {
    WHOLE: {HEADER: 3.0, TEXT: 3.0, OPENING: 3.0, SUBJECT: 0.6, PASSAGE: 1.5, FRIEND: -2.5},
    PADDED: {HEADER: 5.0, SUBJECT: 1.5, PASSAGE: 5.0, FRIEND: -2.5},
    MASKED: {TEXT: 4.0, OPENING: 4.0, SUBJECT: 1.0, PASSAGE: 1.5},
}
_FAMILIAR = 20  # Known terms in a section.


class Mix(NamedTuple):
    name: str
    base: float
    shares: Mapping[str, float]
    features: Mapping[str, Feature]

    def score(self) -> float:
        return self.base + sum(share * self.features[name].value() for name, share in self.shares.items())

    def evidence(self, shown_as: Mapping[str, str]) -> Evidence:
        """What each term added, and then the base under the mix's name, which no term can have."""
        added: dict[str, float] = {}
        for name, share in self.shares.items():
            section, places, parts, divisor = self.features[name]
            for place, part in zip(places, parts, strict=True):
                if part:
                    term = shown_as.get(section.terms[place], section.terms[place])
                    added[term] = added.get(term, 0.0) + share * part / divisor
        return [*added.items(), (f"({self.name})", self.base)]

    def gain(self, steps: Mapping[str, float]) -> float:
        """How far the score moves when these are added to the terms' weights."""
        margins = ((share, self.features[name]) for name, share in self.shares.items() if name in SECTIONS)
        return sum(share * sum(map(steps.get, each.section.terms, repeat(0))) / each.divisor for share, each in margins)


class Measured(NamedTuple):
    """What a model makes of a message."""

    features: Mapping[str, Feature]
    familiarity: Mapping[str, float]  # Of each section, from 0 to 1.

    def admits(self, mix: str) -> bool:
        return applies(mix, {name: self.features[name].value() for name in (BY_LIST, STRANGER)})

    def mix(self, name: str, base: float, shares: Mapping[str, float]) -> Mix:
        """Unfamiliar mail gets less of a base above zero, so that no evidence is no verdict."""
        familiarity = max(self.familiarity[section] for section in (HEADER, TEXT) if section in shares)
        return Mix(name, min(base, base * familiarity), shares, self.features)


def mixes_of(tokens: Tokens, model: Model) -> list[Mix]:
    """Those that apply. That of the whole message comes first."""
    message = measured({name: section_of(tokens) for name, section_of in SECTIONS.items()}, model)
    return [message.mix(name, model.totals.constants[name], MIXES[name]) for name in MIXES if message.admits(name)]


def applies(mix: str, values: Mapping[str, float]) -> bool:
    """A mailing list gives a stranger's spam the header of good mail, so only then may the header be passed over."""
    return mix != MASKED or bool(values[BY_LIST] and values[STRANGER])


def measured(sections: Mapping[str, Section], model: Model) -> Measured:
    entries, totals = model.lookup([term for section in sections.values() for term in section.terms]), model.totals
    measures = cache(lambda good, bad: measures_of(good, bad, totals))
    features: dict[str, Feature] = {}
    familiarity = {}
    for name, section in sections.items():
        found = list(map(entries.get, section.terms, repeat(UNSEEN)))
        good, bad, weights = zip(*found, strict=True) if found else ((), (), ())
        leans, squared_scales = zip(*map(measures, good, bad), strict=True) if found else ((), ())
        features |= features_of(name, section, Known(good, bad, weights, leans, squared_scales))
        familiarity[name] = min((len(found) - found.count(UNSEEN)) / _FAMILIAR, 1)
    return Measured(features, familiarity)
