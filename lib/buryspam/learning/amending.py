"""Changes how a model counts single messages. It is the one way to change a word file short of rebuilding it."""

import struct
from collections.abc import Iterable
from typing import Protocol

from ..methods.base import Method
from ..methods.relations import with_relations
from ..model import SPAM, Searchable, Totals
from ..store.drafts import Draft
from ..store.wordfile import Counted
from ..tokens import Tokens
from ..tokens.relations import PATTERN


class Learner(Searchable, Protocol):
    totals: Totals

    def count(self, terms: list[str], label: str, step: int) -> None: ...

    def push(self, terms: list[str], amounts: Iterable[float]) -> None: ...


def amend(draft: Draft, method: Method, changes: Iterable[tuple[bytes, Tokens, Counted]]) -> None:
    """Each is a message's digest, its tokens, and how it is to be counted."""
    for digest, tokens, after in changes:
        draft.write_ledger({digest: recount(draft, method, tokens, draft.counted(digest), after)})
    fit_relations(draft)


def fit_relations(model: Learner) -> None:
    """They follow from the counts, and quickly, so they need not wait for a whole fit."""
    constants = with_relations(model.totals.constants, model.starting_with(PATTERN))
    model.totals = model.totals._replace(constants=constants)


def recount(model: Learner, method: Method, tokens: Tokens, before: Counted, after: Counted) -> Counted:
    """Takes back what was learned of a message, and learns it as `after` says. The result has its pull filled in."""
    terms, label = method.terms(tokens), after.label
    if len(before.pull) == struct.calcsize(f"!{len(terms)}d"):  # One by an older tokenizer stays until the next fit.
        model.push(terms, [-amount for (amount,) in struct.iter_unpack("!d", before.pull)])
    if before.label and before.label != label:
        model.count(method.counted(tokens), before.label, -1)
    if label and label != before.label:
        model.count(method.counted(tokens), label, 1)
    # Spam that the fit has not seen pulls too. Good mail would drag spam along, and its counts do enough.
    pulls = after.pulls or (label == SPAM and after.fitted != SPAM)
    pull = method.pull(tokens, label, model) if label and pulls and method.can_judge(model.totals) else []
    if pull:
        model.push(terms, pull)
    return after._replace(pull=struct.pack(f"!{len(pull)}d", *pull))


def as_corrected(before: Counted, label: str | None, method: Method) -> Counted:
    """How a message is counted once it has been given this label between two fits."""
    return before._replace(label=label, pulls=bool(label) and method.fits, pull=b"")
