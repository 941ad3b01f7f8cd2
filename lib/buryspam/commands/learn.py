"""--learn: records a correction."""

import os
import shlex
import sys
from argparse import Namespace
from collections.abc import Iterator

from ..errors import BadInputError, UsageError, suggestion
from ..folders.finding import folders_directly_in
from ..folders.listing import files_of, is_maildir_part
from ..folders.reading import is_mail
from ..judge.judge import allowed_senders
from ..judge.lists import ORIGINS
from ..learning.corrections import CorrectionReport, correct, holds_good_mail
from ..message.enclosed import enclosed_messages
from ..message.mime import Reader
from ..model import HAM, SPAM
from ..phrases import counted
from ..settings import Settings
from ..settings.values import is_url
from .inputs import STDIN, read_all, read_remote
from .output import print_json, say, warn

_LABELS = {SPAM: SPAM, HAM: HAM, "forget": None}


def run(options: Namespace, settings: Settings) -> int:
    word, *paths = options.learn
    if word not in _LABELS:
        raise UsageError(f'--learn takes spam, ham or forget, not "{word}"{suggestion(word, list(_LABELS))}')
    label = _LABELS[word]
    if options.moved_to is not None and label != HAM:
        raise UsageError("--moved-to goes with --learn ham")
    if options.enclosed:
        reports = dict(report for path in paths or [STDIN] for report in _reports_at(path, settings))
        found_in, messages = {}, [raw for enclosed in reports.values() for raw in enclosed]
    else:
        found_in = {raw: _folder_of(path) for path in paths or [STDIN] for raw in _mail_at(path, settings)}
        reports, messages = {}, list(found_in)
    if options.moved_to and not holds_good_mail(options.moved_to, settings):
        outcome = CorrectionReport(changed=0, unchanged=len(messages), in_effect=True)
    else:
        outcome = correct(settings, messages, label, reports=reports, found_in=found_in)
    allowed = allowed_senders((Reader(raw).decode() for raw in messages), settings) if label == SPAM else []
    for listing in allowed:
        warn(
            f"mail from {listing.address} will still get through: it is on your allow list, {ORIGINS[listing.origin]}."
            f" To end that, run buryspam --unlist {shlex.quote(listing.address)}"
        )
    if options.json:
        print_json({"label": word, **outcome._asdict(), "still_allowed": [listing.address for listing in allowed]})
    elif options.verbose or sys.stdout.isatty():
        changed = counted(outcome.changed, "message")
        done = f"Learned {changed} as {label}" if label else f"Forgot {changed}"
        rest = f"; {outcome.unchanged:,} {'had been already' if label else 'had nothing to forget'}"
        say(f"{done}{rest if outcome.unchanged else ''}.")
        if not outcome.in_effect:
            say("The word file will follow at the next buryspam --init.")
    return os.EX_OK


def _mail_at(path: str, settings: Settings) -> Iterator[bytes]:
    found = 0
    for raw in _messages_in(path, settings):
        if is_mail(Reader(raw).entity):
            found += 1
            yield raw
    if not found:
        raise BadInputError(f"no message to learn: {_name_of(path)} is empty or is not mail. Nothing was changed.")


def _reports_at(path: str, settings: Settings) -> list[tuple[bytes, list[bytes]]]:
    """Each with the messages that it encloses."""
    found = [
        (each, [raw for raw in enclosed_messages(each) if is_mail(Reader(raw).entity)])
        for each in _mail_at(path, settings)
    ]
    reports = [(each, enclosed) for each, enclosed in found if enclosed]
    advice = "Forward mail as an attachment, not inline."
    if not reports:
        raise BadInputError(f"no message is attached in {_name_of(path)}. {advice} Nothing was changed.")
    if bare := len(found) - len(reports):
        warn(f"passed over {counted(bare, 'report')} with no message attached in {_name_of(path)}. {advice}")
    return reports


def _folder_of(path: str) -> str:
    """That of a message in a maildir. Any other path may be a folder itself."""
    if path == STDIN or is_url(path):
        return ""
    directory = os.path.dirname(path := os.path.abspath(path))
    return os.path.dirname(directory) if is_maildir_part(directory) else path


def _name_of(path: str) -> str:
    return "standard input" if path == STDIN else path


def _messages_in(path: str, settings: Settings) -> Iterator[bytes]:
    """A folder's subfolders are left out: a maildir of good mail often holds the spam folder."""
    if path == STDIN:
        return read_all(path, single=False)
    if is_url(path):
        return read_remote(path, settings)
    files = (file for folder in folders_directly_in(path) for file in files_of(folder))
    return (raw for file in files for raw in read_all(file.path, file.single))
