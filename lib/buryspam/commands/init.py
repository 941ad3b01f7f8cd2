"""--init: quiet under cron unless there is something to say."""

import os
import sys
from argparse import Namespace
from typing import Any

from ..folders import IGNORED
from ..model import HAM, SPAM
from ..settings import Settings
from ..settings.values import is_url
from ..training.initialise import Summary, initialise
from ..training.updating import UNCHANGED
from .output import counted, print_json, print_table, progress_bar, say, short_path, styled_kind, warn

_ENOUGH_HAM, _ENOUGH_SPAM = 200, 2000  # As Craig found.
_SAFE_HAM = 1000  # See docs/accuracy.md.
_FEW_SPAM = 200
_NAMED_FAULTS = 10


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
            f" About {_ENOUGH_HAM} good and {_ENOUGH_SPAM:,} bad messages are enough to start with,"
            f" and {_SAFE_HAM:,} good ones are much safer."
        )
    # A file that has only just been moved away is no fault.
    faults = [(path, fault) for path, fault in summary.survey.faults.items() if is_url(path) or os.path.lexists(path)]
    for path, fault in faults[:_NAMED_FAULTS]:
        warn(f"cannot read {short_path(path)}: {fault}")
    if faults[_NAMED_FAULTS:]:
        warn(f"cannot read {counted(len(faults) - _NAMED_FAULTS, 'more file')}; --json names them all")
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
    if any((remembered := report["remembered"]).values()):
        say(f"Of those, {remembered[HAM]:,} ham and {remembered[SPAM]:,} spam are remembered from mail that has gone.")
    remarks = {
        "forgotten": "Remembered messages now forgotten, because their folders are no longer named",
        "corrections": "Corrections, which outrank the folders",
        "duplicates": "Copies of messages already counted",
        "conflicts": "In both good and bad folders, and taken for good",
        "skipped": "Skipped as not mail, unreadable or gone",
    }
    for key, remark in remarks.items():
        if report[key]:
            say(f"{remark}: {report[key]:,}")
    say(f"Word file {short_path(report['word_file'])}: {report['outcome']}, for the {report['method']} method.")


def _report(summary: Summary, settings: Settings) -> dict[str, Any]:
    survey = summary.survey
    folders = [
        {
            **{key: getattr(folder, key) for key in ("path", "name", "format", "kind")},
            "messages": sum(bool(place.digest) for place in folder.places) if folder.kind != IGNORED else 0,
        }
        for folder in survey.folders
    ]
    not_mail = sum(not place.digest for folder in survey.folders if folder.kind != IGNORED for place in folder.places)
    return {
        "folders": folders,
        "ham": summary.ham,
        "spam": summary.spam,
        "remembered": {label: summary.remembered[label] for label in (HAM, SPAM)},
        "forgotten": summary.forgotten,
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
