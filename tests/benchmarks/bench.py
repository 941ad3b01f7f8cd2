"""What the benchmarks share: the corpora, an installed buryspam, and timing."""

import os
import platform
import shutil
import statistics
import subprocess
import sys
import tarfile
import tempfile
import time
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from typing import NamedTuple

CHECKOUT = Path(__file__).resolve().parents[2]
CORPORA = CHECKOUT.parent / "shared" / "corpora"
sys.path.insert(0, str(CHECKOUT / "lib"))


class Corpus(NamedTuple):
    """A directory with the maildirs {train,test}/{ham,spam}, and an index of `label path` lines."""

    path: Path

    def messages(self, part: str) -> list[tuple[str, Path]]:
        lines = (line.split(None, 1) for line in (self.path / "index").read_text().splitlines())
        return [(label, self.path / path) for label, path in lines if path.startswith(part)]

    def training_options(self) -> list[str | Path]:
        return ["--good", self.path / "train/ham", "--bad", self.path / "train/spam"]


class Bench(NamedTuple):
    scratch: Path
    corpora: list[Corpus]
    newsletters: Path | None  # A maildir with no index.

    def command(self, state: str, *arguments: str | Path) -> list[str | Path]:
        """The installed buryspam, with its state in a directory of that name."""
        return [self.scratch / "venv/bin/buryspam", "--set", f"state_dir={self.scratch / state}", *arguments]

    def fresh(self, name: str) -> Path:
        shutil.rmtree(self.scratch / name, ignore_errors=True)
        (self.scratch / name).mkdir()
        return self.scratch / name


@contextmanager
def set_up(*, install: bool = True) -> Iterator[Bench]:
    """The corpora are the directories on the command line, or else the archives in ../shared/corpora."""
    with tempfile.TemporaryDirectory(prefix="buryspam-bench-") as directory:
        scratch = Path(directory)
        paths = [Path(path).resolve() for path in sys.argv[1:]] or unpacked(scratch)
        if not paths:
            sys.exit(f"Name a corpus directory: there are none in {CORPORA}")
        if install:
            source = shutil.copytree(CHECKOUT, scratch / "source", ignore=shutil.ignore_patterns(".*", "build"))
            run([sys.executable, "-m", "venv", scratch / "venv"])
            run([scratch / "venv/bin/pip", "install", "--quiet", source])
        os.environ["HOME"] = directory
        os.environ.pop("BURYSPAMRC", None)
        print(f"{_processor()}, {os.cpu_count()} cores, Python {platform.python_version()}\n")
        corpora = [Corpus(path) for path in paths if (path / "index").exists()]
        yield Bench(scratch, corpora, next((path for path in paths if (path / "cur").is_dir()), None))


def run(command: Sequence[str | Path], stdin: bytes = b"", check: bool = True) -> str:
    done = subprocess.run(command, input=stdin, capture_output=True)
    if check and done.returncode:
        sys.exit(f"{command[0]} failed: {done.stderr.decode(errors='replace')}")
    return done.stdout.decode(errors="replace")


def seconds(action: Callable[[], object]) -> float:
    start = time.perf_counter()
    action()
    return time.perf_counter() - start


def interleaved(measures: dict[str, Callable[[int], float]], rounds: int) -> dict[str, float]:
    """The median of each, taken in turns so that a busy spell slows all alike."""
    results = [{name: measure(number) for name, measure in measures.items()} for number in range(rounds)]
    return {name: statistics.median(result[name] for result in results) for name in measures}


def filter_command(bench: Bench, state: str, method: str) -> list[str | Path]:
    """It is tried first, since a delivery that fails is quick and still exits with 0."""
    command = bench.command(state, "--filter", f"--set=method={method}")
    assert f"; method={method}" in run(command, b"Subject: is it trained?\n\n")
    return command


def deliveries(commands: dict[str, list[str | Path]], sample: Sequence[Path]) -> dict[str, float]:
    """The median time that each command takes over these messages."""

    def deliver(command: list[str | Path], number: int) -> float:
        message = sample[number].read_bytes()
        return seconds(lambda: run(command, message, check="bogofilter" not in command))

    os.sync()
    return interleaved({name: partial(deliver, command) for name, command in commands.items()}, len(sample))


def spread(paths: Sequence[Path], count: int) -> list[Path]:
    return [paths[number * len(paths) // count] for number in range(count)]


def peak_megabytes(command: Sequence[str | Path], message: Path) -> float:
    """GNU time is the parent, since a child of this process would be charged with its size."""
    with message.open("rb") as stdin:
        done = subprocess.run(
            ["/usr/bin/time", "-f", "%M", *command], stdin=stdin, stdout=subprocess.DEVNULL, stderr=subprocess.PIPE
        )
    return int(done.stderr.split()[-1]) * 1024 / 1e6


def print_row(*cells: object) -> None:
    print("| " + " | ".join(map(str, cells)) + " |", flush=True)


def print_head(*headings: str) -> None:
    print_row(*headings)
    print_row(*["---"] * len(headings))


def print_table(title: str, headings: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    print(f"{title}\n")
    print_head(*headings)
    for row in rows:
        print_row(*row)
    print(flush=True)


def milliseconds(time: float) -> str:
    return f"{1000 * time:,.0f} ms"


def unpacked(scratch: Path) -> list[Path]:
    archives = sorted(CORPORA.glob("*.tar.xz"))
    for archive in archives:
        with tarfile.open(archive) as opened:
            opened.extractall(scratch)
    return [scratch / archive.name.removesuffix(".tar.xz") for archive in archives]


def _processor() -> str:
    info = Path("/proc/cpuinfo")
    names = [line for line in info.read_text().splitlines() if line.startswith("model name")] if info.exists() else []
    return names[0].partition(":")[2].strip() if names else platform.machine()
