"""Splits a message into raw header fields and a body. Lines end in LF here.

`email` would end the header at the first line that is no field, and so lose the fields that say how to read the body.
A message's identity is made of this split, so no change here may move it.
"""

import re
from typing import NamedTuple

from .charsets import from_utf16
from .limits import Budget

BYTE_ORDER_MARK = b"\xef\xbb\xbf"

# Space before the colon is obsolete syntax that a reader must accept (RFC 5322 4.5). A name is narrower than the RFC
# allows, so that a line of prose, markup or a bare URL is not taken for a field.
_FIELD = re.compile(rb"([A-Za-z0-9][\w.+*#!$%&~|-]{0,99})[ \t]*:(?!//)[ \t]*")
_LINE_LENGTH = 998
_MOST_STRAYS = 50  # After so many lines that are no fields, a tag is no longer given the benefit of the doubt.
_MOST_QUOTED_LINES = 10_000  # Each costs memory, and one left quoted still gives the same words.
_UNFOLDED_BREAK = re.compile(rb"\n(?![ \t])")


class Entity(NamedTuple):
    fields: list[tuple[str, bytes]]  # Names are in lower case; values are still folded.
    stray: bytes  # Lines in the header that belong to no field.
    body: bytes

    def first(self, name: str) -> bytes:
        for field, value in self.fields:
            if field == name:
                return value
        return b""

    def all(self, *names: str) -> list[bytes]:
        return [value for field, value in self.fields if field in names]


def as_sent(raw: bytes) -> bytes:
    """Undoes what stores and editors do to mail: their encodings, their line endings, and mbox's quoting of `From `."""
    raw = from_utf16(raw)
    if b"\r" in raw:
        raw = raw.replace(b"\r\n", b"\n")
        if b"\n" not in raw or b"\r\r" in raw.partition(b"\n\n")[0]:
            raw = raw.replace(b"\r", b"\n")
    return re.sub(rb"\n>+From ", b"\nFrom ", raw, count=_MOST_QUOTED_LINES) if b">From " in raw else raw


def split_entity(raw: bytes, budget: Budget) -> Entity:
    raw = _without_preamble(raw)
    if raw.startswith(b"\n"):
        return Entity([], b"", raw[1:])
    blank = raw.find(b"\n\n")
    end = blank if blank >= 0 else len(raw)
    header = raw[: min(end, budget.left["header"])]
    fields: list[tuple[str, bytes]] = []
    stray: list[bytes] = []
    position = fields_end = strays_among_fields = 0
    for line in _UNFOLDED_BREAK.split(header):
        position += len(line) + 1
        if field := _FIELD.match(line) or _FIELD.match(line := line.removeprefix(BYTE_ORDER_MARK)):
            fields.append((field[1].decode().lower(), line[field.end() :]))
        elif fields and fields[-1][1].endswith(b";") and b"=" in line and len(fields[-1][1]) < _LINE_LENGTH:
            fields[-1] = fields[-1][0], fields[-1][1] + line  # A parameter wrapped without indent.
        elif _begins_body(
            line, header[position - 1 : position + _LINE_LENGTH] if fields and len(stray) < _MOST_STRAYS else b""
        ):
            blank = -1
            break
        else:
            stray.append(line)
            continue
        fields_end, strays_among_fields = position, len(stray)
    if not fields:
        return Entity([], b"", raw)
    budget.grant("header", end if blank >= 0 else fields_end)
    if blank < 0:  # With no empty line, the body is whatever follows the last field.
        return Entity(fields, b"\n".join(stray[:strays_among_fields]), raw[fields_end:])
    return Entity(fields, b"\n".join(stray), raw[blank + 2 :])


def bare_id(value: bytes) -> str:
    """The first Message-ID in a field's value, without its angle brackets or any space."""
    value = value[:_LINE_LENGTH]
    return "".join((value.partition(b"<")[2].partition(b">")[0] or value).decode("latin-1").split())


def _begins_body(line: bytes, following: bytes) -> bool:
    """A boundary or a tag does, unless it is an address or the fields of a message plainly go on after it."""
    if not line.startswith((b"--", b"<")) or b"@" in line.partition(b">")[0].partition(b" ")[0]:
        return False
    names = rb"subject|from|to|date|mime-version" + (rb"|content-[a-z-]+" if line.startswith(b"<") else b"")
    return not re.search(rb"(?i)\n(?:%b):" % names, following)


def _without_preamble(raw: bytes) -> bytes:
    """Drops what editors and mbox files put before the first field."""
    raw = raw.removeprefix(BYTE_ORDER_MARK)
    if raw.startswith(b"From ") and not _FIELD.match(raw):
        # An mbox that was delivered again has the older line below the newer, quoted.
        envelope = re.match(rb"(?:>?From [^\n]*\n){1,5}(?:\xef\xbb\xbf)?", raw)
        if envelope and _FIELD.match(raw, envelope.end()):
            return raw[envelope.end() :]
    return raw
