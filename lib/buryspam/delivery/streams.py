"""Reading and writing a message of any size, and a deadline for what is done in between."""

import os
import signal
from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress
from io import BufferedIOBase
from itertools import chain, islice

from ..errors import BuryspamError
from ..message.limits import MESSAGE_BYTES

DEADLINE = 5.0  # Seconds. Dovecot kills a filter after ten.
_BLOCK = 2**18
_LONGEST_LINE = 2**16


class DeadlineError(BuryspamError):
    reason = "deadline"


class Deadline:
    def __init__(self, seconds: float) -> None:
        self._seconds = seconds

    def __enter__(self) -> None:
        signal.signal(signal.SIGALRM, self._expire)
        signal.setitimer(signal.ITIMER_REAL, self._seconds)

    def __exit__(self, *exception: object) -> None:
        signal.setitimer(signal.ITIMER_REAL, 0)

    def _expire(self, *signal_and_frame: object) -> None:
        raise DeadlineError(f"there was no verdict within {self._seconds:g} seconds")


def head_and_blocks(source: BufferedIOBase, amend: Callable[[bytes], bytes] = bytes) -> tuple[bytes, Iterator[bytes]]:
    """As much as is analysed, and the whole message, of which the rest is yet to be read. `amend` gets its start."""
    blocks = blocks_of(source)
    head = [amend(next(blocks, b"")), *islice(blocks, MESSAGE_BYTES // _BLOCK)]
    return b"".join(head), chain(head, blocks)


def write_all(pieces: Iterable[bytes], descriptor: int = 1) -> None:
    for piece in pieces:
        unwritten = memoryview(piece)
        while unwritten:
            unwritten = unwritten[os.write(descriptor, unwritten) :]


def drain() -> None:
    """An agent that cannot finish writing takes that for a fault of its own."""
    with suppress(OSError):
        while os.read(0, _LONGEST_LINE):
            pass


def blocks_of(source: BufferedIOBase) -> Iterator[bytes]:
    """Each ends with a whole line, unless that line is endless."""
    while block := source.read(_BLOCK):
        yield block if len(block) < _BLOCK else block + source.readline(_LONGEST_LINE)
