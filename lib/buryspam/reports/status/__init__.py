"""--status: whether the filter is working. Nothing here writes a file or makes a connection.

A problem is what cron should mail the user tonight. What is only worth knowing, or may never go away, is a notice.
"""

from typing import NamedTuple

PROBLEM, NOTICE, OK = LEVELS = "problem", "notice", "ok"
HOUR, DAY = 3600, 86_400
WEEK, MONTH = 7 * DAY, 30 * DAY
EXAMPLES = 3  # Under one finding, so that all fit a screen.


class Finding(NamedTuple):
    level: str
    topic: str
    text: str
    remedy: str = ""
    details: tuple[str, ...] = ()


def fault_finding(topic: str, fault: str, remedy: str = "") -> Finding:
    """An error's first sentence says what is wrong, and the rest what to do. `remedy` is for one that does not."""
    text, _, rest = fault.partition(". ")
    return Finding(PROBLEM, topic, text[:1].upper() + text[1:].removesuffix(".") + ".", rest or remedy)
