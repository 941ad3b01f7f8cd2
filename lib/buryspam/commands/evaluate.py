"""--evaluate: how well will this work on my mail, and what should I set? It writes nothing but the report."""

import os
from argparse import Namespace
from collections.abc import Sequence
from importlib.util import find_spec
from typing import Any

from ..errors import UnavailableError, UsageError
from ..methods import method_named
from ..methods.base import Method, printed_probability
from ..model import HAM, SPAM
from ..phrases import short_path
from ..progress import Progress
from ..reports.evaluation import experiments, metrics, sample
from ..reports.evaluation.metrics import FEWEST_TO_TELL, HAM_COST, Figures, Outcome, figures_of
from ..reports.evaluation.sample import FOLDS, Mail
from ..reports.evaluation.trials import Trial, run_trials
from ..settings import METHODS, Settings
from ..store.files import writing
from .output import print_json, print_table, progress_bar, say

_DESCRIPTIONS = {
    "cross-validation": f"{FOLDS}-fold cross-validation",
    "temporal": "Trained on the older half and tested on the newer",
    "replay": "Replayed in order, learning each message after judging it",
    "learning": "Replayed under each learning level, with every mistake corrected",
    "asking": "Replayed, learning only the messages that were asked about",
    "ablation": f"Craig's changes, each switched off in {FOLDS}-fold cross-validation",
    "padding": f"Spam padded with {experiments.PADDING_WORDS} words, in {FOLDS}-fold cross-validation",
}
_FIRST_TRAINING = {"replay": 0, "learning": 400, "asking": 20}
_COMPARISONS = ("cross-validation", "temporal", "replay")
_SWEPT_METHODS = {"craig": ["craig"], "features": ["features"], "nb": ["bool-nb", "tf-nb"]}
_WORST = 5


def run(options: Namespace, settings: Settings) -> int:
    experiment = _experiment(options)
    methods = _methods(options, experiment, settings)
    with progress_bar() as progress:
        mail = _mail(options, settings, progress)
        results = run_trials(_trials(options, experiment, methods, mail), progress)
        curves = _learning_curves(methods, mail, progress) if options.report else {}
    figures = {name: figures_of(outcomes) for name, outcomes in results.items()}
    is_comparison = experiment in _COMPARISONS and not options.sweep
    report: dict[str, Any] = {
        "experiment": experiment,
        "results": [{"name": name, **each._asdict()} for name, each in figures.items()],
        "worst": _worst(results[min(figures, key=lambda name: figures[name].one_minus_roca)], mail),
        "recommended": metrics.recommended_lines(methods, results) if is_comparison else None,
    }
    tested = next(iter(figures.values()))
    description = f"{_DESCRIPTIONS[experiment]}: {tested.ham:,} ham and {tested.spam:,} spam were tested."
    if options.json:
        print_json(report)
    else:
        _show(description, figures, report)
    if options.report:
        from ..reports.evaluation.report import report_page

        page = report_page(description, results, curves, _advice(report["recommended"]))
        with writing(options.report), open(options.report, "w", encoding="utf-8") as file:
            file.write(page)
    return os.EX_OK


def _experiment(options: Namespace) -> str:
    """Checks the options now, and not after minutes of work."""
    experiment: str = options.experiment or ("replay" if options.index and not options.sweep else "cross-validation")
    if options.sweep and experiment not in ("cross-validation", "temporal"):
        raise UsageError(f"--sweep goes with cross-validation or temporal, and not with {experiment}")
    if options.train is not None and (options.train < 0 or experiment not in _FIRST_TRAINING):
        raise UsageError(f"--train takes a count of 0 or more, and goes with {', '.join(_FIRST_TRAINING)}")
    if options.report and not find_spec("matplotlib"):
        raise UnavailableError("--report needs matplotlib. Run pipx inject buryspam matplotlib, or install [plots].")
    if options.report and not os.path.isdir(os.path.dirname(options.report) or "."):
        raise UsageError(f"cannot write {options.report}: there is no such directory")
    return experiment


def _methods(options: Namespace, experiment: str, settings: Settings) -> list[Method]:
    """The threshold in the settings is for the method in the settings."""
    names: Sequence[str] = METHODS
    if options.sweep:
        names = _SWEPT_METHODS.get(experiments.sweep_values(options.sweep)[0].partition("_")[0], [settings.method])
    elif experiment in ("learning", "asking", "ablation"):
        names = ["craig" if experiment == "ablation" else settings.method]
    return [
        method_named(name, settings if name == settings.method else settings._replace(threshold=None))
        for name in dict.fromkeys(options.method or names)
    ]


def _mail(options: Namespace, settings: Settings, progress: Progress) -> list[Mail]:
    """In order of arrival."""
    if options.index:
        mail = sample.load(sample.index_sources(options.index), progress)
    else:
        mail = sample.by_time(sample.in_folders(settings, progress))
    sample.check_enough(mail)
    return mail


def _trials(options: Namespace, experiment: str, methods: list[Method], mail: list[Mail]) -> list[Trial]:
    if experiment in _FIRST_TRAINING:
        split = sample.first_of_each(mail, _FIRST_TRAINING[experiment] if options.train is None else options.train)
        replays = {"replay": experiments.full_replay, "learning": experiments.learning_levels}
        return [trial for method in methods for trial in replays.get(experiment, experiments.asking)(method, split)]
    splits = [sample.older_and_newer(mail)] if experiment == "temporal" else sample.folds(mail)
    if options.sweep:
        key, values = experiments.sweep_values(options.sweep)
        return [trial for method in methods for trial in experiments.sweep(method, key, values, splits)]
    if experiment == "ablation":
        return experiments.ablation(methods[0].settings, splits)
    return (experiments.padding if experiment == "padding" else experiments.comparison)(methods, splits)


def _learning_curves(methods: list[Method], mail: list[Mail], progress: Progress) -> dict[str, dict[int, Figures]]:
    curves: dict[str, dict[int, Figures]] = {}
    whole = sample.folds(mail)[0]
    for split in (sample.thinned(whole, share) for share in experiments.SIZES):
        size = len(split.training)
        results = run_trials(experiments.comparison(methods, [split]), progress, f"Training on {size:,}")
        for name, outcomes in results.items():
            curves.setdefault(name, {})[size] = figures_of(outcomes)
    return curves


def _worst(outcomes: list[Outcome], mail: list[Mail]) -> list[dict[str, Any]]:
    subjects = {each.path: each.subject for each in mail}
    return [
        {
            "filed_as": SPAM if outcome.is_spam else HAM,
            "probability": printed_probability(outcome.score),
            "subject": subjects[outcome.path],
            "path": outcome.path,
        }
        for outcome in metrics.worst_judged(outcomes, _WORST)
    ]


def _advice(recommended: list[str] | None) -> list[str]:
    if recommended is None:
        return []
    if not recommended:
        return [f"There is too little mail to tell which is best: that takes {FEWEST_TO_TELL} ham and as much spam."]
    return [f"# Recommended for ~/.buryspamrc, counting a lost ham as {HAM_COST} missed spams:", *recommended]


def _show(description: str, figures: dict[str, Figures], report: dict[str, Any]) -> None:
    headings = [heading and heading + ">" for heading in metrics.HEADINGS]
    print_table(description, headings, [metrics.cells(name, each) for name, each in figures.items()])
    print(*metrics.LEGEND, sep="\n", end="\n\n")
    if report["worst"]:
        say("The worst judged, which may be misfiled:")
        for worst in report["worst"]:
            say(f"  filed as {worst['filed_as']:4}  {worst['probability']:.6f}  {worst['subject'][:50]}")
            say(f"    {short_path(worst['path'])}")
        say()
    for line in _advice(report["recommended"]):
        say(line)
