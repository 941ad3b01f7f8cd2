"""Reads the messages in one file: a single message, or an mbox as any program writes it. It may be compressed."""

import re
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from io import BufferedIOBase, BufferedReader, BytesIO, FileIO
from itertools import chain, pairwise
from typing import NamedTuple

from ..message.charsets import from_utf16
from ..message.encoded_words import decode_field
from ..message.entity import BYTE_ORDER_MARK, Entity
from ..message.limits import MESSAGE_BYTES
from ..message.splice import header_length
from . import BAD, FLAGGED, IGNORED, SENT, TRASHED, UNREAD, MailFile, names
from .compression import decompressed
from .flags import flags_above_message, flags_in_mbox_header, is_server_copy, thunderbird_marks

_MAIL_FIELDS = frozenset({"from", "to", "subject", "date", "received", "message-id", "return-path", "mime-version"})
_STUB_SUBJECTS = ("Retrieval using the IMAP4 protocol failed", "Retrieval using the POP3 protocol failed")
_KEPT_BYTES = MESSAGE_BYTES + 1  # One more than is analysed shows that the limit was passed.
# Not every writer escapes "From " in a body, so a separator must look the part, and a header field must follow it.
# Thunderbird writes "From - DATE", or nothing after the "From ".
_SEPARATOR = re.compile(
    rb"""From\ (?: \s*$ | -\s*$ | (?:MAILER-DAEMON|\S+@\S+)\s*$ | \S+@\S+\s.{0,40}\d:\d\d
                 | .{0,300}?\b(?:Mon|Tue|Wed|Thu|Fri|Sat|Sun),?\ .{0,20}\d:\d\d )""",
    re.VERBOSE,
)
# `git format-patch` opens each patch so, always with this date. Only in a file of its own is that a separator.
_PATCH = re.compile(rb"From \w+ Mon Sep 17 00:00:00 2001")
_FIELD = re.compile(rb"[A-Za-z0-9][\w.+-]*[ \t]*:|>From ")
# Takeout writes its fields above all others. A sender can forge them, but not above what the server adds.
_ENVELOPE = rb"From .*\n(?:X-Mozilla-.*\n)*"
_TAKEOUT_START = re.compile(_ENVELOPE + rb"(?i:X-GM-THRID|X-Gmail-Labels):")
_LABELS = re.compile(_ENVELOPE + rb"(?i:(?:X-GM-\w+:.*\n)*X-Gmail-Labels):(.*(?:\n[ \t].*)*)")
_LABEL = re.compile(r'\s*"(?:[^"\\]|\\.)*"|[^,]+')
_RESERVED_LABELS = {"spam", "trash", "bin", "draft", "drafts", "chat", "chats"}  # No user's label is so named.


class StoredMessage(NamedTuple):
    offset: int
    size: int
    raw: bytes
    flags: str = ""  # As MailFile's, where the store writes them into the message.
    kind: str = ""  # Outranks a good folder's, where the store labels each message. IGNORED means discarded.


def messages_of(file: MailFile) -> Iterator[StoredMessage]:
    """Of a file that has been through `Stores.fetched`. Raises OSError as `read_messages` does."""
    if file.content is None:
        return read_messages(file.path, file.single)
    if file.size and not file.content:
        raise OSError("the server did not give it")
    return iter([StoredMessage(0, file.size, file.content)] if file.content else [])


def read_messages(path: str, single: bool) -> Iterator[StoredMessage]:
    """Raises OSError if the file cannot be read, or cannot be read to its end."""
    with _opened(path) as file:
        marks = {} if single else thunderbird_marks(path)
        is_copy = not single and is_server_copy(path)
        for message in messages_in(file, single):
            if (flags := marks.get(str(message.offset))) is not None:
                yield message._replace(flags=flags)
            elif not is_copy:  # There, it has been moved away or deleted.
                yield message


def messages_in(file: BufferedIOBase, single: bool) -> Iterator[StoredMessage]:
    first_line = file.readline(_KEPT_BYTES) if single else _first_line_with_text(file, _KEPT_BYTES)
    if not single and _opens_mbox(first_line):
        yield from _mbox_messages(chain([first_line], file))
    elif raw := first_line + _read_up_to(file, _KEPT_BYTES - len(first_line)):
        size = len(raw) + sum(map(len, iter(lambda: file.read(2**16), b"")))
        yield StoredMessage(0, size, raw, flags_above_message(raw))


def starts_like_mbox(path: str) -> bool:
    try:
        with _opened(path) as file:
            return _opens_mbox(_first_line_with_text(file, 8))
    except OSError:
        return False


def is_mbox_or_empty(path: str) -> bool:
    """Raises OSError if its start cannot be read."""
    with _opened(path) as file:
        line = _first_line_with_text(file, 8)
    return not line or _opens_mbox(line)


def is_mail(entity: Entity) -> bool:
    return any(name in _MAIL_FIELDS for name, _ in entity.fields) and not _is_exchange_stub(entity)


def _is_exchange_stub(entity: Entity) -> bool:
    """Microsoft serves one for each calendar item, contact or task. A copy that was received is a sender's forgery."""
    if b"microsoft exchange server" not in entity.first("from").lower() or entity.first("received"):
        return False
    return " ".join(decode_field(entity.first("subject")).split()).startswith(_STUB_SUBJECTS)


def _mbox_messages(lines: Iterable[bytes]) -> Iterator[StoredMessage]:
    is_takeout = None
    for offset, size, raw in split_mbox(lines, _KEPT_BYTES):
        header = raw[: header_length(raw)]
        if is_takeout is None:  # Only the first message is sure not to be a quotation in another's body.
            is_takeout = bool(_TAKEOUT_START.match(header))
        if not _is_hidden(header):
            flags, kind = _takeout_flags_and_kind(header) if is_takeout else (flags_in_mbox_header(header), "")
            yield StoredMessage(offset, size, raw, flags, kind)


def split_mbox(lines: Iterable[bytes], kept_bytes: int) -> Iterator[tuple[int, int, bytes]]:
    """The offset, the size and about the first `kept_bytes` of each message."""
    kept: list[bytes] = []
    offset = size = 0
    for line, following in pairwise(chain(lines, [b""])):
        if not size:
            is_of_patches = _PATCH.match(line.removeprefix(BYTE_ORDER_MARK))
        elif line[:5] == b"From " and _is_separator(line, following) and (is_of_patches or not _PATCH.match(line)):
            yield offset, size, b"".join(kept).removeprefix(BYTE_ORDER_MARK)
            kept, offset, size = [], offset + size, 0
        if size < kept_bytes:
            kept.append(line)
        size += len(line)
    if size:
        yield offset, size, b"".join(kept).removeprefix(BYTE_ORDER_MARK)


def _is_separator(line: bytes, following: bytes) -> bool:
    return bool(len(line) < 500 and _SEPARATOR.match(line) and _FIELD.match(following))


def _is_hidden(header: bytes) -> bool:
    """Thunderbird leaves deleted mail in the file until it is compacted, and IMAP servers keep a dummy message."""
    return TRASHED in flags_above_message(header) or (b"\nX-IMAP: " in header and b"FOLDER INTERNAL DATA" in header)


def _takeout_flags_and_kind(header: bytes) -> tuple[str, str]:
    """A Google Takeout mbox holds a whole account, and labels each message."""
    labels = _takeout_labels(header)
    flags = (FLAGGED if labels & names.GMAIL_STARRED else "") + (UNREAD if "unread" in labels else "")
    if labels & names.INBOX_NAMES:  # Then it is mail to oneself, not a sent copy; and Papierkorb is the user's label.
        labels &= _RESERVED_LABELS
    if labels & (names.GMAIL_DISCARDS | names.GMAIL_CHATS):
        return flags, IGNORED
    # Gmail labels spam as sent if it forges the user's address.
    return flags, BAD if labels & names.GMAIL_SPAM else SENT if labels & names.GMAIL_SENT else ""


def _takeout_labels(header: bytes) -> set[str]:
    """Only those that could be Gmail's own, which have no punctuation to speak of: `_Spam` and `Spam!` are not."""
    if not (field := _LABELS.match(header)):
        return set()
    text = decode_field(re.sub(rb"\r?\n|\r", b"", field[1]).strip())
    labels = (label.strip().strip('"') for label in _LABEL.findall(text))
    return {names.plain(label) for label in labels if not re.search(r"[!-,./:-@\[-`{-~]|^-|-$", label)}


def _first_line_with_text(file: BufferedIOBase, limit: int) -> bytes:
    while (line := file.readline(limit)) in (b"\n", b"\r\n"):
        pass
    return line


def _opens_mbox(line: bytes) -> bool:
    return line.removeprefix(BYTE_ORDER_MARK).startswith(b"From ")


def _is_converted_mbox(start: bytes) -> bool:
    """Saved as UTF-16, or with the line endings of the old Mac OS."""
    plain = from_utf16(start)
    return plain.startswith(b"From ") and (plain != start or (b"\r" in start and b"\n" not in start))


def _read_up_to(file: BufferedIOBase, limit: int) -> bytes:
    """In two steps, since asking for megabytes costs time even when the file is small."""
    start = file.read(min(limit, 2**16))
    return start if len(start) < 2**16 else start + file.read(limit - len(start))


@contextmanager
def _opened(path: str) -> Iterator[BufferedIOBase]:
    with BufferedReader(FileIO(path), 2**16) as file:
        if _is_converted_mbox(file.peek()[:500]):
            data = from_utf16(file.read())
            yield BytesIO(data if b"\n" in data[:500] else data.replace(b"\r", b"\n"))
        else:
            with decompressed(file) as stream:
                yield stream
