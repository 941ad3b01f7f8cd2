"""Our own method: a margin learner, mixed with the mean of Robinson's word probabilities.

The header and the body are normalised apart, so that padding the body cannot drown the header. A term counts for more
when it is rare and when it leans to one side. The constants were chosen by cross-validation; see docs/methods.md.
"""

from collections.abc import Iterable, Mapping
from itertools import pairwise
from math import log, sqrt

from ..model import SPAM, UNSEEN, Counts, Entry, Fit, Model, Totals
from ..tokens import Tokens
from .base import Evidence, Example, Judgement, Method, probability_of

_OPENING_WORDS = 30  # These also count in pairs.
_FEWEST_MESSAGES = 2  # A term seen once says too little to have a scale.
_PRIOR_STRENGTH = 0.3  # Robinson's s.
_LEANING = 0.5  # In log-odds. Terms nearer to neutral stay out of the mean.
_MEAN_SHARE = 0.2
_LENGTH_FLOOR = 10.0  # Keeps a section with few known terms from resting on them too heavily.
_SLOPE = 5.5  # From the blended margin to log-odds.
_GRAIN = 2**32  # Weights are whole multiples of 1/_GRAIN, so that adding a pull and taking it back is exact.


class Blend(Method):
    name = "blend"
    default_threshold = 0.9
    fits = True

    def terms(self, tokens: Tokens) -> list[str]:
        header, body = _sections(tokens)
        return list(header | body)

    def fit(self, counts: Counts, examples: Iterable[Example]) -> Fit:
        from .margin import Section, Vector, fit_weights

        good, bad = counts.good.get, counts.bad.get
        totals = Totals(counts.good_messages, counts.bad_messages, {})
        known = [term for term, seen in (counts.good + counts.bad).items() if seen >= _FEWEST_MESSAGES]
        number_of = {term: number for number, term in enumerate(known, 1)}.get
        squared_scales = [0.0] + [_lean_and_squared_scale(good(term, 0), bad(term, 0), totals)[1] for term in known]

        def section(terms: Iterable[str]) -> Section:
            numbers = tuple(filter(None, map(number_of, terms)))
            return Section(numbers, sqrt(sum(map(squared_scales.__getitem__, numbers), _LENGTH_FLOOR)))

        vectors = [
            Vector(list(map(section, _sections(tokens))), 1 if label == SPAM else -1) for tokens, label in examples
        ]
        weights = fit_weights(vectors, squared_scales)[1:]
        return Fit({term: _grained(weight) for term, weight in zip(known, weights, strict=True) if weight}, {})

    def pull(self, tokens: Tokens, label: str, model: Model) -> float:
        """Just enough to put the message on the margin's edge, on its own side."""
        sections = _sections(tokens)
        entries = model.lookup(sections[0] | sections[1])
        reach = sum(len(terms) / _length_and_leans(terms, entries, model.totals)[0] for terms in sections)
        sign = 1 if label == SPAM else -1
        shortfall = 1 - sign * self.judge(tokens, model).score / _SLOPE
        return _grained(sign * shortfall / reach) if shortfall > 0 and reach else 0.0

    def judge(self, tokens: Tokens, model: Model) -> Judgement:
        sections = _sections(tokens)
        entries = model.lookup(sections[0] | sections[1])
        measures = [_length_and_leans(terms, entries, model.totals) for terms in sections]
        lean_share = _MEAN_SHARE / (1 + sum(len(leans) for _, leans in measures))
        evidence: Evidence = []
        for terms, (length, leans) in zip(sections, measures, strict=True):
            evidence += [
                (term, _SLOPE * (entries[term][2] / length + lean_share * leans.get(term, 0.0)))
                for term in terms
                if term in entries
            ]
        return Judgement(sum(weight for _, weight in evidence), evidence)

    def word_probability(self, entry: Entry, totals: Totals) -> float | None:
        good, bad, _ = entry
        return probability_of(_lean_and_squared_scale(good, bad, totals)[0]) if good or bad else None


def _sections(tokens: Tokens) -> tuple[dict[str, None], dict[str, None]]:
    """The distinct terms of the header and of the body. They keep their order, and so sums of them are repeatable."""
    words = " ".join(tokens.body).lower().split()
    pairs = map("+".join, pairwise(words[:_OPENING_WORDS]))
    subject = map(str.lower, tokens.subject())
    return dict.fromkeys(tokens.header), dict.fromkeys([*words, *pairs, *subject, *tokens.marks])


def _length_and_leans(
    terms: Iterable[str], entries: Mapping[str, Entry], totals: Totals
) -> tuple[float, dict[str, float]]:
    squared_length = _LENGTH_FLOOR
    leans = {}
    for term in terms:
        good, bad, _ = entries.get(term, UNSEEN)
        if good + bad >= _FEWEST_MESSAGES:
            lean, squared_scale = _lean_and_squared_scale(good, bad, totals)
            squared_length += squared_scale
            if abs(lean) > _LEANING:
                leans[term] = lean
    return sqrt(squared_length), leans


def _lean_and_squared_scale(good: int, bad: int, totals: Totals) -> tuple[float, float]:
    """The lean is the log-odds of Robinson's f(w), which draws a term seen in few messages towards neutral."""
    seen = good + bad
    spam_share = bad * totals.good / (bad * totals.good + good * totals.bad)
    lean = log((_PRIOR_STRENGTH / 2 + seen * spam_share) / (_PRIOR_STRENGTH / 2 + seen * (1 - spam_share)))
    return lean, log(1 + (totals.good + totals.bad) / (seen + 1)) * (abs(lean) + _LEANING)


def _grained(weight: float) -> float:
    return round(weight * _GRAIN) / _GRAIN


METHOD = Blend
