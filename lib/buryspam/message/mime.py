"""Walks a message's MIME tree and decodes its header and each part that a reader would show."""

import re
from collections.abc import Iterator
from typing import NamedTuple

from .charsets import Decoder, from_utf16
from .encoded_words import decode_field
from .entity import Entity, split_entity
from .limits import NESTING, Budget
from .parameters import main_value, parameters
from .transfer import decode_transfer

_MOST_QUOTED_LINES = 10_000  # Each costs memory, and one left quoted still gives the same words.
_PLAIN = "text/plain"
_ENCLOSED = ("message/rfc822", "message/global")
_NOT_TEXT = ("application/", "image/", "audio/", "video/", "font/", "model/")
_MARKED_UP = ("text/html", "text/enriched", "application/xhtml+xml")


class Part(NamedTuple):
    media_type: str
    filename: str = ""
    text: str = ""
    links: tuple[str, ...] = ()
    has_anchors: bool = False


class Message(NamedTuple):
    entity: Entity
    fields: list[tuple[str, str]]
    parts: list[Part]
    limits: list[str]  # The names of those that cut the reading short.

    @property
    def subject(self) -> str:
        return next((" ".join(text.split()) for name, text in self.fields if name == "subject"), "")

    @property
    def text(self) -> str:
        return "\n".join(part.text for part in self.parts)


class Reader:
    """Reads one message in two steps, since its raw fields are often all that is needed."""

    def __init__(self, raw: bytes) -> None:
        self._budget = Budget()
        self._decoder = Decoder()
        self.entity = split_entity(_as_sent(self._budget.cut("size", raw)), self._budget)

    def decode(self) -> Message:
        parts = list(self._parts())
        # The body comes first because raw bytes in a field are usually in its charset.
        fields = [(name, decode_field(value, self._decoder)) for name, value in self.entity.fields]
        return Message(self.entity, fields, parts, sorted(self._budget.passed))

    def _parts(self) -> Iterator[Part]:
        stack = [(self.entity, _PLAIN, 0)]
        while stack:
            entity, default_type, depth = stack.pop()
            content_type = entity.first("content-type")
            media_type, options = main_value(content_type), parameters(content_type)
            if "/" not in media_type:
                media_type = default_type
            if entity.stray:
                yield self._text(_PLAIN, self._budget.cut("markup", entity.stray), {})
            children = self._children(entity, media_type, options, depth)
            if not children:
                yield self._leaf(entity, media_type, options)
            elif media_type in _ENCLOSED:
                shown = b"\n".join(children[0].all("from", "subject"))
                yield Part(media_type, text=self._budget.cut_text(decode_field(shown, self._decoder)))
            child_type = _ENCLOSED[0] if media_type == "multipart/digest" else _PLAIN
            stack += [(child, child_type, depth + 1) for child in reversed(children)]

    def _children(self, entity: Entity, media_type: str, options: dict[str, bytes], depth: int) -> list[Entity]:
        if not media_type.startswith(("multipart/", *_ENCLOSED)):
            return []
        if depth >= NESTING:
            self._budget.passed.add("nesting")
            return []
        if media_type in _ENCLOSED:
            sources = [_as_sent(self._content(entity)) if _is_encoded(entity) else entity.body]
        else:
            is_wrapped = _is_encoded(entity) and b"--" not in entity.body  # Forbidden, but readers undo it.
            body = _as_sent(self._content(entity)) if is_wrapped else entity.body
            sources = self._split_multipart(body, _boundary(body, options.get("boundary", b"")))
            if not any(source.strip() for source in sources):
                return []
        return [split_entity(source, self._budget) for source in sources]

    def _split_multipart(self, body: bytes, boundary: bytes) -> list[bytes]:
        """The parts between delimiter lines. The last need not be closed."""
        delimiter = b"\n--" + boundary
        body = b"\n" + body + b"\n"
        parts = []
        start = position = 0
        while (found_at := body.find(delimiter, position)) >= 0 and self._budget.grant("parts"):
            position = body.find(b"\n", found_at + len(delimiter))
            rest_of_line = body[found_at + len(delimiter) : position].strip()
            if rest_of_line not in (b"", b"--"):  # Only a longer boundary that starts alike.
                continue
            if start:
                parts.append(body[start:found_at])
            start = 0 if rest_of_line else position + 1
        return [*parts, body[start:]] if start else parts

    def _leaf(self, entity: Entity, media_type: str, options: dict[str, bytes]) -> Part:
        name = parameters(entity.first("content-disposition")).get("filename") or options.get("name", b"")
        # A container that could not be opened is read as it stands, and so is a made-up type such as plain/text.
        if media_type in _MARKED_UP or not (media_type.startswith(_NOT_TEXT) or (name and "text" not in media_type)):
            part = self._text(media_type, self._content(entity), options)
        else:
            part = Part(media_type)
        return part._replace(filename=decode_field(name, self._decoder)) if name else part

    def _content(self, entity: Entity) -> bytes:
        return decode_transfer(self._budget.cut("markup", entity.body), _transfer_encoding(entity))

    def _text(self, media_type: str, data: bytes, options: dict[str, bytes]) -> Part:
        charset = options.get("charset", b"")
        if media_type not in _MARKED_UP:
            text = self._decoder.decode(data, charset.decode("latin-1"))
            if options.get("delsp", b"").lower() == b"yes":  # The space only marks a soft break (RFC 3676 4.2).
                text = text.replace(" \r\n", "").replace(" \n", "")
            return Part(media_type, text=self._budget.cut_text(text))
        from .markup import read_html

        if not charset and (meta := re.search(rb"(?i)charset=[\"']?((?!utf-?16)[\w-]+)", data[:2048])):
            charset = meta[1]
        page = read_html(self._decoder.decode(data, charset.decode("latin-1")), self._budget)
        return Part(media_type, "", self._budget.cut_text(page.text), tuple(page.links), page.has_anchors)


def parse(raw: bytes) -> Message:
    return Reader(raw).decode()


def _as_sent(raw: bytes) -> bytes:
    """Undoes what stores and editors do to mail: their encodings, their line endings, and mbox's quoting of `From `."""
    raw = from_utf16(raw)
    if b"\r" in raw:
        raw = raw.replace(b"\r\n", b"\n")
        if b"\n" not in raw or b"\r\r" in raw.partition(b"\n\n")[0]:
            raw = raw.replace(b"\r", b"\n")
    return re.sub(rb"\n>+From ", b"\nFrom ", raw, count=_MOST_QUOTED_LINES) if b">From " in raw else raw


def _boundary(body: bytes, declared: bytes) -> bytes:
    """If the body does not have the declared one, then the first line that looks like one and has a field after it."""
    if (declared := declared.rstrip(b" ")) and b"--" + declared in body:
        return declared
    found = re.search(rb"(?im)^--(\S+)\n(?:content-|\n)", body[:4096])
    return found[1] if found else b"\n"


def _transfer_encoding(entity: Entity) -> str:
    return main_value(entity.first("content-transfer-encoding")).replace("-", "").replace("_", "")


def _is_encoded(entity: Entity) -> bool:
    return _transfer_encoding(entity) in ("base64", "quotedprintable")
