"""Usage: comparison.py [CORPUS...]. Trains the methods and peers that accuracy.py leaves out, and scores test/."""

import json

import accuracy
from bench import Bench, Corpus, print_head, print_row, run, set_up
from peers import PEERS, Scored

from buryspam.reports.evaluation.metrics import Outcome, figures_of
from buryspam.settings import METHODS

OURS = {
    **{method: [f"--set=method={method}"] for method in METHODS if method not in accuracy.OURS},
    **{f"{method}, balanced": [f"--set=method={method}", "--set=nb_balanced=on"] for method in ("bool-nb", "tf-nb")},
}


def score_buryspam(bench: Bench, corpus: Corpus, options: list[str]) -> Scored:
    run(bench.command("state", "--init", *corpus.training_options(), *options))
    rows = json.loads(run(bench.command("state", "--classify", corpus.path / "test", "--json", *options)))
    by_path = {row["path"]: (row["status"] == "spam", row["score"]) for row in rows}
    return [by_path[str(path)] for _, path in corpus.messages("test")]


def report(corpus: Corpus, name: str, scored: Scored) -> None:
    labels = [label for label, _ in corpus.messages("test")]
    figures = figures_of([Outcome(label == "spam", *result) for label, result in zip(labels, scored, strict=True)])
    shares = f"{figures.accuracy:.2%}", f"{figures.one_minus_roca:.4%}"
    print_row(corpus.path.name, name, figures.false_positives, figures.missed, *shares, figures.missed_at_one_in_1000)


with set_up() as bench:
    print_head("Set", "Filter", "FP", "Missed", "Accuracy", "1−ROCA", "Missed at 0.1% FP")
    for corpus in bench.corpora:
        for name, options in OURS.items():
            report(corpus, name, score_buryspam(bench, corpus, options))
        for name, (train, score) in PEERS.items():
            if name not in accuracy.PEERS:
                train(corpus, state := bench.fresh("peer"))
                report(corpus, name, score([path for _, path in corpus.messages("test")], state))
