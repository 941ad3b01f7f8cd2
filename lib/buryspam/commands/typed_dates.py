"""Reads --since and --until as people type them."""

import re
import warnings
from datetime import datetime

from dateutil import parser
from dateutil.relativedelta import relativedelta, weekday

from ..errors import UsageError

_UNITS = {"d": "days", "w": "weeks", "m": "months", "y": "years"}
_SPAN = r"(?:(\d{1,4})|an?|last|past)\s*(d|w|m|y)(?:ays?|eeks?|onths?|ears?)?(?:\s+ago)?"
_SYNONYMS = {"now": "0 days", "today": "0 days", "yesterday": "1 day"}


def read_typed_date(text: str, now: datetime, *, end: bool) -> float:
    """The first moment of the year, month or day that is meant, or the last. Local time, unless it names a zone."""
    start = datetime(now.year, 12, 31, 23, 59, 59) if end else datetime(now.year, 1, 1)
    today = start.replace(month=now.month, day=now.day)
    words = " ".join(text.lower().split())
    try:
        if span := re.fullmatch(_SPAN, _SYNONYMS.get(words, words)):
            return (today - relativedelta(**{_UNITS[span[2]]: int(span[1] or 1)})).timestamp()  # type: ignore[arg-type]
        if (day := parser.parserinfo().weekday(words.removeprefix("last "))) is not None:
            return (today + relativedelta(weekday=weekday(day, -1))).timestamp()
        return _calendar_date(text, start, now).timestamp()
    except (ValueError, OverflowError) as error:
        raise UsageError(f'cannot read the date "{text}". Try 2026-03-31, "5 March" or "2 weeks ago".') from error


def _calendar_date(text: str, default: datetime, now: datetime) -> datetime:
    """With no year, it is the latest such date that has begun. 1.2.2026 has its day first, and 1/2/2026 its month."""
    day_first = bool(re.match(r"\s*\d{1,2}\.\d{1,2}\.", text))
    with warnings.catch_warnings(action="ignore"):
        begins = parser.parse(text, default=datetime(now.year, 1, 1), dayfirst=day_first, ignoretz=True)
        return parser.parse(text, default=default.replace(year=now.year - (begins > now)), dayfirst=day_first)
