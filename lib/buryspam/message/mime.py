"""Reads a message as its mail reader would, within the limits: walks its parts, and gives what is shown of each."""

import re
from collections.abc import Iterable, Sequence
from typing import NamedTuple

from . import kinds
from .charsets import decode_text
from .display import in_reading_order, read_invitation, rejoined, unfolded
from .encoded_words import decode_field, decode_words
from .entity import Entity, as_sent, split_entity
from .limits import NESTING, Budget
from .raw_parts import BASE64, RawPart, data_and_text, decode_base64

_DECLARED_CHARSET = rb"(?i)(?:charset|<\?xml[^>]{1,40}encoding)=[\"']?((?!utf-?16)[\w-]+)"

_FEW_WORDS = 70
# A signature, a list's footer or a disclaimer says nothing of this message. Other rules also underline headings.
_FOOTER = r"""(?imx) ^ [ \t*]*+ (?:
      --[ \t\r\xa0]*+$  # A signature (RFC 3676 4.3).
    | _{10}  # The rule of Mailman's footer, and of Outlook's quotation.
    | to\ unsubscribe | you\ (?:are\ receiving|received)\ this\ (?:e-?mail|message)\ because
    | disclaimer\b | (?:confidentiality|legal)\ not(?:ic)?e\b
    | (?:the\ (?:information|contents?)(?:\ contained)?\ (?:in|of)\ )?this\ (?:e-?mail|message|communication)
      [^.]{0,120}? \s(?:confidential|privileged|intended\s(?:solely|only|recipient))
)"""


class Part(NamedTuple):
    media_type: str
    filename: str = ""
    text: str = ""
    links: Sequence[str] = ()  # The targets in its markup, as they are written.
    anchors: Sequence[tuple[str, str]] = ()  # The target and the text of each.
    has_hidden_text: bool = False
    members: Sequence[str] = ()  # The names in an archive.
    unopened: tuple[str, RawPart] | None = None  # The kind of a document, and its file, until the rest has been read.


class Message(NamedTuple):
    entity: Entity
    fields: list[tuple[str, str]]  # The original's, if the message is a filter's report around one.
    parts: list[Part]
    limits: list[str]  # The names of those that cut the reading short.

    @property
    def subject(self) -> str:
        return next((" ".join(text.split()) for name, text in self.fields if name == "subject"), "")

    @property
    def text(self) -> str:
        return "\n".join(part.text for part in self.parts)


def parse(raw: bytes) -> Message:
    return Reader(raw).decode()


class Reader:
    """Reads one message in two steps, since its raw fields are often all that is needed."""

    def __init__(self, raw: bytes) -> None:
        self._budget = Budget()
        self._raw = as_sent(self._budget.cut("size", raw))
        self.entity = split_entity(self._raw, self._budget)
        self._label = ""  # The charset of the first text that names one.

    def decode(self) -> Message:
        original = self._original(self._without_emlx())
        parts = self._read(RawPart(original), 0)
        # A letter speaks for itself, so ordinary mail pays nothing for the invoice that comes with it.
        if any(part.unopened for part in parts) and _has_few_words(part.text for part in parts):
            parts = [self._document(part, *part.unopened) if part.unopened else part for part in parts]
        fields = [(name, decode_field(value, self._label, self._budget)) for name, value in original.fields]
        return Message(self.entity, fields, parts, sorted(self._budget.passed))

    def _without_emlx(self) -> Entity:
        """Apple Mail puts the length before a message, and its own notes after it. The identity covers all three."""
        if not (self._raw[:1].isdigit() and (length := re.match(rb"\d++[ \t]*+\n", self._raw))):
            return self.entity
        rest = self._raw[length.end() :]
        message, declaration, notes = rest.rpartition(b"<?xml")
        return split_entity(message if declaration and b"<plist" in notes[:300] else rest, self._budget)

    def _original(self, entity: Entity) -> Entity:
        """The message, taken out of any filter's report."""
        if b"x-spam-type" not in entity.body:
            return entity
        from .enclosed import reported_original

        raw = reported_original(entity, self._budget)
        return self._original(split_entity(raw, self._budget)) if raw else entity

    def _read(self, raw_part: RawPart, depth: int) -> list[Part]:
        stray = decode_text(self._budget.cut("markup", raw_part.stray), "", self._budget)
        return ([self._with_text(Part("text/plain"), stray)] if stray else []) + self._body(raw_part, depth)

    def _body(self, raw_part: RawPart, depth: int) -> list[Part]:
        filename = self._filename(raw_part)
        kind = kinds.kind_of(raw_part, filename)
        if kind in (kinds.MULTIPART, kinds.MAIL, kinds.SIGNED) and depth >= NESTING:
            self._budget.passed.add("nesting")
            kind = kinds.PLAIN
        part = Part(raw_part.media_type, in_reading_order(filename))
        if kind == kinds.MULTIPART:
            return self._multipart(raw_part, depth + 1)
        if kind in (kinds.MAIL, kinds.SIGNED):
            return self._enclosed(part, raw_part, kind, depth + 1)
        if kind in kinds.DOCUMENTS:
            return [part._replace(unopened=(kind, raw_part))]
        if kind == kinds.ARCHIVE:
            return [self._archive(part, raw_part)]
        return [part if kind == kinds.OPAQUE else self._leaf(part, raw_part, kind)]

    def _filename(self, raw_part: RawPart) -> str:
        """In the order of its bytes, for its true extension says how it opens."""
        data = raw_part.filename.encode("latin-1", "replace")
        if raw_part.filename_charset:
            return decode_text(data, raw_part.filename_charset, self._budget)
        return decode_words(data, self._label, self._budget) if data else ""

    def _multipart(self, raw_part: RawPart, depth: int) -> list[Part]:
        from .enclosed import split_multipart

        children = split_multipart(raw_part, self._budget)
        if not children:  # One that cannot be opened is read as it stands.
            return [self._leaf(Part(raw_part.media_type), raw_part, kinds.PLAIN)]
        if raw_part.media_type == "multipart/alternative":
            return self._shown_alternative(children, depth)
        return [part for child in children for part in self._read(child, depth)]

    def _shown_alternative(self, alternatives: list[RawPart], depth: int) -> list[Part]:
        """The best that has any words. Of the rest, a reader shows only an invitation or a file beside it."""
        parts: list[Part] = []
        has_words = False
        for raw_part in sorted(alternatives, key=_preference)[::-1]:  # Of equals, the last (RFC 2046 5.1.4).
            is_beside = raw_part.filename or raw_part.media_type == "text/calendar"
            read = self._read(raw_part, depth) if is_beside or not has_words else [Part(raw_part.media_type)]
            has_words = has_words or (not is_beside and any(re.search(r"\w", part.text) for part in read))
            parts += read
        return parts

    def _enclosed(self, part: Part, raw_part: RawPart, kind: str, depth: int) -> list[Part]:
        from .enclosed import message_in

        raw = message_in(raw_part, kind, self._budget) if self._budget.grant("parts") else b""
        entity = self._original(split_entity(raw, self._budget))
        parts = self._read(RawPart(entity), depth)
        heading = decode_field(b"\n".join(entity.all("from", "subject")), self._label, self._budget)
        return [self._with_text(part, heading), *parts]

    def _archive(self, part: Part, file: RawPart) -> Part:
        """It may yet be an office document, with its members in an unusual order."""
        from .files import member_names

        names = member_names(file.content(), self._budget) if self._budget.grant("files") else []
        is_document = "[Content_Types].xml" in names or "mimetype" in names
        return part._replace(members=names, unopened=(kinds.OFFICE, file) if is_document else None)

    def _document(self, part: Part, kind: str, file: RawPart) -> Part:
        if kind == kinds.TEXT_FILE:
            return self._leaf(part, file, kinds.PLAIN)
        from .files import read_document

        text, links = read_document(file.content(), kind, self._budget) if self._budget.grant("files") else ("", [])
        return self._with_text(part._replace(links=links), text)

    def _leaf(self, part: Part, raw_part: RawPart, kind: str) -> Part:
        text = self._text(raw_part, kind)
        if kind == kinds.MARKUP:
            return self._with_page(part, text)
        if kind == kinds.CALENDAR:
            text, html = read_invitation(text)
            return self._with_page(part, html, text + "\n") if html else self._with_text(part, text)
        is_flowed = raw_part.option("delsp").lower() == "yes" and raw_part.option("format").lower() == "flowed"
        return self._with_text(part, rejoined(text) if is_flowed else text)

    def _text(self, raw_part: RawPart, kind: str) -> str:
        """A server that adds plain text to base64 knows nothing of the charset inside, so the two are read apart."""
        length = self._budget.grant("markup", len(raw_part.body))
        if raw_part.encoding == BASE64:
            encoded, added = data_and_text(raw_part.body[:length])
            data = decode_base64(encoded)
        else:
            data, added = raw_part.content(length), b""
        if not data:  # It only claims to be base64.
            data, added = added, b""
        label = raw_part.charset()
        if kind == kinds.MARKUP and not label and (declared := re.search(_DECLARED_CHARSET, data[:2048])):
            label = declared[1].decode()
        self._label = self._label or label
        # A reader takes nothing for UTF-16 unless it is marked so, and neither may a guess.
        if not label and b"\0" in data:
            label = "us-ascii"
        text = decode_text(unfolded(data) if kind == kinds.CALENDAR else data, label, self._budget)
        return f"{text}\n{decode_text(added, '', self._budget)}" if added else text

    def _with_page(self, part: Part, source: str, heading: str = "") -> Part:
        from .markup.pages import read_page

        page = read_page(source, self._budget)
        anchors = [(target, in_reading_order(text)) for target, text in page.anchors]
        part = part._replace(links=page.links, anchors=anchors, has_hidden_text=page.has_hidden_text)
        return self._with_text(part, heading + page.text)

    def _with_text(self, part: Part, text: str) -> Part:
        return part._replace(text=in_reading_order(self._budget.cut_text(text)))


def _preference(alternative: RawPart) -> tuple[bool, bool]:
    """HTML, which may lie in a multipart with its images, then plain text, then the types that few readers show."""
    media_type = alternative.media_type
    return (media_type == "text/html" or media_type.startswith("multipart/"), media_type == "text/plain")


def _has_few_words(texts: Iterable[str]) -> bool:
    """Whether a message only points to its attachment. In scripts without spaces, three characters count as a word."""
    count = 0
    for text in texts:
        footer = re.search(_FOOTER, text)
        for run in re.finditer(r"\w\S*", text[: footer.start()] if footer else text):
            count += max(1, len(run[0]) // 3) if "\u0e00" <= run[0][0] <= "\u9fff" else 1
            if count > _FEW_WORDS:
                return False
    return True
