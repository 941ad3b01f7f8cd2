"""Recent faults, from the log."""

from collections import Counter
from collections.abc import Sequence
from contextlib import suppress
from datetime import datetime

from ...judge.verdict import UNTRAINED
from ...phrases import counted, duration, short_path
from . import DAY, EXAMPLES, HOUR, NOTICE, OK, PROBLEM, WEEK, Finding

_TOPIC = "faults"
_NEWS = DAY + HOUR  # What happened within this time is new to a nightly run, even one that is late.
_TIME_LENGTH = len("2026-03-02 12:00:00")


def faults(lines: Sequence[str], path: str, last_init: float, now: float) -> Finding:
    """A fault is a problem for a day, unless it asked for an --init that has since been run."""
    logged = ((_time_of(line), line[_TIME_LENGTH:].strip()) for line in lines)
    # To have been untrained is no fault. If that is still so, another finding says what is lacking.
    recent = [(time, fault) for time, fault in logged if time > now - WEEK and not fault.startswith(f"{UNTRAINED};")]
    if not recent:
        return Finding(OK, _TOPIC, f"No fault was logged in the last {duration(WEEK)}.")
    fresh = [fault for time, fault in recent if time > now - _NEWS and not ("--init" in fault and time <= last_init)]
    latest = duration(now - max(time for time, _ in recent))
    commonest = Counter(fresh or [fault for _, fault in recent]).most_common(EXAMPLES)
    return Finding(
        PROBLEM if fresh else NOTICE,
        _TOPIC,
        f"The log has {counted(len(recent), 'fault')} from the last {duration(WEEK)}, the latest {latest} ago.",
        f"Mend what they name. All are in {short_path(path)}." if fresh else "",
        tuple(fault if count == 1 else f"{count:,} times: {fault}" for fault, count in commonest),
    )


def _time_of(line: str) -> float:
    with suppress(ValueError, OverflowError):
        return datetime.fromisoformat(line[:_TIME_LENGTH]).timestamp()
    return 0
