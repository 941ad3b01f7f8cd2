"""What a click on an attached file shows: the text and links of a document, or the names in an archive."""

from collections.abc import Callable, Iterator

from .. import kinds
from ..confinement import confined
from ..kinds import LIMIT, LINK, NAME, TEXT, Finding
from ..limits import FILE_CHARACTERS, FILE_SECONDS, LISTING_SECONDS, Budget


class FileReader:
    """Reads the files of one message. A file that is encrypted, damaged or swollen gives what came before the fault."""

    def __init__(self, budget: Budget, wants_text: bool) -> None:
        self._budget = budget
        self._wants_text = wants_text
        self._characters_left = FILE_CHARACTERS
        self._seconds_left = FILE_SECONDS if wants_text else LISTING_SECONDS

    def read(self, data: bytes, kind: str) -> tuple[str, list[str], list[str]]:
        """The text, the links, and the names of the members."""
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
        return text, found[LINK], found[NAME]


def _reader_of(kind: str, wants_text: bool) -> Callable[[bytes], Iterator[Finding]]:
    """Its libraries are imported here, and not again in each confined process."""
    if kind == kinds.PDF:
        from .pdf import read_pdf

        return read_pdf
    if kind == kinds.RICH_TEXT:
        from .rich_text import read_rich_text

        return read_rich_text
    from .office import read_archive, read_old_word

    return read_old_word if kind == kinds.OLD_WORD else lambda data: read_archive(data, wants_text)
