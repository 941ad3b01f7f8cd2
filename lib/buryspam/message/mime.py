"""Reads a message as its mail reader would, within the limits: walks its parts, and gives what is shown of each."""

import re
from collections.abc import Iterable, Sequence
from typing import TYPE_CHECKING, NamedTuple

from . import kinds
from .charsets import decode_text
from .display import in_reading_order, read_invitation, rejoined, unfolded
from .encoded_words import decode_field, decode_words
from .entity import Entity, as_sent, split_entity
from .limits import NESTING, Budget
from .raw_parts import RawPart, raw_part_of

if TYPE_CHECKING:
    from .files import FileReader
    from .markup import HtmlReader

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
    unopened: tuple[str, RawPart] | None = None  # The kind of a file, and the file, until the rest has been read.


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
        self._html: HtmlReader | None = None
        self._files: FileReader | None = None

    def decode(self) -> Message:
        # The identity of an .emlx file has always covered the whole file, so only now is its message taken out.
        inside = _inside_emlx(self._raw)
        original, parts = self._message(split_entity(inside, self._budget) if inside else self.entity, 0)
        if any(part.unopened for part in parts):
            is_terse = _has_few_words(part.text for part in parts if not part.unopened)
            parts = [self._opened(part, *part.unopened, is_terse) if part.unopened else part for part in parts]
        fields = [(name, decode_field(value, self._label, self._budget)) for name, value in original.fields]
        return Message(self.entity, fields, parts, sorted(self._budget.passed))

    def _message(self, entity: Entity, depth: int) -> tuple[Entity, list[Part]]:
        """The message, taken out of any filter's report, and its parts."""
        raw_part = raw_part_of(entity)
        if raw_part.media_type != "multipart/mixed" or depth >= NESTING:
            return entity, self._read(raw_part, depth)
        from .enclosed import reported_original

        children = self._children(raw_part)
        if original := reported_original(entity, children):
            return self._message(self._enclosed(original, kinds.MAIL), depth + 1)
        return entity, self._stray(raw_part) + self._multipart(raw_part, children, depth)

    def _read(self, raw_part: RawPart, depth: int) -> list[Part]:
        filename = self._filename(raw_part)
        kind = kinds.kind_of(raw_part, filename)
        if kind in (kinds.MULTIPART, kinds.MAIL, kinds.SIGNED) and depth >= NESTING:
            self._budget.passed.add("nesting")
            kind = kinds.PLAIN
        part = Part(raw_part.media_type, in_reading_order(filename))
        if kind == kinds.MULTIPART:
            return self._stray(raw_part) + self._multipart(raw_part, self._children(raw_part), depth)
        if kind in (kinds.MAIL, kinds.SIGNED):
            entity, parts = self._message(self._enclosed(raw_part, kind), depth + 1)
            heading = decode_field(b"\n".join(entity.all("from", "subject")), self._label, self._budget)
            return [*self._stray(raw_part), self._with_text(part, heading), *parts]
        if kind in kinds.DOCUMENTS or kind == kinds.ARCHIVE:
            return [*self._stray(raw_part), part._replace(unopened=(kind, raw_part))]
        return [*self._stray(raw_part), part if kind == kinds.OPAQUE else self._leaf(part, raw_part, kind)]

    def _opened(self, part: Part, kind: str, file: RawPart, is_terse: bool) -> Part:
        """A letter speaks for itself, so ordinary mail pays nothing for the invoice that comes with it."""
        part = part._replace(unopened=None)
        if kind in kinds.DOCUMENTS and not is_terse:
            return part
        if kind == kinds.TEXT_FILE:
            return self._leaf(part, file, kinds.PLAIN)
        if not self._budget.grant("files"):
            return part
        from .files import FileReader

        self._files = self._files or FileReader(self._budget, wants_text=is_terse)
        text, links, names = self._files.read(file.content(), kind)
        return self._with_text(part._replace(links=links, members=names), text)

    def _children(self, multipart: RawPart) -> list[RawPart]:
        from .multiparts import split_multipart

        if multipart.encoding and "--" not in multipart.body:  # Encoding it is forbidden, but readers undo it.
            multipart = multipart._replace(body=as_sent(self._content(multipart, "enclosed")).decode("latin-1"))
        return split_multipart(multipart, self._budget)

    def _multipart(self, raw_part: RawPart, children: list[RawPart], depth: int) -> list[Part]:
        if not children:  # One that cannot be opened is read as it stands.
            return [self._leaf(Part(raw_part.media_type), raw_part, kinds.PLAIN)]
        if raw_part.media_type == "multipart/alternative":
            return self._shown_alternative(children, depth + 1)
        return [part for child in children for part in self._read(child, depth + 1)]

    def _shown_alternative(self, alternatives: list[RawPart], depth: int) -> list[Part]:
        """The best that has any words. Of the rest, a reader shows only an invitation or a file beside it."""
        parts: list[Part] = []
        has_words = False
        for raw_part in sorted(alternatives, key=_preference)[::-1]:  # Of equals, the last (RFC 2046 5.1.4).
            is_beside = raw_part.filename.text or raw_part.media_type == "text/calendar"
            read = self._read(raw_part, depth) if is_beside or not has_words else [Part(raw_part.media_type)]
            has_words = has_words or (not is_beside and any(re.search(r"\w", part.text) for part in read))
            parts += read
        return parts

    def _enclosed(self, raw_part: RawPart, kind: str) -> Entity:
        if kind == kinds.SIGNED:
            from .enclosed import signed_content

            raw = signed_content(self._content(raw_part, "enclosed"), self._budget)
        elif raw_part.encoding:
            raw = self._content(raw_part, "enclosed")
        else:
            raw = raw_part.content(self._budget.grant_lines(raw_part.body))
        return split_entity(as_sent(raw) if self._budget.grant("parts") else b"", self._budget)

    def _leaf(self, part: Part, raw_part: RawPart, kind: str) -> Part:
        data, footer = raw_part.content_and_footer(self._budget.grant("markup", len(raw_part.body)))
        charset = raw_part.charset()
        if kind == kinds.MARKUP and not charset and (declared := re.search(_DECLARED_CHARSET, data[:2048])):
            charset = declared[1].decode()
        self._label = self._label or charset
        if kind == kinds.MARKUP:
            return self._with_page(part, self._text(data, footer, charset))
        if kind == kinds.CALENDAR:
            text, html = read_invitation(self._text(unfolded(data), unfolded(footer), charset))
            return self._with_page(part, html, text + "\n") if html else self._with_text(part, text)
        text = self._text(data, footer, charset)
        if raw_part.option("delsp").lower() == "yes" and raw_part.option("format").lower() == "flowed":
            text = rejoined(text)
        return self._with_text(part, text)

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

    def _stray(self, raw_part: RawPart) -> list[Part]:
        stray = self._budget.cut("markup", raw_part.stray)
        return [self._with_text(Part("text/plain"), decode_text(stray, "", self._budget))] if stray else []

    def _content(self, raw_part: RawPart, limit: str) -> bytes:
        return raw_part.content(self._budget.grant(limit, len(raw_part.body)))

    def _filename(self, raw_part: RawPart) -> str:
        """In the order of its bytes, for its true extension says how it opens."""
        text, charset = raw_part.filename
        if not text:
            return ""
        data = text.encode("latin-1", "replace")
        return decode_text(data, charset, self._budget) if charset else decode_words(data, self._label, self._budget)


def _inside_emlx(raw: bytes) -> bytes:
    """Apple Mail puts the length before a message, and its own notes after it. Nothing, for any other file."""
    if not raw[:1].isdigit():
        return b""
    length, _, rest = raw.partition(b"\n")
    if not length.rstrip().isdigit():
        return b""
    message, declaration, notes = rest.rpartition(b"<?xml")
    return message if declaration and b"<plist" in notes[:300] else rest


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
