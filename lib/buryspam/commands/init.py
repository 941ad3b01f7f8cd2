"""--init: quiet under cron unless there is something to say."""

import os
import sys
from argparse import Namespace
from typing import Any

from ..folders import IGNORED
from ..settings import Settings
from ..training.initialise import UNCHANGED, Summary, initialise
from .output import counted, print_json, print_table, progress_bar, say, short_path, styled_kind, warn

_ENOUGH_HAM, _ENOUGH_SPAM = 200, 2000  # As Craig found.
_FEW_SPAM = 200


def run(options: Namespace, settings: Settings) -> int:
    report = train(settings)
    if options.json:
        print_json(report)
    elif options.verbose or sys.stdout.isatty():
        show(report)
    return os.EX_OK


def train(settings: Settings) -> dict[str, Any]:
    with progress_bar() as progress:
        summary = initialise(settings, progress)
    if summary.word_file != UNCHANGED and (summary.ham < _ENOUGH_HAM or summary.spam < _FEW_SPAM):
        warn(
            f"warning: {summary.ham:,} ham and {summary.spam:,} spam are few to learn from, so expect mistakes."
            f" About {_ENOUGH_HAM} good and {_ENOUGH_SPAM:,} bad messages are enough."
        )
    return _report(summary, settings)


def show(report: dict[str, Any]) -> None:
    rows = [
        (
            styled_kind(folder["kind"]),
            "" if folder["kind"] == IGNORED else f"{folder['messages']:,}",
            folder["format"],
            short_path(folder["path"]) + (f" ({folder['name']})" if "&" in os.path.basename(folder["path"]) else ""),
        )
        for folder in report["folders"]
    ]
    print_table("", ["taken for", "messages>", "format", "folder"], rows)
    say(f"Learned from {report['ham']:,} ham and {report['spam']:,} spam; read {counted(report['read'], 'message')}.")
    remarks = {
        "corrections": "Corrections, which outrank the folders",
        "duplicates": "Copies of messages already counted",
        "conflicts": "In both good and bad folders, and taken for good",
        "skipped": "Skipped as not mail, unreadable or gone",
    }
    for key, remark in remarks.items():
        if report[key]:
            say(f"{remark}: {report[key]:,}")
    for path, fault in list(report["unreadable"].items())[:10]:
        say(f"  {short_path(path)}: {fault}")
    say(f"Word file {short_path(report['word_file'])}: {report['outcome']}, for the {report['method']} method.")


def _report(summary: Summary, settings: Settings) -> dict[str, Any]:
    survey = summary.survey
    folders = [
        {"path": path, "name": name, "format": form, "kind": kind, "messages": sum(bool(p.digest) for p in places)}
        for path, name, form, kind, places in survey.folders
    ]
    not_mail = sum(not place.digest for folder in survey.folders for place in folder.places)
    return {
        "folders": folders,
        "ham": summary.ham,
        "spam": summary.spam,
        "read": survey.read,
        "corrections": summary.corrections,
        "duplicates": summary.duplicates,
        "conflicts": summary.conflicts,
        "skipped": not_mail + len(survey.faults),
        "unreadable": survey.faults,
        "word_file": settings.word_file,
        "method": settings.method,
        "outcome": summary.word_file,
    }
