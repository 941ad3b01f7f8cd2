"""What unwatched runs leave for --status: a log of their faults, and the time when each thing last happened."""

import os
import time
from contextlib import suppress

from .files import create_private, open_private

# Each is an empty file, whose time is all that it says.
DELIVERY, SORT, STAND_IN = "delivery", "sort", "bogofilter"
DAILY, DONE = "daily", "done"  # The daily job began, and it left nothing to try again.
START, LOSS = "start", "loss"  # user.db was made: for the first time, or in the place of one that had gone.
_KEPT = "kept"  # There has been a user.db.
_TIME_FORMAT = "%Y-%m-%d %H:%M:%S"
LARGEST_LOG = 64 * 2**10  # One older log of this size is kept too.


def note_activity(state_dir: str, activity: str) -> None:
    """Does nothing where there is no state directory, or it cannot be written."""
    with suppress(OSError):
        if os.path.isdir(state_dir):
            os.close(open_private(path := activity_path(state_dir, activity)))
            os.utime(path)


def note_user_data(state_dir: str) -> None:
    """Leaves a witness that there is a user.db, so that its loss can be told from a first run."""
    create_private(activity_path(state_dir, _KEPT))


def has_had_user_data(state_dir: str) -> bool:
    """A cache is a witness too, since nothing writes one until there is a user.db."""
    return any(map(os.path.exists, (activity_path(state_dir, _KEPT), os.path.join(state_dir, "cache.db"))))


def note_new_user_data(state_dir: str) -> None:
    """To be called before a blank user.db is made."""
    create_private(activity_path(state_dir, LOSS if has_had_user_data(state_dir) else START))


def last_activity(state_dir: str) -> dict[str, float]:
    """The time of each thing that has ever happened."""
    paths = {each: activity_path(state_dir, each) for each in (DELIVERY, SORT, STAND_IN, DAILY, DONE, START, LOSS)}
    return {each: os.path.getmtime(path) for each, path in paths.items() if os.path.exists(path)}


def activity_path(state_dir: str, activity: str) -> str:
    return os.path.join(state_dir, f"last-{activity}")


def log_path(state_dir: str) -> str:
    return os.path.join(state_dir, "errors.log")


def write_log(state_dir: str, line: str) -> None:
    """Does nothing where the log cannot be written, or where even the home directory is missing."""
    if not os.path.isdir(os.path.dirname(state_dir)):
        return
    with suppress(OSError):
        if os.path.exists(path := log_path(state_dir)) and os.path.getsize(path) > LARGEST_LOG:
            os.replace(path, path + ".old")
        with open(open_private(path, os.O_APPEND | os.O_NONBLOCK), "wb", buffering=0) as log:
            log.write(f"{time.strftime(_TIME_FORMAT)} {' '.join(line.split())}\n".encode(errors="replace"))


def read_log(state_dir: str) -> list[str]:
    lines: list[str] = []
    for path in (log_path(state_dir) + ".old", log_path(state_dir)):
        with suppress(OSError), open(path, errors="replace") as log:
            lines += log.read().splitlines()
    return lines


def time_and_fault(line: str) -> tuple[float, str]:
    """Of a line of the log. The time is 0 if the line is damaged."""
    with suppress(ValueError, OverflowError):
        day, clock, fault = line.split(" ", 2)
        return time.mktime(time.strptime(f"{day} {clock}", _TIME_FORMAT)), fault
    return 0, line
