"""Reads the messages in one file, which may be compressed."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from io import BufferedIOBase, BufferedReader, BytesIO, FileIO
from itertools import chain
from typing import NamedTuple

from ..message.charsets import from_utf16
from ..message.encoded_words import decode_field
from ..message.entity import BYTE_ORDER_MARK, Entity
from ..message.limits import MESSAGE_BYTES
from ..message.splice import header_length
from . import MailFile
from .compression import decompressed
from .flags import flags_above_message, flags_in_mbox_header
from .mbox import split_mbox
from .takeout import flags_and_kind, opens_takeout

_MAIL_FIELDS = frozenset({"from", "to", "subject", "date", "received", "message-id", "return-path", "mime-version"})
_STUB_SUBJECTS = ("Retrieval using the IMAP4 protocol failed", "Retrieval using the POP3 protocol failed")
_KEPT_BYTES = MESSAGE_BYTES + 1  # One more than is analysed shows that the limit was passed.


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
        yield from messages_in(file, single)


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
            is_takeout = opens_takeout(header)
        flags, kind = flags_and_kind(header) if is_takeout else (flags_in_mbox_header(header), "")
        yield StoredMessage(offset, size, raw, flags, kind)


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
