"""--learn: records a correction."""

import os
import shlex
from argparse import Namespace
from collections.abc import Iterable

from ..errors import BadInputError, UsageError, suggestion
from ..folders import GOOD
from ..folders.listing import is_maildir_part
from ..folders.names import kind_by_name, shown_name
from ..folders.reading import is_mail
from ..judge.judge import Judge
from ..judge.lists import ORIGINS
from ..learning.corrections import CorrectionReport, correct
from ..message.enclosed import enclosed_messages
from ..message.mime import Reader
from ..model import HAM, SPAM
from ..phrases import counted
from ..settings import Settings
from ..settings.locations import is_url
from ..store.cache import last_folders
from ..store.userdata import ALLOW, Listing
from .inputs import STDIN, name_of, read_all
from .output import tell, warn

_LABELS = {SPAM: SPAM, HAM: HAM, "forget": None}


def run(options: Namespace, settings: Settings) -> None:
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
    if options.moved_to and not _holds_good_mail(options.moved_to, settings):
        outcome = CorrectionReport(changed=0, unchanged=len(messages), in_effect=True)
    else:
        outcome = correct(settings, messages, label, reports=reports, found_in=found_in)
    allowed = _still_allowed(messages, settings) if label == SPAM else []
    for listing in allowed:
        warn(
            f"mail from {listing.address} will still get through: it is on your allow list, {ORIGINS[listing.origin]}."
            f" To end that, run buryspam --unlist {shlex.quote(listing.address)}"
        )
    changed = counted(outcome.changed, "message")
    done = f"Learned {changed} as {label}" if label else f"Forgot {changed}"
    if outcome.unchanged:
        done += f"; {outcome.unchanged:,} {'had been already' if label else 'had nothing to forget'}"
    later = "" if outcome.in_effect else "The word file will follow at the next buryspam --init."
    report = {"label": word, **outcome._asdict(), "still_allowed": [listing.address for listing in allowed]}
    tell(options, report, f"{done}.", later, is_routine=True)


def _still_allowed(messages: Iterable[bytes], settings: Settings) -> list[Listing]:
    """The allow entries that let mail like this through, each once."""
    with Judge(settings) as judge:
        found = (judge.look_up(Reader(raw).decode())[1] for raw in messages)
        return list(dict.fromkeys(listing for listing in found if listing and listing.list == ALLOW))


def _only_mail(messages: Iterable[bytes]) -> list[bytes]:
    return [raw for raw in messages if is_mail(Reader(raw).entity)]


def _mail_at(path: str, settings: Settings) -> list[bytes]:
    if not (mail := _only_mail(read_all(path, settings))):
        raise BadInputError(f"no message to learn: {name_of(path)} is empty or is not mail. Nothing was changed.")
    return mail


def _reports_at(path: str, settings: Settings) -> list[tuple[bytes, list[bytes]]]:
    """Each with the messages that it encloses."""
    found = [(each, _only_mail(enclosed_messages(each))) for each in _mail_at(path, settings)]
    reports = [(each, enclosed) for each, enclosed in found if enclosed]
    advice = "Forward mail as an attachment, not inline."
    if not reports:
        raise BadInputError(f"no message is attached in {name_of(path)}. {advice} Nothing was changed.")
    if bare := len(found) - len(reports):
        warn(f"passed over {counted(bare, 'report')} with no message attached in {name_of(path)}. {advice}")
    return reports


def _holds_good_mail(mailbox: str, settings: Settings) -> bool:
    """Of a server's name for a mailbox: as the last --init took the folder of that name, or else by the name alone."""
    name = shown_name(mailbox).replace("/", ".")
    spellings, kinds = {name, name.removeprefix("INBOX.")}, set()
    for folder in last_folders(settings.state_dir):
        levels = list(map(shown_name, folder.path.split("/")))  # Each may be a directory, or all may stand in one.
        if any(".".join(levels[start:]) in spellings for start in range(len(levels))):
            kinds.add(folder.kind)
    return (kinds or {kind_by_name(name) or GOOD}) == {GOOD}


def _folder_of(path: str) -> str:
    """That of a message in a maildir. Any other path may be a folder itself."""
    if path == STDIN or is_url(path):
        return ""
    directory = os.path.dirname(path := os.path.abspath(path))
    return os.path.dirname(directory) if is_maildir_part(directory) else path
