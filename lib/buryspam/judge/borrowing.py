"""Decides what judges when there is an imported list or a site's word file beside the user's own.

Counts of one method add up. Fitted weights do not, and nor do the counts of two methods: then the borrowed file judges
until the user has enough mail.
"""

import re
from collections.abc import Collection, Mapping, Sequence

from ..methods import method_named
from ..methods.base import Method
from ..model import UNSEEN, Entry, Model, Totals, is_word
from ..store.wordfile import WordFile

_ENOUGH_TO_TAKE_OVER = 100  # Messages of each kind.
_ENOUGH_TO_MISS = 50  # Messages of a kind, before it means much that none of them had a term.
# Borrowed counts would have a word, a link's host or a sender if it were common. They may well lack the user's own
# address and servers, and an imported list lacks every short word and most header fields.
_TELLING = r"(?:subject:)?[^\W\d_]{3,}|url:.+\..+|from:[\w.+-]+@.+"


def judging(method: Method, own: Model, borrowed: Sequence[WordFile]) -> tuple[Method, Model]:
    """The method and the model to judge by, given those of the user."""
    adds_up = not method.fits and any(file.method == method.name for file in borrowed)
    if not adds_up:
        if min(own.totals.good, own.totals.bad) >= _ENOUGH_TO_TAKE_OVER and method.can_judge(own.totals):
            return method, own
        method = method_named(borrowed[0].method, method.settings)
    alike = [file for file in borrowed if file.method == method.name]
    if method.fits:
        return method, alike[0]
    return method, _WithOwn(own, _Sum(alike)) if adds_up else _Sum(alike)


class _Sum:
    """The counts of several models as one. The constants are the first one's."""

    def __init__(self, models: Sequence[Model]) -> None:
        self._models = models
        each = [model.totals for model in models]
        self.totals = Totals(sum(one.good for one in each), sum(one.bad for one in each), each[0].constants)

    def lookup(self, terms: Collection[str]) -> Mapping[str, Entry]:
        found = dict(self._models[0].lookup(terms))
        for model in self._models[1:]:
            for term, (good, bad, _) in model.lookup(terms).items():
                before = found.get(term, UNSEEN)
                found[term] = before[0] + good, before[1] + bad, 0.0
        return found


class _WithOwn:
    """The user's counts added to borrowed ones."""

    def __init__(self, own: Model, borrowed: Model) -> None:
        self._own, self._borrowed = own, borrowed
        self.totals = _Sum([own, borrowed]).totals

    def lookup(self, terms: Collection[str]) -> Mapping[str, Entry]:
        found, own, entries = dict(self._borrowed.lookup(terms)), self._own.totals, self._own.lookup(terms)
        for term in entries.keys() & terms:
            good, bad, _ = entries[term]
            if term in found or not is_word(term):
                before = found.get(term, UNSEEN)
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
