"""Usage: scale.py [CORPUS...]. Trains on up to 80,000 messages, the size of Craig's own archive."""

import json
import re
import subprocess
import time
import zlib
from collections import Counter
from collections.abc import Sequence
from contextlib import suppress
from itertools import product
from pathlib import Path

from bench import Bench, interleaved, print_head, print_row, run, seconds, set_up

from buryspam.message.splice import split_envelope
from buryspam.parallel import batches, parallel_map

SIZES = (800, 8_000, 80_000)  # The first two are real mail, and show how its vocabulary grows.
RARE = 20  # Messages.


_WORD = re.compile(rb"(?<=[ <@.(/])[A-Za-z0-9]{4,24}(?=[ >@.,)\n/])")
_MIME_LINE = re.compile(rb"(?i)content-|--|\s*(?:boundary|charset)|\S{60,}$")


def varied(raw: bytes, copy: int, rare: set[bytes]) -> bytes:
    """Each pass over the corpora respells their rare words, which is how real mail's vocabulary keeps growing."""

    def respell(word: re.Match[bytes]) -> bytes:
        return word[0] + bytes([ord("a") + copy]) if word[0] in rare else word[0]

    if not copy:
        return raw
    envelope, rest = split_envelope(raw)
    lines = (line if _MIME_LINE.match(line) else _WORD.sub(respell, line) for line in rest.splitlines(keepends=True))
    return envelope + b"X-Copy: %d\n" % copy + b"".join(lines)


def write_archive(bench: Bench, size: int) -> Path:
    archive = bench.fresh(f"archive {size}")
    originals = [message for corpus in bench.corpora for message in corpus.messages("")]
    originals.sort(key=lambda message: zlib.crc32(message[1].name.encode()))
    seen = Counter(word for _, path in originals for word in set(_WORD.findall(path.read_bytes())))
    rare = {word for word, messages in seen.items() if messages <= RARE}
    for label, part in product(("ham", "spam"), ("cur", "new", "tmp")):
        (archive / label / part).mkdir(parents=True)

    def write(numbers: Sequence[int]) -> None:
        for number in numbers:
            copy, place = divmod(number, len(originals))
            label, path = originals[place]
            (archive / label / "cur" / f"{number}.copy:2,S").write_bytes(varied(path.read_bytes(), copy, rare))

    tasks = batches(range(size), 1000)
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


def measure(bench: Bench) -> None:
    archives = {size: write_archive(bench, size) for size in SIZES}
    print_head("Messages", "Method", "First --init", "A message", "Memory", "Words", "Word file", "Cache")
    for method in ("craig", "blend"):
        for size, archive in archives.items():
            taken, memory = first_init(bench, archive, method)
            state = bench.scratch / f"archive {size} {method}"
            words = json.loads(run(bench.command(state.name, "--stats", "--json")))["word_file"]["words"]
            files = (f"{(state / name).stat().st_size / 1e6:.0f} MB" for name in ("words.db", "cache.db"))
            print_row(size, method, f"{taken:.1f} s", f"{1e6 * taken / size:.0f} µs", f"{memory:.0f} MB", words, *files)

    state, message = f"archive {SIZES[-1]} craig", bench.corpora[0].messages("test")[0][1].read_bytes()
    commands = [["--filter"], ["--grep", "viagra"], ["--grep", "[212"], ["--stats"], ["--init"]]
    times = interleaved(
        {
            " ".join(each): lambda _, each=each: seconds(lambda: run(bench.command(state, *each), message))
            for each in commands
        },
        9,
    )
    print()
    print_head(f"At {SIZES[-1]}", "Median", "Deliveries")
    for name, taken in times.items():
        print_row(name, f"{1000 * taken:.0f} ms", f"{taken / times['--filter']:.1f}")


if __name__ == "__main__":
    with set_up() as bench:
        measure(bench)
