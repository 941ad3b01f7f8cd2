"""Removes header fields from a message's bytes, leaving every other byte as it came."""

import re
from collections.abc import Iterable, Iterator, Sequence


def split_envelope(raw: bytes) -> tuple[bytes, bytes]:
    """The mbox `From ` line, if there is a whole one, and the rest. `From :` starts a field (RFC 5322 4.5)."""
    line = raw[: raw.find(b"\n") + 1] if raw.startswith(b"From ") else b""
    return (b"", raw) if line[4:].lstrip(b" \t").startswith(b":") else (line, raw[len(line) :])


def line_ending(*texts: bytes) -> bytes:
    """That of the first whole line among the texts."""
    for text in texts:
        if (end := text.find(b"\n")) >= 0:
            return b"\r\n" if text[end - 1 : end] == b"\r" else b"\n"
    return b"\n"


def header_length(raw: bytes) -> int:
    """Where the first empty line starts. A line of spaces is not empty: it continues a field."""
    if raw.startswith((b"\n", b"\r\n")):
        return 0
    end = raw.find(b"\n\n") + 1 or len(raw)
    return raw.find(b"\n\r\n", 0, end + 1) + 1 or end


def without_fields(blocks: Iterable[bytes], names: Sequence[bytes]) -> Iterator[bytes]:
    """The message less every header field of these lower-case names, whatever its case or folding.

    The message comes in blocks, so that a header of any size fits in memory. A block may end inside a line, but not
    before the colon of a field.
    """
    remaining = iter(blocks)
    context = b""  # Stands before the next block for the line or field that the last one left open.
    for block in remaining:
        data = context + block
        end = header_length(data)
        kept, ends_in_removal = _remove(data[:end], names)
        yield kept[1:] if context == b"?" else kept
        if end < len(data):
            yield data[end:]
            break
        if ends_in_removal:
            context = names[0] + (b":\n" if data.endswith(b"\n") else b":")
        elif data:
            context = b"" if data.endswith(b"\n") else b"?"
    yield from remaining


def _remove(header: bytes, names: Sequence[bytes]) -> tuple[bytes, bool]:
    """The header less the fields, and whether one of them reached its end."""
    lowered = header.lower()
    if not (names := [name for name in names if name in lowered]):
        return header, False
    start = rb"(?:%b)[ \t]*:" % b"|".join(map(re.escape, names))
    # Where lines end in a bare CR, what looks like one field is the whole message.
    ended_by_cr = rb"(?=%b.*\r\r.)(?:%b[^\r\n]*(?:\r[ \t][^\r\n]*)*\r)+" % (start, start)
    field = rb"(?im)(?:^(?:%b|%b.*(?:\n[ \t].*)*\n?))+" % (ended_by_cr, start)
    kept = re.split(field, header)
    return b"".join(kept), len(kept) > 1 and not kept[-1]
