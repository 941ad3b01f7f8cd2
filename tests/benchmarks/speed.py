"""Usage: speed.py [CORPUS...]. Times the installed command against bare Python and the peers, in interleaved runs."""

import os
import shutil
import sqlite3
import statistics
from contextlib import closing
from functools import partial
from pathlib import Path

from bench import Bench, Corpus, interleaved, peak_megabytes, print_head, print_row, run, seconds, set_up
from peers import PEERS, score_bogofilter, train_bogofilter

DELIVERIES = 100
ROUNDS = 9


def compare(corpus: Corpus, work: str, time: float, baseline: float, of: str) -> None:
    print_row(corpus.path.name, work, f"{1000 * time:,.1f} ms", f"{time / baseline:.2f} × {of}")


def timed(command: list[str | Path], stdin: bytes = b"") -> float:
    return seconds(lambda: run(command, stdin, check="bogofilter" not in command))


def time_training(bench: Bench, corpus: Corpus) -> None:
    def first_init(method: str, _: int) -> float:
        bench.fresh(method)
        return timed(bench.command(method, "--init", *corpus.training_options(), f"--set=method={method}"))

    def twenty_new(number: int) -> float:
        folder = bench.fresh("new")
        for index, (_, path) in enumerate(corpus.messages("test")[20 * number :][:20]):
            shutil.copy(path, folder / f"{index}.eml")
        return timed(bench.command("craig", "--init", *corpus.training_options(), "--bad", folder))

    def learn(method: str, number: int) -> float:
        shutil.copytree(bench.scratch / method, bench.fresh("learning"), dirs_exist_ok=True)
        return timed(bench.command("learning", "--learn", "spam", corpus.messages("test")[number][1]))

    times = interleaved(
        {
            "bogofilter": lambda _: seconds(partial(train_bogofilter, corpus, bench.fresh("bogofilter"))),
            "craig": partial(first_init, "craig"),
            "nothing new": lambda _: timed(bench.command("craig", "--init")),
            "learn craig": partial(learn, "craig"),
            "20 new": twenty_new,
            "blend": partial(first_init, "blend"),
            "learn blend": partial(learn, "blend"),
        },
        ROUNDS,
    )
    compare(corpus, "First --init, craig", times["craig"], times["bogofilter"], "bogofilter")
    for name in ("SpamProbe", "CRM114"):
        peer = seconds(partial(PEERS[name][0], corpus, bench.fresh("peer")))
        compare(corpus, "First --init, craig", times["craig"], peer, name)
    compare(corpus, "First --init, blend", times["blend"], times["craig"], "craig")
    compare(corpus, "--init, nothing new", times["nothing new"], times["craig"], "first")
    compare(corpus, "--init, 20 new", times["20 new"], times["craig"], "first")
    for method in ("craig", "blend"):
        compare(corpus, f"--learn, {method}", times[f"learn {method}"], times[method], "first")
    compare(corpus, "--evaluate", timed(bench.command("blend", "--evaluate")), times["craig"], "first")


def enlarge(state: Path) -> None:
    """Gives each word nine neighbours, so that a message's words lie as far apart as in a real large file."""
    with closing(sqlite3.connect(state / "words.db", isolation_level=None)) as database:
        database.execute("CREATE TEMP TABLE seed AS SELECT * FROM words")
        for copy in range(9):
            database.execute("INSERT INTO words SELECT term || ?, good, bad, weight FROM seed", [f"\1{copy}"])
        database.execute("VACUUM")


def time_delivery(bench: Bench, corpus: Corpus) -> None:
    test = [path for _, path in corpus.messages("test")]
    sample = test[:: len(test) // DELIVERIES][:DELIVERIES]
    commands: dict[str, list[str | Path]] = {
        "python": [bench.scratch / "venv/bin/python", "-c", "import email.parser"],
        "bogofilter": ["bogofilter", "-C", "-d", bench.scratch / "bogofilter", "-p", "-e"],
    }
    for method in ("craig", "blend"):
        enlarge(shutil.copytree(bench.scratch / method, bench.fresh(f"large {method}"), dirs_exist_ok=True))
        for state in (method, f"large {method}"):
            commands[state] = bench.command(state, "--filter", f"--set=method={method}")
            assert f"; method={method}\n" in run(commands[state], b"Subject: is it trained?\n\n")
    os.sync()

    def deliver(command: list[str | Path], number: int) -> float:
        return timed(command, sample[number % len(sample)].read_bytes())

    times = interleaved({name: partial(deliver, command) for name, command in commands.items()}, 3 * len(sample))
    for name in ("craig", "blend", "bogofilter"):
        compare(corpus, f"One delivery, {name}", times[name], times["python"], "import email.parser")
    compare(corpus, "One delivery, blend", times["blend"], times["craig"], "craig")
    for method in ("craig", "blend"):
        compare(corpus, f"Word file ×10, {method}", times[f"large {method}"], times[method], "the same at ×1")
        peaks = [peak_megabytes(commands[method], path) for path in sample]
        memory = f"{statistics.median(peaks):.1f} MB", f"{max(peaks):.1f} MB at most"
        print_row(corpus.path.name, f"Memory of a delivery, {method}", *memory)
    mean = statistics.mean(deliver(commands["craig"], number) for number in range(len(sample)))
    print_row(corpus.path.name, "Mean delivery, craig", f"{1000 * mean:.1f} ms", f"{1 / mean:.0f} a second on one core")


def time_classifying(bench: Bench, corpus: Corpus) -> None:
    paths = [path for _, path in corpus.messages("test")]
    times = interleaved(
        {
            "bogofilter": lambda _: seconds(partial(score_bogofilter, paths, bench.scratch / "bogofilter")),
            "craig": lambda _: timed(bench.command("craig", "--classify", corpus.path / "test")),
        },
        ROUNDS,
    )
    compare(corpus, "--classify test/", times["craig"], times["bogofilter"], "bogofilter -B")


with set_up() as bench:
    print_head("Set", "Work", "Median", "Ratio")
    for corpus in bench.corpora:
        time_training(bench, corpus)
        time_delivery(bench, corpus)
        time_classifying(bench, corpus)
