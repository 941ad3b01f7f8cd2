"""The digest: one message in the inbox, which names once each thing that the user would want to hear of."""

import os
import re
import time
import unicodedata
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, closing, suppress
from email.message import EmailMessage
from email.utils import formatdate
from typing import NamedTuple

from ..delivery.filing import put_in_inbox
from ..errors import MissingInputError, StorageError
from ..folders import GOOD, IMAP
from ..folders.destinations import inbox_of
from ..learning.labelled import Samples
from ..message.mime import parse
from ..phrases import counted
from ..settings import Settings
from ..settings.urls import read_url
from ..settings.values import is_url
from ..store.complaints import gist, read_told, write_told
from ..store.files import locked
from ..store.log import DELIVERY, last_activity
from ..store.userdata import UserData
from ..tokens.identity import identity
from .status import MONTH, PROBLEM, Finding, fault_finding
from .status.checks import Checkup
from .suspects import Suspect, good_in_junk, imitations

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
                yield "\n".join(f"  {line}" for line in (problem.text, *problem.details, problem.remedy) if line)
        yield _SIGNATURE


def send_digest(
    settings: Settings, faults: Sequence[str] = (), *, others: Sequence[Finding] = (), is_dry: bool = False
) -> Digest | None:
    """Gives what it sent, or None if there was nothing to say. `faults` and `others` join the status's problems."""
    path, now = os.path.join(settings.state_dir, "digest.json"), time.time()
    with ExitStack() as held:
        if not is_dry:
            held.enter_context(locked(path + ".lock"))
        checkup = held.enter_context(closing(Checkup(settings, may_connect=True)))
        told, mail, judge = read_told(path), checkup.mail, checkup.judge
        junked, imitating = (good_in_junk(mail, judge), imitations(mail, judge, now - MONTH)) if judge else ([], [])
        found = [each for each in [*others, *checkup.findings()] if each.level == PROBLEM and each.topic != "junk"]
        remedies = {each.remedy for each in found}
        found += [each for each in (fault_finding("daily", fault) for fault in faults) if each.remedy not in remedies]
        problems = {_key(each): each for each in found}
        digest = Digest(
            [each for each in junked if _key(each) not in told][:_MOST_NAMED],
            [each for each in imitating if _key(each) not in told][:_MOST_NAMED],
            [each for key, each in problems.items() if key not in told],
        )
        if not is_dry:
            if any(digest):
                _file(digest, settings, mail)
            # A problem that has been mended is news if it comes back. Mail, and the catch, only drift in and out.
            current = {*problems, *map(_key, [*junked, *imitating])}
            lingering = {
                key: when for key, when in told.items() if key.startswith(("mail", "catch")) and now - when < MONTH
            }
            named = [*(current & told.keys()), *(_key(each) for some in digest for each in some)]
            write_told(path, lingering | dict.fromkeys(named, now))
    return digest if any(digest) else None


def _key(thing: Suspect | Finding) -> str:
    """A problem's text may hold a count or an age, so it is known by its remedy where it has one."""
    if isinstance(thing, Suspect):
        return f"mail {thing.digest.hex()}"
    return gist(" ".join([thing.topic, thing.remedy or thing.text, *thing.details[:1]]))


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
    with suppress(StorageError), UserData.create(settings.state_dir) as user:  # Its damage may be the very news.
        user.note_own_message(identity(parse(raw).entity))
    put_in_inbox(settings, raw, location)


def _inbox(settings: Settings, samples: Samples) -> str:
    """Where the user's mail arrives. No inbox is made for the digest, since nobody would look there."""
    urls = [*settings.good_dirs, *(each.path for each in samples.folders if each.kind == GOOD and each.format == IMAP)]
    urls = list(filter(is_url, urls))
    if urls and not settings.inbox and DELIVERY not in last_activity(settings.state_dir):
        return str(read_url(urls[0]).account)
    if os.path.exists(path := inbox_of(settings).path) or settings.inbox:
        return path
    if not urls:
        raise MissingInputError("found no inbox for the digest. Set inbox to the folder that you read.")
    return str(read_url(urls[0]).account)


def _described(suspect: Suspect) -> str:
    place = suspect.place
    lines = {
        "From": f"{_harmless(place.name)} <{_harmless(place.sender)}>".strip(),
        "Subject": _harmless(place.subject),
        "Date": f"{suspect.date or 'unknown'}, in {_harmless(suspect.folder.name)}",
        "Why": _harmless(suspect.reason),
    }
    return "\n".join(f"  {name + ':':9}{value}" for name, value in lines.items())


def _harmless(text: str) -> str:
    """One line, in which a mail reader finds nothing to make a link of. Only plain addresses stay as they are."""
    visible = "".join(
        each for each in unicodedata.normalize("NFKC", text)[:200] if each.isprintable() or each.isspace()
    )
    return " ".join(
        word if re.fullmatch(_PLAIN_ADDRESS, word.rstrip(",")) else _unlinked(word) for word in visible.split()
    )


def _unlinked(word: str) -> str:
    if re.fullmatch(_LINK, word):
        return "[link]"
    dotless = re.sub(r"(?<=\w)\.(?=[^\W\d]{2}|\d+\.\d)|(?<=[A-Za-z0-9])。(?=[A-Za-z])", "[.]", word)
    return re.sub(r"(?<=[A-Za-z]):(?=\S)", ": ", dotless)  # As in mailto: and tel:.
