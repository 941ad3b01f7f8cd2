"""Replays a stream of mail one message at a time: judge, then learn whatever the user would have taught."""

from collections.abc import Callable, Sequence

from ...judge.judge import by_method
from ...judge.verdict import UNTRAINED, Verdict
from ...learning.amending import as_corrected, recount
from ...learning.automatic import is_confident
from ...methods.base import Example, Method
from ...model import HAM, SPAM
from ...store.wordfile import Counted
from .memory import MemoryModel
from .metrics import Outcome
from .sample import Mail
from .splits import Split

_REFIT_GROWTH = 1.25


def replay_with_answers(method: Method, split: Split, answers: Callable[[Verdict], bool]) -> list[Outcome]:
    """The user labels the messages that `answers` picks. A fitted method is refitted as the mail grows, as by cron."""
    learned = [Example(mail.tokens, mail.label, mail.time) for mail in split.training]
    model, fitted = MemoryModel(method, learned), len(learned)
    verdicts = []
    for mail in split.test:
        verdicts.append(_verdict(mail, method, model))
        if answers(verdicts[-1]):
            learned.append(Example(mail.tokens, mail.label, mail.time))
            was_untrained = verdicts[-1].status == UNTRAINED
            if method.fits and (was_untrained or len(learned) >= _REFIT_GROWTH * fitted):
                model, fitted = MemoryModel(method, learned), len(learned)
            else:
                _learn(model, method, mail, Counted(None), mail.label)
    return _outcomes(split, verdicts)


def replay_at_level(method: Method, split: Split) -> list[Outcome]:
    """The user corrects every mistake at once, under the method's `learning` setting. No --init is run."""
    settings = method.settings
    model = MemoryModel(method, [Example(mail.tokens, mail.label, mail.time) for mail in split.training])
    verdicts = []
    for mail in split.test:
        verdicts.append(verdict := _verdict(mail, method, model))
        counted = Counted(None)
        if settings.learning == "automatic" and is_confident(verdict):
            counted = _learn(model, method, mail, counted, verdict.status)
        if settings.learning != "static" and (SPAM if verdict.status == SPAM else HAM) != mail.label:
            _learn(model, method, mail, counted, mail.label)
    return _outcomes(split, verdicts)


def _learn(model: MemoryModel, method: Method, mail: Mail, before: Counted, label: str) -> Counted:
    return recount(model, method, mail.tokens, before, as_corrected(before, label, method))


def _verdict(mail: Mail, method: Method, model: MemoryModel) -> Verdict:
    if model.totals.good and model.totals.bad:
        return by_method(mail.tokens, method, model).verdict
    return Verdict(UNTRAINED, 0.5, 0.0, "no-word-file")


def _outcomes(split: Split, verdicts: Sequence[Verdict]) -> list[Outcome]:
    """A repeat of earlier words is delivered and learned like any message, but is too easy to be scored."""
    seen = {mail.text_key for mail in split.training}
    outcomes = []
    for mail, verdict in zip(split.test, verdicts, strict=True):
        if mail.text_key not in seen:
            outcomes.append(Outcome(mail.label == SPAM, verdict.status == SPAM, verdict.score, mail.path))
        seen.add(mail.text_key)
    return outcomes
