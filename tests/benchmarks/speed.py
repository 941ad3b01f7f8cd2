"""Usage: speed.py [CORPUS...]. Times the installed command against bare Python and bogofilter, in interleaved runs."""

import email
import os
import shutil
import sqlite3
import statistics
from contextlib import closing
from functools import partial
from pathlib import Path

from bench import Bench, Corpus, interleaved, peak_megabytes, print_head, print_row, run, seconds, set_up
from peers import score_bogofilter, train_bogofilter

METHODS = ("craig", "blend")
BASELINES = ("import email.parser", "bogofilter", "first --init", "craig")
RECENT = "lists-2022"
DELIVERIES = 100  # Of each kind of mail.
ROUNDS = 5


def report(work: str, corpus: Corpus, time: float, baselines: dict[str, float]) -> None:
    ratios = (f"{time / baselines[name]:.2f}" if name in baselines else "" for name in BASELINES)
    print_row(work, corpus.path.name, f"{1000 * time:,.0f} ms", *ratios)


def timed(command: list[str | Path], stdin: bytes = b"") -> float:
    return seconds(lambda: run(command, stdin, check="bogofilter" not in command))


def time_training(bench: Bench, corpus: Corpus) -> dict[str, float]:
    def first_init(method: str, _: int) -> float:
        bench.fresh(method)
        return timed(bench.command(method, "--init", *corpus.training_options(), f"--set=method={method}"))

    times = interleaved(
        {
            "bogofilter": lambda _: seconds(partial(train_bogofilter, corpus, bench.fresh("bogofilter"))),
            **{method: partial(first_init, method) for method in METHODS},
            "nothing new": lambda _: timed(bench.command("craig", "--init")),
        },
        ROUNDS,
    )
    report("First --init, craig", corpus, times["craig"], {"bogofilter": times["bogofilter"]})
    report("First --init, blend", corpus, times["blend"], {name: times[name] for name in ("bogofilter", "craig")})
    report("--init, nothing new", corpus, times["nothing new"], {"first --init": times["craig"]})
    return times


def time_upkeep(bench: Bench, corpus: Corpus, first_init: dict[str, float]) -> None:
    test = [path for _, path in corpus.messages("test")]

    def on_copy(method: str, *arguments: str | Path) -> float:
        shutil.copytree(bench.scratch / method, bench.fresh("copy"), dirs_exist_ok=True)
        os.sync()
        return timed(bench.command("copy", *arguments))

    def learn(method: str, number: int) -> float:
        return on_copy(method, "--learn", "spam", test[number])

    new = bench.fresh("new")
    for index, path in enumerate(test[:20]):
        shutil.copy(path, new / f"{index}.eml")
    times = interleaved(
        {
            "20 new": lambda _: on_copy("craig", "--init", *corpus.training_options(), "--bad", new),
            **{method: partial(learn, method) for method in METHODS},
            "classify": lambda _: timed(bench.command("craig", "--classify", corpus.path / "test")),
            "bogofilter": lambda _: seconds(partial(score_bogofilter, test, bench.scratch / "bogofilter")),
        },
        ROUNDS,
    )
    first = {"first --init": first_init["craig"]}
    report("--init, 20 new", corpus, times["20 new"], first)
    report("--learn, craig", corpus, times["craig"], first)
    report("--learn, blend", corpus, times["blend"], {"first --init": first_init["blend"], "craig": times["craig"]})
    report("--classify test/, craig", corpus, times["classify"], {"bogofilter": times["bogofilter"]})


def samples(corpus: Corpus) -> dict[str, list[Path]]:
    """Test messages with and without an HTML part, spread evenly over the set."""
    kinds: dict[str, list[Path]] = {"plain": [], "HTML": []}
    for _, path in corpus.messages("test"):
        types = {part.get_content_type() for part in email.message_from_bytes(path.read_bytes()).walk()}
        kinds["HTML" if "text/html" in types else "plain"].append(path)
    return {
        kind: [paths[number * len(paths) // DELIVERIES] for number in range(DELIVERIES)]
        for kind, paths in kinds.items()
        if paths
    }


def enlarge(state: Path) -> None:
    """Gives each word nine neighbours, so that a message's words lie as far apart as in a real large file."""
    with closing(sqlite3.connect(state / "words.db", isolation_level=None)) as database:
        database.execute("CREATE TEMP TABLE seed AS SELECT * FROM words")
        for copy in range(9):
            database.execute("INSERT INTO words SELECT term || ?, good, bad, weight FROM seed", [f"\1{copy}"])
        database.execute("VACUUM")


def time_delivery(bench: Bench, corpus: Corpus) -> list[str]:
    """Returns remarks on memory and throughput."""
    enlarge(shutil.copytree(bench.scratch / "craig", bench.fresh("large"), dirs_exist_ok=True))
    commands: dict[str, list[str | Path]] = {
        "import email.parser": [bench.scratch / "venv/bin/python", "-c", "import email.parser"],
        "bogofilter": ["bogofilter", "-C", "-d", bench.scratch / "bogofilter", "-p", "-e"],
    }
    for state, method in (("craig", "craig"), ("blend", "blend"), ("large", "craig")):
        commands[state] = bench.command(state, "--filter", f"--set=method={method}")
        assert f"; method={method}\n" in run(commands[state], b"Subject: is it trained?\n\n")
    os.sync()

    def deliver(command: list[str | Path], sample: list[Path], number: int) -> float:
        return timed(command, sample[number].read_bytes())

    remarks = []
    for kind, sample in samples(corpus).items():
        times = interleaved({name: partial(deliver, each, sample) for name, each in commands.items()}, DELIVERIES)
        others = {name: times[name] for name in ("import email.parser", "bogofilter")}
        report(f"Delivery of {kind} mail, craig", corpus, times["craig"], others)
        report(f"Delivery of {kind} mail, blend", corpus, times["blend"], times)
        report(f"Delivery of {kind} mail, craig, ten times the words", corpus, times["large"], times)
        peaks = [peak_megabytes(commands["craig"], path) for path in sample[::2]]
        mean = statistics.mean(deliver(commands["craig"], sample, number) for number in range(DELIVERIES))
        remarks.append(
            f"Delivery of {kind} mail with craig takes {1000 * mean:.0f} ms on average, and a median of "
            f"{statistics.median(peaks):.0f} MB ({max(peaks):.0f} MB at most)."
        )
    return remarks


with set_up() as bench:
    *older, newest = sorted(bench.corpora, key=lambda corpus: corpus.path.name == RECENT)
    print_head("Work", "Set", "Median", *(f"× {name}" for name in BASELINES))
    for each in older:
        time_training(bench, each)
    time_upkeep(bench, newest, time_training(bench, newest))
    print("", *time_delivery(bench, newest), sep="\n")
