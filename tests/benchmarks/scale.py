"""Usage: scale.py [CORPUS...]. Trains on up to 80,000 messages, the size of Craig's own archive."""

import json
import re
import subprocess
import time
import zlib
from collections import Counter
from collections.abc import Iterator, Sequence
from contextlib import suppress
from itertools import count, product
from pathlib import Path

import targets
from bench import (
    Bench,
    deliveries,
    filter_command,
    milliseconds,
    print_table,
    run,
    set_up,
    spread,
)

from buryspam.message.splice import split_envelope
from buryspam.parallel import batches, parallel_map

SIZES = (8_000, 80_000)  # The first is real mail.
METHODS = ("craig", "blend")
RARE = 20  # Messages.
DELIVERIES = 60

_WORD = re.compile(rb"(?<=[ <@.(/])[A-Za-z0-9]{4,24}(?=[ >@.,)\n/])")
_MIME_LINE = re.compile(rb"(?i)content-|--|\s*(?:boundary|charset)|\S{60,}$")
_MARK = b"\0respelt\0"


def respellings(raw: bytes, rare: set[bytes]) -> Iterator[bytes]:
    """The message, and then copies with its rare words respelt, which is how real mail's vocabulary keeps growing."""
    yield raw
    envelope, rest = split_envelope(raw)
    lines = rest.splitlines(keepends=True)
    marked = b"".join(
        line if _MIME_LINE.match(line) else _WORD.sub(lambda word: word[0] + _MARK * (word[0] in rare), line)
        for line in lines
    )
    for copy in count(1):
        yield envelope + b"X-Copy: %d\n" % copy + marked.replace(_MARK, bytes([ord("a") + copy % 26]))


def write_archive(bench: Bench, size: int) -> Path:
    archive = bench.fresh(f"archive {size}")
    originals = [message for corpus in bench.corpora for message in corpus.messages("")]
    originals.sort(key=lambda message: zlib.crc32(message[1].name.encode()))
    repeated = originals if size > len(originals) else []
    seen = Counter(word for _, path in repeated for word in set(_WORD.findall(path.read_bytes())))
    rare = {word for word, messages in seen.items() if messages <= RARE}
    for label, part in product(("ham", "spam"), ("cur", "new", "tmp")):
        (archive / label / part).mkdir(parents=True)

    def write(places: Sequence[int]) -> None:
        for place in places:
            label, path = originals[place]
            copies = respellings(path.read_bytes(), rare)
            for number, raw in zip(range(place, size, len(originals)), copies, strict=False):
                (archive / label / "cur" / f"{number}.copy:2,S").write_bytes(raw)

    tasks = batches(range(min(size, len(originals))), 500)
    list(parallel_map(write, tasks, len(tasks)))
    return archive


def resident_megabytes(process: int) -> float:
    """Of a process and its children, with shared pages counted once."""
    total = 0.0
    with suppress(OSError, IndexError):
        total += int(Path(f"/proc/{process}/smaps_rollup").read_text().partition("Pss:")[2].split()[0]) * 1024 / 1e6
        for children in Path(f"/proc/{process}/task").glob("*/children"):
            total += sum(resident_megabytes(int(child)) for child in children.read_text().split())
    return total


def first_init(bench: Bench, archive: Path, method: str) -> tuple[float, float]:
    state = bench.fresh(f"{archive.name} {method}").name
    options = ["--init", "--good", archive / "ham", "--bad", archive / "spam", f"--set=method={method}"]
    return time_and_memory(bench.command(state, *options))


def time_and_memory(command: list[str | Path]) -> tuple[float, float]:
    """Its time and its peak memory."""
    start, peak = time.perf_counter(), 0.0
    with subprocess.Popen(command) as process:
        while process.poll() is None:
            peak = max(peak, resident_megabytes(process.pid))
            with suppress(subprocess.TimeoutExpired):
                process.wait(0.2)
    assert process.returncode == 0
    return time.perf_counter() - start, peak


def time_training(bench: Bench) -> None:
    archives = {size: write_archive(bench, size) for size in SIZES}
    rows = []
    for method, (size, archive) in product(METHODS, archives.items()):
        taken, memory = first_init(bench, archive, method)
        state = bench.scratch / f"archive {size} {method}"
        words = json.loads(run(bench.command(state.name, "--stats", "--json")))["word_file"]["words"]
        files = (f"{(state / name).stat().st_size / 1e6:.0f} MB" for name in ("words.db", "cache.db"))
        costs = (f"{taken:.1f} s", f"{1000 * taken / size:.1f} ms", f"{memory:.0f} MB")
        rows.append((f"{size:,}", method, *costs, f"{words:,}", *files))
        if size == SIZES[-1]:
            targets.note(f"First --init of {size:,} messages, {method}: MB", memory, 1000)
    headings = ("Messages", "Method", "First `--init`", "A message", "Memory", "Words", "Word file", "Cache")
    print_table("A large archive", headings, rows)


def time_delivery(bench: Bench) -> None:
    sample = spread([path for corpus in bench.corpora for _, path in corpus.messages("test")], DELIVERIES)
    smaller, larger = (f"{size:,} messages" for size in SIZES)
    rows = []
    for method in METHODS:
        states = {f"{size:,} messages": f"archive {size} {method}" for size in SIZES}
        times = deliveries({name: filter_command(bench, state, method) for name, state in states.items()}, sample)
        growth = times[larger] / times[smaller]
        rows.append((method, milliseconds(times[smaller]), milliseconds(times[larger]), f"{growth:.2f}"))
        targets.note(f"Delivery after {larger}, against {smaller}, {method}", growth, 1.15)
    print_table("Delivery with a large word file", ("Method", smaller, larger, "Ratio"), rows)


if __name__ == "__main__":
    with set_up() as bench:
        time_training(bench)
        time_delivery(bench)
        targets.print_all()
