"""The digest: one message in the inbox, which names once each thing that the user would want to hear of."""

import os
import re
import time
import unicodedata
from collections.abc import Iterator, Mapping, Sequence
from contextlib import closing, nullcontext, suppress
from email.message import EmailMessage
from email.utils import formatdate
from typing import NamedTuple

from ..delivery.filing import put_in_inbox
from ..errors import MissingInputError, StorageError
from ..folders import GOOD
from ..folders.destinations import inbox_of
from ..learning.labelled import Samples
from ..message.mime import parse
from ..phrases import counted
from ..settings import Settings
from ..settings.urls import read_url
from ..settings.values import is_url
from ..store.complaints import gist, note_own_message, read_told, write_told
from ..store.files import locked
from ..store.log import DELIVERY, START, last_activity
from ..store.records import OWN_MESSAGE
from ..store.userdata import UserData
from ..tokens.identity import identity
from .status import MONTH, PROBLEM, WEEK, Finding, fault_finding
from .status.checks import Checkup
from .suspects import Suspect, examine_junk, imitations

_MOST_NAMED = 10  # Of each kind. The rest wait for the next digest.
_PLAIN_ADDRESS = r"(?a)(?!.*www\.)[\w.+=-]+@[\w.-]+"
_LINK = r"(?i)\S*(?::/|www\.|\\\\|\w\.\w+[/?#:]\w)\S*"
_ABOUT_JUNK = """This mail in your spam folder may be good. If it is, move it to your
inbox, and buryspam will learn from that."""
_ABOUT_IMITATIONS = """This mail imitates someone who writes to you. Do not act on it before
you have asked them in another way."""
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
        return "\n\n".join(self._paragraphs()) + "\n"

    def _paragraphs(self) -> Iterator[str]:
        if self.junked:
            yield _ABOUT_JUNK
            yield from map(_described, self.junked)
        if self.imitations:
            yield _ABOUT_IMITATIONS
            yield from map(_described, self.imitations)
        if self.problems:
            yield "buryspam needs your help. Run buryspam --status to see whether it still does."
            for problem in self.problems:
                details = map(_harmless if problem.topic == "faults" else str, problem.details)  # A log may quote mail.
                yield "\n".join(f"  {line}" for line in (problem.text, *details, problem.remedy) if line)
        yield _SIGNATURE


def send_digest(
    settings: Settings, faults: Sequence[str] = (), *, others: Sequence[Finding] = (), is_dry: bool = False
) -> Digest | None:
    """Gives what it sent, or None if there was nothing to say. `faults` and `others` join the status's problems.

    Each message is examined once. To try again each day would in the end name every spam that is near the line.
    """
    path = os.path.join(settings.state_dir, "digest.json")
    with nullcontext() if is_dry else locked(path + ".lock"), closing(Checkup(settings, may_connect=True)) as checkup:
        told, mail, judge = read_told(path), checkup.mail, checkup.judge
        present = {place.digest.hex() for folder in mail.folders for place in folder.places}
        done = set(map(bytes.fromhex, present & told.keys()))
        examined = examine_junk(mail, judge, skipped=done) if judge else []
        imitating = imitations(mail, judge, time.time() - WEEK, done) if judge else []
        problems = _problems([*others, *checkup.findings()], faults, _has_had_mail(settings, mail))
        digest = Digest(
            [each for each in examined if each.reason][:_MOST_NAMED],
            imitating[:_MOST_NAMED],
            [each for key, each in problems.items() if key not in told],
        )
        if not is_dry:
            if any(digest):
                _file(digest, settings, mail)
            # With no record of the good mail, nothing can look like it.
            cleared = [each for each in examined if not each.reason and checkup.is_state_whole]
            settled = [*digest.junked, *digest.imitations, *cleared]
            current = [*problems, *(present & told.keys()), *(each.digest.hex() for each in settled)]
            write_told(path, _lingering(told) | dict.fromkeys(current, time.time()))
    return digest if any(digest) else None


def _has_had_mail(settings: Settings, mail: Samples) -> bool:
    """Since it was set up. Until then there could be no verdict."""
    started = last_activity(settings.state_dir).get(START, 0)
    good = (place for folder in mail.folders if folder.kind == GOOD for place in folder.places)
    return any((place.time or 0) > started and mail.record(place.digest).act != OWN_MESSAGE for place in good)


def _problems(findings: Sequence[Finding], faults: Sequence[str], has_had_mail: bool) -> dict[str, Finding]:
    """Each by its topic and its remedy, since its text may hold a count or an age. The junk is named one by one."""
    untold = ("junk",) if has_had_mail else ("junk", "filtering")
    found = [each for each in findings if each.level == PROBLEM and each.topic not in untold]
    remedies = {each.remedy for each in found}
    found += [each for each in (fault_finding("daily", fault) for fault in faults) if each.remedy not in remedies]
    return {gist(f"{each.topic}: {each.remedy or each.text}"): each for each in found}


def _lingering(told: Mapping[str, float]) -> dict[str, float]:
    """A problem that was mended is news if it comes back. But a folder may be out of reach, and the catch wavers."""
    recent = {key: when for key, when in told.items() if time.time() - when < MONTH}
    return {key: when for key, when in recent.items() if ":" not in key or key.startswith("catch:")}


def _file(digest: Digest, settings: Settings, samples: Samples) -> None:
    """It is known by its content, which a sender cannot foresee, and so cannot forge as they could a header."""
    message = EmailMessage()
    message["From"] = "buryspam <buryspam@localhost>"
    message["To"] = next(iter(settings.my_addresses), "undisclosed-recipients:;")
    message["Subject"], message["Date"] = digest.subject, formatdate(localtime=True)
    message["Message-ID"] = f"<{os.urandom(16).hex()}@buryspam.invalid>"
    message["Auto-Submitted"] = "auto-generated"
    message.set_content(digest.text.encode(errors="replace").decode(), cte="8bit")
    location, raw = _inbox(settings, samples), message.as_bytes()
    note_own_message(settings.state_dir, identity(parse(raw).entity))
    with suppress(StorageError):  # Opening it takes up the note, which a --sort that is already running must see.
        UserData.create(settings.state_dir).close()
    put_in_inbox(settings, raw, location)


def _inbox(settings: Settings, samples: Samples) -> str:
    """Where the user's mail arrives. No inbox is made for the digest, since nobody would look there."""
    named = [*settings.good_dirs, *(folder.path for folder in samples.folders if folder.kind == GOOD)]
    accounts = [str(read_url(each).account) for each in named if is_url(each)]
    is_local = not accounts or settings.inbox or DELIVERY in last_activity(settings.state_dir)
    if is_local and (os.path.exists(path := inbox_of(settings).path) or settings.inbox):
        return path
    if not accounts:
        raise MissingInputError("found no inbox for the digest. Set inbox to the folder that you read.")
    return accounts[0]


def _described(suspect: Suspect) -> str:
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
