"""--stats and --grep: how the filter has done, the mail as the last --init found it, and the words that it knows."""

import re
import unicodedata
import warnings
from argparse import Namespace
from datetime import datetime
from itertools import groupby
from math import ceil, inf
from operator import itemgetter
from typing import Any

from rich.filesize import decimal

from ..errors import UsageError
from ..judge.explanation import Clue, count_keys, described
from ..judge.word_files import WordFiles
from ..phrases import counted, duration, short_path
from ..reports.statistics import mail_figures, word_figures
from ..reports.suspects import MISFILED_REMEDY
from ..settings import Settings
from ..store.log import log_path, read_log
from ..store.wordfile import IMPORTED, SITE
from .output import BAD_STYLE, GOOD_STYLE, print_json, print_table, printable, say, styled, styled_kind, tell, warn

_BAR_WIDTH = 44
_MISFILED_SHOWN = 10
_LONGEST_GAP = 14  # One wrong date could add hundreds of empty rows.
_UNITS = {"d": "days", "w": "weeks", "m": "months", "y": "years"}
_SPAN = r"(?:(\d{1,4})|an?|last|past)\s*(d|w|m|y)(?:ays?|eeks?|onths?|ears?)?(?:\s+ago)?"
_SYNONYMS = {"now": "0 days", "today": "0 days", "yesterday": "1 day"}
_WORD_LISTS = {
    "bad_words": "Strongest bad words",
    "good_words": "Strongest good words",
    "ip_octets": "IP octets that send most spam",
}
_WORD_FILES = {"word_file": "Word file", IMPORTED: "Imported word list", SITE: "The site's word file"}


def run(options: Namespace, settings: Settings) -> None:
    since = read_typed_date(options.since, datetime.now(), end=False) if options.since else -inf
    until = read_typed_date(options.until, datetime.now(), end=True) if options.until else inf
    if since > until:
        raise UsageError(f'--since "{options.since}" is later than --until "{options.until}"')
    faults = read_log(settings.state_dir)
    log = {"path": log_path(settings.state_dir), "entries": len(faults), "last": faults[-1] if faults else None}
    with WordFiles(settings) as word_files:
        report = {**mail_figures(settings, since, until, options.by), **word_figures(word_files), "log": log}
    if not report["as_of"]:
        warn("there is no record of the folders. Run buryspam --init to see their figures.")
    if options.json:
        print_json(report)
        return
    _show_record(report["estimate"], report["record"], report["unread"])
    if report["misfiled"]:
        _show_misfiled(report["misfiled"], None if options.verbose else _MISFILED_SHOWN)
    if report["folders"]:
        _show_folders(report["folders"], report["as_of"])
    if report["periods"]:
        _show_periods(report["periods"], report["by"])
    _show_words(report)
    say("{ham:,} ham and {spam:,} spam are remembered from mail that has gone".format(**report["remembered"]))
    say(f"The log {short_path(log_path(settings.state_dir))} has {counted(len(faults), 'fault')}")
    if faults:
        say(f"  last: {faults[-1]}")


def read_typed_date(text: str, now: datetime, *, end: bool) -> float:
    """The first moment of the year, month or day that is meant, or the last. Local time, unless it names a zone."""
    from dateutil import parser
    from dateutil.relativedelta import relativedelta, weekday

    edge = datetime(now.year, 12, 31, 23, 59, 59) if end else datetime(now.year, 1, 1)  # Fills in what is not typed.
    today, words = edge.replace(month=now.month, day=now.day), " ".join(text.lower().split())
    try:
        if span := re.fullmatch(_SPAN, _SYNONYMS.get(words, words)):
            return (today - relativedelta(**{_UNITS[span[2]]: int(span[1] or 1)})).timestamp()  # type: ignore[arg-type]
        if (day := parser.parserinfo().weekday(words.removeprefix("last "))) is not None:
            return (today + relativedelta(weekday=weekday(day, -1))).timestamp()
        day_first = bool(re.match(r"\d{1,2}\.\d{1,2}\.", words))  # As in 1.2.2026, but not in 1/2/2026.
        with warnings.catch_warnings(action="ignore"):
            if parser.parse(text, default=datetime(now.year, 1, 1), dayfirst=day_first, ignoretz=True) > now:
                edge = edge.replace(year=now.year - 1)  # With no year, it is the latest such date that has begun.
            return parser.parse(text, default=edge, dayfirst=day_first).timestamp()
    except (ValueError, OverflowError) as error:
        raise UsageError(f'cannot read the date "{text}". Try 2026-03-31, "5 March" or "2 weeks ago".') from error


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
    say()


def _show_misfiled(suspects: list[dict[str, Any]], limit: int | None) -> None:
    columns = ("folder", "date", "sender", "subject")
    rows = [[each[key] for key in columns] for each in suspects[:limit]]
    print_table(f"{counted(len(suspects), 'message')} in your good folders may be spam", columns, rows)
    say(MISFILED_REMEDY + (" --verbose lists them all." if len(rows) < len(suspects) else ""), "")


def _show_folders(folders: list[dict[str, Any]], as_of: str) -> None:
    rows = []
    for each in folders:
        figures = each["messages"], decimal(each["bytes"]), each["first"], each["last"]
        rows.append((styled_kind(each["kind"]), *figures, short_path(each["path"])))
    headings = ["kind", "messages>", "size>", "first", "last", "folder"]
    print_table(f"Folders, as of the --init at {as_of}", headings, rows)


def _show_periods(periods: list[dict[str, Any]], by: str) -> None:
    scale = _BAR_WIDTH / max(period["ham"] + period["spam"] for period in periods)
    rows: list[tuple[object, ...]] = []
    for has_mail, group in groupby(periods, lambda period: bool(period["ham"] or period["spam"])):
        if len(alike := list(group)) > _LONGEST_GAP and not has_mail:
            rows.append(("…", 0, 0, f"{len(alike):,} {by}s with no mail"))
            continue
        for start, ham, spam in map(itemgetter("start", "ham", "spam"), alike):
            bar = styled("░" * ceil(ham * scale), GOOD_STYLE).append("█" * ceil(spam * scale), BAD_STYLE)
            rows.append((start[: 7 if by == "month" else 10], ham, spam, bar))
    print_table(f"Mail by {by}", [by, "ham>", "spam>", "░ ham  █ spam"], rows)


def _show_words(report: dict[str, Any]) -> None:
    for key, title in _WORD_LISTS.items():
        if report[key]:
            say(title, *_word_table(report[key]), "")
    files = {report[key]["path"]: (name, report[key]) for key, name in _WORD_FILES.items() if key in report}
    for path, (name, file) in files.items():
        say(f"{name} {short_path(path)}: {decimal(file['bytes'])}, {duration(file['age_seconds'])} old")
        words = counted(file["words"], "word")
        say(f"  {words} from {file['ham']:,} ham and {file['spam']:,} spam, for {file['method']}")


def run_grep(options: Namespace, settings: Settings) -> int:
    texts = [unicodedata.normalize("NFKC", printable(text)) for text in options.grep]
    try:
        patterns = [re.compile(text if options.regex else re.escape(text), re.IGNORECASE) for text in texts]
    except re.error as error:
        raise UsageError(f'bad regular expression "{error.pattern!s}": {error}. Omit --regex to find text.') from error
    with WordFiles(settings) as word_files:
        words = {word for file in word_files.files.values() for each in patterns for word in file.matching(each.search)}
        found = list(described(words, word_files).values())
    folded = {text.casefold() for text in texts}

    def rank(clue: Clue) -> tuple[bool, bool, bool, int, str]:
        """The very word first, then in another case, then in a header field; each by how often it was seen."""
        word, plain, seen = clue["word"], clue["word"].casefold(), clue["good"] + clue["bad"]
        return word not in texts, plain not in folded, plain.partition(":")[2] not in folded, -seen, word

    found.sort(key=rank)
    tell(options, found, *(_word_table(found) if found else ()))
    return 0 if found else 1


def _word_table(words: list[Clue]) -> list[str]:
    """Laid out by hand: there may be thousands of rows, which rich is slow to draw."""
    keys, width = count_keys(words[0]), min(max(len(each["word"]) for each in words), 40)
    rows = [("word", *(key.replace("_", " ") for key in keys), "probability")]
    for each in words:
        probability = "ignored" if each["probability"] is None else f"{each['probability']:.6f}"
        rows.append((each["word"], *(str(each[key]) for key in keys), probability))
    return [f"{word:{max(width, 4)}}" + "".join(f"{cell:>14}" for cell in cells) for word, *cells in rows]
