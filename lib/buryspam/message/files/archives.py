"""The names in a ZIP file, or the text and links of the office document that it is."""

import re
import zlib
from collections.abc import Iterator
from contextlib import suppress
from io import BytesIO
from itertools import islice
from zipfile import ZIP_DEFLATED, ZIP_STORED, BadZipFile, ZipFile

from ..limits import EXPANDED_BYTES, MEMBERS
from .findings import NAME, PAST_LIMIT, Finding
from .office import is_shown, read_office_xml

_LONGEST_NAME = 300
_MEMBER_HEADING = rb"(?s)PK\x03\x04.{22}(..)(..)"  # With the lengths of the name and the notes that follow it.
_IS_UTF8 = 0x800


class _Indexed:
    def __init__(self, data: bytes) -> None:
        self._archive = ZipFile(BytesIO(data), metadata_encoding="latin-1")
        self.names = [
            each.orig_filename if each.flag_bits & _IS_UTF8 else _name(each.orig_filename.encode("latin-1"))
            for each in self._archive.infolist()
        ]

    def expanded(self, name: str, size: int) -> bytes:
        """Documents use no other compression, and `zipfile` would expand the others without a limit."""
        with suppress(Exception):  # Damage and encryption raise many kinds.
            if self._archive.getinfo(name).compress_type in (ZIP_STORED, ZIP_DEFLATED):
                with self._archive.open(name) as file:
                    return file.read(size)
        return b""


class _Salvaged:
    """The index is at the end, so a file that is cut short has none. But each member is also named where it starts."""

    def __init__(self, data: bytes) -> None:
        self._contents: dict[str, memoryview] = {}
        for heading in islice(re.finditer(_MEMBER_HEADING, data), MEMBERS + 1):
            name_length, notes_length = (int.from_bytes(length, "little") for length in heading.groups())
            name = _name(data[heading.end() : heading.end() + min(name_length, _LONGEST_NAME)])
            self._contents[name] = memoryview(data)[heading.end() + name_length + notes_length :]
        self.names = [name for name in self._contents if not re.search(r"[\0-\x1f]", name)]

    def expanded(self, name: str, size: int) -> bytes:
        try:
            return zlib.decompressobj(-zlib.MAX_WBITS).decompress(self._contents[name], size)
        except zlib.error:
            return b""


def read_archive(data: bytes, wants_text: bool) -> Iterator[Finding]:
    """Names can be read even where the members are encrypted."""
    archive: _Indexed | _Salvaged
    try:
        archive = _Indexed(data)
    except (BadZipFile, NotImplementedError, ValueError):
        archive = _Salvaged(data)
    shown = list(filter(is_shown, archive.names))
    if not shown or not {"[Content_Types].xml", "mimetype"} & set(archive.names):
        yield from _names(archive.names)
    elif wants_text:
        yield from _document(archive, shown)


def _name(written: bytes) -> str:
    """A name that is not marked as UTF-8 often is so anyway. Otherwise its ASCII letters, as in `.exe`, still count."""
    return written.decode(errors="replace")


def _names(names: list[str]) -> Iterator[Finding]:
    if len(names) > MEMBERS:
        yield PAST_LIMIT
    for name in names[:MEMBERS]:
        yield NAME, name[-_LONGEST_NAME:]


def _document(archive: _Indexed | _Salvaged, names: list[str]) -> Iterator[Finding]:
    if len(names) > MEMBERS:
        yield PAST_LIMIT
    room = EXPANDED_BYTES
    # The links are small, and come first so that a swollen text cannot crowd them out.
    for name in sorted(names, key=lambda each: (not each.endswith(".rels"), each))[:MEMBERS]:
        xml = archive.expanded(name, room + 1)
        yield from read_office_xml(xml[:room])
        if (room := room - len(xml)) < 0:
            yield PAST_LIMIT
            return
