"""The digest: one message in the inbox, which names once each thing that the user would want to hear of."""

import os
import re
import time
import unicodedata
from collections.abc import Sequence
from contextlib import nullcontext, suppress
from email.message import EmailMessage
from email.utils import formatdate
from typing import NamedTuple

from ..delivery.filing import HeldMessage, file_in
from ..errors import MissingInputError, StorageError
from ..folders import GOOD
from ..folders.destinations import known_inbox
from ..folders.stores import Stores
from ..message.mime import parse
from ..phrases import DAY, WEEK, counted
from ..settings import Settings
from ..settings.locations import is_url
from ..settings.urls import read_url
from ..store.complaints import gist, note_own_message, read_told, write_told
from ..store.files import locked
from ..store.log import DELIVERY, START
from ..store.records import OWN_MESSAGE
from ..store.userdata import UserData
from ..tokens.identity import identity
from .status import PROBLEM, Checkup, Finding
from .suspects import Suspect, examine_junk, imitations

_LINGERING = 30 * DAY
_MOST_NAMED = 10  # Of each kind. The rest wait for the next digest.
_PLAIN_ADDRESS = r"(?a)(?!.*www\.)[\w.+=-]+@[\w.-]+"
_LINK = r"(?i)\S*(?::/|www\.|\\\\|\w\.\w+[/?#:]\w)\S*"
_ABOUT_JUNK = """This mail in your spam folder may be good. If it is, move it to your
inbox, and buryspam will learn from that."""
_ABOUT_IMITATIONS = """This mail imitates someone who writes to you. Do not act on it before
you have asked them in another way."""
_ABOUT_PROBLEMS = "buryspam needs your help. Run buryspam --status to see whether it still does."
_SIGNATURE = """Written by your spam filter, which names each thing only once.
It never holds a link or asks for a password."""


class Digest(NamedTuple):
    junked: list[Suspect]
    imitations: list[Suspect]
    problems: list[Finding]

    @property
    def subject(self) -> str:
        parts = (
            f"{counted(len(self.junked), 'message')} in Junk may be good",
            f"{counted(len(self.imitations), 'message')} may be forged",
            counted(len(self.problems), "problem"),
        )
        return "buryspam: " + ", ".join(part for part, items in zip(parts, self, strict=True) if items)

    @property
    def text(self) -> str:
        paragraphs = [_ABOUT_JUNK, *map(_message_in_words, self.junked)] if self.junked else []
        paragraphs += [_ABOUT_IMITATIONS, *map(_message_in_words, self.imitations)] if self.imitations else []
        paragraphs += [_ABOUT_PROBLEMS, *map(_problem_in_words, self.problems)] if self.problems else []
        return "\n\n".join([*paragraphs, _SIGNATURE]) + "\n"


def send_digest(settings: Settings, faults: Sequence[Finding] = (), *, is_dry: bool = False) -> Digest:
    """Sends nothing if it is empty. `faults` join the problems of the status.

    Each message is examined once. To try again each day would in the end name every spam that is near the line.
    """
    path, now = os.path.join(settings.state_dir, "digest.json"), time.time()
    with nullcontext() if is_dry else locked(path + ".lock"), Checkup(settings, may_connect=True) as checkup:
        told, mail, judge = read_told(path), checkup.mail, checkup.judge
        done = {place.digest for folder in mail.folders for place in folder.places if place.digest.hex() in told}
        examined = examine_junk(mail, judge, skipped=done) if judge else []
        imitating = imitations(mail, judge, now - WEEK, done)[:_MOST_NAMED] if judge else []
        junked, problems = [each for each in examined if each.reason][:_MOST_NAMED], _problems(checkup, faults)
        digest = Digest(junked, imitating, [each for key, each in problems.items() if key not in told])
        if is_dry:
            return digest
        if any(digest):
            _put_in_inbox(_as_own_message(digest, settings), settings, checkup)
        # With no record of the good mail, nothing can look like it.
        cleared = [each for each in examined if not each.reason and checkup.is_state_whole]
        done.update(each.digest for each in (*junked, *imitating, *cleared))
        # A problem that was mended is news if it comes back. But a folder may be out of reach, and the catch wavers.
        recent = {key: when for key, when in told.items() if now - when < _LINGERING}
        lingering = {key: when for key, when in recent.items() if ":" not in key or key.startswith("catch:")}
        write_told(path, lingering | dict.fromkeys([*problems, *map(bytes.hex, done)], now))
    return digest


def _problems(checkup: Checkup, faults: Sequence[Finding]) -> dict[str, Finding]:
    """Each by its topic and its remedy, since its text may hold a count or an age.

    The junk is named one by one instead. And there can be no verdict until mail has come since the set-up.
    """
    mail, started = checkup.mail, checkup.activity.get(START, 0)
    good = (place for folder in mail.folders if folder.kind == GOOD for place in folder.places)
    has_had_mail = any((each.time or 0) > started and mail.record(each.digest).act != OWN_MESSAGE for each in good)
    untold = ("junk",) if has_had_mail else ("junk", "filtering")
    found = [each for each in checkup.findings() if each.level == PROBLEM and each.topic not in untold]
    others = [fault for fault in faults if all(fault.remedy != each.remedy for each in found)]
    return {gist(f"{each.topic}: {each.remedy or each.text}"): each for each in others + found}


def _as_own_message(digest: Digest, settings: Settings) -> bytes:
    """It is known by its content, which a sender cannot foresee, and so cannot forge as they could a header."""
    message = EmailMessage()
    message["From"] = "buryspam <buryspam@localhost>"
    message["To"] = next(iter(settings.my_addresses), "undisclosed-recipients:;")
    message["Subject"], message["Date"] = digest.subject, formatdate(localtime=True)
    message["Message-ID"] = f"<{os.urandom(16).hex()}@buryspam.invalid>"
    message["Auto-Submitted"] = "auto-generated"
    message.set_content(digest.text.encode(errors="replace").decode(), cte="8bit")
    note_own_message(settings.state_dir, identity(parse(raw := message.as_bytes()).entity))
    with suppress(StorageError):  # Opening it takes up the note, which a --sort that is already running must see.
        UserData.create(settings.state_dir).close()
    return raw


def _put_in_inbox(raw: bytes, settings: Settings, checkup: Checkup) -> None:
    """Where the user's mail arrives. No inbox is made for the digest, since nobody would look there."""
    named = [*settings.good_dirs, *(folder.path for folder in checkup.mail.folders if folder.kind == GOOD)]
    accounts = [str(read_url(each).account) for each in named if is_url(each)]
    is_local = not accounts or settings.inbox or DELIVERY in checkup.activity
    if is_local and (inbox := known_inbox(settings)):
        file_in(inbox, HeldMessage(iter([raw])))
    elif accounts:
        with Stores(settings) as stores:
            stores.mailbox(accounts[0]).append(raw)
    else:
        raise MissingInputError("found no inbox for the digest. Set inbox to the folder that you read.")


def _problem_in_words(problem: Finding) -> str:
    details = map(_harmless, problem.details) if problem.topic == "faults" else problem.details  # A log may quote mail.
    return "\n".join(f"  {line}" for line in (problem.text, *details, problem.remedy) if line)


def _message_in_words(suspect: Suspect) -> str:
    place = suspect.place
    lines = {
        "From": f"{_harmless(place.name)} <{_harmless(place.sender) or 'no address'}>".strip(),
        "Subject": _harmless(place.subject),
        "Date": f"{suspect.date or 'unknown'}, in {_harmless(suspect.folder.name)}",
        "Why": _harmless(suspect.reason),
    }
    return "\n".join(f"  {name + ':':9}{value}" for name, value in lines.items())


def _harmless(text: str) -> str:
    """One line, in which a mail reader finds nothing to make a link of. Only plain addresses stay as they are."""
    words = unicodedata.normalize("NFKC", text)[:200].split()
    return " ".join(_unlinked("".join(filter(str.isprintable, word))) for word in words)


def _unlinked(word: str) -> str:
    if re.fullmatch(_PLAIN_ADDRESS, word.rstrip(",")):
        return word
    if re.fullmatch(_LINK, word):
        return "[link]"
    dotless = re.sub(r"(?<=\w)\.(?=[^\W\d]{2}|\d+\.\d)|(?<=[A-Za-z0-9])。(?=[A-Za-z])", "[.]", word)
    return re.sub(r"(?<=[A-Za-z]):(?=\S)", ": ", dotless)  # As in mailto: and tel:.
