"""The commands that we give a server. Each names its folder, and its messages by UID under one UIDVALIDITY.

OutageError means that the account cannot be used for now. Any other error is about the one folder, and the session
goes on. A message that the server cannot give holds up no other.
"""

import os
import re
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from email.utils import mktime_tz, parsedate_tz
from itertools import islice
from typing import Any, NamedTuple, TypeVar

from imapclient.exceptions import IMAPClientError, IMAPClientReadOnlyError
from imapclient.response_parser import parse_fetch_response

from ...errors import BuryspamError, OutageError, TemporaryError, UnavailableError
from ...message.limits import MESSAGE_BYTES
from .. import UNREAD
from ..destinations import new_junk_names
from ..flags import flags_in_keywords, in_order
from .connection import Connection
from .finding import Mailbox, list_mailboxes

_Item = TypeVar("_Item")

_MOST_BYTES = MESSAGE_BYTES + 1  # One more than is analysed shows that the limit was passed.
_REFUSALS_PER_CHECK = 20
_FEWEST_SAMPLES, _MOST_SAMPLES = 3, 15
_UNKNOWN_SIZE = 1  # With 0, it would pass for an empty file.
_FLAG_LIST = re.compile(rb"FLAGS \(([^)]*)\)")
_UID, _SIZE, _GMAIL_ID = re.compile(rb"UID (\d+)"), re.compile(rb"RFC822\.SIZE (\d+)"), re.compile(rb"X-GM-MSGID (\d+)")
_LITERAL = re.compile(rb"\{(\d+)\}\Z")
_DATE = re.compile(rb'INTERNALDATE "([^"]*)"')
# Courier gives this in place of a file that it cannot read.
_COURIERS_EXCUSE = (
    b"From: System Administrator <root@localhost>\r\nSubject: message unavailable\r\n\r\n"
    b"This message is no longer available on the server.\r\n"
)


class Listed(NamedTuple):
    """A message, as the listing of its folder shows it."""

    uid: int
    size: int
    time: int  # Its INTERNALDATE.
    flags: str
    gmail_id: int = 0


class Selection(NamedTuple):
    validity: int
    next_uid: int  # 1 if the server does not say.
    messages: int


class Reply:
    """The reply to one FETCH, or as much of it as came before the server gave up."""

    def __init__(self) -> None:
        self._lines: list[Any] = []  # imaplib gives a line that ends in a literal as a pair, and then its remainder.
        self.is_cut_short = False  # By MESSAGELIMIT, so that only the highest UIDs were dealt with (RFC 9738).
        self.complaint = ""  # What the server said, if it refused any of the messages.

    def receive(self, client: Any, uids: str, items: str) -> None:
        """IMAPClient's own fetch takes no range, and keeps nothing of a reply that fails."""
        heard = client._imap.untagged_responses
        heard.pop("MESSAGELIMIT", None)
        heard["FETCH"] = self._lines
        try:
            status, remarks = client._imap.xatom("UID", "FETCH", uids, f"({items})")
        finally:
            del heard["FETCH"]
        if status != "OK":
            raise IMAPClientError(f"fetch failed: {remarks[0].decode(errors='replace')}")
        self.is_cut_short = "MESSAGELIMIT" in heard
        if "NO" in heard and not self.is_cut_short:  # Courier passes over a message so, and still ends with OK.
            self.complaint = ascii(heard["NO"][0])[2:-1]

    def entries(self, *, with_sizes: bool = True) -> dict[int, Listed]:
        """By UID. IMAPClient's parser would cost more than all the rest of a nightly run."""
        found = {}
        for line in self._lines:
            if not isinstance(line, bytes):
                raise ValueError("a listing that is not understood must not pass for mail that has gone")
            before, flags, after, *_ = *_FLAG_LIST.split(line.upper(), 1), b"", b""  # A keyword may look like anything.
            items = before + after
            uid, size = _number(_UID, items), _number(_SIZE, items, -1)
            if uid and (size >= 0 or not with_sizes):  # Or else it is the news of another client's change.
                size = size if size >= 0 else _UNKNOWN_SIZE
                named = in_order(UNREAD + flags_in_keywords(flags.decode("latin-1").split()))
                found[uid] = Listed(uid, size, _time(items), named, _number(_GMAIL_ID, items))
        return found

    def contents(self) -> dict[int, bytes]:
        """By UID."""
        parsed = parse_fetch_response(self._lines[: self._break()], False, True)
        return {
            uid: value
            for uid, items in parsed.items()
            for name, value in items.items()
            if name.startswith(b"BODY[") and isinstance(value, bytes) and value != _COURIERS_EXCUSE
        }

    def broken_off(self) -> int:
        """The UID of the message in the middle of which the reply ends, or 0."""
        return 0 if (at := self._break()) is None else _number(_UID, self._lines[at][0].upper())

    def _break(self) -> int | None:
        """Where a literal is short, or has nothing after it. A newer imaplib reads what came of it as lines."""
        for at, line in enumerate(self._lines):
            if isinstance(line, tuple) and (at + 1 == len(self._lines) or len(line[1]) < _number(_LITERAL, line[0])):
                return at
        return None


class Session:
    """Keeps the right folder open on a connection, under the UIDVALIDITY that a command's UIDs belong to."""

    def __init__(self, connection: Connection) -> None:
        self.connection = connection
        self._selections: dict[Mailbox, Selection] = {}  # Of each folder, when it was last opened.
        self._open: tuple[Mailbox, int] | None = None  # With the number of the login that opened it.
        self._is_writable = self._forgets_uids = False
        self._refused: set[tuple[Mailbox, int]] = set()

    def select(self, mailbox: Mailbox, *, writable: bool = False) -> Selection:
        self._open = None
        with self.connection.trying(f"open {mailbox.url}") as client:
            reply = client.select_folder(mailbox.name) if writable else self._for_reading(client, mailbox.name)
        if not (validity := reply.get(b"UIDVALIDITY")):
            raise UnavailableError(f"cannot use {mailbox.url}: it has no UIDVALIDITY. Add it to ignore_dirs.")
        self._open, self._is_writable = (mailbox, self.connection.logins), writable
        self._selections[mailbox] = Selection(validity, reply.get(b"UIDNEXT", 1), reply.get(b"EXISTS", 0))
        return self._selections[mailbox]

    def listing(self, mailbox: Mailbox, validity: int = 0, after: int = 0) -> tuple[int, list[Listed]]:
        """Its UIDVALIDITY and its messages: all of them, or if that is still `validity`, those with a later UID.

        One that the server cannot read is among them, but its size and time may be false.
        """
        state = self.select(mailbox)
        first = after + 1 if state.validity == validity else 1
        if not state.messages or 1 < state.next_uid <= first:
            return state.validity, []
        bare = "UID FLAGS X-GM-MSGID" if self.connection.offers("X-GM-EXT-1") else "UID FLAGS"
        detailed = f"{bare} RFC822.SIZE INTERNALDATE"
        entries, complaint = self._pages(mailbox, state.validity, first, detailed)
        if complaint or (first == 1 and len(entries) < state.messages):
            # For a size or a date the server may have to open the message, but it need not for these.
            known, complaint = self._pages(mailbox, state.validity, first, bare)
            if complaint or (first == 1 and not known):
                why = complaint or "the server shows none of it"
                raise TemporaryError(f"cannot list the mail in {mailbox.url}: {why}. Try again later.")
            missing = sorted(known.keys() - entries.keys())
            entries = known | entries | self._each(mailbox, state.validity, missing, detailed, Reply.entries)
        return state.validity, sorted(entries.values())

    def contents(self, mailbox: Mailbox, validity: int, uids: Sequence[int], section: str = "") -> dict[int, bytes]:
        """As much of each, or of that section, as is analysed. Those that have gone or are refused are left out."""
        return self._each(mailbox, validity, uids, f"BODY.PEEK[{section}]<0.{_MOST_BYTES}>", Reply.contents)

    def mailboxes(self) -> list[Mailbox]:
        account = self.connection.account
        with self.connection.trying(f"list the folders of {account}") as client:
            return list_mailboxes(client, account)

    def offers(self, capability: str) -> bool:
        return self.connection.offers(capability)

    def create_junk(self) -> str:
        """Its URL. It is subscribed to, or many mail readers would hide it, and any good mail that went there."""
        account, taken = self.connection.account, {mailbox.name.lower() for mailbox in self.mailboxes()}
        with self.connection.trying(f"create a folder for spam in {account}") as client:
            personal = client.namespace().personal if client.has_capability("NAMESPACE") else None
            prefix = os.fsdecode(personal[0][0]) if personal else ""
            name = next(prefix + each for each in new_junk_names() if (prefix + each).lower() not in taken)
            client.create_folder(name)
            client.subscribe_folder(name)
        return next((str(mailbox.url) for mailbox in self.mailboxes() if mailbox.name == name), f"{account}/{name}")

    def append(self, mailbox: Mailbox, raw: bytes) -> None:
        """Adds a message, unread."""
        with self.connection.trying(f"put a message in {mailbox.url}") as client:
            client.append(mailbox.name, raw)

    def idle(self, seconds: float) -> None:
        """Waits, but only until the server has news of the open folder, if it can give any (RFC 2177)."""
        if not self.offers("IDLE"):
            time.sleep(seconds)
            return
        with self.connection.trying(f"wait for mail in {self.connection.account}") as client:
            client.idle()
            client.idle_check(seconds)
            client.idle_done()

    def transfer(self, source: Mailbox, validity: int, uids: Sequence[int], target: Mailbox, *, keep: bool) -> None:
        """COPY, or else MOVE."""
        action = f"move mail from {source.url} to {target.url}"
        for some in self._portions(source, validity, uids):
            with self.connection.trying(action) as client:
                client._imap.untagged_responses.pop("MESSAGELIMIT", None)
                (client.copy if keep else client.move)(some, target.name)
                if "MESSAGELIMIT" in client._imap.untagged_responses:
                    raise TemporaryError(f"cannot {action}: the server moved only some of it. Try again.")

    def delete(self, mailbox: Mailbox, validity: int, uids: Sequence[int]) -> None:
        """Without UIDPLUS they are only flagged: a bare EXPUNGE would also destroy what other clients have flagged."""
        for some in self._portions(mailbox, validity, uids):
            with self.connection.trying(f"remove the moved mail from {mailbox.url}") as client:
                client.add_flags(some, [b"\\Deleted"], silent=True)
                if client.has_capability("UIDPLUS"):
                    client.uid_expunge(some)

    def _portions(self, mailbox: Mailbox, validity: int, uids: Sequence[int]) -> list[Sequence[int]]:
        """Selects the folder for changing them. No portion is empty."""
        if uids:
            self._enter(mailbox, validity, writable=True)
        return self.connection.portions(uids)

    def _enter(self, mailbox: Mailbox, validity: int, *, writable: bool = False) -> None:
        """Opens it unless it is open already."""
        self.connection.resume()
        if self._open != (mailbox, self.connection.logins) or (writable and not self._is_writable):
            self.select(mailbox, writable=writable)
        if self._selections[mailbox].validity != validity:
            raise TemporaryError(f"the server has just renumbered the mail in {mailbox.url}. Try again.")

    def _for_reading(self, client: Any, name: str) -> Any:
        """Courier stores the UIDs that it gives only under SELECT. Under EXAMINE, it may give the same to other mail.

        Where a proxy hides its greeting, it shows itself by promising no next UID.
        """
        if not (self._forgets_uids or b"Courier" in client.welcome):
            reply = client.select_folder(name, readonly=True)
            if b"UIDNEXT" in reply or b"UIDVALIDITY" not in reply:
                return reply
            self._forgets_uids = True
        with suppress(IMAPClientReadOnlyError):
            return client.select_folder(name)
        return client.select_folder(name, readonly=True)

    def _pages(self, mailbox: Mailbox, validity: int, first: int, items: str) -> tuple[dict[int, Listed], str]:
        """The messages from a UID on, and the server's complaint if it left any out."""
        found: dict[int, Listed] = {}
        last = "*"
        while True:
            reply = self._fetch(mailbox, validity, f"{first}:{last}", items)
            with self.connection.understanding(f"list the mail in {mailbox.url}"):
                entries = reply.entries(with_sizes="SIZE" in items)
            new = {uid: entry for uid, entry in entries.items() if uid >= first and uid not in found}
            found |= new
            is_short = reply.is_cut_short or (first == 1 and len(found) < self._selections[mailbox].messages)
            if reply.is_cut_short and not entries:
                return found, "the server cuts the list short"
            if reply.complaint or not (is_short and new and min(new) > first):
                return found, reply.complaint
            last = str(min(new) - 1)

    def _each(
        self,
        mailbox: Mailbox,
        validity: int,
        uids: Sequence[int],
        items: str,
        read: Callable[[Reply], dict[int, _Item]],
    ) -> dict[int, _Item]:
        """What the server gives of each message. A batch that it refuses is split until the culprits stand alone."""
        found: dict[int, _Item] = {}
        pending = self.connection.portions(sorted(uids))
        while pending:
            some = pending.pop(0)
            reply = self._fetch(mailbox, validity, ",".join(map(str, some)), items)
            with self.connection.understanding(f"fetch mail from {mailbox.url}"):
                given = read(reply)
            found |= {uid: given[uid] for uid in some if uid in given}
            rest = [uid for uid in some if uid not in given]
            if (reply.complaint or reply.is_cut_short) and rest and len(some) > 1:
                # Most servers stop at the culprit, so the first that is missing is the likeliest.
                middle = len(rest) // 2 + 1
                pending[:0] = filter(None, (rest[:1], rest[1:middle], rest[middle:]))
            elif len(rest) == len(some):
                self._note_refusal(mailbox, rest, reply.complaint or "the server gives none of it")
        return found

    def _note_refusal(self, mailbox: Mailbox, uids: Sequence[int], complaint: str) -> None:
        """A server may refuse one bad message in the same words as it refuses all, so other mail is tried too."""
        is_due = len(self._refused) % _REFUSALS_PER_CHECK == 0 or len(uids) > 1
        self._refused.update((mailbox, uid) for uid in uids)
        if is_due and self._refuses_other_mail(mailbox):
            raise OutageError(f"cannot fetch mail from {mailbox.url}: {complaint}. Try again later.")

    def _refuses_other_mail(self, mailbox: Mailbox) -> bool:
        failures = 0
        for each, validity, uid in islice(self._samples(mailbox), _MOST_SAMPLES):
            reply = self._fetch(each, validity, str(uid), "BODY.PEEK[]<0.1>")
            with self.connection.understanding(f"fetch mail from {each.url}"):
                if reply.contents():
                    return False
            failures += 1
        return failures >= _FEWEST_SAMPLES

    def _samples(self, mailbox: Mailbox) -> Iterator[tuple[Mailbox, int, int]]:
        """Messages from all through this folder, and then from others, since one folder may hold only bad ones."""
        for each, (validity, _, messages) in ({mailbox: self._selections[mailbox]} | self._selections).items():
            uids = list(self._pages(each, validity, 1, "UID")[0] if messages else ())[:: messages // 5 + 1]
            yield from ((each, validity, uid) for uid in uids if (each, uid) not in self._refused)

    def _fetch(self, mailbox: Mailbox, validity: int, uids: str, items: str) -> Reply:
        """Dovecot hangs up in the middle of a damaged compressed file. That differs from a cut in happening again."""
        reply, outage = self._fetch_once(mailbox, validity, uids, items)
        if outage:
            if not (uid := reply.broken_off()):
                raise outage
            self.connection.allow_resuming()
            if self._fetch_once(mailbox, validity, str(uid), items)[0].broken_off() != uid:
                raise outage
            self.connection.allow_resuming()
            reply.complaint = "the server hangs up in the middle of a message"
        return reply

    def _fetch_once(self, mailbox: Mailbox, validity: int, uids: str, items: str) -> tuple[Reply, OutageError | None]:
        self._enter(mailbox, validity)
        reply = Reply()
        try:
            with self.connection.trying(f"fetch mail from {mailbox.url}") as client:
                reply.receive(client, uids, items)
        except OutageError as outage:
            return reply, outage
        except BuryspamError:
            reply.complaint = self.connection.last_remark
        return reply, None


def _number(pattern: re.Pattern[bytes], items: bytes, default: int = 0) -> int:
    return int(match[1]) if (match := pattern.search(items)) else default


def _time(items: bytes) -> int:
    """0 if there is no date."""
    with suppress(ValueError, OverflowError):
        if (match := _DATE.search(items)) and (date := parsedate_tz(match[1].decode("latin-1"))):
            return max(0, mktime_tz(date))
    return 0
