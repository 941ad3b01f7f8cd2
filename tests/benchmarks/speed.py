"""Usage: speed.py [CORPUS...]. Prints the speed tables of docs/figures.md, with that of modes.py, and then the targets.

It times the installed command against bare Python and bogofilter, in interleaved runs.
"""

import email
import json
import statistics
from functools import partial
from pathlib import Path

import targets
from bench import (
    Bench,
    Corpus,
    deliveries,
    filter_command,
    interleaved,
    milliseconds,
    peak_megabytes,
    print_table,
    run,
    seconds,
    set_up,
    spread,
)
from modes import time_modes
from peers import train_bogofilter
from scale import METHODS

RECENT = "lists-2022"  # It is trained last, and the deliveries use its word files.
DELIVERIES = 75  # Of plain mail, and of HTML. All the newsletters are delivered.
ROUNDS = 3
MOST_AGAINST_PYTHON = {"Plain": 1.3, "Newsletters": 1.6}


def timed(command: list[str | Path]) -> float:
    return seconds(lambda: run(command))


def time_reading(bench: Bench, newsletters: Path) -> None:
    command = [bench.scratch / "venv/bin/python", Path(__file__).with_name("newsletters.py"), newsletters]
    runs = [json.loads(run(command)) for _ in range(ROUNDS)]
    rows = []
    for name, passes in (("First", [each[0] for each in runs]), ("Later", [one for each in runs for one in each[1:]])):
        alone, ours = map(min, zip(*passes, strict=True))
        rows.append((name, f"{1000 * alone:.2f} ms", f"{1000 * ours:.2f} ms", f"{ours / alone:.2f}"))
        targets.note(f"Reading the newsletters, against email and Lexbor: {name.lower()} pass", ours / alone, 2.2)
    print_table("Reading", ("Pass", "`email` and Lexbor", "buryspam", "Ratio"), rows)


def time_first_init(bench: Bench, corpus: Corpus) -> list[str]:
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
    name, (bogofilter, craig, blend, again) = corpus.path.name, times.values()
    targets.note(f"First --init, craig against bogofilter: {name}", craig / bogofilter, 1.5)
    targets.note(f"--init with nothing new, in % of the first: {name}", 100 * again / craig, 10)
    size = f"{len(corpus.messages('train')):,}"
    return [name, size, *map(milliseconds, times.values()), f"{craig / bogofilter:.2f}", f"{blend / craig:.2f}"]


def samples(bench: Bench, corpus: Corpus) -> dict[str, list[Path]]:
    kinds: dict[str, list[Path]] = {"Plain": [], "HTML": []}
    for _, path in corpus.messages("test"):
        types = {part.get_content_type() for part in email.message_from_bytes(path.read_bytes()).walk()}
        kinds["HTML" if "text/html" in types else "Plain"].append(path)
    kinds = {kind: spread(paths, DELIVERIES) for kind, paths in kinds.items() if paths}
    return kinds | ({"Newsletters": sorted(bench.newsletters.glob("*/*"))} if bench.newsletters else {})


def time_filtering(bench: Bench, kind: str, sample: list[Path]) -> list[str]:
    commands: dict[str, list[str | Path]] = {
        "python": [bench.scratch / "venv/bin/python", "-c", "import email.parser"],
        "bogofilter": ["bogofilter", "-C", "-d", bench.scratch / "bogofilter", "-p", "-e"],
        **{method: filter_command(bench, method, method) for method in METHODS},
    }
    times = deliveries(commands, sample)
    python, _, craig, blend = times.values()
    if most := MOST_AGAINST_PYTHON.get(kind):
        targets.note(f"Delivery, against import email.parser: {kind}", craig / python, most)
    targets.note(f"Delivery, blend against craig: {kind}", blend / craig, 1.2)
    memory = statistics.median(peak_megabytes(commands["craig"], path) for path in sample[::5])
    ratios = (f"{craig / python:.2f}", f"{blend / craig:.2f}")
    return [kind, *map(milliseconds, times.values()), *ratios, f"{memory:.0f} MB"]


def time_speed(bench: Bench) -> None:
    corpora = sorted(bench.corpora, key=lambda corpus: corpus.path.name == RECENT)
    print_table(
        "Training",
        ("Set", "Messages", "bogofilter", *METHODS, "craig, nothing new", "craig ÷ bogofilter", "blend ÷ craig"),
        (time_first_init(bench, corpus) for corpus in corpora),
    )
    kinds = samples(bench, corpora[-1])
    print_table(
        "Delivery",
        ("Mail", "Python", "bogofilter", *METHODS, "craig ÷ Python", "blend ÷ craig", "Memory, craig"),
        (time_filtering(bench, kind, sample) for kind, sample in kinds.items()),
    )
    if bench.newsletters:
        time_reading(bench, bench.newsletters)


if __name__ == "__main__":
    with set_up() as bench:
        time_speed(bench)
        time_modes(bench)
        targets.print_all()
