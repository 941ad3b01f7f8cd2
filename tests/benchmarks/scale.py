"""Usage: scale.py [CORPUS...]. Trains on 8,000 and on 80,000 messages, the size of Craig's own archive."""

import json
import re
import subprocess
import time
import zlib
from contextlib import suppress
from itertools import cycle, islice
from pathlib import Path

from bench import Bench, interleaved, print_head, print_row, run, seconds, set_up

SIZES = (8_000, 80_000)
ROUNDS = 3


def varied(raw: bytes, copy: int) -> bytes:
    """Each pass over the corpora respells a different eighth of the long words, so the vocabulary keeps growing."""

    def respell(word: re.Match[bytes]) -> bytes:
        return (
            word[0] + b"abcdefghijklmnopqrstuvwxyz"[copy : copy + 1] if zlib.crc32(word[0], copy) % 8 == 0 else word[0]
        )

    header, blank, body = raw.partition(b"\n\n")
    header += b"\nX-Copy: %d" % copy
    return header + blank + (re.sub(rb"(?<= )[a-z]{6,}(?= )", respell, body) if copy else body)


def write_archive(bench: Bench, size: int) -> Path:
    archive = bench.fresh(f"archive {size}")
    originals = [message for corpus in bench.corpora for message in corpus.messages("")]
    originals.sort(key=lambda message: zlib.crc32(message[1].name.encode()))
    for label in ("ham", "spam"):
        (archive / label / "cur").mkdir(parents=True)
    for number, (label, path) in enumerate(islice(cycle(originals), size)):
        (archive / label / "cur" / f"{number}.copy:2,S").write_bytes(
            varied(path.read_bytes(), number // len(originals))
        )
    return archive


def resident_megabytes(process: int) -> float:
    """Of a process and its children, with shared pages counted in each: an upper bound."""
    total = 0.0
    with suppress(OSError):
        total += int(Path(f"/proc/{process}/statm").read_text().split()[1]) * 4096 / 1e6
        for children in Path(f"/proc/{process}/task").glob("*/children"):
            total += sum(resident_megabytes(int(child)) for child in children.read_text().split())
    return total


def first_init(bench: Bench, archive: Path, method: str) -> tuple[float, float]:
    """Its time and its peak memory."""
    state = bench.fresh(f"{archive.name} {method}").name
    options = ["--init", "--good", archive / "ham", "--bad", archive / "spam", f"--set=method={method}"]
    start, peak = time.perf_counter(), 0.0
    with subprocess.Popen(bench.command(state, *options)) as process:
        while process.poll() is None:
            peak = max(peak, resident_megabytes(process.pid))
            time.sleep(0.05)
    assert process.returncode == 0
    return time.perf_counter() - start, peak


with set_up() as bench:
    archives = {size: write_archive(bench, size) for size in SIZES}
    print_head("Messages", "Method", "First --init", "A message", "Memory", "Words", "Word file", "Cache")
    for method, rounds in (("craig", ROUNDS), ("blend", 1)):
        runs = [{size: first_init(bench, archive, method) for size, archive in archives.items()} for _ in range(rounds)]
        for size in SIZES:
            taken, memory = sorted(each[size] for each in runs)[rounds // 2]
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
