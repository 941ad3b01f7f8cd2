"""Tries craig and blend on the user's own mail, and says what to expect."""

from typing import Any, NamedTuple

from ..methods import method_named
from ..model import HAM, SPAM
from ..progress import Progress
from ..reports.evaluation.experiments import comparison, run_trials
from ..reports.evaluation.metrics import FEWEST_TO_TELL, HAM_COST, Figures, figures_of
from ..reports.evaluation.sample import FEWEST_A_SIDE, distinct, folds, trained_on
from ..settings import Settings

BLEND = "blend"

_FOLDS = 3
_PLENTY = 300  # With this many of each kind, one fold can be left untested.
_MOST_MAIL, _FEWEST_SAMPLED = 6000, 300
_TOO_MUCH_LOST = 0.01
_CLEARLY_LESS = 0.75


class Trial(NamedTuple):
    method: str  # The one in use.
    ham: int  # Distinct messages.
    spam: int
    figures: dict[str, Figures]  # By method; empty if there was too little mail to try.

    @property
    def is_enough(self) -> bool:
        return min(self.ham, self.spam) >= FEWEST_TO_TELL

    @property
    def favours_blend(self) -> bool:
        """Even if it had lost one good message more, since that much may be chance."""
        if not self.figures:
            return False
        present, blend = _cost(self.figures[self.method]), _cost(self.figures[BLEND])
        return blend <= _CLEARLY_LESS * present and blend + HAM_COST / self.figures[BLEND].ham <= present

    def findings(self) -> list[str]:
        tested = self.figures[BLEND]
        lines = [f"Tried on {tested.ham:,} of your good messages and {tested.spam:,} spam, each as if it were new:"]
        for name, each in self.figures.items():
            lost = f"{_lost(each):.1%} of good mail ({each.false_positives:,})"
            lines.append(f"  {name} would lose {lost} and miss {1 - each.recall:.1%} of spam ({each.missed:,}).")
        lines.append("Later mail will be harder than this, because spam changes. Expect more mistakes than these.")
        if self.favours_blend:
            lines.append('blend is clearly better on your mail. To use it, set "method = blend" and run --init.')
        return lines

    def warnings(self) -> list[str]:
        """Each says what to do."""
        found = []
        if self.figures and (lost := _lost(self.figures[self.method])) > _TOO_MUCH_LOST:
            remedy = "Name more good mail with --good, and run --evaluate to find misfiled mail and a safer threshold."
            if self.favours_blend and _lost(self.figures[BLEND]) <= _TOO_MUCH_LOST:
                remedy = "Use blend before you filter any mail."
            found.append(f"{self.method} would call {lost:.1%} of your good mail spam. {remedy}")
        if not self.is_enough:
            found.append(
                f"{self.ham:,} good messages and {self.spam:,} spam are too little mail to tell how much would be lost:"
                f" that takes {FEWEST_TO_TELL} of each. Name more with --good or --bad, or run --setup again when you"
                " have them. Until then, look through the spam folder every day."
            )
        return found

    def report(self) -> dict[str, Any]:
        return {
            "method": self.method,
            "results": [{"name": name, **each._asdict()} for name, each in self.figures.items()],
            "enough_mail": self.is_enough,
            "recommended": [f"method = {BLEND}"] if self.favours_blend else [],
            "warnings": self.warnings(),
        }


def try_methods(settings: Settings, progress: Progress) -> Trial:
    """By cross-validation on what --init has just learned, so no mail is read again."""
    mail = trained_on(settings, _MOST_MAIL, _FEWEST_SAMPLED)
    sizes = distinct(mail)
    results = {}
    if min(sizes[HAM], sizes[SPAM]) >= FEWEST_A_SIDE:
        names = dict.fromkeys((BLEND, settings.method, "craig"))  # The slowest first, so that the cores end together.
        splits = folds(mail, _FOLDS)[1 if min(sizes.values()) >= _PLENTY else 0 :]
        trials = comparison([method_named(name, settings) for name in names], splits)
        results = run_trials(trials, progress, "Trying the methods")
    figures = {name: figures_of(outcomes) for name, outcomes in reversed(results.items())}
    return Trial(settings.method, sizes[HAM], sizes[SPAM], figures)


def _lost(figures: Figures) -> float:
    return figures.false_positives / figures.ham


def _cost(figures: Figures) -> float:
    return HAM_COST * _lost(figures) + 1 - figures.recall
