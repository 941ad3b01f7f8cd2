"""What a click on an attached file shows: the text and links of a document, or the names in an archive."""

from collections.abc import Callable, Iterator
from typing import NamedTuple

from .. import kinds
from ..confinement import confined
from ..limits import FILE_CHARACTERS, FILE_SECONDS, LISTING_SECONDS, Budget
from .findings import LIMIT, LINK, NAME, TEXT, Finding


class Contents(NamedTuple):
    text: str
    links: list[str]
    names: list[str]


class FileReader:
    """Reads the files of one message. A file that is encrypted, damaged or swollen gives what came before the fault."""

    def __init__(self, budget: Budget, wants_text: bool) -> None:
        self._budget = budget
        self._wants_text = wants_text
        self._characters_left = FILE_CHARACTERS
        self._seconds_left = FILE_SECONDS if wants_text else LISTING_SECONDS

    def read(self, data: bytes, kind: str) -> Contents:
        found: dict[str, list[str]] = {TEXT: [], LINK: [], NAME: [], LIMIT: []}
        run = confined(_reader_of(kind, self._wants_text)(data), self._seconds_left)
        self._seconds_left -= run.seconds
        for what, value in run.results:
            if value or what == LIMIT:
                found[what].append(value)
        whole = "\n".join(found[TEXT])
        text = whole[: self._characters_left // 2]  # One swollen file leaves room for the others.
        self._characters_left -= len(text)
        if run.was_stopped or found[LIMIT] or len(text) < len(whole):
            self._budget.passed.add("files")
        return Contents(text, found[LINK], found[NAME])


def _reader_of(kind: str, wants_text: bool) -> Callable[[bytes], Iterator[Finding]]:
    """Its libraries are imported here, and not again in each confined process."""
    if kind == kinds.PDF:
        from .pdf import read_pdf

        return read_pdf
    if kind == kinds.OLD_WORD:
        from .old_word import read_old_word

        return read_old_word
    if kind == kinds.WORD_XML:
        from .office import read_word_xml

        return read_word_xml
    if kind == kinds.RICH_TEXT:
        from .rich_text import read_rich_text

        return read_rich_text
    from .archives import read_archive

    return lambda data: read_archive(data, wants_text)
