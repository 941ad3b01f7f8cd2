"""Reads the dates in mail as Unix times."""

import calendar
import warnings
from datetime import datetime
from email.utils import parsedate_tz

from .entity import Entity

_EARLIEST, _LATEST = 86_400 * 366, 2**32  # A date outside 1971 to 2106 comes from a clock that was never set.


def delivery_time(entity: Entity, envelope: bytes, stored: int | None) -> int | None:
    """The user's own server and mail store are believed before the sender's Date field."""
    received = entity.first("received")
    return (
        (b";" in received and _read_date(received.rpartition(b";")[2]))
        or _read_date(b" ".join(envelope.split()[2:]))
        or stored
        or _read_date(entity.first("date"))
    )


def _read_date(raw: bytes) -> int | None:
    if not (text := " ".join(raw[:200].decode("latin-1").split())):
        return None
    try:
        parts = parsedate_tz(text)
        seconds = calendar.timegm(parts[:6]) - (parts[9] or 0) if parts else _unusual_date(text)
    except (ArithmeticError, ValueError, IndexError, TypeError):
        return None
    return seconds if _EARLIEST < seconds < _LATEST else None


def _unusual_date(text: str) -> int:
    from dateutil import parser

    with warnings.catch_warnings(action="ignore"):  # Of zone names that it does not know.
        # A date with no year falls before _EARLIEST, rather than in whichever year this runs.
        return calendar.timegm(parser.parse(text, default=datetime(1970, 1, 1)).utctimetuple())
