"""The text and the links of a file in Rich Text Format, which Word opens under the name `.doc` too."""

import codecs
import re
from collections.abc import Iterator
from contextlib import suppress
from typing import NamedTuple

from ..kinds import PAST_LIMIT, TEXT, Finding
from ..limits import EXPANDED_BYTES
from .office import field_links

# A control word with its number, a byte in hexadecimal, a control symbol, a brace, or a run of text.
_LEXEME = rb"(?s)\\([a-zA-Z]+)(-?\d{1,9})? ?|\\'([0-9a-fA-F]{2})|\\(.)|([{}])|([^\\{}\r\n]+)"
_UNSEEN, _INSTRUCTION = "unseen", "instruction"
_DESTINATIONS = {
    **dict.fromkeys((b"*", b"fonttbl", b"colortbl", b"stylesheet", b"info", b"pict", b"object"), _UNSEEN),
    b"fldinst": _INSTRUCTION,
    b"shptxt": TEXT,  # A text box, which lies among the unseen properties of its shape.
}
_CHARACTERS = {
    **dict.fromkeys((b"par", b"line", b"page", b"sect", b"row", b"\n", b"\r"), "\n"),
    **dict.fromkeys((b"tab", b"cell", b"~", b"emdash", b"endash", b"bullet", b"\\", b"{", b"}"), " "),
    b"rquote": "'",
    b"_": "-",
}


class _Group(NamedTuple):
    """What holds until the closing brace."""

    destination: str = TEXT
    is_hidden: bool = False
    fallback: int = 1  # How many bytes follow a Unicode character, for readers that do not know it.


def read_rich_text(data: bytes) -> Iterator[Finding]:
    if len(data) > EXPANDED_BYTES:
        yield PAST_LIMIT
    data = data[:EXPANDED_BYTES]
    decoder = codecs.getincrementaldecoder(_code_page(data))("replace")  # Each byte of a character is escaped apart.
    found: dict[str, list[str]] = {TEXT: [], _INSTRUCTION: []}
    for group, piece in _pieces(data):
        if group.destination != _UNSEEN and not group.is_hidden:
            found[group.destination].append(decoder.decode(piece) if isinstance(piece, bytes) else piece)
    yield from field_links("".join(found[_INSTRUCTION]))
    # A character beyond the first plane is written as its two halves.
    yield TEXT, "".join(found[TEXT]).encode("utf-16", "surrogatepass").decode("utf-16", "replace")


def _code_page(data: bytes) -> str:
    if declared := re.search(rb"\\ansicpg(\d{3,5})", data[:1024]):
        with suppress(LookupError):
            return codecs.lookup("cp" + declared[1].decode()).name
    return "cp1252"


def _pieces(data: bytes) -> Iterator[tuple[_Group, bytes | str]]:
    """Each with the group that it lies in. Bytes are in the document's code page."""
    groups = [_Group()]
    skipped = 0
    for word, number, byte, symbol, brace, text in (each.groups(b"") for each in re.finditer(_LEXEME, data)):
        group, control = groups[-1], word or symbol
        if brace == b"{":
            groups.append(group)
        elif brace:
            del groups[max(1, len(groups) - 1) :]
            skipped = 0
        elif not control:
            written = text or bytes.fromhex(byte.decode())
            yield group, written[skipped:]
            skipped = max(0, skipped - len(written))
        elif control == b"u" and number:
            yield group, chr(int(number) % 2**16)
            skipped = group.fallback
        elif control in _CHARACTERS:
            yield group, _CHARACTERS[control]
        else:
            groups[-1] = _changed(group, control, number)


def _changed(group: _Group, control: bytes, number: bytes) -> _Group:
    if control in _DESTINATIONS:
        return group._replace(destination=_DESTINATIONS[control])
    if control in (b"v", b"plain"):
        return group._replace(is_hidden=control == b"v" and number != b"0")
    return group._replace(fallback=abs(int(number or 1))) if control == b"uc" else group
