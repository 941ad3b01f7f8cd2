"""Scores by a word file that has no fitted mixes, as the first release wrote it, until the next --init."""

from math import log

from ...model import UNSEEN, Model, Totals
from ...tokens import Tokens
from .gauges import Gauge, margin_of
from .mixes import Opinion
from .sections import header_of, text_of

_MARGIN_SHARE, _MEAN_SHARE = 3.0, 0.9
_LEANING = 0.5
_PRIOR = 0.15  # Half of Robinson's s.


def fixed_opinion(tokens: Tokens, model: Model) -> Opinion:
    sections = header_of(tokens).terms, text_of(tokens).terms
    entries = model.lookup(sections[0] + sections[1])
    counts = {term: entries.get(term, UNSEEN)[:2] for terms in sections for term in terms}
    leans = {term: _lean(good, bad, model.totals) for term, (good, bad) in counts.items() if good + bad >= 2}
    telling = {term: lean for term, lean in leans.items() if abs(lean) > _LEANING}
    shares = []
    for section, terms in enumerate(sections):
        squared_scales = [abs(leans[term]) + _LEANING for term in terms if term in leans]
        margin = margin_of(section, [entries.get(term, UNSEEN)[2] for term in terms], squared_scales)
        mean = Gauge(section, range(len(terms)), [telling.get(term, 0.0) for term in terms], 1 + len(telling))
        shares += [(_MARGIN_SHARE, margin), (_MEAN_SHARE, mean)]
    return Opinion(sum(share * gauge.reading() for share, gauge in shares), "", shares, sections)


def _lean(good: int, bad: int, totals: Totals) -> float:
    """The log-odds of Robinson's f(w)."""
    seen = good + bad
    as_spam = seen * bad * totals.good / (bad * totals.good + good * totals.bad)
    return log((_PRIOR + as_spam) / (_PRIOR + seen - as_spam))
