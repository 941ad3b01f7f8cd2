"""Spreads work over the cores, or does it in place where that is not worth while or not possible."""

import os
import signal
from collections import deque
from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import TYPE_CHECKING, Any, TypeVar

from .errors import UnavailableError

if TYPE_CHECKING:
    from concurrent.futures import Executor, Future

_Task = TypeVar("_Task")
_Result = TypeVar("_Result")

_MOST_WORKERS = 16  # Beyond this, the one process that gathers the results cannot keep up.
_work: Callable[[Any], Any] | None = None  # Set in each worker.


def cores() -> int:
    usable = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    return min(usable, _MOST_WORKERS)


def batches(items: Sequence[_Task], size: int) -> list[Sequence[_Task]]:
    return [items[start : start + size] for start in range(0, len(items), size)]


def batches_by_size(
    items: Iterable[_Task], size_of: Callable[[_Task], int], count: int = 100, size: int = 2**21
) -> list[list[_Task]]:
    """Each holds at most `count` items and `size` bytes, or else one item."""
    found: list[list[_Task]] = []
    room = 0
    for item in items:
        if not found or len(found[-1]) == count or size_of(item) > room:
            found.append([])
            room = size
        found[-1].append(item)
        room -= size_of(item)
    return found


def parallel_map(
    work: Callable[[_Task], _Result], tasks: Iterable[_Task], count: int, ahead: int = 8
) -> Iterator[_Result]:
    """The results of `count` tasks, in order, with at most `ahead` of them in memory for each worker.

    The workers are forked, so `work` may use whatever is in memory.
    """
    workers = min(cores(), count)
    pool = _pool(workers, work) if workers > 1 and not _work else None
    if not pool:
        yield from map(work, tasks)
        return
    from concurrent.futures import BrokenExecutor

    running: deque[Future[_Result]] = deque()
    try:
        for task in tasks:
            running.append(pool.submit(_run, task))
            if len(running) > ahead * workers:
                yield running.popleft().result()
        while running:
            yield running.popleft().result()
    except BrokenExecutor as error:
        raise UnavailableError("a worker process was killed, perhaps for lack of memory. Try again.") from error
    finally:
        pool.shutdown(cancel_futures=True)


def _pool(workers: int, work: Callable[[Any], Any]) -> "Executor | None":
    from concurrent.futures import ProcessPoolExecutor
    from multiprocessing import get_context

    try:
        return ProcessPoolExecutor(workers, get_context("fork"), _start_worker, (work, os.getpid()))
    except (OSError, NotImplementedError):  # There are no semaphores, as in some containers.
        return None


def _start_worker(work: Callable[[Any], Any], parent: int) -> None:
    import threading
    import time

    def end_with_parent() -> None:
        while os.getppid() == parent:
            time.sleep(0.5)
        os._exit(1)

    global _work
    _work = work
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=end_with_parent, daemon=True).start()


def _run(task: Any) -> Any:
    assert _work
    return _work(task)
