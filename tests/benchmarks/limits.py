"""Usage: limits.py [CORPUS]. Times the most hostile messages, and measures the memory that the largest take."""

import sys
from pathlib import Path

from bench import peak_megabytes, print_head, print_row, run, seconds, set_up

sys.path.append(str(Path(__file__).parents[1]))
import hostile
import hostile_html
from hostile import body, filled

HOSTILE = hostile.BUILDERS | {f"HTML: {name}": build for name, build in hostile_html.BUILDERS.items()}
HUGE = 200 * 10**6
HUGE_MESSAGES = {
    "200 MB of text": lambda: body(filled(b"some plain words\r\n", HUGE)),
    "200 MB on one line": lambda: filled(b"a", HUGE),
    "200 MB of header": lambda: filled(b"A: b\nX-Spam-Probability: 1\n", HUGE),
}

with set_up() as bench:
    methods = ("craig", "blend")
    for method in methods:
        run(bench.command(method, "--init", *bench.corpora[0].training_options(), f"--set=method={method}"))
        run(bench.command(method, "--block", "someone@example.org"))
    rows = []
    for name, build in (HOSTILE | HUGE_MESSAGES).items():
        (path := bench.scratch / "message").write_bytes(build())
        for method in methods:
            command, peaks = bench.command(method, "--filter", f"--set=method={method}"), []
            taken = seconds(lambda: peaks.append(peak_megabytes(command, path)))  # noqa: B023
            rows.append((taken, peaks[0], name, method))
    hostile_rows, huge_rows = rows[: len(methods) * len(HOSTILE)], rows[len(methods) * len(HOSTILE) :]
    print(f"The slowest and the largest of {len(HOSTILE)} hostile messages, then huge ones.\n")
    print_head("Message", "Method", "Time", "Memory")
    slowest, largest = sorted(hostile_rows)[:-13:-1], sorted(hostile_rows, key=lambda row: -row[1])[:8]
    for taken, peak, name, method in dict.fromkeys(slowest + largest + huge_rows):
        print_row(name, method, f"{taken:.2f} s", f"{peak:.0f} MB")
