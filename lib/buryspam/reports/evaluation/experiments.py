"""Each experiment, as the trials that it takes.

Most train once and judge the rest. A replay judges one message at a time, and learns what the user would have taught.
"""

from bisect import insort
from collections.abc import Callable, Sequence
from functools import partial
from math import erfc, sqrt
from random import Random
from string import ascii_lowercase
from typing import Any

from ...errors import UsageError, suggestion
from ...judge.judge import by_method
from ...judge.verdict import UNTRAINED, Verdict
from ...learning.amending import as_corrected, recount
from ...learning.automatic import is_confident
from ...methods import method_named
from ...methods.base import Example, Method
from ...methods.craig import CHANGES, Craig
from ...model import HAM, SPAM
from ...settings import LEARNING_LEVELS, Settings
from ...settings.values import READERS
from ...store.wordfile import Counted
from ...tokens import Tokens
from ...tokens.sender import Sender
from .memory import MemoryModel
from .metrics import Outcome
from .sample import Mail, Split, thinned
from .trials import Results, Trial, Variant, trials_of

PADDING_WORDS = 300
SIZES = (0.03, 0.06, 0.125, 0.25, 0.5, 1.0)
SWEEPS: dict[str, tuple[float, ...]] = {
    "size": SIZES,
    "threshold": (0.1, 0.5, 0.7, 0.9, 0.99, 0.999, 0.9999),
    "craig_ratio": (1, 1.5, 2, 3, 5),
    "craig_ratio_minimum": (1, 3, 5, 10, 20),
    "features_weight": (0, 0.1, 0.25, 0.5, 0.75, 1),
    "features_margin": (0, 0.1, 0.2, 0.3, 0.4, 0.45),
    "nb_words": (300, 1000, 3000, 10_000, 30_000),
}
_REFIT_GROWTH = 1.25
_UNCOUNTED = Counted(None)


def comparison(methods: Sequence[Method], splits: Sequence[Split]) -> list[Trial]:
    return [trial for method in methods for trial in trials_of([Variant(method.name, method)], splits)]


def ablation(settings: Settings, splits: Sequence[Split]) -> list[Trial]:
    variants = [Variant(f"without {text}", Craig(settings, without=change)) for change, text in CHANGES.items()]
    return trials_of([Variant("craig", Craig(settings)), *variants], splits)


def padding(methods: Sequence[Method], splits: Sequence[Split]) -> list[Trial]:
    """Only the spam under test is padded. The innocent words come from the very ham that was trained on."""
    trials = []
    for split in splits:
        innocent = [word for mail in split.training if mail.label == HAM for word in mail.tokens.body] or ["hello"]
        for method in methods:
            variants = [
                Variant(method.name, method),
                Variant(f"{method.name}, random words", method, partial(_padded, [])),
                Variant(f"{method.name}, innocent words", method, partial(_padded, innocent)),
            ]
            trials += trials_of(variants, [split])
    return trials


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
        return [trial for share in values for trial in _at_size(method, share, splits)]
    variants = [
        Variant(f"{method.name}, {key} = {value}", method_named(method.name, method.settings._replace(**{key: value})))
        for value in values
    ]
    if len({variant.method.fit_settings() for variant in variants}) == 1:
        return trials_of(variants, splits)
    return [trial for variant in variants for trial in trials_of([variant], splits)]


def _at_size(method: Method, share: float, splits: Sequence[Split]) -> list[Trial]:
    smaller = [thinned(split, share) for split in splits]
    return trials_of([Variant(f"{method.name}, {len(smaller[0].training):,} messages", method)], smaller)


def full_replay(method: Method, split: Split) -> list[Trial]:
    return [partial(_replay_with_answers, method.name, method, split, lambda _: True)]


def learning_levels(method: Method, split: Split) -> list[Trial]:
    methods = {level: method_named(method.name, method.settings._replace(learning=level)) for level in LEARNING_LEVELS}
    return [partial(_replay_at_level, f"{method.name}, {level}", each, split) for level, each in methods.items()]


class Asker:
    """Which messages to ask about: those near a probability of 0.5 (Kosmopoulos, Paliouras and Androutsopoulos)."""

    def __init__(self, share: float) -> None:
        self._share = share
        self._distances: list[float] = []

    def chance(self, probability: float) -> float:
        """2·Φ((min(s, 1−s) − 0.5) / σ), where the user's share of all probabilities so far lies within σ of 0.5."""
        distance = abs(probability - 0.5)
        insort(self._distances, distance)
        sigma = self._distances[max(round(self._share * len(self._distances)), 1) - 1]
        return erfc(distance / sigma / sqrt(2)) if sigma else float(distance == 0)


def asking(method: Method, split: Split, seed: int = 0) -> list[Trial]:
    share = method.settings.review_share
    asker = Asker(share)
    policies: dict[str, Callable[[Verdict], bool]] = {
        "none": lambda _: False,
        f"{share:.0%} at random": _within(share, seed, lambda _: share),
        f"{share:.0%} by the rule": _within(share, seed, lambda verdict: asker.chance(verdict.probability)),
        "all": lambda _: True,
    }
    return [
        partial(_replay_with_answers, f"{method.name}, {name}", method, split, each) for name, each in policies.items()
    ]


def _within(share: float, seed: int, chance: Callable[[Verdict], float]) -> Callable[[Verdict], bool]:
    """The user never answers for more than their share of the mail so far."""
    random = Random(seed).random
    seen = asked = 0

    def answers(verdict: Verdict) -> bool:
        nonlocal seen, asked
        seen += 1
        is_asked = random() < chance(verdict) and asked < share * seen
        if is_asked:
            asked += 1
        return is_asked

    return answers


class _Replay:
    """A model that learns between verdicts. A repeat of earlier words is learned too, but is too easy to be scored."""

    def __init__(self, method: Method, training: Sequence[Mail]) -> None:
        self._method = method
        self._seen = {mail.text_key for mail in training}
        self._junked: set[str] = set()  # The senders whose mail the user has called spam.
        self.outcomes: list[Outcome] = []
        self.fit(training)

    def fit(self, training: Sequence[Mail]) -> None:
        self._model = MemoryModel(self._method, [Example(mail.tokens, mail.label, mail.time) for mail in training])

    def judge(self, mail: Mail) -> Verdict:
        verdict = Verdict(UNTRAINED, 0.5, 0.0, "no-word-file")
        if self._model.totals.good and self._model.totals.bad:
            verdict = by_method(mail.tokens, self._method, self._model, self._junked).verdict
        if mail.text_key not in self._seen:
            self.outcomes.append(Outcome(mail.label == SPAM, verdict.status == SPAM, verdict.score, mail.path))
        self._seen.add(mail.text_key)
        return verdict

    def learn(self, mail: Mail, label: str, before: Counted = _UNCOUNTED) -> Counted:
        return recount(self._model, self._method, mail.tokens, before, as_corrected(before, label, self._method))

    def correct(self, mail: Mail, before: Counted = _UNCOUNTED) -> None:
        self.learn(mail, mail.label, before)
        if mail.label == SPAM and (address := Sender.from_facts(mail.tokens.facts).address):
            self._junked.add(address)


def _replay_with_answers(row: str, method: Method, split: Split, answers: Callable[[Verdict], bool]) -> Results:
    """The user labels the messages that `answers` picks. A fitted method is refitted as the mail grows, as by cron."""
    replay, learned, fitted = _Replay(method, split.training), list(split.training), len(split.training)
    for mail in split.test:
        if answers(verdict := replay.judge(mail)):
            replay.correct(mail)
            learned.append(mail)
            if method.fits and (verdict.status == UNTRAINED or len(learned) >= _REFIT_GROWTH * fitted):
                replay.fit(learned)
                fitted = len(learned)
    return {row: replay.outcomes}


def _replay_at_level(row: str, method: Method, split: Split) -> Results:
    """The user corrects every mistake at once, under the method's `learning` setting. No --init is run."""
    replay, level = _Replay(method, split.training), method.settings.learning
    for mail in split.test:
        verdict, counted = replay.judge(mail), _UNCOUNTED
        if level == "automatic" and is_confident(verdict):
            counted = replay.learn(mail, verdict.status)
        if level != "static" and (SPAM if verdict.status == SPAM else HAM) != mail.label:
            replay.correct(mail, counted)
    return {row: replay.outcomes}
