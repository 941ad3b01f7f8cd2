"""--stats: the mail as the last --init found it, the word file, and how the filter has done."""

import os
import re
import warnings
from argparse import Namespace
from collections.abc import Sequence
from datetime import datetime
from itertools import groupby
from math import ceil, inf
from typing import TYPE_CHECKING, Any

from ..errors import BuryspamError, UsageError
from ..judge.knowledge import Knowledge
from ..phrases import counted, duration, short_path
from ..reports.statistics import mail_figures, word_figures
from ..reports.suspects import MISFILED_REMEDY
from ..settings import Settings
from ..store.borrowed import IMPORTED, SITE
from ..store.log import log_path, read_log
from .output import BAD_STYLE, GOOD_STYLE, print_json, print_table, say, styled, styled_kind, warn

if TYPE_CHECKING:
    from rich.text import Text

_BAR_WIDTH = 44
_MISFILED_SHOWN = 10
_LONGEST_GAP = 14  # One wrong date could add hundreds of empty rows.
_UNITS = {"d": "days", "w": "weeks", "m": "months", "y": "years"}
_SPAN = r"(?:(\d{1,4})|an?|last|past)\s*(d|w|m|y)(?:ays?|eeks?|onths?|ears?)?(?:\s+ago)?"
_SYNONYMS = {"now": "0 days", "today": "0 days", "yesterday": "1 day"}


def run(options: Namespace, settings: Settings) -> int:
    since, until = _span(options)
    faults = read_log(settings.state_dir)
    log = {"path": log_path(settings.state_dir), "entries": len(faults), "last": faults[-1] if faults else None}
    try:
        knowledge = Knowledge(settings)
    except BuryspamError:
        if faults and not options.json:
            _show_log(log)
        raise
    with knowledge:
        report = {**mail_figures(settings, since, until, options.by), **word_figures(knowledge), "log": log}
    if not report["as_of"]:
        warn("there is no record of the folders. Run buryspam --init to see their figures.")
    if options.json:
        print_json(report)
        return os.EX_OK
    _show_record(report["estimate"], report["record"], report["unread"])
    say()
    if report["misfiled"]:
        _show_misfiled(report["misfiled"], None if options.verbose else _MISFILED_SHOWN)
    if report["folders"]:
        _show_folders(report)
    if report["periods"]:
        _show_periods(report["periods"], report["by"])
    _show_words(report)
    _show_log(log)
    return os.EX_OK


def _span(options: Namespace) -> tuple[float, float]:
    since = read_typed_date(options.since, datetime.now(), end=False) if options.since else -inf
    until = read_typed_date(options.until, datetime.now(), end=True) if options.until else inf
    if since > until:
        raise UsageError(f'--since "{options.since}" is later than --until "{options.until}"')
    return since, until


def read_typed_date(text: str, now: datetime, *, end: bool) -> float:
    """The first moment of the year, month or day that is meant, or the last. Local time, unless it names a zone."""
    from dateutil import parser
    from dateutil.relativedelta import relativedelta, weekday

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
    from dateutil import parser

    day_first = bool(re.match(r"\s*\d{1,2}\.\d{1,2}\.", text))
    with warnings.catch_warnings(action="ignore"):
        begins = parser.parse(text, default=datetime(now.year, 1, 1), dayfirst=day_first, ignoretz=True)
        return parser.parse(text, default=default.replace(year=now.year - (begins > now)), dayfirst=day_first)


def _human_size(size: int) -> str:
    from rich.filesize import decimal

    return decimal(size)


def _show_folders(report: dict[str, Any]) -> None:
    rows = [
        (
            styled_kind(folder["kind"]),
            f"{folder['messages']:,}",
            _human_size(folder["bytes"]),
            folder["first"] or "",
            folder["last"] or "",
            short_path(folder["path"]),
        )
        for folder in report["folders"]
    ]
    headings = ["kind", "messages>", "size>", "first", "last", "folder"]
    print_table(f"Folders, as of the --init at {report['as_of']}", headings, rows)


def _show_periods(periods: list[dict[str, Any]], by: str) -> None:
    scale = _BAR_WIDTH / max(period["ham"] + period["spam"] for period in periods)
    rows: list[Sequence[str | Text]] = []
    for is_empty, group in groupby(periods, lambda period: not period["ham"] + period["spam"]):
        run = list(group)
        shown = run[:1] if is_empty and len(run) > _LONGEST_GAP else run
        for period in shown:
            bar = styled("░" * ceil(period["ham"] * scale), GOOD_STYLE)
            bar.append("█" * ceil(period["spam"] * scale), BAD_STYLE)
            rows.append(
                (period["start"][: 7 if by == "month" else 10], f"{period['ham']:,}", f"{period['spam']:,}", bar)
            )
        if shown != run:
            rows.append(("…", "0", "0", f"and {len(run) - 1:,} more {by}s with no mail"))
    print_table(f"Mail by {by}", [by, "ham>", "spam>", "░ ham  █ spam"], rows)


def _show_words(report: dict[str, Any]) -> None:
    titles = {
        "bad_words": "Strongest bad words",
        "good_words": "Strongest good words",
        "ip_octets": "IP octets that send most spam",
    }
    for key, title in titles.items():
        rows = [
            (word["word"], f"{word['good']:,}", f"{word['bad']:,}", f"{p:.6f}" if (p := word["probability"]) else "")
            for word in report[key]
        ]
        if rows:
            print_table(title, ["word", "good>", "bad>", "probability>"], rows)
    names = {"word_file": "Word file", IMPORTED: "Imported word list", SITE: "The site's word file"}
    for name, file in {report[key]["path"]: (names[key], report[key]) for key in names if key in report}.values():
        say(f"{name} {short_path(file['path'])}: {_human_size(file['bytes'])}, {duration(file['age_seconds'])} old")
        words = counted(file["words"], "word")
        say(f"  {words} from {file['ham']:,} ham and {file['spam']:,} spam, for {file['method']}")
    say("{ham:,} ham and {spam:,} spam are remembered from mail that has gone".format(**report["remembered"]))


def _show_misfiled(suspects: list[dict[str, Any]], limit: int | None) -> None:
    columns = ("folder", "date", "sender", "subject")
    rows = [[each[key] or "" for key in columns] for each in suspects[:limit]]
    print_table(f"{counted(len(suspects), 'message')} in your good folders may be spam", columns, rows)
    say(MISFILED_REMEDY + (" --verbose lists them all." if len(rows) < len(suspects) else ""))
    say()


def _show_record(estimate: dict[str, int], record: dict[str, int], unread: dict[str, int]) -> None:
    caught, spam = estimate["caught"], estimate["spam"]
    if spam:
        say(f"It caught about {caught / spam:.0%} of your spam: {caught:,} of {spam:,}.")
    else:
        say("The filter has no record on spam yet: it has caught none, and you have filed none that it missed.")
    if good := record["false_alarms"] + record["ham_passed"]:
        say(f"It called {record['false_alarms']:,} of your {counted(good, 'good message')} spam.")
    if unread["called_spam"]:
        say(f"  You have not looked at {unread['called_spam']:,} of those that it caught. They are taken to be spam.")
    if guessed := spam - caught - record["spam_missed"]:
        say(f"  You have not filed {guessed:,} of those that it missed. They are taken for spam by their looks.")
    if spam:
        say("  Spam that you deleted without moving it to Junk cannot be counted.")


def _show_log(log: dict[str, Any]) -> None:
    say(f"The log {short_path(log['path'])} has {counted(log['entries'], 'fault')}")
    if log["last"]:
        say(f"  last: {log['last']}")
