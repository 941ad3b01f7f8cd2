"""--evaluate: how well will this work on my mail, and what should I set? It writes nothing but the report."""

import os
from argparse import Namespace
from collections.abc import Sequence
from importlib.util import find_spec
from pathlib import Path

from ..errors import UnavailableError, UsageError
from ..methods import method_named
from ..methods.base import Method
from ..phrases import short_path
from ..reports.evaluation import experiments, metrics, sample
from ..reports.evaluation.experiments import EXPERIMENTS, Trial
from ..reports.evaluation.metrics import FEWEST_TO_TELL, HAM_COST
from ..settings import METHODS, Settings
from ..store.files import writing
from .output import print_json, print_table, progress_bar, say

_COMPARISONS = ("cross-validation", "temporal", "replay")
_SWEPT_METHODS = {"craig": ["craig"], "features": ["features"], "nb": ["bool-nb", "tf-nb"]}


def run(options: Namespace, settings: Settings) -> None:
    experiment = _experiment(options)
    methods = _methods(options, experiment, settings)
    with progress_bar() as progress:
        if options.index:
            mail = sample.load(sample.index_sources(options.index), progress)
        else:
            mail = sample.in_folders(settings, progress)
        sample.check_enough(mail)
        results = experiments.run_trials(_trials(options, experiment, methods, mail), progress)
        curves = experiments.learning_curves(methods, mail, progress) if options.report else {}
    figures = {name: metrics.figures_of(outcomes) for name, outcomes in results.items()}
    worst = metrics.worst_judged(results[min(figures, key=lambda name: figures[name].one_minus_roca)])
    is_comparison = experiment in _COMPARISONS and not options.sweep
    recommended = metrics.recommended_lines(methods, results) if is_comparison else None
    tested = next(iter(figures.values()))
    description = f"{EXPERIMENTS[experiment].description}: {tested.ham:,} ham and {tested.spam:,} spam were tested."
    if options.json:
        rows = [{"name": name, **each._asdict()} for name, each in figures.items()]
        print_json({"experiment": experiment, "results": rows, "worst": worst, "recommended": recommended})
    else:
        headings = [heading and heading + ">" for heading in metrics.HEADINGS]
        print_table(description, headings, [metrics.cells(name, each) for name, each in figures.items()])
        say(*metrics.LEGEND, *(["", "The worst judged, which may be misfiled:"] if worst else []))
        for each in worst:
            say(f"  filed as {each['filed_as']:4}  {each['probability']:.6f}  {each['subject'][:50]}")
            say(f"    {short_path(each['path'])}")
        say("", *_advice(recommended))
    if options.report:
        from ..reports.evaluation.report import report_page

        with writing(options.report):
            Path(options.report).write_text(report_page(description, results, curves, _advice(recommended)), "utf-8")


def _experiment(options: Namespace) -> str:
    """Checks the options now, and not after minutes of work."""
    experiment: str = options.experiment or ("replay" if options.index and not options.sweep else "cross-validation")
    if options.sweep and experiment not in ("cross-validation", "temporal"):
        raise UsageError(f"--sweep goes with cross-validation or temporal, and not with {experiment}")
    if options.train is not None and (options.train < 0 or EXPERIMENTS[experiment].first_training is None):
        raise UsageError("--train takes a count of 0 or more, and goes with replay, learning or asking")
    if options.report and not find_spec("matplotlib"):
        raise UnavailableError("--report needs matplotlib. Run pipx inject buryspam matplotlib, or install [plots].")
    if options.report and not os.path.isdir(os.path.dirname(options.report) or "."):
        raise UsageError(f"cannot write {options.report}: there is no such directory")
    return experiment


def _methods(options: Namespace, experiment: str, settings: Settings) -> list[Method]:
    """The threshold in the settings is for the method in the settings."""
    names: Sequence[str] = [settings.method] if experiment in ("learning", "asking") else METHODS
    if options.sweep:
        names = _SWEPT_METHODS.get(experiments.sweep_values(options.sweep)[0].partition("_")[0], [settings.method])
    return [
        method_named(name, settings if name == settings.method else settings._replace(threshold=None))
        for name in dict.fromkeys(["craig"] if experiment == "ablation" else options.method or names)
    ]


def _trials(options: Namespace, experiment: str, methods: list[Method], mail: list[sample.Mail]) -> list[Trial]:
    _, trials_of, first_training = EXPERIMENTS[experiment]
    if first_training is not None:
        splits = [sample.first_of_each(mail, first_training if options.train is None else options.train)]
    else:
        splits = [sample.older_and_newer(mail)] if experiment == "temporal" else sample.folds(mail)
    if options.sweep:
        key, values = experiments.sweep_values(options.sweep)
        return [trial for method in methods for trial in experiments.sweep(method, key, values, splits)]
    return [trial for method in methods for split in splits for trial in trials_of(method, split)]


def _advice(recommended: list[str] | None) -> list[str]:
    if recommended is None:
        return []
    if not recommended:
        return [f"There is too little mail to tell which is best: that takes {FEWEST_TO_TELL} ham and as much spam."]
    return [f"# Recommended for ~/.buryspamrc, counting a lost ham as {HAM_COST} missed spams:", *recommended]
