"""Usage: learning.py [CORPUS...]. Replays test/ under each learning level, and under each way of asking."""

import statistics

from bench import print_head, print_row, set_up

from buryspam.methods import method_named
from buryspam.progress import no_progress
from buryspam.reports.evaluation import experiments
from buryspam.reports.evaluation.experiments import run_trials
from buryspam.reports.evaluation.metrics import figures_of
from buryspam.reports.evaluation.sample import Split, first_of_each, index_sources, load
from buryspam.settings import Settings

METHODS = [method_named(name, Settings()) for name in ("craig", "blend")]
SEEDS = range(5)

with set_up() as bench:
    parts = {}
    for corpus in bench.corpora:
        mail = load(index_sources(str(corpus.path / "index")))
        test = {str(path) for _, path in corpus.messages("test")}
        parts[corpus.path.name] = Split(*([each for each in mail if (each.path in test) == side] for side in (0, 1)))

    print_head("Set", "Method and level", "FP", "Missed", "Recall", "Precision")
    for name, part in parts.items():
        split = part._replace(training=first_of_each(part.training, 400).training)
        trials = [trial for method in METHODS for trial in experiments.learning_levels(method, split)]
        for row, outcomes in run_trials(trials, no_progress).items():
            figures = figures_of(outcomes)
            print_row(
                name, row, figures.false_positives, figures.missed, f"{figures.recall:.2%}", f"{figures.precision:.2%}"
            )
        print_row(name, f"(of {figures.ham} ham and {figures.spam} spam)")

    print()
    print_head("Set", "Method and mail asked about", "FP", "Missed", "1−ROCA")
    for name, part in parts.items():
        split = part._replace(training=first_of_each(part.training, 20).training)
        for method in METHODS:
            runs = [run_trials(experiments.asking(method, split, seed), no_progress) for seed in SEEDS]
            for row in runs[0]:
                each = [figures_of(results[row]) for results in runs]
                errors = [(one.false_positives, one.missed, one.one_minus_roca) for one in each]
                lost, missed, area = map(statistics.mean, zip(*errors, strict=True))
                print_row(name, row, f"{lost:.1f}", f"{missed:.1f}", f"{area:.4%}")
