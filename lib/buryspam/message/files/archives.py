"""The names in a ZIP file, or the text and links of the office document that it is."""

import re
from collections.abc import Iterator
from contextlib import suppress
from io import BytesIO
from itertools import islice
from zipfile import ZIP_DEFLATED, ZIP_STORED, BadZipFile, ZipFile

from ..kinds import NAME, PAST_LIMIT, Finding
from ..limits import EXPANDED_BYTES, MEMBERS
from .office import is_shown, read_office_xml

_LONGEST_NAME = 300
_MEMBER_HEADING = rb"(?s)PK\x03\x04.{22}(..).."  # With the length of the name that follows it.
_IS_UTF8 = 0x800


def read_archive(data: bytes, wants_text: bool) -> Iterator[Finding]:
    """Names can be read even where the members are encrypted."""
    try:
        archive = ZipFile(BytesIO(data), metadata_encoding="latin-1")
    except (BadZipFile, NotImplementedError, ValueError):
        yield from _names(_names_without_index(data))
        return
    members = archive.infolist()
    shown = [each.filename for each in members if is_shown(each.filename)]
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
        yield from read_office_xml(xml[:room])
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
