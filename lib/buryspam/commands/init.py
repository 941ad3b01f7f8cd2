"""--init: quiet under cron unless there is something to say."""

import os
import sys
from argparse import Namespace
from typing import Any

from ..errors import DamagedError
from ..folders import IGNORED, LABELS
from ..judge.word_files import present_shortage
from ..learning.initialise import Summary, initialise
from ..learning.labels import WAITING, Reason
from ..learning.remembering import DAYS_ASIDE
from ..learning.retraining import UNCHANGED
from ..learning.scan import Survey
from ..model import HAM, SPAM
from ..phrases import counted, short_path
from ..settings import Settings
from ..settings.locations import is_url
from ..store.backups import check_not_lost
from .output import is_watched, print_json, print_table, progress_bar, say, styled_kind, warn

_NAMED_FAULTS = 10
_STILL_SPAM = "{} is still taken for a spam folder. If its mail is good, add the folder to good_dirs."
_NOW_GOOD = "warning: {} held spam, and is now taken for a good folder. If its mail is spam, add it to bad_dirs."


def run(options: Namespace, settings: Settings) -> int:
    # A shortage lasts for months, and cron would mail it every night.
    is_told = not (options.verbose or sys.stderr.isatty()) and bool(present_shortage(settings))
    report = train(settings, may_wait=options.quiet)
    if not (options.quiet or is_told) and report["outcome"] != UNCHANGED and (warning := present_shortage(settings)):
        warn(f"warning: {warning}")
    if options.json:
        print_json(report)
    elif is_watched(options):
        show(report)
    return os.EX_TEMPFAIL if report["waiting"] else os.EX_OK


def train(settings: Settings, *, may_wait: bool) -> dict[str, Any]:
    with progress_bar() as progress:
        summary = initialise(settings, progress, may_wait=may_wait)
    _warn_of_accidents(summary, settings)
    _warn_of_unread(summary.survey)
    return _report(summary, settings)


def _warn_of_accidents(summary: Summary, settings: Settings) -> None:
    """What the user may not have meant to do."""
    try:
        check_not_lost(settings.state_dir)
    except DamagedError as error:
        warn(f"warning: {error}")
    if set_aside := summary.memory.set_aside:
        what = f"{counted(set_aside, 'remembered message')} stopped counting, as their folders are no longer named"
        warn(f"warning: {what}. Name those again within {DAYS_ASIDE} days to have that mail back.")
    for path, is_kept in summary.former_spam_folders.items():
        warn((_STILL_SPAM if is_kept else _NOW_GOOD).format(short_path(path)))


def _warn_of_unread(survey: Survey) -> None:
    """The user may be unable to mend a fault on a server, so cron hears of that only once."""
    remote = survey.faults if sys.stderr.isatty() else survey.faults.keys() - survey.earlier_faults.keys()
    # A file that has only just been moved away is no fault.
    named = [path for path in survey.faults if (path in remote if is_url(path) else os.path.lexists(path))]
    for path in named[:_NAMED_FAULTS]:
        warn(f"cannot read {short_path(path)}: {survey.faults[path].cause}")
    if named[_NAMED_FAULTS:]:
        warn(f"cannot read {counted(len(named) - _NAMED_FAULTS, 'more file')}; --json names them all")
    if survey.interruption:
        rest = counted(survey.waiting, "message")
        warn(f"{survey.interruption} What was read is kept, and the next --init goes on with {rest}.")


def show(report: dict[str, Any]) -> None:
    rows = []
    for each in report["folders"]:
        name = f" ({each['name']})" if "&" in os.path.basename(each["path"]) else ""  # The path has IMAP's UTF-7.
        messages = None if each["kind"] == IGNORED else each["messages"]
        rows.append((styled_kind(each["kind"]), messages, each["format"], short_path(each["path"]) + name))
    print_table("", ["taken for", "messages>", "format", "folder"], rows)
    if lacking := report["lacking"]:
        say(f"There is no {' and no '.join(lacking)} to learn from yet. The first --init that finds some will train.")
        return
    say(f"Learned from {report['ham']:,} ham and {report['spam']:,} spam; read {counted(report['read'], 'message')}.")
    if any((remembered := report["remembered"]).values()):
        say(f"Of those, {remembered[HAM]:,} ham and {remembered[SPAM]:,} spam are remembered from mail that has gone.")
    remarks = {
        "unread": "Mail from strangers that is unread or looks like spam, and is not learned yet",
        "set_aside": "Remembered messages set aside, because their folders are no longer named",
        "forgotten": "Messages that were set aside, and are now erased",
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
    survey, samples = summary.survey, summary.samples
    folders, not_mail = [], 0
    for each in survey.folders:
        digests = [place.digest for place in each.places if each.kind != IGNORED]
        not_mail += digests.count(b"")
        facts = {"path": each.path, "name": each.name, "format": each.format, "kind": each.kind}
        folders.append({**facts, "messages": len(digests) - digests.count(b"")})
    places = (place for folder in survey.folders if folder.kind in LABELS for place in folder.places)
    filed = [place.digest for place in places if place.digest and not samples.record(place.digest).left]
    return {
        "folders": folders,
        "ham": samples.sizes[HAM],
        "spam": samples.sizes[SPAM],
        "lacking": list(summary.lacking),
        "remembered": samples.remembered,
        "set_aside": samples.tally(Reason.ASIDE).total(),
        "forgotten": summary.memory.erased,
        "unread": samples.tally(*WAITING).total(),
        "read": survey.read,
        "corrections": samples.tally(Reason.CORRECTED).total(),
        "duplicates": len(filed) - len(set(filed)),
        "conflicts": samples.tally(Reason.IN_BOTH).total(),
        "skipped": not_mail + len(survey.faults),
        "unreadable": {path: fault.cause for path, fault in survey.faults.items()},
        "waiting": survey.waiting,
        "word_file": settings.word_file,
        "method": settings.method,
        "outcome": summary.word_file,
    }
