"""Our own method: two margin learners, mixed with the mean of Robinson's word probabilities.

One learner sees only the header and the other only the body, so that neither can lean on the other, and padding the
body cannot drown the header. The constants were chosen by cross-validation; see docs/methods.md.
"""

from collections.abc import Callable, Iterable, Mapping
from functools import cache
from itertools import chain, pairwise
from math import log, sqrt
from operator import add

from ..model import SPAM, UNSEEN, Counts, Entry, Fit, Model, Totals
from ..tokens import Tokens
from .base import Evidence, Example, Judgement, Method, probability_of

_OPENING_WORDS = 30  # These also count in pairs.
_FEWEST_MESSAGES = 2  # A term seen once says too little to be fitted.
_PRIOR_STRENGTH = 0.3  # Robinson's s.
_LEANING = 0.5  # In log-odds. Terms nearer to neutral stay out of the mean.
_LEARNER_SHARE, _MEAN_SHARE = 0.5, 0.15
_LENGTH_FLOOR = 3.0  # Keeps a section with few known terms from resting on them too heavily.
_SLOPE = 6.0  # From the blended margin to log-odds.
_CORRECTED_MARGIN = 1.0
_GRAIN = 2**32  # Weights are whole multiples of 1/_GRAIN, so that adding a pull and taking it back is exact.
_WORTH_TWO_CORES = 500  # Messages.

_Terms = dict[str, None]  # A set that keeps its order, so that sums over it are repeatable.


class Blend(Method):
    name = "blend"
    fits = True

    def terms(self, tokens: Tokens) -> list[str]:
        terms = _header_terms(tokens)
        terms.update(_body_terms(tokens))
        return list(terms)

    def fit(self, counts: Counts, examples: Iterable[Example]) -> Fit:
        from ..parallel import parallel_map

        totals = Totals(counts.good_messages, counts.bad_messages, {})
        good, bad = counts.good.get, counts.bad.get
        known = [term for term in counts.terms() if good(term, 0) + bad(term, 0) >= _FEWEST_MESSAGES]
        scale_of = cache(lambda good, bad: _squared_scale(_lean(good, bad, totals)))
        scales = [scale_of(good(term, 0), bad(term, 0)) for term in known]
        workers = 2 if totals.good + totals.bad >= _WORTH_TWO_CORES else 1
        header, body = parallel_map(lambda terms_of: _fitted(terms_of, examples, known, scales), _SECTIONS, workers)
        return Fit(dict(zip(known, map(add, header, body), strict=True)), {})

    def pull(self, tokens: Tokens, label: str, model: Model) -> list[float]:
        """One step of the learners, just long enough to put the message well on its own side."""
        sign = 1 if label == SPAM else -1
        shortfall = _CORRECTED_MARGIN - sign * self.judge(tokens, model).score / _SLOPE
        terms = self.terms(tokens)
        if shortfall <= 0 or not terms:
            return []
        entries = model.lookup(terms)
        reach = dict.fromkeys(terms, 0.0)  # How far a unit of each term's weight moves the message.
        for section in (terms_of(tokens) for terms_of in _SECTIONS):
            length = _length(_leans(section, entries, model.totals))
            for term in section:
                reach[term] += _LEARNER_SHARE / length
        # The rarer a term, the more of the step it takes: common ones would drag other mail along.
        steps = [reach[term] / sum(entries[term][:2]) for term in terms]
        size = sign * shortfall / sum(step * reach[term] for term, step in zip(terms, steps, strict=True))
        return [_grained(size * step) for step in steps]

    def judge(self, tokens: Tokens, model: Model) -> Judgement:
        sections = [terms_of(tokens) for terms_of in _SECTIONS]
        entries = model.lookup(sections[0] | sections[1])
        leans = [_leans(section, entries, model.totals) for section in sections]
        telling = {term: lean for each in leans for term, lean in each.items() if abs(lean) > _LEANING}
        per_lean = _SLOPE * _MEAN_SHARE / (1 + len(telling))
        evidence: Evidence = []
        for section, its_leans in zip(sections, leans, strict=True):
            per_weight = _SLOPE * _LEARNER_SHARE / _length(its_leans)
            evidence += [
                (term, per_weight * entries[term][2] + per_lean * telling.get(term, 0.0))
                for term in section
                if term in entries
            ]
        return Judgement(sum(weight for _, weight in evidence), evidence)

    def word_probability(self, entry: Entry, totals: Totals) -> float | None:
        good, bad, _ = entry
        return probability_of(_lean(good, bad, totals)) if good or bad else None


def _header_terms(tokens: Tokens) -> _Terms:
    """Each word also counts whatever its field, and so does the make-up of the body."""
    terms = dict.fromkeys(tokens.header)
    anywhere = ["header:" + term.partition(":")[2].lower() for term in terms]
    make_up = ["has:" + mark for mark in tokens.marks if not mark.startswith("url:")]
    terms.update(dict.fromkeys(anywhere + make_up))
    return terms


def _body_terms(tokens: Tokens) -> _Terms:
    pairs = map("+".join, pairwise(tokens.body[:_OPENING_WORDS]))
    words = map(str.lower, chain(dict.fromkeys(tokens.body), pairs, tokens.subject()))
    return dict.fromkeys(chain(words, tokens.marks))


_SECTIONS = (_header_terms, _body_terms)


def _fitted(
    terms_of: Callable[[Tokens], _Terms], examples: Iterable[Example], known: list[str], squared_scales: list[float]
) -> list[float]:
    """One learner's weight for each known term."""
    from .margin import Vector, fit_weights

    number_of = {term: number for number, term in enumerate(known, 1)}.get
    squared_scales = [0.0, *squared_scales]
    vectors = []
    for tokens, label, _ in examples:
        numbers = tuple(filter(None, map(number_of, terms_of(tokens))))
        length = sqrt(sum(map(squared_scales.__getitem__, numbers), _LENGTH_FLOOR))
        vectors.append(Vector(numbers, length, 1 if label == SPAM else -1))
    return list(map(_grained, fit_weights(vectors, squared_scales)[1:]))


def _leans(terms: Iterable[str], entries: Mapping[str, Entry], totals: Totals) -> dict[str, float]:
    leans = {}
    for term in terms:
        good, bad, _ = entries.get(term, UNSEEN)
        if good + bad >= _FEWEST_MESSAGES:
            leans[term] = _lean(good, bad, totals)
    return leans


def _lean(good: int, bad: int, totals: Totals) -> float:
    """The log-odds of Robinson's f(w), which draws a term seen in few messages towards neutral."""
    seen = good + bad
    as_spam = seen * bad * totals.good / (bad * totals.good + good * totals.bad)
    return log((_PRIOR_STRENGTH / 2 + as_spam) / (_PRIOR_STRENGTH / 2 + seen - as_spam))


def _squared_scale(lean: float) -> float:
    return abs(lean) + _LEANING


def _length(leans: Mapping[str, float]) -> float:
    return sqrt(sum(map(_squared_scale, leans.values()), _LENGTH_FLOOR))


def _grained(weight: float) -> float:
    return round(weight * _GRAIN) / _GRAIN


METHOD = Blend
