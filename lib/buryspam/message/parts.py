"""Walks a message's parts, and gives what a mail reader shows of each."""

import re
from collections.abc import Sequence
from typing import TYPE_CHECKING, NamedTuple

from . import kinds
from .charsets import decode_text
from .direction import in_reading_order
from .encoded_words import decode_field, decode_words
from .entity import Entity, as_sent, split_entity
from .limits import NESTING, Budget
from .reports import reported_original, without_inline_report
from .sections import Section, section_of
from .signed import SignedReader

if TYPE_CHECKING:
    from .files import FileReader
    from .markup import HtmlReader

_DECLARED_CHARSET = rb"(?i)(?:charset|<\?xml[^>]{1,40}encoding)=[\"']?((?!utf-?16)[\w-]+)"


class Part(NamedTuple):
    media_type: str
    filename: str = ""
    text: str = ""
    links: Sequence[str] = ()  # The targets in its markup, as they are written.
    anchors: Sequence[tuple[str, str]] = ()  # The target and the text of each.
    has_hidden_text: bool = False
    members: Sequence[str] = ()  # The names in an archive.
    unopened: tuple[str, Section] | None = None  # The kind of a file, and the file, until the rest has been read.


class PartReader:
    def __init__(self, budget: Budget) -> None:
        self._budget = budget
        self.label = ""  # The charset of the first text that names one.
        self._signed = SignedReader()
        self._html: HtmlReader | None = None
        self._files: FileReader | None = None

    def read_message(self, entity: Entity) -> tuple[Entity, list[Part]]:
        """The message, taken out of any filter's report, and its parts."""
        original, parts = self._message(entity, 0)
        if any(part.unopened for part in parts):
            from .own_words import has_few_words

            is_terse = has_few_words(part.text for part in parts if not part.unopened)
            parts = [self._opened(part, *part.unopened, is_terse) if part.unopened else part for part in parts]
        return original, parts

    def _message(self, entity: Entity, depth: int) -> tuple[Entity, list[Part]]:
        section = section_of(entity)
        if section.media_type != "multipart/mixed" or depth >= NESTING:
            return entity, self._read(section, depth)
        children = self._children(section)
        if original := reported_original(entity, children):
            return self._message(self._enclosed(original, kinds.MAIL), depth + 1)
        return entity, self._stray(section) + self._multipart(section, children, depth)

    def _read(self, section: Section, depth: int) -> list[Part]:
        filename = self._filename(section)
        kind = kinds.kind_of(section, filename)
        if kind in (kinds.MULTIPART, kinds.MAIL, kinds.SIGNED) and depth >= NESTING:
            self._budget.passed.add("nesting")
            kind = kinds.PLAIN
        part = Part(section.media_type, in_reading_order(filename))
        if kind == kinds.MULTIPART:
            return self._stray(section) + self._multipart(section, self._children(section), depth)
        if kind in (kinds.MAIL, kinds.SIGNED):
            entity, parts = self._message(self._enclosed(section, kind), depth + 1)
            heading = decode_field(b"\n".join(entity.all("from", "subject")), self.label, self._budget)
            return [*self._stray(section), self._with_text(part, heading), *parts]
        if kind in kinds.DOCUMENTS or kind == kinds.ARCHIVE:
            return [*self._stray(section), part._replace(unopened=(kind, section))]
        return [*self._stray(section), part if kind == kinds.OPAQUE else self._leaf(part, section, kind)]

    def _opened(self, part: Part, kind: str, file: Section, is_terse: bool) -> Part:
        """A letter speaks for itself, so ordinary mail pays nothing for the invoice that comes with it."""
        part = part._replace(unopened=None)
        if kind in kinds.DOCUMENTS and not is_terse:
            return part
        if kind == kinds.TEXT_FILE:
            return self._leaf(part, file, kinds.PLAIN)._replace(unopened=None)
        if not self._budget.grant("files"):
            return part
        from .files import FileReader

        self._files = self._files or FileReader(self._budget, wants_text=is_terse)
        text, links, names = self._files.read(file.content(), kind)
        opened = self._with_text(part._replace(links=[*part.links, *links]), text)
        text = f"{part.text}\n{opened.text}" if part.text else opened.text
        return opened._replace(text=text, members=names)

    def _children(self, multipart: Section) -> list[Section]:
        from .multiparts import split_multipart

        if multipart.encoding and "--" not in multipart.body:  # Encoding it is forbidden, but readers undo it.
            multipart = multipart._replace(body=as_sent(self._content(multipart, "enclosed")).decode("latin-1"))
        return split_multipart(multipart, self._budget)

    def _multipart(self, section: Section, children: list[Section], depth: int) -> list[Part]:
        if not children:  # One that cannot be opened is read as it stands.
            return [self._leaf(Part(section.media_type), section, kinds.PLAIN)]
        if section.media_type == "multipart/alternative":
            return self._shown_alternative(children, depth + 1)
        return [part for child in children for part in self._read(child, depth + 1)]

    def _shown_alternative(self, alternatives: list[Section], depth: int) -> list[Part]:
        """The best that has any words. Of the rest, a reader shows only an invitation or a file beside it."""
        parts: list[Part] = []
        has_words = False
        for section in sorted(alternatives, key=_preference)[::-1]:  # Of equals, the last (RFC 2046 5.1.4).
            is_beside = section.filename.text or section.media_type == "text/calendar"
            read = self._read(section, depth) if is_beside or not has_words else [Part(section.media_type)]
            has_words = has_words or (not is_beside and any(re.search(r"\w", part.text) for part in read))
            parts += read
        return parts

    def _enclosed(self, section: Section, kind: str) -> Entity:
        if kind == kinds.SIGNED:
            raw = self._signed.content(self._content(section, "enclosed"))
        elif section.encoding:
            raw = self._content(section, "enclosed")
        else:
            raw = section.content(self._budget.grant_lines(section.body))
        return split_entity(as_sent(raw) if self._budget.grant("parts") else b"", self._budget)

    def _leaf(self, part: Part, section: Section, kind: str) -> Part:
        data, footer = section.content_and_footer(self._budget.grant("markup", len(section.body)))
        if document := kinds.document_in(data):
            from .sources import without_pdf_syntax, without_rich_text_syntax

            data = without_pdf_syntax(data) if document == kinds.PDF else without_rich_text_syntax(data)
            part = part._replace(unopened=(document, section))
        charset = section.option("charset")
        if kind == kinds.MARKUP and not charset and (declared := re.search(_DECLARED_CHARSET, data[:2048])):
            charset = declared[1].decode()
        self.label = self.label or charset
        if kind == kinds.MARKUP:
            return self._with_page(part, self._text(data, footer, charset))
        if kind == kinds.CALENDAR:
            from .invitations import read_invitation, unfolded

            text, html = read_invitation(self._text(unfolded(data), unfolded(footer), charset))
            return self._with_page(part, html, text + "\n") if html else self._with_text(part, text)
        text = self._text(data, footer, charset)
        if section.option("delsp").lower() == "yes" and section.option("format").lower() == "flowed":
            from .flowed import rejoined

            text = rejoined(text)
        return self._with_text(part, without_inline_report(text))

    def _text(self, data: bytes, footer: bytes, label: str) -> str:
        """A server that appends plain text to base64 knows nothing of the charset inside, so the two are read apart."""
        # A mail reader takes nothing for UTF-16 unless it is marked so, and neither may a guess.
        text = decode_text(data, label or ("us-ascii" if b"\0" in data else ""), self._budget)
        return text + "\n" + decode_text(footer, "" if data else label, self._budget) if footer else text

    def _with_page(self, part: Part, source: str, heading: str = "") -> Part:
        from .markup import HtmlReader

        self._html = self._html or HtmlReader(self._budget)
        page = self._html.read(source)
        anchors = [(target, in_reading_order(text)) for target, text in page.anchors]
        part = part._replace(links=page.links, anchors=anchors, has_hidden_text=page.has_hidden_text)
        return self._with_text(part, heading + page.text)

    def _with_text(self, part: Part, text: str) -> Part:
        return part._replace(text=in_reading_order(self._budget.cut_text(text)))

    def _stray(self, section: Section) -> list[Part]:
        if not section.stray:
            return []
        text = decode_text(self._budget.cut("markup", section.stray), "", self._budget)
        return [self._with_text(Part("text/plain"), text)]

    def _content(self, section: Section, limit: str) -> bytes:
        return section.content(self._budget.grant(limit, len(section.body)))

    def _filename(self, section: Section) -> str:
        """In the order of its bytes, for its true extension says how it opens."""
        text, charset = section.filename
        if not text:
            return ""
        data = text.encode("latin-1", "replace")
        return decode_text(data, charset, self._budget) if charset else decode_words(data, self.label, self._budget)


def _preference(alternative: Section) -> tuple[bool, bool]:
    """HTML, which may lie in a multipart with its images, then plain text, then the types that few readers show."""
    media_type = alternative.media_type
    return (media_type == "text/html" or media_type.startswith("multipart/"), media_type == "text/plain")
