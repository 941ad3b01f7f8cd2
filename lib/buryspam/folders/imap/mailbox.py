"""One folder on a server. Its messages are named by UID, and no command is given once the server has renumbered them.

OutageError means that the account cannot be used for now. Any other error is about the one folder. A message that the
server will not give holds up no other.
"""

import os
import re
import time
from collections import Counter
from collections.abc import Collection, Iterator, Sequence
from contextlib import suppress
from email.utils import mktime_tz, parsedate_tz
from hashlib import sha256
from itertools import islice
from typing import Any, NamedTuple, Self

from imapclient.exceptions import IMAPClientError, IMAPClientReadOnlyError

from ...errors import BuryspamError, OutageError, TemporaryError, UnavailableError
from ...message.limits import MESSAGE_BYTES
from ...parallel import batches, batches_by_size
from ...settings.urls import Url
from .. import TRASHED, UNREAD, MailFile, validity_and_uid
from ..flags import flags_in_keywords, in_order
from .connection import Connection

Levels = tuple[str, ...]
_Files = dict[int, MailFile]  # By UID.

_FEWEST_SAMPLES, _MOST_SAMPLES = 3, 15
_UNKNOWN_SIZE = 1  # With 0, it would pass for an empty file.
_CUT_SHORT = "the server cuts the list short"  # By MESSAGELIMIT, which leaves only the highest UIDs (RFC 9738).
_FLAG_LIST, _DATE = re.compile(rb"FLAGS \(([^)]*)\)"), re.compile(rb'INTERNALDATE "([^"]*)"')
_UID, _SIZE, _GMAIL_ID = re.compile(rb"UID (\d+)"), re.compile(rb"RFC822\.SIZE (\d+)"), re.compile(rb"X-GM-MSGID (\d+)")
_LITERAL = re.compile(rb"\{(\d+)\}\Z")
# Courier gives this in place of a file that it cannot read.
_COURIERS_EXCUSE = (
    b"From: System Administrator <root@localhost>\r\nSubject: message unavailable\r\n\r\n"
    b"This message is no longer available on the server.\r\n"
)


class Selection(NamedTuple):
    validity: int = 0
    next_uid: int = 1  # Also where the server does not say.
    messages: int = 0


class Mailbox:
    def __init__(self, connection: Connection, levels: Levels, server_name: str, neighbours: Collection[Self]) -> None:
        """`neighbours` are all the folders of its account."""
        self.url, self.server_name = Url(connection.account, levels), server_name
        self.name = os.fsdecode(".".join(without_inbox(levels)).encode(errors="replace"))  # As in a Maildir++.
        self._connection, self._neighbours = connection, neighbours
        self._selection, self._is_writable = Selection(), False  # As of when it was last opened.

    def select(self, *, writable: bool = False) -> Selection:
        self._connection.selected = None
        with self._connection.trying(f"open {self.url}") as client:
            reply = client.select_folder(self.server_name) if writable else _open_for_reading(client, self.server_name)
        if not (validity := reply.get(b"UIDVALIDITY")):
            raise UnavailableError(f"cannot use {self.url}: it has no UIDVALIDITY. Add it to ignore_dirs.")
        self._connection.selected, self._is_writable = self, writable
        self._selection = Selection(validity, reply.get(b"UIDNEXT", 1), reply.get(b"EXISTS", 0))
        return self._selection

    def listing(self, validity: int = 0, after: int = 0) -> tuple[int, _Files]:
        """Its UIDVALIDITY and its messages: all of them, or if that is still `validity`, those with a later UID.

        One that the server cannot read is among them, but its size and time may be false.
        """
        now = self.select()
        first = after + 1 if now.validity == validity else 1
        if not now.messages or 1 < now.next_uid <= first:
            return now.validity, {}
        bare = "UID FLAGS X-GM-MSGID" if "X-GM-EXT-1" in self._connection.capabilities else "UID FLAGS"
        detailed = f"{bare} RFC822.SIZE INTERNALDATE"
        files, complaint = self._fetch_from(first, detailed)
        if complaint or (first == 1 and len(files) < now.messages):
            # For a size or a date the server may have to open the message, but it need not for the rest.
            known, complaint = self._fetch_from(first, bare)
            if complaint or (first == 1 and not known):
                why = complaint or "the server shows none of it"
                raise TemporaryError(f"cannot list the mail in {self.url}: {why}. Try again later.")
            files = known | files | self._fetch_each(known.keys() - files.keys(), detailed)
        return now.validity, dict(sorted(files.items()))

    def files_from(self, key: bytes) -> list[MailFile]:
        """The message with this key and all later ones; or all, if the folder has been renumbered."""
        validity, uid = validity_and_uid(key)
        return list(self.listing(validity, uid - 1)[1].values())

    def contents(self, files: Sequence[MailFile], section: str = "") -> dict[str, bytes]:
        """By path, as much of each as is analysed and a byte more. Empty for one that has gone or is refused."""
        self._enter(validity_and_uid(files[0].key)[0])
        given = self._fetch_each(_uids(files), f"BODY.PEEK[{section}]<0.{MESSAGE_BYTES + 1}>")
        by_key = {file.key: file.content for file in given.values()}
        return {file.path: by_key.get(file.key) or b"" for file in files}

    def append(self, raw: bytes) -> None:
        """Adds a message, unread."""
        with self._connection.trying(f"put a message in {self.url}") as client:
            client.append(self.server_name, raw)

    def idle(self, seconds: float) -> None:
        """Waits, but only until the server has news of the open folder, if it can give any (RFC 2177)."""
        if "IDLE" not in self._connection.capabilities:
            time.sleep(seconds)
            return
        with self._connection.trying(f"wait for mail in {self.url}") as client:
            client.idle()
            client.idle_check(seconds)
            client.idle_done()

    def move(self, keys: Collection[bytes], target: Self, begun: Collection[bytes]) -> tuple[list[bytes], list[bytes]]:
        """The keys of those that are now in the target, and of those whose copy the server claimed but cannot show.

        An original is removed only by MOVE, or once its copy has been read back. An earlier run may have got anywhere
        with those that are `begun`. One that has been moved or deleted meanwhile is in neither list.
        """
        present = [file for file in self.files_from(min(keys)) if file.key in keys]
        moved = self._remove_copied([file for file in present if file.key in begun], target, Selection())
        rest = [file for file in present if file.key not in moved and TRASHED not in file.flags]
        if "MOVE" in self._connection.capabilities:
            self._transfer(rest, target, keep=False)
            moved |= {file.key for file in rest}
        elif rest:
            before = target.select()
            self._transfer(rest, target, keep=True)
            moved |= self._remove_copied(rest, target, before)
        return sorted(moved), [file.key for file in rest if file.key not in moved]

    def leaves_originals(self) -> bool:
        """Whether a moved message is only flagged. A bare EXPUNGE would also destroy what others have flagged."""
        return self._connection.capabilities.isdisjoint(("MOVE", "UIDPLUS"))

    def _transfer(self, files: Sequence[MailFile], target: Self, *, keep: bool) -> None:
        action = f"move mail from {self.url} to {target.url}"
        for uids in self._batches_to_change(files):
            with self._connection.trying(action) as client:
                client._imap.untagged_responses.pop("MESSAGELIMIT", None)
                (client.copy if keep else client.move)(uids, target.server_name)
                if "MESSAGELIMIT" in client._imap.untagged_responses:
                    raise TemporaryError(f"cannot {action}: the server moved only some of it. Try again.")

    def _remove_copied(self, originals: Sequence[MailFile], target: Self, since: Selection) -> set[bytes]:
        """Removes each that has a copy of its own among the mail that the target has got since. Gives their keys."""
        sizes = {file.size for file in originals}
        arrived = target.listing(since.validity, since.next_uid - 1)[1].values() if originals else ()
        candidates = [file for file in arrived if file.size in sizes and TRASHED not in file.flags]
        copies = Counter(checksum for _, checksum in target._checksums(candidates))
        copied = []
        for file, checksum in self._checksums(originals if copies else []):
            if copies[checksum]:
                copies[checksum] -= 1
                copied.append(file)
        for uids in self._batches_to_change(copied):
            with self._connection.trying(f"remove the moved mail from {self.url}") as client:
                client.add_flags(uids, [b"\\Deleted"], silent=True)
                if "UIDPLUS" in self._connection.capabilities:
                    client.uid_expunge(uids)
        return {file.key for file in copied}

    def _checksums(self, files: Sequence[MailFile]) -> Iterator[tuple[MailFile, tuple[int, bytes]]]:
        for some in batches_by_size(files, lambda file: file.size):
            contents = self.contents(some)
            yield from ((file, (file.size, sha256(raw).digest())) for file in some if (raw := contents[file.path]))

    def _batches_to_change(self, files: Sequence[MailFile]) -> list[Sequence[int]]:
        """Their UIDs, once the folder is open for writing. No batch is empty, which would stand for all the mail."""
        if files:
            self._enter(validity_and_uid(files[0].key)[0], writable=True)
        return batches(_uids(files), self._connection.uids_per_command)

    def _enter(self, validity: int, *, writable: bool = False) -> None:
        """Opens it unless it is open already, and checks that it has not been renumbered."""
        if self._connection.selected is not self or (writable and not self._is_writable):
            self.select(writable=writable)
        if self._selection.validity != validity:
            raise TemporaryError(f"the server has just renumbered the mail in {self.url}. Try again.")

    def _fetch_from(self, first: int, items: str) -> tuple[_Files, str]:
        """The messages from a UID on, and the server's complaint if it left any out. Some give a page at a time."""
        found: _Files = {}
        last = "*"
        while True:
            files, complaint = self._fetch(f"{first}:{last}", items)
            new = {uid: file for uid, file in files.items() if uid >= first and uid not in found}
            found |= new
            is_page = complaint == _CUT_SHORT and bool(files)
            if complaint and not is_page:
                return found, complaint
            is_short = is_page or (first == 1 and len(found) < self._selection.messages)
            if not (is_short and new and min(new) > first):
                return found, ""
            last = str(min(new) - 1)

    def _fetch_each(self, uids: Collection[int], items: str) -> _Files:
        """What the server gives of these messages. A batch that it refuses is split until the culprits stand alone."""
        found: _Files = {}
        pending, is_checked = batches(sorted(uids), self._connection.uids_per_command), False
        while pending:
            asked = pending.pop(0)
            files, complaint = self._fetch(",".join(map(str, asked)), items)
            found |= files
            if not (files or is_checked):
                self._check_for_outage(complaint or "the server gives none of it")
                is_checked = True
            if complaint and len(asked) > 1:
                rest = [uid for uid in asked if uid not in files]
                middle = len(rest) // 2 + 1  # Most servers stop at the culprit, so the first is the likeliest.
                pending[:0] = filter(None, (rest[:1], rest[1:middle], rest[middle:]))
        return found

    def _check_for_outage(self, complaint: str) -> None:
        """A server may refuse one bad message in the same words as it refuses all, so other mail is tried too."""
        refusals = 0
        for mailbox, uid in islice(self._samples(), _MOST_SAMPLES):
            if mailbox._fetch(str(uid), "BODY.PEEK[]<0.1000>")[0]:
                return
            refusals += 1
        if refusals >= _FEWEST_SAMPLES:
            raise OutageError(f"cannot fetch mail from {self.url}: {complaint}. Try again later.")

    def _samples(self) -> Iterator[tuple[Self, int]]:
        """Messages from all through this folder, and then from others, since one folder may hold only bad ones."""
        for mailbox in dict.fromkeys([self, *self._neighbours]):
            if messages := mailbox._selection.messages:
                yield from ((mailbox, uid) for uid in list(mailbox._fetch_from(1, "UID")[0])[:: messages // 5 + 1])

    def _fetch(self, uids: str, items: str, *, is_retry: bool = False) -> tuple[_Files, str]:
        """What came of one FETCH, and the server's complaint if it refused any of the messages."""
        self._enter(self._selection.validity)
        lines: list[Any] = []
        try:
            with self._connection.trying(f"fetch mail from {self.url}") as client:
                complaint = _receive(client, uids, items, lines)
        except BuryspamError as error:
            # Dovecot hangs up in the middle of a damaged compressed file. Unlike a cut, that happens every time.
            is_broken_off = _answers_in(lines)[1]
            if isinstance(error, OutageError) and not is_broken_off:
                raise
            if is_broken_off and uids.isdigit() and not is_retry:  # A batch is split, and so tried again anyway.
                return self._fetch(uids, items, is_retry=True)
            complaint = self._connection.last_remark
        return dict(self._files_in(lines, items)), complaint

    def _files_in(self, lines: Sequence[Any], items: str) -> Iterator[tuple[int, MailFile]]:
        """Each after its UID, by which its key sorts. An answer without the items tells of another client's act."""
        folder, validity = str(self.url), self._selection.validity
        for answer, content in _answers_in(lines)[0]:
            before, keywords, after, *_ = *_FLAG_LIST.split(answer.upper(), 1), b"", b""  # They may look like anything.
            facts = before + after
            uid, size = _number(_UID, facts), _number(_SIZE, facts, _UNKNOWN_SIZE)
            if ("SIZE" in items and b"SIZE" not in facts) or ("BODY" in items and content in (None, _COURIERS_EXCUSE)):
                continue
            path, key = f"{folder};UIDVALIDITY={validity}/;UID={uid}", b"%d:%010d" % (validity, uid)
            flags = in_order(UNREAD + flags_in_keywords(keywords.decode("latin-1").split()))
            if uid:
                yield uid, MailFile(path, key, size, _time(facts), True, flags, content, _number(_GMAIL_ID, facts))


def without_inbox(levels: Levels) -> Levels:
    return levels[1:] if len(levels) > 1 and levels[0] == "INBOX" else levels


def _open_for_reading(client: Any, name: str) -> Any:
    """Courier stores the UIDs that it gives only under SELECT. Under EXAMINE, it may give the same to other mail.

    Where a proxy hides its greeting, it shows itself by promising no next UID.
    """
    if b"Courier" not in client.welcome:
        reply = client.select_folder(name, readonly=True)
        if b"UIDNEXT" in reply or b"UIDVALIDITY" not in reply:
            return reply
    with suppress(IMAPClientReadOnlyError):
        return client.select_folder(name)
    return client.select_folder(name, readonly=True)


def _receive(client: Any, uids: str, items: str, lines: list[Any]) -> str:
    """Adds the reply to `lines`, and gives any complaint. IMAPClient's fetch keeps nothing of a reply that fails."""
    heard = client._imap.untagged_responses
    heard.pop("MESSAGELIMIT", None)
    heard["FETCH"] = lines
    try:
        status, remarks = client._imap.xatom("UID", "FETCH", uids, f"({items})")
    finally:
        del heard["FETCH"]
    if status != "OK":
        raise IMAPClientError(f"fetch failed: {remarks[0].decode(errors='replace')}")
    if "MESSAGELIMIT" in heard:
        return _CUT_SHORT
    return ascii(heard["NO"][0])[2:-1] if "NO" in heard else ""  # Courier passes over a message so, and ends with OK.


def _answers_in(lines: Sequence[Any]) -> tuple[list[tuple[bytes, bytes | None]], bool]:
    """Each whole answer with its literal, and whether the reply ends in the middle of one.

    imaplib gives a line that ends in a literal as a pair, and then the rest of the line. IMAPClient's parser would cost
    more than all the rest of a nightly run.
    """
    answers: list[tuple[bytes, bytes | None]] = []
    start, literal = b"", None
    for line in lines:
        if isinstance(line, bytes):
            answers.append((start + line, literal))
            start, literal = b"", None
        else:
            start, literal = start + line[0], line[1]
            if len(literal) < _number(_LITERAL, start):  # A newer imaplib goes on to read what came of it as lines.
                break
    return answers, literal is not None


def _uids(files: Sequence[MailFile]) -> list[int]:
    return sorted({validity_and_uid(file.key)[1] for file in files})


def _number(pattern: re.Pattern[bytes], text: bytes, default: int = 0) -> int:
    return int(match[1]) if (match := pattern.search(text)) else default


def _time(facts: bytes) -> int:
    """In nanoseconds, or 0 if there is no date."""
    with suppress(ValueError, OverflowError):
        if (match := _DATE.search(facts)) and (date := parsedate_tz(match[1].decode("latin-1"))):
            return max(0, mktime_tz(date)) * 10**9
    return 0
