"""The log of faults at delivery, where nothing may be said on stderr."""

import os
import time
from contextlib import suppress

from .files import open_private

LARGEST_LOG = 64 * 2**10  # One older log of this size is kept too.


def log_path(state_dir: str) -> str:
    return os.path.join(state_dir, "errors.log")


def write_log(state_dir: str, line: str) -> None:
    """Does nothing where the log cannot be written, or where even the home directory is missing."""
    path = log_path(state_dir)
    if not os.path.isdir(os.path.dirname(state_dir)):
        return
    with suppress(OSError):
        if os.path.exists(path) and os.path.getsize(path) > LARGEST_LOG:
            os.replace(path, path + ".old")
        with open(open_private(path, os.O_APPEND | os.O_NONBLOCK), "wb", buffering=0) as log:
            log.write(f"{time.strftime('%Y-%m-%d %H:%M:%S')} {' '.join(line.split())}\n".encode(errors="replace"))


def read_log(state_dir: str) -> list[str]:
    lines: list[str] = []
    for path in (log_path(state_dir) + ".old", log_path(state_dir)):
        with suppress(OSError), open(path, errors="replace") as log:
            lines += log.read().splitlines()
    return lines
