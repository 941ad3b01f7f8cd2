"""The text and the links of an office document: Office Open XML (ECMA-376), OpenDocument, or an old Word file."""

import re
import struct
from collections.abc import Iterator
from contextlib import suppress
from xml.parsers import expat

from ..kinds import LINK, PAST_LIMIT, TEXT, Finding
from ..limits import EXPANDED_BYTES

# The main part may have any name. Styles and settings hold no text, but can be longer than all the rest.
_SHOWN_PART = r"(?:word/(?!styles|numbering|comments)|xl/(?=sharedStrings)|xl/worksheets/|ppt/slides/)[\w-]+\.xml"
_SHOWN_MEMBER = re.compile(rf"{_SHOWN_PART}|(?:word|xl|ppt)/(?:\w+/)?_rels/[\w-]+\.xml\.rels|content\.xml")
_FIELD_LINK = re.compile(r'(?i)(?:HYPERLINK|INCLUDEPICTURE)(?:\s++"?|\(\s*+")([^\s"]+)')
_TEXT_ELEMENTS = ("t", "p", "h", "span", "a")
_LINK_ATTRIBUTES = {"a": "xlink:href", "hlink": "w:dest"}
_SEPARATORS = {**dict.fromkeys(("p", "h", "si", "is", "br", "cr", "line-break"), "\n"), "tab": " ", "s": " "}

# Of the old `.doc` files.
_SECTOR = 512
_SIGNATURE = b"\xec\xa5"
_BLOCK = struct.Struct("<10xH12xII44xI")  # Its flags, the start and the end of the text, and the body's characters.
_IS_ENCRYPTED = 0x0100
_INSTRUCTION = re.compile("\x13([^\x13-\x15]*)")  # Of a field. What the field shows comes after it.


def is_shown(name: str) -> bool:
    """Whether a member of this name holds a document's text or links."""
    return _SHOWN_MEMBER.fullmatch(name) is not None


def field_links(instructions: str) -> Iterator[Finding]:
    """Word may write a link as a field, `HYPERLINK "https://example.org/"`, and Excel as a formula of that name."""
    return ((LINK, target) for target in _FIELD_LINK.findall(instructions))


def read_word_xml(data: bytes) -> Iterator[Finding]:
    """Word 2003 and later can save a whole document as one XML file."""
    if len(data) > EXPANDED_BYTES:
        yield PAST_LIMIT
    yield from read_office_xml(data[:EXPANDED_BYTES])


def read_office_xml(xml: bytes) -> Iterator[Finding]:
    """As far as it is well formed."""
    walker = _Walker()
    parser = expat.ParserCreate()
    parser.buffer_text = True
    parser.StartElementHandler, parser.EndElementHandler = walker.start, walker.end
    parser.CharacterDataHandler = walker.characters
    parser.EntityDeclHandler = _refuse_entity
    with suppress(expat.ExpatError, ValueError, LookupError):  # The last two are for an encoding that it cannot read.
        parser.Parse(xml)
    yield from ((LINK, link) for link in walker.links)
    yield from field_links("".join(walker.instructions))
    if text := "".join(walker.text).strip():
        yield TEXT, text


def _refuse_entity(*_: object) -> None:
    raise expat.ExpatError("no document declares an entity, except to swell")


class _Walker:
    """Editors split a word between runs of text at will, so only paragraphs, breaks and tabs part words."""

    def __init__(self) -> None:
        self.text: list[str] = []
        self.links: list[str] = []
        self.instructions: list[str] = []
        self._open: list[str] = []
        self._is_run_hidden = False

    def start(self, name: str, attributes: dict[str, str]) -> None:
        element = name.rpartition(":")[2]
        self._open.append(element)
        if element == "r":
            self._is_run_hidden = False
        elif element == "vanish" and self._open[-3:-2] == ["r"]:
            self._is_run_hidden = not {"0", "false", "off"} & set(attributes.values())
        elif element in ("fldChar", "fldSimple", "f"):
            self.instructions += [" ", attributes.get("w:instr", "")]
        elif element == "noBreakHyphen":
            self.text.append("-")
        elif attributes.get("TargetMode") == "External":
            self.links.append(attributes.get("Target", ""))
        elif element in _LINK_ATTRIBUTES:
            self.links.append(attributes.get(_LINK_ATTRIBUTES[element], ""))

    def end(self, _name: str) -> None:
        if separator := _SEPARATORS.get(self._open.pop()):
            self.text.append(separator)

    def characters(self, data: str) -> None:
        element = self._open[-1]
        is_indentation = element != "t" and "\n" in data and data.isspace()
        if element in ("instrText", "f"):
            self.instructions.append(data)
        elif element in _TEXT_ELEMENTS and not self._is_run_hidden and not is_indentation:
            self.text.append(data)


def read_old_word(data: bytes) -> Iterator[Finding]:
    """A `.doc` file of Word 97 to 2003 ([MS-DOC] 2.5). Nothing, for any other file in the same container.

    Word keeps the text in one piece after the file information block, so the container need not be parsed. Of a text
    that is stored in several pieces, the first is read.
    """
    offset = next((each for each in range(0, len(data), _SECTOR) if data.startswith(_SIGNATURE, each)), 0)
    if not offset:
        return
    flags, start, end, characters = _BLOCK.unpack_from(data, offset)
    if flags & _IS_ENCRYPTED:
        return
    if end - start > EXPANDED_BYTES:
        yield PAST_LIMIT
    stored = data[offset + start : offset + min(end, start + EXPANDED_BYTES)]
    is_wide = end - start >= 2 * characters and b"\r\0" in stored
    text = stored.decode("utf-16-le" if is_wide else "cp1252", "replace").partition("\0")[0]
    yield from field_links(" ".join(_INSTRUCTION.findall(text)))
    yield TEXT, _INSTRUCTION.sub("", text).replace("\r", "\n")
