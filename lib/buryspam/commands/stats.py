"""--stats: the mail as the last --init found it, the word file, and how the filter has done."""

import os
from argparse import Namespace
from collections.abc import Sequence
from datetime import datetime
from itertools import groupby
from math import ceil, inf
from typing import TYPE_CHECKING, Any

from ..errors import BuryspamError, UsageError
from ..folders import IGNORED
from ..judge.knowledge import Knowledge
from ..learning.labelled import last_samples
from ..phrases import duration
from ..reports import statistics
from ..reports.review.suspects import MISFILED_REMEDY, looks_like, misfiled, suspect
from ..settings import Settings
from ..store.borrowed import IMPORTED, SITE
from ..store.cache import Cache
from ..store.log import log_path, read_log
from .output import (
    BAD_STYLE,
    GOOD_STYLE,
    counted,
    human_size,
    print_json,
    print_table,
    say,
    short_path,
    styled,
    styled_kind,
    warn,
)

if TYPE_CHECKING:
    from rich.text import Text

_BAR_WIDTH = 44
_MISFILED_SHOWN = 10
_LONGEST_GAP = 14  # One wrong date could add hundreds of empty rows.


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
        mail = _mail_figures(settings, knowledge, since, until, options.by)
        report = {**mail, **statistics.word_figures(knowledge), "log": log}
    if options.json:
        print_json(report)
        return os.EX_OK
    if report["misfiled"]:
        _show_misfiled(report["misfiled"], None if options.verbose else _MISFILED_SHOWN)
    _show_record(report["record"])
    _show_unread(report["unread"], report["record"])
    say()
    if report["folders"]:
        _show_folders(report)
    if report["periods"]:
        _show_periods(report["periods"], report["by"])
    _show_words(report)
    _show_log(log)
    return os.EX_OK


def _span(options: Namespace) -> tuple[float, float]:
    if not (options.since or options.until):
        return -inf, inf
    from .typed_dates import read_typed_date

    since = read_typed_date(options.since, datetime.now(), end=False) if options.since else -inf
    until = read_typed_date(options.until, datetime.now(), end=True) if options.until else inf
    if since > until:
        raise UsageError(f'--since "{options.since}" is later than --until "{options.until}"')
    return since, until


def _mail_figures(
    settings: Settings, knowledge: Knowledge, since: float, until: float, by: str | None
) -> dict[str, Any]:
    with last_samples(settings) as samples, Cache(settings.state_dir, for_reading=True) as cache:
        folders, saved = [statistics.within(folder, since, until) for folder in samples.folders], cache.saved_at()
        suspects = [suspect(samples, digest)._asdict() for digest in misfiled(samples, knowledge)]
    if not saved:
        warn("there is no record of the folders. Run buryspam --init to see their figures.")
    by, periods = statistics.periods(statistics.labelled_mail(folders, samples.learned), by)
    return {
        "as_of": datetime.fromtimestamp(saved).isoformat(" ", "minutes") if saved else None,
        "folders": [statistics.folder_figures(folder) for folder in folders if folder.kind != IGNORED],
        "remembered": samples.remembered,
        "by": by,
        "periods": periods,
        **statistics.track_record(folders, samples),
        "misfiled": suspects,
    }


def _show_folders(report: dict[str, Any]) -> None:
    rows = [
        (
            styled_kind(folder["kind"]),
            f"{folder['messages']:,}",
            human_size(folder["bytes"]),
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
        say(f"{name} {short_path(file['path'])}: {human_size(file['bytes'])}, {duration(file['age_seconds'])} old")
        words = counted(file["words"], "word")
        say(f"  {words} from {file['ham']:,} ham and {file['spam']:,} spam, for {file['method']}")
    say("{ham:,} ham and {spam:,} spam are remembered from mail that has gone".format(**report["remembered"]))


def _show_misfiled(suspects: list[dict[str, Any]], limit: int | None) -> None:
    columns = ("folder", "date", "sender", "subject")
    rows = [(looks_like(each["label"]), *(each[key] or "" for key in columns)) for each in suspects[:limit]]
    print_table(f"{counted(len(suspects), 'message')} may be misfiled", ["looks like", *columns], rows)
    say(MISFILED_REMEDY + (" --verbose lists them all." if len(rows) < len(suspects) else ""))
    say()


def _show_record(record: dict[str, int]) -> None:
    spam, ham = record["spam_caught"] + record["spam_missed"], record["false_alarms"] + record["ham_passed"]
    if not spam + ham:
        say("The filter has no record: your folders hold no mail that it judged and you have looked at.")
        return
    say(f"The filter's record on {counted(spam + ham, 'message')} that you have looked at")
    for name, key, total in (
        ("spam caught", "spam_caught", spam),
        ("spam missed", "spam_missed", spam),
        ("false alarms", "false_alarms", ham),
    ):
        say(f"  {name:13}{record[key]:7,} of {total:,}" + (f" ({record[key] / total:.2%})" if total else ""))


def _show_unread(unread: dict[str, int], record: dict[str, int]) -> None:
    called_spam, passed = unread["called_spam"], unread["passed"]
    if called_spam + passed:
        say(f"Left out, because you have not read or moved them: {counted(called_spam + passed, 'message')}")
        say(f"  called spam  {called_spam:7,}")
        say(f"  let through  {passed:7,}")
    # Someone who moves what is missed and never opens Junk would otherwise read that nothing is caught.
    if called_spam and record["spam_missed"]:
        caught = record["spam_caught"] + called_spam
        spam = caught + record["spam_missed"]
        say(f"If those verdicts are all right, it caught {caught:,} of {spam:,} ({caught / spam:.2%}).")


def _show_log(log: dict[str, Any]) -> None:
    say(f"The log {short_path(log['path'])} has {counted(log['entries'], 'fault')}")
    if log["last"]:
        say(f"  last: {log['last']}")
