"""Runs the reader of a stranger's file or page in a child process, which the kernel holds to a time and a size.

A tiny file can keep a parser busy for minutes, in more ways than limits on pages and bytes can foresee.
"""

import gc
import logging
import marshal
import os
import resource
import signal
import warnings
from collections.abc import Iterator
from contextlib import suppress
from typing import Any, BinaryIO, NoReturn

from .limits import CONFINED_MEMORY, Budget

_SHARE = 0.7  # Of the time that is left, so that one endless file leaves some for the others.
_LEAST_SECONDS = 0.01
_PATIENCE = 3.0  # Seconds on the clock, for a child that is stuck and so uses no processor time.


def confined(work: Iterator[object], budget: Budget, limit: str) -> list[Any]:
    """What a generator of plain data, not yet started, gives before it ends, fails or passes the limit.

    The limit is on processor time, so that a busy machine finds the same words.
    """
    results: list[Any] = []
    has_ended = False
    if (seconds_left := budget.seconds_left[limit]) > _LEAST_SECONDS:
        with suppress(OSError):  # The user may have no process or descriptor to spare.
            results, has_ended, seconds = _in_child(work, seconds_left * _SHARE)
            budget.seconds_left[limit] -= seconds
    if not has_ended:
        budget.passed.add(limit)
    return results


def _in_child(work: Iterator[object], seconds: float) -> tuple[list[Any], bool, float]:
    """The results, whether the work ended by itself, and the seconds that it took."""
    reading, writing = os.pipe()
    with open(reading, "rb") as source, open(writing, "wb") as sink:
        # Python warns of a fork among threads, since the child may wait for ever on a lock. This one has a timer.
        with warnings.catch_warnings(action="ignore", category=DeprecationWarning):
            child = os.fork()
        if not child:
            _serve(work, sink, seconds)
        sink.close()
        results = []
        with suppress(EOFError):
            while True:
                results.append(marshal.load(source))
    try:
        _, status, usage = os.wait4(child, 0)
    except ChildProcessError:  # Whoever started this program left SIGCHLD ignored, so the cost is unknown.
        return results, True, seconds / 2
    return results, status == 0, usage.ru_utime + usage.ru_stime


def _serve(work: Iterator[object], sink: BinaryIO, seconds: float) -> NoReturn:
    try:
        gc.freeze()  # The parent's open files and databases are not this process's to finalize.
        # Parsers complain of damaged files, and a delivery agent may take any output for a failure.
        logging.disable()
        warnings.simplefilter("ignore")
        _set_limits(seconds)
        for result in work:
            sink.write(marshal.dumps(result))  # type: ignore[arg-type]
            sink.flush()
    except MemoryError:
        os._exit(1)
    finally:
        os._exit(0)


def _set_limits(seconds: float) -> None:
    timers = {signal.SIGPROF: (signal.ITIMER_PROF, seconds), signal.SIGALRM: (signal.ITIMER_REAL, _PATIENCE)}
    signal.pthread_sigmask(signal.SIG_UNBLOCK, timers)
    for alarm, (timer, delay) in timers.items():
        signal.signal(alarm, signal.SIG_DFL)
        signal.setitimer(timer, delay)
    # Memory is beyond what it has already. Only Linux tells how much that is, and a lower limit stays as it was.
    with suppress(OSError, ValueError), open("/proc/self/statm", "rb") as sizes:
        most = int(sizes.read().split()[0]) * resource.getpagesize() + CONFINED_MEMORY
        resource.setrlimit(resource.RLIMIT_AS, (most, most))
