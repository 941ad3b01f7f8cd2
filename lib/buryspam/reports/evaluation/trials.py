"""Trains on one part of the mail and judges another."""

from collections.abc import Callable, Sequence
from functools import partial
from typing import NamedTuple

from ...judge.judge import by_method
from ...methods.base import Example, Method
from ...model import SPAM
from ...parallel import parallel_map
from ...progress import Progress
from ...tokens import Tokens
from .memory import MemoryModel
from .metrics import Outcome
from .sample import Mail, Split

Results = dict[str, list[Outcome]]  # By the name of the row that they belong to.
Trial = Callable[[], Results]


class Variant(NamedTuple):
    """One way to judge with a model."""

    name: str
    method: Method
    view: Callable[[Mail], Tokens] = lambda mail: mail.tokens


def trials_of(variants: Sequence[Variant], splits: Sequence[Split]) -> list[Trial]:
    """The variants share the model that the first of them trains."""
    return [partial(_trial, variants, split) for split in splits]


def run_trials(trials: Sequence[Trial], progress: Progress, step: str = "Evaluating") -> Results:
    results: Results = {}
    progress(step, 0, len(trials))
    for done, some in enumerate(parallel_map(lambda number: trials[number](), range(len(trials)), len(trials)), 1):
        for name, outcomes in some.items():
            results.setdefault(name, []).extend(outcomes)
        progress(step, done, len(trials))
    return results


def _trial(variants: Sequence[Variant], split: Split) -> Results:
    model = MemoryModel(variants[0].method, [Example(mail.tokens, mail.label, mail.time) for mail in split.training])

    def outcome(variant: Variant, mail: Mail) -> Outcome:
        verdict = by_method(variant.view(mail), variant.method, model).verdict
        return Outcome(mail.label == SPAM, verdict.status == SPAM, verdict.score, mail.path)

    return {variant.name: [outcome(variant, mail) for mail in split.test] for variant in variants}
