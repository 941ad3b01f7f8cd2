"""What a click on an attached file shows: the text and links of a document, or the names in an archive."""

import re
from itertools import islice

from .. import kinds
from ..limits import MEMBERS, Budget

_MEMBER_HEADING = rb"(?s)PK\x03\x04.{22}(..).."  # With the length of the name that follows it.
_NAME = rb"[^\0-\x1f]++"  # Packed data may look like a heading by chance.
_LONGEST_NAME = 300


def read_document(data: bytes, kind: str, budget: Budget) -> tuple[str, list[str]]:
    """Its text and its links. One that is encrypted, damaged or swollen gives what came before the fault."""
    from ..confinement import confined

    # The libraries are imported here, and not again in each confined process.
    if kind == kinds.PDF:
        from .pdf import read_pdf as read
    else:
        from .office import READERS

        read = READERS[kind]
    findings = confined(read(data), budget, "files")
    whole = "\n".join(value for what, value in findings if what == kinds.TEXT and value)
    text = whole[: budget.file_characters_left // 2]  # One swollen file leaves room for the others.
    budget.file_characters_left -= len(text)
    if kinds.PAST_LIMIT in findings or text != whole:
        budget.passed.add("files")
    return text, [value for what, value in findings if what == kinds.LINK and value]


def member_names(archive: bytes, budget: Budget) -> list[str]:
    """Each member of a ZIP file is named where it starts, even if the file is encrypted or has lost its index.

    A name that is not marked as UTF-8 often is so anyway. Otherwise its ASCII letters, as in `.exe`, still count.
    """
    headings = islice(re.finditer(_MEMBER_HEADING, archive), MEMBERS + 1)
    names = [archive[each.end() : each.end() + int.from_bytes(each[1], "little")] for each in headings]
    if len(names) > MEMBERS:
        budget.passed.add("files")
    true_names = [name for name in names[:MEMBERS] if re.fullmatch(_NAME, name)]
    return [name.decode(errors="replace")[-_LONGEST_NAME:] for name in true_names]
