"""Adds up the counts of several word files, so that a method sees them as one."""

import re
from collections.abc import Collection, Mapping, Sequence

from ..model import UNSEEN, Entry, Model, Totals

_EVEN_AT = 2000  # From about this many messages of a kind, the user's own outweigh a site of any size.
_NO_FADING = 0.95
_ENOUGH_TO_MISS = 50  # Messages of a kind, before it means much that none of them had a term.
# Borrowed counts would have a word, a link's host or a sender if it were common. They may well lack the user's own
# address and servers, and an imported list lacks every short word and most header fields.
_TELLING = r"(?:subject:)?[^\W\d_]{3,}|url:.+\..+|from:[\w.+-]+@.+"


class Sum:
    """Adds the counts and weights of its models. The fitted constants are the first one's."""

    def __init__(self, models: Sequence[Model]) -> None:
        self._models = models

    @property
    def totals(self) -> Totals:
        each = [model.totals for model in self._models]
        return each[0]._replace(good=sum(one.good for one in each), bad=sum(one.bad for one in each))

    def lookup(self, terms: Collection[str]) -> Mapping[str, Entry]:
        found = dict(self._models[0].lookup(terms))
        for model in self._models[1:]:
            for term, (good, bad, weight) in model.lookup(terms).items():
                before = found.get(term, UNSEEN)
                found[term] = before[0] + good, before[1] + bad, before[2] + weight
        return found


class OwnAndBorrowed:
    """The user's counts added to borrowed ones, for a method that only counts."""

    def __init__(self, own: Model, borrowed: Model) -> None:
        self._own, self._borrowed = own, borrowed
        self.totals = Sum([own, borrowed]).totals

    def lookup(self, terms: Collection[str]) -> Mapping[str, Entry]:
        found, own = dict(self._borrowed.lookup(terms)), self._own.totals
        for term, (good, bad, _) in self._own.lookup(terms).items():
            if before := found.get(term):
                found[term] = before[0] + good, before[1] + bad, 0.0
            elif good and bad:
                found[term] = self._at_own_rates(good, bad)
            elif (own.bad if good else own.good) >= _ENOUGH_TO_MISS or re.fullmatch(_TELLING, term):
                found[term] = good, bad, 0.0
        return found

    def _at_own_rates(self, good: int, bad: int) -> Entry:
        """A word that the borrowed counts lack must not be tilted by their mix of ham and spam."""
        as_good = good * self.totals.good / max(self._own.totals.good, 1)
        as_bad = bad * self.totals.bad / max(self._own.totals.bad, 1)
        scale = (2 * good + bad) / (2 * as_good + as_bad)  # It is seen no more often than before.
        return as_good * scale, as_bad * scale, 0.0  # type: ignore[return-value]


class Faded:
    """Its counts are fractions, since rounding them would turn a rare word into one never seen."""

    def __init__(self, model: Model, good_share: float, bad_share: float) -> None:
        self._model, self._shares = model, (good_share, bad_share)
        self.totals = Totals(round(model.totals.good * good_share), round(model.totals.bad * bad_share), {})

    def lookup(self, terms: Collection[str]) -> Mapping[str, Entry]:
        of_good, of_bad = self._shares
        entries = self._model.lookup(terms).items()
        return {term: (good * of_good, bad * of_bad, 0.0) for term, (good, bad, _) in entries}  # type: ignore[misc]


def faded(site: Model, own: Totals) -> Model:
    """The site's counts, of which less is left as the user's own mail of each kind grows."""
    sizes = ((site.totals.good, own.good), (site.totals.bad, own.bad))
    shares = [1 / (1 + theirs * mine / _EVEN_AT**2) for theirs, mine in sizes]
    return site if min(shares) > _NO_FADING else Faded(site, *shares)
