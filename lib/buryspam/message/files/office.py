"""The text and the links of an office document: Office Open XML (ECMA-376), OpenDocument, an old Word file, or RTF."""

import codecs
import re
import struct
import zlib
from collections.abc import Iterator
from contextlib import suppress
from io import BytesIO
from xml.etree.ElementTree import Element, TreeBuilder
from xml.parsers import expat
from zipfile import ZIP_DEFLATED, ZIP_STORED, BadZipFile, ZipFile

from ..kinds import LINK, OFFICE, OLD_WORD, PAST_LIMIT, RICH_TEXT, TEXT, Finding
from ..limits import EXPANDED_BYTES, MEMBERS

# Word may write a link as a field, `HYPERLINK "https://example.org/"`, and Excel as a formula of that name.
_FIELD_LINK = re.compile(r'(?i)(?:HYPERLINK|INCLUDEPICTURE)(?:\s++"?|\(\s*+")([^\s"]+)')

# The main part may have any name. Styles and settings hold no text, but can be longer than all the rest.
_SHOWN_PART = r"(?:word/(?!styles|numbering|comments)|xl/(?=sharedStrings)|xl/worksheets/|ppt/slides/)[\w-]+\.xml"
_SHOWN_MEMBER = re.compile(rf"{_SHOWN_PART}|(?:word|xl|ppt)/(?:\w+/)?_rels/[\w-]+\.xml\.rels|content\.xml")
_TEXT_ELEMENTS = ("t", "p", "h", "span", "a")
# Editors split a word between runs of text at will, so only these part words.
_SEPARATORS = {**dict.fromkeys(("p", "h", "si", "is", "br", "cr", "line-break"), "\n"), "tab": " ", "s": " "}

# Of the old `.doc` files.
_SECTOR = 512
_SIGNATURE = b"\xec\xa5"
_BLOCK = struct.Struct("<10xH12xII44xI")  # Its flags, the start and the end of the text, and the body's characters.
_IS_ENCRYPTED = 0x0100
_INSTRUCTION = re.compile("\x13([^\x13-\x15]*)")  # Of a field. What the field shows comes after it.

# Of RTF: a control word with its number, a byte in hexadecimal, a control symbol, a brace, or a run of text.
_LEXEME = rb"(?s)\\([a-zA-Z]+)(-?\d{1,9})? ?|\\'([0-9a-fA-F]{2})|\\(.)|([{}])|([^\\{}\r\n]+)"
_UNSEEN_GROUPS = (b"*", b"fonttbl", b"colortbl", b"stylesheet", b"info", b"pict", b"object", b"fldinst")
_CHARACTERS = {
    **dict.fromkeys((b"par", b"line", b"page", b"sect", b"row", b"\n", b"\r"), "\n"),
    **dict.fromkeys((b"tab", b"cell", b"~", b"emdash", b"endash", b"bullet", b"\\", b"{", b"}"), " "),
    b"rquote": "'",
    b"_": "-",
}


def _read_zipped(data: bytes) -> Iterator[Finding]:
    archive, room = ZipFile(BytesIO(data)), EXPANDED_BYTES
    # The links are small, and come first so that a swollen text cannot crowd them out.
    names = sorted(filter(_SHOWN_MEMBER.fullmatch, archive.namelist()), key=lambda name: (".rels" not in name, name))
    for name in names[:MEMBERS]:
        # Documents use no other compression, and `zipfile` would expand the others without a limit.
        if room and archive.getinfo(name).compress_type in (ZIP_STORED, ZIP_DEFLATED):
            with suppress(BadZipFile, zlib.error):  # A damaged member costs only itself.
                xml = archive.open(name).read(room)
                room -= len(xml)
                yield from _read_xml(xml)
    if not room or len(names) > MEMBERS:
        yield PAST_LIMIT


def _read_xml(xml: bytes) -> Iterator[Finding]:
    """As far as it is well formed. Elements are known by their local names, which the formats share."""
    if b"<!ENTITY" in xml:  # No document declares one, except to swell.
        return
    tree, parser = TreeBuilder(), expat.ParserCreate()
    root = tree.start("document", {})
    parser.StartElementHandler = lambda name, attributes: tree.start(name.rpartition(":")[2], attributes)
    parser.EndElementHandler = lambda name: tree.end(name.rpartition(":")[2])
    parser.CharacterDataHandler = tree.data
    with suppress(expat.ExpatError, ValueError, LookupError):  # The last two are for an encoding that it cannot read.
        parser.Parse(xml)
    tree.start("end", {})  # The builder holds text back until the next tag.
    instructions = ""
    for element in root.iter():
        if element.get("TargetMode") == "External" or element.tag == "a":
            yield LINK, element.get("Target") or element.get("xlink:href", "")
        elif element.tag in ("instrText", "f", "fldChar", "fldSimple"):  # One instruction may fill many elements.
            instructions += element.text or f" {element.get('w:instr', '')} "
    yield from _field_links(instructions)
    yield TEXT, "".join(_shown_text(root)).strip()


def _shown_text(element: Element) -> Iterator[str]:
    vanish = element.find("rPr/vanish") if element.tag == "r" else None
    if vanish is not None and vanish.get("w:val") not in ("0", "false", "off"):
        return
    yield _own_text(element, element.text)
    for child in element:
        yield from _shown_text(child)
        yield _own_text(element, child.tail)
    yield "-" if element.tag == "noBreakHyphen" else _SEPARATORS.get(element.tag, "")


def _own_text(element: Element, text: str | None) -> str:
    """Less the indentation of the XML."""
    return text if text and element.tag in _TEXT_ELEMENTS and not (text.isspace() and "\n" in text) else ""


def _field_links(instructions: str) -> Iterator[Finding]:
    return ((LINK, target) for target in _FIELD_LINK.findall(instructions))


def _read_old_word(data: bytes) -> Iterator[Finding]:
    """A `.doc` file of Word 97 to 2003 ([MS-DOC] 2.5). Nothing, for any other file in the same container.

    Word keeps the text in one piece after the file information block, so the container need not be parsed. Of a text
    that is stored in several pieces, the first is read.
    """
    offset = next((each for each in range(0, len(data), _SECTOR) if data.startswith(_SIGNATURE, each)), 0)
    flags, start, end, characters = _BLOCK.unpack_from(data, offset)
    if not offset or flags & _IS_ENCRYPTED:
        return
    stored = data[offset + start : offset + min(end, start + EXPANDED_BYTES)]
    is_wide = end - start >= 2 * characters and b"\r\0" in stored
    text = stored.decode("utf-16-le" if is_wide else "cp1252", "replace").partition("\0")[0]
    yield from _field_links(" ".join(_INSTRUCTION.findall(text)))
    yield TEXT, _INSTRUCTION.sub("", text).replace("\r", "\n")


def _read_rich_text(data: bytes) -> Iterator[Finding]:
    if len(data) > EXPANDED_BYTES:
        yield PAST_LIMIT
    data = data[:EXPANDED_BYTES]
    yield from _field_links(re.sub(rb"[\r\n]", b"", data).decode("latin-1"))
    code_page = "cp1252"
    if declared := re.search(rb"\\ansicpg(\d{3,5})", data[:1024]):
        with suppress(LookupError):
            code_page = codecs.lookup("cp" + declared[1].decode()).name
    decoder = codecs.getincrementaldecoder(code_page)("replace")  # Each byte of a character is escaped apart.
    text = "".join(decoder.decode(piece) if isinstance(piece, bytes) else piece for piece in _shown_pieces(data))
    # A character beyond the first plane is written as its two halves.
    yield TEXT, text.encode("utf-16", "surrogatepass").decode("utf-16", "replace")


def _shown_pieces(rich_text: bytes) -> Iterator[bytes | str]:
    """Bytes are in the document's code page. A Unicode character has some after it, for readers that do not know it."""
    is_unseen, is_hidden, fallback_bytes = False, False, 1  # Each holds until the closing brace.
    outer_groups = []
    skipped = 0
    for word, number, byte, symbol, brace, text in (each.groups(b"") for each in re.finditer(_LEXEME, rich_text)):
        control = word or symbol
        if brace == b"{":
            outer_groups.append((is_unseen, is_hidden, fallback_bytes))
        elif brace and outer_groups:
            (is_unseen, is_hidden, fallback_bytes), skipped = outer_groups.pop(), 0
        elif control in _UNSEEN_GROUPS or control == b"shptxt":  # A text box lies among its shape's unseen properties.
            is_unseen = control != b"shptxt"
        elif control in (b"v", b"plain"):
            is_hidden = control == b"v" and number != b"0"
        elif control == b"uc":
            fallback_bytes = abs(int(number or 1))
        elif is_unseen or is_hidden:
            continue
        elif control == b"u" and number:
            yield chr(int(number) % 2**16)
            skipped = fallback_bytes
        elif control:
            yield _CHARACTERS.get(control, "")
        else:
            written = text or bytes.fromhex(byte.decode())
            yield written[skipped:]
            skipped = max(0, skipped - len(written))


READERS = {OFFICE: _read_zipped, OLD_WORD: _read_old_word, RICH_TEXT: _read_rich_text}
