"""Each experiment, as the trials that it takes.

Most train once and judge the rest. A replay judges one message at a time, and learns what the user would have taught.
"""

from bisect import insort
from collections.abc import Callable, Sequence
from functools import partial
from math import erfc, sqrt
from random import Random
from string import ascii_lowercase
from typing import Any, NamedTuple

from ...errors import UsageError, suggestion
from ...judge.judge import by_method
from ...judge.verdict import UNTRAINED, Verdict
from ...learning.amending import as_corrected, recount
from ...learning.automatic import is_confident
from ...methods import method_named
from ...methods.base import Example, Method
from ...methods.craig import CHANGES, Craig
from ...model import HAM, SPAM
from ...parallel import parallel_map
from ...progress import Progress
from ...settings import LEARNING_LEVELS
from ...settings.rcfile import READERS
from ...store.wordfile import Counted
from ...tokens import Tokens
from ...tokens.sender import Sender
from .memory import MemoryModel
from .metrics import Figures, Outcome, figures_of
from .sample import FOLDS, Mail, Split, folds, thinned

Results = dict[str, list[Outcome]]  # By the name of the row that they belong to.
Trial = Callable[[], Results]
User = Callable[[Mail, Verdict], bool]  # In a replay: whether they teach the filter this message.

PADDING_WORDS = 300
SWEEPS: dict[str, tuple[float, ...]] = {
    "size": (0.03, 0.06, 0.125, 0.25, 0.5, 1.0),
    "threshold": (0.1, 0.5, 0.7, 0.9, 0.99, 0.999, 0.9999),
    "craig_ratio": (1, 1.5, 2, 3, 5),
    "craig_ratio_minimum": (1, 3, 5, 10, 20),
    "features_weight": (0, 0.1, 0.25, 0.5, 0.75, 1),
    "features_margin": (0, 0.1, 0.2, 0.3, 0.4, 0.45),
    "nb_words": (300, 1000, 3000, 10_000, 30_000),
}
_REFIT_GROWTH = 1.25


class Variant(NamedTuple):
    """One way to judge with a model."""

    name: str
    method: Method
    view: Callable[[Mail], Tokens] = lambda mail: mail.tokens


def run_trials(trials: Sequence[Trial], progress: Progress, step: str = "Evaluating") -> Results:
    results: Results = {}
    progress(step, 0, len(trials))
    for done, some in enumerate(parallel_map(lambda number: trials[number](), range(len(trials)), len(trials)), 1):
        for name, outcomes in some.items():
            results.setdefault(name, []).extend(outcomes)
        progress(step, done, len(trials))
    return results


def comparison(methods: Sequence[Method], splits: Sequence[Split]) -> list[Trial]:
    return [trial for method in methods for split in splits for trial in _as_it_is(method, split)]


def learning_curves(methods: Sequence[Method], mail: list[Mail], progress: Progress) -> dict[str, dict[int, Figures]]:
    """By method, and then by the number of training messages."""
    curves: dict[str, dict[int, Figures]] = {}
    for split in map(partial(thinned, folds(mail)[0]), SWEEPS["size"]):
        size = len(split.training)
        for name, outcomes in run_trials(comparison(methods, [split]), progress, f"Training on {size:,}").items():
            curves.setdefault(name, {})[size] = figures_of(outcomes)
    return curves


def _as_it_is(method: Method, split: Split) -> list[Trial]:
    return [partial(_test, split, Variant(method.name, method))]


def _ablation(method: Method, split: Split) -> list[Trial]:
    variants = [Variant(f"without {text}", Craig(method.settings, without=change)) for change, text in CHANGES.items()]
    return [partial(_test, split, Variant(method.name, method), *variants)]


def _padding(method: Method, split: Split) -> list[Trial]:
    """Only the spam under test is padded. The innocent words come from the very ham that was trained on."""

    def trial() -> Results:
        ham = [word for mail in split.training if mail.label == HAM for word in mail.tokens.body] or ["hello"]
        random = Variant(f"{method.name}, random words", method, partial(_padded, []))
        innocent = Variant(f"{method.name}, innocent words", method, partial(_padded, ham))
        return _test(split, Variant(method.name, method), random, innocent)

    return [trial]


def _padded(words: Sequence[str], mail: Mail) -> Tokens:
    """With some of these words, or with random letters if there are none."""
    if mail.label != SPAM:
        return mail.tokens
    random = Random(mail.digest)
    added = [
        random.choice(words) if words else "".join(random.choices(ascii_lowercase, k=7)) for _ in range(PADDING_WORDS)
    ]
    return mail.tokens._replace(body=mail.tokens.body + added)


def sweep_values(text: str) -> tuple[str, Sequence[Any]]:
    """Reads `KEY` or `KEY=V,V...`."""
    key, _, listed = text.partition("=")
    if key not in SWEEPS:
        raise UsageError(f'cannot sweep "{key}"{suggestion(key, list(SWEEPS))}. Choose from {", ".join(SWEEPS)}.')
    read = READERS["threshold" if key == "size" else key]  # A size is a share of the training mail.
    try:
        return key, [read(value.strip()) for value in listed.split(",")] if listed else SWEEPS[key]
    except ValueError as error:
        raise UsageError(f"--sweep {text}: a value {error}") from error


def sweep(method: Method, key: str, values: Sequence[Any], splits: Sequence[Split]) -> list[Trial]:
    if key == "size":
        rows = [[thinned(split, share) for split in splits] for share in values]
        variants = [Variant(f"{method.name}, {len(row[0].training):,} messages", method) for row in rows]
        return [partial(_test, split, variant) for variant, row in zip(variants, rows, strict=True) for split in row]
    variants = [Variant(f"{method.name}, {key} = {value}", _with(method, **{key: value})) for value in values]
    if len({variant.method.fit_settings() for variant in variants}) == 1:
        return [partial(_test, split, *variants) for split in splits]
    return [partial(_test, split, variant) for variant in variants for split in splits]


def _with(method: Method, **settings: Any) -> Method:
    return method_named(method.name, method.settings._replace(**settings))


def _full_replay(method: Method, split: Split) -> list[Trial]:
    return [partial(_replay, method.name, method, split, lambda *_: True)]


def learning_levels(method: Method, split: Split) -> list[Trial]:
    def trial(level: str) -> Results:
        def corrects(mail: Mail, verdict: Verdict) -> bool:
            return level != "static" and (verdict.status == SPAM) != (mail.label == SPAM)

        return _replay(f"{method.name}, {level}", _with(method, learning=level), split, corrects, runs_init=False)

    return [partial(trial, level) for level in LEARNING_LEVELS]


class Asker:
    """A user who answers for at most their share of the mail so far, chosen at random or by a rule.

    The rule favours probabilities near 0.5 (Kosmopoulos, Paliouras and Androutsopoulos).
    """

    def __init__(self, share: float, seed: int = 0, *, by_rule: bool = True) -> None:
        self._share, self._by_rule, self._random = share, by_rule, Random(seed).random
        self._distances: list[float] = []  # From 0.5, of each probability so far.
        self._asked = 0

    def __call__(self, mail: Mail, verdict: Verdict) -> bool:
        chance = self.chance(verdict.probability)
        is_drawn = self._random() < (chance if self._by_rule else self._share)
        if is_asked := is_drawn and self._asked < self._share * len(self._distances):
            self._asked += 1
        return is_asked

    def chance(self, probability: float) -> float:
        """2·Φ((min(s, 1−s) − 0.5) / σ), where the user's share of all probabilities so far lies within σ of 0.5."""
        distance = abs(probability - 0.5)
        insort(self._distances, distance)
        sigma = self._distances[max(round(self._share * len(self._distances)), 1) - 1]
        return erfc(distance / max(sigma, 1e-9) / sqrt(2))


def asking(method: Method, split: Split, seed: int = 0) -> list[Trial]:
    share = method.settings.review_share
    users: dict[str, User] = {
        "none": lambda *_: False,
        f"{share:.0%} at random": Asker(share, seed, by_rule=False),
        f"{share:.0%} by the rule": Asker(share, seed),
        "all": lambda *_: True,
    }
    return [partial(_replay, f"{method.name}, {name}", method, split, user) for name, user in users.items()]


def _test(split: Split, *variants: Variant) -> Results:
    """The variants share the model that the first of them trains."""
    model = _trained(variants[0].method, split.training)
    return {
        name: [_outcome(mail, by_method(view(mail), method, model).verdict) for mail in split.test]
        for name, method, view in variants
    }


def _replay(row: str, method: Method, split: Split, teaches: User, *, runs_init: bool = True) -> Results:
    """With `runs_init`, a method is fitted again as the mail grows. Without, it learns as its `learning` level says."""
    learned, fitted, model = list(split.training), len(split.training), _trained(method, split.training)
    outcomes, seen = [], {mail.text_key for mail in learned}
    junked: set[str] = set()  # The senders whose mail the user has called spam.
    for mail in split.test:
        verdict, counted = Verdict(UNTRAINED, 0.5, 0.0, "no-word-file"), Counted(None)
        if model.totals.good and model.totals.bad:
            verdict = by_method(mail.tokens, method, model, junked).verdict
        if mail.text_key not in seen:  # A repeat of earlier words is learned too, but is too easy to be scored.
            outcomes.append(_outcome(mail, verdict))
            seen.add(mail.text_key)
        if not runs_init and method.settings.learning == "automatic" and is_confident(verdict):
            counted = recount(model, method, mail.tokens, counted, as_corrected(counted, verdict.status, method))
        if not teaches(mail, verdict):
            continue
        recount(model, method, mail.tokens, counted, as_corrected(counted, mail.label, method))
        learned.append(mail)
        if mail.label == SPAM and (address := Sender.from_facts(mail.tokens.facts).address):
            junked.add(address)
        if runs_init and method.fits and (verdict.status == UNTRAINED or len(learned) >= _REFIT_GROWTH * fitted):
            fitted, model = len(learned), _trained(method, learned)
    return {row: outcomes}


def _trained(method: Method, training: Sequence[Mail]) -> MemoryModel:
    return MemoryModel(method, [Example(mail.tokens, mail.label, mail.time) for mail in training])


def _outcome(mail: Mail, verdict: Verdict) -> Outcome:
    return Outcome(mail.label == SPAM, verdict.status == SPAM, verdict.score, mail.path, mail.subject)


class Experiment(NamedTuple):
    description: str
    trials: Callable[[Method, Split], list[Trial]]
    first_training: int | None = None  # For a replay: of each kind, unless --train says.


EXPERIMENTS = {
    "cross-validation": Experiment(f"{FOLDS}-fold cross-validation", _as_it_is),
    "temporal": Experiment("Trained on the older half and tested on the newer", _as_it_is),
    "replay": Experiment("Replayed in order, learning each message after judging it", _full_replay, 0),
    "learning": Experiment("Replayed under each learning level, with every mistake corrected", learning_levels, 400),
    "asking": Experiment("Replayed, learning only the messages that were asked about", asking, 20),
    "ablation": Experiment(f"Craig's changes, each switched off in {FOLDS}-fold cross-validation", _ablation),
    "padding": Experiment(f"Spam padded with {PADDING_WORDS} words, in {FOLDS}-fold cross-validation", _padding),
}
