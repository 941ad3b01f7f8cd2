"""Takes out what a part encloses: the parts of a multipart, or the message in a report or a signature.

`email` splits a multipart one level at a time, so that limits and repairs can stand between the levels.
"""

import re
from collections.abc import Iterator
from email.feedparser import FeedParser
from email.message import Message
from functools import partial
from typing import Any

from ..errors import BadInputError
from . import kinds
from .entity import Entity, as_sent, split_entity
from .limits import NESTING, Budget
from .raw_parts import RawPart

_BLOCK = 2**14  # The parser takes four bytes for each character that it is fed at once.
_LONGEST_BOUNDARY = 250  # RFC 2046 allows 70.
_PARTS_A_MULTIPART = 11  # What it costs that `email` compiles the boundary into a pattern.
_REPORT_FIELDS = ("x-spam-checker-version", "x-spam-flag", "x-spam-status")
_SCORED_RULE = rb"(?m)^[ *]{0,4}-?\d+\.\d [A-Z][A-Z0-9_]+ |^[A-Z][A-Z0-9_]+ +\(-?\d+\.\d points\)"
_CHUNK_HEADING = rb"(?s)\x04(?:\x83...|\x82..|\x81.|[\0-\x7f])"


def split_multipart(multipart: RawPart, budget: Budget) -> list[RawPart]:
    """Nothing, if no part has anything in it."""
    if budget.grant("parts", _PARTS_A_MULTIPART) < _PARTS_A_MULTIPART:
        return []
    body = multipart.body
    if multipart.encoding and b"--" not in body:  # Encoding a multipart is forbidden, but readers undo it.
        body = multipart.content(budget.grant("enclosed", len(body))).replace(b"\r\n", b"\n")
    text = budget.cut_lines(body).decode("latin-1")
    if not (boundary := _boundary(text, multipart.option("boundary").rstrip())):
        return []
    delimiter = "--" + boundary
    count = text.count(delimiter)
    if (granted := budget.grant("parts", count)) < count:
        text = delimiter.join(text.split(delimiter, granted + 1)[:-1])
    entities = [part.entity(budget) for part in _parsed("\n" + text, boundary)]  # After an empty header.
    if not any(entity.fields or entity.body.strip() for entity in entities):
        return []
    default_type = "message/rfc822" if multipart.media_type == "multipart/digest" else "text/plain"
    return [RawPart(entity, default_type) for entity in entities]


def _boundary(body: str, declared: str) -> str:
    """If the body does not have the declared one, then the first line that looks like one and has a field after it."""
    if 0 < len(declared) <= _LONGEST_BOUNDARY and f"--{declared}" in body:
        return declared
    found = re.search(r"(?im)^--(\S+)\n(?:content-|\n)", body[:4096])
    return found[1] if found else ""


def _parsed(text: str, boundary: str) -> list["_OneLevel"]:
    parser: FeedParser[Message] = FeedParser(partial(_OneLevel, boundary))
    for start in range(0, len(text), _BLOCK):
        parser.feed(text[start : start + _BLOCK])
    return [part for part in parser.close().get_payload() or () if isinstance(part, _OneLevel)]


class _OneLevel(Message):
    """The parser takes it for a multipart only while it is the outermost, and leaves any other's body as it is."""

    def __init__(self, boundary: str, policy: Any) -> None:
        super().__init__(policy)
        self._boundary, self._most_of_body = boundary, ""

    def attach(self, payload: Any) -> None:
        payload._boundary = ""
        super().attach(payload)

    def get_content_type(self) -> str:
        return "multipart/mixed" if self._boundary else "text/plain"

    def get_boundary(self, failobj: Any = None) -> Any:
        return self._boundary

    def set_payload(self, payload: Any, charset: Any = None) -> None:
        """The parser searches all of a payload for the line break at its end, so it is left only the end."""
        self._most_of_body = payload[:-2]
        super().set_payload(payload[-2:])

    def entity(self, budget: Budget) -> Entity:
        fields = [(name.lower(), value.encode("latin-1")) for name, value in self.raw_items()]
        header = b"".join([b"%b: %b\n" % (name.encode(), value) for name, value in fields])
        body = f"{self._most_of_body}{self.get_payload()}".encode("latin-1")
        # `email` ends a header at the first line that is no field, but those after it still say how to read the body.
        if self.defects:
            return split_entity(header + body, budget)
        return Entity(fields if budget.grant("header", len(header)) == len(header) else [], b"", body)


def enclosed_messages(raw: bytes) -> list[bytes]:
    """Those attached to a message. Each is as it was sent, with whatever it encloses in turn still inside it."""
    budget = Budget()
    entity = split_entity(as_sent(budget.cut("size", raw)), budget)
    found = list(_within(RawPart(entity), budget, NESTING))
    if budget.passed:
        raise BadInputError("a report is too large to be read whole. Forward fewer messages at a time.")
    return found


def _within(raw_part: RawPart, budget: Budget, levels_left: int) -> Iterator[bytes]:
    kind = kinds.kind_of(raw_part, raw_part.filename)
    if kind == kinds.MAIL:
        yield raw_part.content()
    elif kind == kinds.MULTIPART and levels_left:
        for child in split_multipart(raw_part, budget):
            yield from _within(child, budget, levels_left - 1)


def reported_original(entity: Entity, budget: Budget) -> bytes:
    """The message inside a report of SpamAssassin's. Nothing, if this is not one.

    A sender could label a harmless attachment so, to hide the rest. Hence the report must look the part too.
    """
    whole = RawPart(entity)
    if whole.media_type != "multipart/mixed" or len(parts := split_multipart(whole, budget)) != 2:
        return b""
    report, original = parts
    is_labelled = original.option("x-spam-type").lower() == "original" and report.media_type == "text/plain"
    is_report = is_labelled and (entity.all(*_REPORT_FIELDS) or re.search(_SCORED_RULE, report.content(20_000)))
    return message_in(original, kinds.MAIL, budget) if is_report else b""


def message_in(raw_part: RawPart, kind: str, budget: Budget) -> bytes:
    """Of a part whose kind is MAIL or SIGNED."""
    if kind == kinds.MAIL and not raw_part.encoding:
        return as_sent(budget.cut_lines(raw_part.body))
    content = raw_part.content(budget.grant("enclosed", len(raw_part.body)))
    return as_sent(_signed_content(content, budget) if kind == kinds.SIGNED else content)


def _signed_content(data: bytes, budget: Budget) -> bytes:
    """What opaque signed S/MIME holds (RFC 8551 3.5.2). The signature is not checked."""
    if len(data) > budget.left["signed"]:
        return _salvaged(data)
    budget.grant("signed", len(data))
    from asn1crypto.cms import ContentInfo

    try:
        content = ContentInfo.load(data)["content"]["encap_content_info"]["content"].native
    except (ValueError, TypeError, KeyError, AttributeError, RecursionError):
        return _salvaged(data)
    # A file may be signed by itself, as `contract.pdf.p7m` is.
    return content if isinstance(content, bytes) and content[:4] != b"%PDF" and b"\0" not in content[:32] else b""


def _salvaged(data: bytes) -> bytes:
    """Of data that is damaged, cut short or too long: whatever follows the first MIME field."""
    field = re.search(rb"(?i)content-[a-z-]+:|mime-version:", data[:4096])
    return re.sub(_CHUNK_HEADING, b"", data[field.start() :], count=len(data) // 64) if field else b""
