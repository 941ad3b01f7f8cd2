"""Measures a message's features, and turns them into log-odds, once for each way in which it might be spam.

Three features are the margins of the sections' learners. Two are means of words' leans, which padding cannot lower.
"""

from collections.abc import Mapping, Sequence
from functools import cache
from itertools import repeat
from math import log, sqrt
from typing import NamedTuple

from ...model import UNSEEN, Model, Totals
from ...tokens import Tokens
from ..base import Evidence
from ..relations import relation_evidence
from .sections import HEADER, OPENING, TEXT, Section, sections_of

SUBJECT, PASSAGE, RELATIONS = "subject", "passage", "relations"
# These are 1 or 0: the address in From has sent only ham; it has sent no ham; the mailing list has brought ham.
FRIEND, STRANGER, BY_LIST = "friend", "stranger", "by a good list"
WHOLE, PADDED, MASKED = "whole message", "worst passage", "text alone"
# Each feature's share. They are not fitted: on mail from the same time the header always looks best, and it ages worst.
MIXES = {
    WHOLE: {HEADER: 3.0, TEXT: 3.0, OPENING: 3.0, SUBJECT: 0.6, PASSAGE: 1.5, FRIEND: -2.5, RELATIONS: 1.0},
    PADDED: {HEADER: 5.0, SUBJECT: 1.5, PASSAGE: 5.0, FRIEND: -2.5, RELATIONS: 1.0},
    MASKED: {TEXT: 4.0, OPENING: 4.0, SUBJECT: 1.0, PASSAGE: 1.5},
}
FEWEST_MESSAGES = 2  # A term seen once says too little to be fitted.
# Keeps a section with few known terms from resting on them too heavily. Any opening has a few, by chance.
LENGTH_FLOORS = {HEADER: 3.0, TEXT: 3.0, OPENING: 100.0}
GRAIN = 2**32  # Weights are whole multiples of 1/GRAIN, so that adding a pull and taking it back is exact.

_LEANING = 0.5  # In log-odds. Terms nearer to neutral stay out of the means.
_SMOOTHING = 0.3  # In messages.
_USUAL_RARITY = 4.0  # Of a term in one message of twenty.
_SUBJECT_DOUBT, _PASSAGE_DOUBT = 2, 30  # Neutral words that are added to a mean, since a few bad ones prove little.
_FAMILIAR = 20  # Known terms in a section.


class Known(NamedTuple):
    """What a model has for each term of a section. An unknown term has zeros."""

    good: Sequence[int]
    bad: Sequence[int]
    weights: Sequence[float]
    leans: Sequence[float]
    squared_scales: Sequence[float]


class Feature(NamedTuple):
    """The sum of its parts over its divisor. Each part is due to the section's term at that place."""

    section: Section
    places: Sequence[int]
    parts: Sequence[float]
    divisor: float

    def value(self) -> float:
        return sum(self.parts) / self.divisor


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
        margins = ((share, self.features[name]) for name, share in self.shares.items() if name in LENGTH_FLOORS)
        return sum(share * sum(map(steps.get, each.section.terms, repeat(0))) / each.divisor for share, each in margins)


def mixes_of(tokens: Tokens, model: Model) -> list[Mix]:
    """Those that apply. That of the whole message comes first."""
    sections, totals = sections_of(tokens), model.totals
    entries = model.lookup([term for section in sections.values() for term in section.terms])
    measures = cache(lambda good, bad: measures_of(good, bad, totals))
    features, familiarity = {RELATIONS: relations_feature(tokens, totals.constants)}, {}
    for name, section in sections.items():
        found = list(map(entries.get, section.terms, repeat(UNSEEN)))
        good, bad, weights = zip(*found, strict=True) if found else ((), (), ())
        leans, squared_scales = zip(*map(measures, good, bad), strict=True) if found else ((), ())
        features |= features_of(name, section, Known(good, bad, weights, leans, squared_scales))
        familiarity[name] = min((len(found) - found.count(UNSEEN)) / _FAMILIAR, 1)

    def mix(name: str) -> Mix:
        """Unfamiliar mail gets less of a base above zero, so that no evidence is no verdict."""
        base, share = totals.constants[name], max(familiarity[each] for each in (HEADER, TEXT) if each in MIXES[name])
        return Mix(name, min(base, base * share), MIXES[name], features)

    values = {name: features[name].value() for name in (BY_LIST, STRANGER)}
    return [mix(name) for name in MIXES if applies(name, values)]


def applies(mix: str, values: Mapping[str, float]) -> bool:
    """A mailing list gives a stranger's spam the header of good mail, so only then may the header be passed over."""
    return mix != MASKED or bool(values[BY_LIST] and values[STRANGER])


def relations_feature(tokens: Tokens, constants: Mapping[str, float]) -> Feature:
    weights = dict(relation_evidence(tokens, constants))
    return Feature(Section(list(weights)), range(len(weights)), list(weights.values()), 1)


def features_of(name: str, section: Section, known: Known) -> dict[str, Feature]:
    """Those that the section of this name gives. Its margin has the same name."""
    length = sqrt(sum(known.squared_scales, LENGTH_FLOORS[name]))
    features = {name: Feature(section, range(len(known.weights)), known.weights, length)}
    if name == TEXT:
        # Raised, so that a passage reaches across the few good words in plain spam.
        raised = [lean and lean + _LEANING for lean in known.leans[: section.words]]
        run = worst_run(raised)
        subject, passage = [known.leans[place] for place in section.subject], raised[run.start : run.stop]
        features[SUBJECT] = Feature(section, section.subject, subject, len(subject) + _SUBJECT_DOUBT)
        features[PASSAGE] = Feature(section, run, passage, len(passage) - passage.count(0.0) + _PASSAGE_DOUBT)
    if name == HEADER:
        is_by_list = any(known.good[place] >= FEWEST_MESSAGES for place in section.lists)
        sent_ham = [place for place in section.sender if known.good[place]]
        friend = [place for place in sent_ham if not known.bad[place]]
        features[FRIEND] = Feature(section, friend, [1.0] * len(friend), 1)
        features[BY_LIST] = Feature(section, (), [1.0] if is_by_list else [], 1)
        features[STRANGER] = Feature(section, (), [] if sent_ham else [1.0], 1)
    return features


def lean_of(good: int, bad: int, totals: Totals) -> float:
    """The log of the ratio of a term's rates. To be absent from a handful of messages says little."""
    ham, spam = max(totals.good, 1), max(totals.bad, 1)
    smoothing = _SMOOTHING * (1 / ham + 1 / spam) / 2
    return log((bad / spam + smoothing) / (good / ham + smoothing))


def measures_of(good: int, bad: int, totals: Totals) -> tuple[float, float]:
    """A term's lean in the means, and the square of its scale. Learners heed most the terms that lean and are rare."""
    lean = lean_of(good, bad, totals)
    rarity = 1 + log(max((1 + totals.good + totals.bad) / (1 + good + bad), 1))
    squared_scale = (abs(lean) + _LEANING) * rarity / _USUAL_RARITY if good + bad >= FEWEST_MESSAGES else 0.0
    return lean if abs(lean) > _LEANING else 0.0, squared_scale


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
