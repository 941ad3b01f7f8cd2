"""Lists and fetches the mail of a folder, so that a message that the server cannot give holds up no other."""

import re
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from datetime import datetime
from itertools import islice
from typing import Any, NamedTuple, TypeVar

from imapclient.exceptions import IMAPClientReadOnlyError
from imapclient.response_parser import parse_fetch_response

from ...errors import BuryspamError, OutageError, RefusedError, TemporaryError, UnavailableError
from ...message.limits import MESSAGE_BYTES
from .. import UNREAD
from ..flags import flags_in_keywords, in_order
from .connection import Connection
from .finding import Mailbox

_Item = TypeVar("_Item")

_MOST_BYTES = MESSAGE_BYTES + 1  # One more than is analysed shows that the limit was passed.
_REFUSALS_PER_CHECK = 20
_FEWEST_SAMPLES, _MOST_SAMPLES = 3, 15
_ASKS_FOR_ID = re.compile(r"Unsafe Login|\bID\b")  # The first is how 163.com and 126.com put it.
_UNKNOWN_SIZE = 1  # With 0, it would pass for an empty file.
_MONTHS = {name: b"%02d" % n for n, name in enumerate(b"JAN FEB MAR APR MAY JUN JUL AUG SEP OCT NOV DEC".split(), 1)}
_FLAG_LIST = re.compile(rb"FLAGS \(([^)]*)\)")
_UID, _SIZE, _GMAIL_ID = re.compile(rb"UID (\d+)"), re.compile(rb"RFC822\.SIZE (\d+)"), re.compile(rb"X-GM-MSGID (\d+)")
_LITERAL = re.compile(rb"\{(\d+)\}\Z")
_DATE = re.compile(rb'INTERNALDATE " ?(\d\d?)-(\w+)-(\d+) (\S+) (\S+)"')
# Courier gives this in place of a file that it cannot read.
_COURIERS_EXCUSE = (
    b"From: System Administrator <root@localhost>\r\nSubject: message unavailable\r\n\r\n"
    b"This message is no longer available on the server.\r\n"
)


class Entry(NamedTuple):
    uid: int
    size: int
    time: int  # Its INTERNALDATE.
    flags: str
    gmail_id: int = 0


class State(NamedTuple):
    validity: int
    next_uid: int  # 1 if the server does not say.
    messages: int


class Answer:
    """To one FETCH, or as much of it as came before the server gave up."""

    def __init__(self) -> None:
        self._lines: list[Any] = []  # imaplib gives a line that ends in a literal as a pair, and then its remainder.
        self.is_cut_short = False  # By MESSAGELIMIT, so that only the highest UIDs were dealt with (RFC 9738).
        self.complaint = ""  # What the server said, if it refused any of the messages.

    def receive(self, client: Any, uids: str, items: str, *, by_position: bool = False) -> None:
        """IMAPClient's own fetch takes no range, and keeps nothing of an answer that fails."""
        heard = client._imap.untagged_responses
        heard.pop("MESSAGELIMIT", None)
        heard["FETCH"] = self._lines
        try:
            command = ("FETCH",) if by_position else ("UID", "FETCH")
            status, remarks = client._imap._simple_command(*command, uids, f"({items})")
        finally:
            del heard["FETCH"]
        client._checkok("fetch", status, remarks)
        self.is_cut_short = "MESSAGELIMIT" in heard
        if "NO" in heard and not self.is_cut_short:  # Courier passes over a message so, and still ends with OK.
            self.complaint = ascii(heard["NO"][0])[2:-1]

    def entries(self, *, with_sizes: bool = True) -> dict[int, Entry]:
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
                found[uid] = Entry(uid, size, _time(items), named, _number(_GMAIL_ID, items))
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
        """The UID of the message in the middle of which the answer ends, or 0."""
        return 0 if (at := self._break()) is None else _number(_UID, self._lines[at][0].upper())

    def _break(self) -> int | None:
        """Where a literal is short, or has nothing after it. A newer imaplib reads what came of it as lines."""
        for at, line in enumerate(self._lines):
            if isinstance(line, tuple) and (at + 1 == len(self._lines) or len(line[1]) < _number(_LITERAL, line[0])):
                return at
        return None


class Fetcher:
    """Keeps the right folder open on a connection, under the UIDVALIDITY that a command's UIDs belong to."""

    def __init__(self, connection: Connection) -> None:
        self.connection = connection
        self._listed: Sequence[Mailbox] = ()  # All the account's, once they have been listed.
        self._states: dict[Mailbox, State] = {}  # Of each folder, when it was last opened.
        self._open: tuple[Mailbox, int] | None = None  # With the number of the login that opened it.
        self._is_writable = self._forgets_uids = False
        self._refused: set[tuple[Mailbox, int]] = set()

    def select(self, mailbox: Mailbox, *, writable: bool = False) -> State:
        self._open = None
        try:
            answer = self._select(mailbox, writable)
        except RefusedError as error:
            if not (_ASKS_FOR_ID.search(str(error)) and self.connection.introduce()):
                raise
            answer = self._select(mailbox, writable)
        if not (validity := answer.get(b"UIDVALIDITY")):
            raise UnavailableError(f"cannot use {mailbox.url}: it has no UIDVALIDITY. Add it to ignore_dirs.")
        self._open, self._is_writable = (mailbox, self.connection.logins), writable
        self._states[mailbox] = State(validity, answer.get(b"UIDNEXT", 1), answer.get(b"EXISTS", 0))
        return self._states[mailbox]

    def _enter(self, mailbox: Mailbox, validity: int, *, writable: bool = False) -> None:
        """Opens it unless it is open already."""
        self.connection.resume()
        if self._open != (mailbox, self.connection.logins) or (writable and not self._is_writable):
            self.select(mailbox, writable=writable)
        if self._states[mailbox].validity != validity:
            raise TemporaryError(f"the server has just renumbered the mail in {mailbox.url}. Try again.")

    def _select(self, mailbox: Mailbox, writable: bool) -> Any:
        with self.connection.trying(f"open {mailbox.url}") as client:
            return client.select_folder(mailbox.name) if writable else self._for_reading(client, mailbox.name)

    def _for_reading(self, client: Any, name: str) -> Any:
        """Courier stores the UIDs that it gives only under SELECT. Under EXAMINE, it may give the same to other mail.

        Where a proxy hides its greeting, it shows itself by promising no next UID.
        """
        if not (self._forgets_uids or b"Courier" in client.welcome):
            answer = client.select_folder(name, readonly=True)
            if b"UIDNEXT" in answer or b"UIDVALIDITY" not in answer:
                return answer
            self._forgets_uids = True
        with suppress(IMAPClientReadOnlyError):
            return client.select_folder(name)
        return client.select_folder(name, readonly=True)

    def listing(self, mailbox: Mailbox, validity: int = 0, after: int = 0) -> tuple[int, list[Entry]]:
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
            entries = known | entries | self._each(mailbox, state.validity, missing, detailed, Answer.entries)
        return state.validity, sorted(entries.values())

    def contents(self, mailbox: Mailbox, validity: int, uids: Sequence[int], section: str = "") -> dict[int, bytes]:
        """As much of each, or of that section, as is analysed. Those that have gone or are refused are left out."""
        return self._each(mailbox, validity, uids, f"BODY.PEEK[{section}]<0.{_MOST_BYTES}>", Answer.contents)

    def _pages(self, mailbox: Mailbox, validity: int, first: int, items: str) -> tuple[dict[int, Entry], str]:
        """The messages from a UID on, and the server's complaint if it left any out."""
        found: dict[int, Entry] = {}
        last = "*"
        while True:
            answer = self._ask(mailbox, validity, f"{first}:{last}", items)
            with self.connection.understanding(f"list the mail in {mailbox.url}"):
                entries = answer.entries(with_sizes="SIZE" in items)
            new = {uid: entry for uid, entry in entries.items() if uid >= first and uid not in found}
            found |= new
            is_short = answer.is_cut_short or (first == 1 and len(found) < self._states[mailbox].messages)
            if answer.is_cut_short and not entries:
                return found, "the server cuts the list short"
            if answer.complaint or not (is_short and new and min(new) > first):
                return found, answer.complaint
            last = str(min(new) - 1)

    def _each(
        self,
        mailbox: Mailbox,
        validity: int,
        uids: Sequence[int],
        items: str,
        read: Callable[[Answer], dict[int, _Item]],
    ) -> dict[int, _Item]:
        """What the server gives of each message. A batch that it refuses is split until the culprits stand alone."""
        found: dict[int, _Item] = {}
        pending = self.connection.portions(sorted(uids))
        while pending:
            some = pending.pop(0)
            answer = self._ask(mailbox, validity, ",".join(map(str, some)), items)
            with self.connection.understanding(f"fetch mail from {mailbox.url}"):
                given = read(answer)
            found |= {uid: given[uid] for uid in some if uid in given}
            rest = [uid for uid in some if uid not in given]
            if (answer.complaint or answer.is_cut_short) and rest and len(some) > 1:
                # Most servers stop at the culprit, so the first that is missing is the likeliest.
                middle = len(rest) // 2 + 1
                pending[:0] = filter(None, (rest[:1], rest[1:middle], rest[middle:]))
            elif len(rest) == len(some):
                self._note_refusal(mailbox, rest, answer.complaint or "the server gives none of it")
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
            answer = self._ask(each, validity, str(uid), "BODY.PEEK[]<0.1>")
            with self.connection.understanding(f"fetch mail from {each.url}"):
                if answer.contents():
                    return False
            failures += 1
        return failures >= _FEWEST_SAMPLES

    def _samples(self, mailbox: Mailbox) -> Iterator[tuple[Mailbox, int, int]]:
        """Messages from all through this folder, and then from others, since one folder may hold only bad ones."""
        for each, (validity, _, messages) in self._opened(mailbox):
            if not messages:
                continue
            positions = ",".join(map(str, range(1, messages + 1, messages // 5 + 1)))
            answer = self._ask(each, validity, positions, "UID", by_position=True)
            with self.connection.understanding(f"list the mail in {each.url}"):
                uids = answer.entries(with_sizes=False)
            yield from ((each, validity, uid) for uid in uids if (each, uid) not in self._refused)

    def _opened(self, first: Mailbox) -> Iterator[tuple[Mailbox, State]]:
        """Further folders are opened only when those that were open have been used up."""
        opened = {first: self._states[first]} | self._states
        yield from opened.items()
        for mailbox in self._listed:
            try:
                if mailbox.is_selectable and not mailbox.is_shared and mailbox not in opened:
                    yield mailbox, self.select(mailbox)
            except OutageError:
                raise
            except BuryspamError:
                continue

    def _ask(self, mailbox: Mailbox, validity: int, uids: str, items: str, *, by_position: bool = False) -> Answer:
        """Dovecot hangs up in the middle of a damaged compressed file. That differs from a cut in happening again."""
        answer, outage = self._answer(mailbox, validity, uids, items, by_position)
        if outage:
            if not (uid := answer.broken_off()):
                raise outage
            self.connection.allow_resuming()
            if self._answer(mailbox, validity, str(uid), items)[0].broken_off() != uid:
                raise outage
            self.connection.allow_resuming()
            answer.complaint = "the server hangs up in the middle of a message"
        return answer

    def _answer(
        self, mailbox: Mailbox, validity: int, uids: str, items: str, by_position: bool = False
    ) -> tuple[Answer, OutageError | None]:
        self._enter(mailbox, validity)
        answer = Answer()
        try:
            with self.connection.trying(f"fetch mail from {mailbox.url}") as client:
                answer.receive(client, uids, items, by_position=by_position)
        except OutageError as outage:
            return answer, outage
        except BuryspamError:
            answer.complaint = self.connection.last_remark
        return answer, None


def _number(pattern: re.Pattern[bytes], items: bytes, default: int = 0) -> int:
    return int(match[1]) if (match := pattern.search(items)) else default


def _time(items: bytes) -> int:
    """0 if there is no date."""
    if match := _DATE.search(items):
        day, month, year, clock, zone = match.groups()
        with suppress(ValueError, KeyError, OverflowError):
            iso = b"%s-%s-%sT%s%s" % (year, _MONTHS[month], day.zfill(2), clock, zone)
            return max(0, int(datetime.fromisoformat(iso.decode()).timestamp()))
    return 0
