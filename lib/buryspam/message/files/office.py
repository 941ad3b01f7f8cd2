"""The names in a ZIP file, and the text and links of an office document.

That is Office Open XML (ECMA-376) or OpenDocument, which are ZIP files too, or an old Word file.
"""

import re
import struct
from collections.abc import Iterator
from contextlib import suppress
from io import BytesIO
from itertools import islice
from xml.parsers import expat
from zipfile import ZIP_DEFLATED, ZIP_STORED, BadZipFile, ZipFile

from ..kinds import LINK, NAME, PAST_LIMIT, TEXT, Finding
from ..limits import EXPANDED_BYTES, MEMBERS

_LONGEST_NAME = 300
_MEMBER_HEADING = rb"(?s)PK\x03\x04.{22}(..).."  # With the length of the name that follows it.
_IS_UTF8 = 0x800

# The main part may have any name. Styles and settings hold no text, but can be longer than all the rest.
_SHOWN_PART = r"(?:word/(?!styles|numbering|comments)|xl/(?=sharedStrings)|xl/worksheets/|ppt/slides/)[\w-]+\.xml"
_SHOWN_MEMBER = re.compile(rf"{_SHOWN_PART}|(?:word|xl|ppt)/(?:\w+/)?_rels/[\w-]+\.xml\.rels|content\.xml")
_FIELD_LINK = re.compile(r'(?i)(?:HYPERLINK|INCLUDEPICTURE)(?:\s++"?|\(\s*+")([^\s"]+)')
_TEXT_ELEMENTS = ("t", "p", "h", "span", "a")
_SEPARATORS = {**dict.fromkeys(("p", "h", "si", "is", "br", "cr", "line-break"), "\n"), "tab": " ", "s": " "}

# Of the old `.doc` files.
_SECTOR = 512
_SIGNATURE = b"\xec\xa5"
_BLOCK = struct.Struct("<10xH12xII44xI")  # Its flags, the start and the end of the text, and the body's characters.
_IS_ENCRYPTED = 0x0100
_INSTRUCTION = re.compile("\x13([^\x13-\x15]*)")  # Of a field. What the field shows comes after it.


def read_archive(data: bytes, wants_text: bool) -> Iterator[Finding]:
    """Names can be read even where the members are encrypted."""
    try:
        archive = ZipFile(BytesIO(data), metadata_encoding="latin-1")
    except (BadZipFile, NotImplementedError, ValueError):
        yield from _names(_names_without_index(data))
        return
    members = archive.infolist()
    shown = [each.filename for each in members if _SHOWN_MEMBER.fullmatch(each.filename)]
    if not shown or not {"[Content_Types].xml", "mimetype"} & set(archive.namelist()):
        yield from _names(
            [each.filename.encode("utf-8" if each.flag_bits & _IS_UTF8 else "latin-1") for each in members]
        )
    elif wants_text:
        yield from _document(archive, shown)


def _names_without_index(data: bytes) -> list[bytes]:
    """The index is at the end, so a file that is cut short has none. But each member is also named where it starts."""
    headings = islice(re.finditer(_MEMBER_HEADING, data), MEMBERS + 1)
    names = [data[each.end() : each.end() + int.from_bytes(each[1], "little")] for each in headings]
    return [name for name in names if not re.search(rb"[\0-\x1f]", name)]


def _names(names: list[bytes]) -> Iterator[Finding]:
    """A name that is not marked as UTF-8 often is so anyway. Otherwise its ASCII letters, as in `.exe`, still count."""
    if len(names) > MEMBERS:
        yield PAST_LIMIT
    for name in names[:MEMBERS]:
        yield NAME, name.decode(errors="replace")[-_LONGEST_NAME:]


def _document(archive: ZipFile, names: list[str]) -> Iterator[Finding]:
    if len(names) > MEMBERS:
        yield PAST_LIMIT
    room = EXPANDED_BYTES
    # The links are small, and come first so that a swollen text cannot crowd them out.
    for name in sorted(names, key=lambda each: (not each.endswith(".rels"), each))[:MEMBERS]:
        xml = _expanded(archive, name, room + 1)
        yield from _read_xml(xml[:room])
        if (room := room - len(xml)) < 0:
            yield PAST_LIMIT
            return


def _expanded(archive: ZipFile, name: str, size: int) -> bytes:
    """Documents use no other compression, and `zipfile` would expand the others without a limit."""
    with suppress(Exception):  # Damage and encryption raise many kinds.
        if archive.getinfo(name).compress_type in (ZIP_STORED, ZIP_DEFLATED):
            with archive.open(name) as file:
                return file.read(size)
    return b""


def field_links(instructions: str) -> Iterator[Finding]:
    """Word may write a link as a field, `HYPERLINK "https://example.org/"`, and Excel as a formula of that name."""
    return ((LINK, target) for target in _FIELD_LINK.findall(instructions))


def _read_xml(xml: bytes) -> Iterator[Finding]:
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
        elif element == "a":
            self.links.append(attributes.get("xlink:href", ""))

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
