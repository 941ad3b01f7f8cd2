"""Has `email` split a multipart, one level at a time, so that limits and repairs can stand between the levels."""

import re
from email.feedparser import FeedParser
from email.message import Message
from functools import partial
from typing import Any

from .entity import split_entity
from .limits import Budget
from .raw_parts import RawPart, raw_part_of, raw_part_with

_BLOCK = 2**14
_LONGEST_BOUNDARY = 250  # RFC 2046 allows 70. `email` compiles each into a pattern.
_PARTS_A_PATTERN = 10  # What compiling one costs.


def split_multipart(multipart: RawPart, budget: Budget) -> list[RawPart]:
    """Nothing, if no part has anything in it."""
    if not budget.grant("parts"):
        return []
    body = multipart.body[: budget.grant_lines(multipart.body)]
    boundary = _boundary(body, multipart.option("boundary").rstrip())
    parts = _parsed_parts(body, boundary, budget) if boundary else []
    default_type = "message/rfc822" if multipart.media_type == "multipart/digest" else "text/plain"
    raw_parts = [_raw_part(*part, default_type, budget) for part in parts[: budget.grant("parts", len(parts))]]
    return raw_parts if any(len(part) or text.strip() for part, text in parts) else []


class _OneLevel(Message):
    """The parser takes it for a multipart only while it is the outermost, and leaves any other's body as it is."""

    is_outermost = True
    _most_of_body = ""

    def __init__(self, boundary: str, policy: Any) -> None:
        super().__init__(policy)
        self._boundary = boundary

    def attach(self, payload: "Message | str") -> None:
        assert isinstance(payload, _OneLevel)
        payload.is_outermost = False
        super().attach(payload)

    def get_content_type(self) -> str:
        return "multipart/mixed" if self.is_outermost else "text/plain"

    def get_boundary(self, failobj: Any = None) -> Any:
        return self._boundary

    def set_payload(self, payload: Any, charset: Any = None) -> None:
        """The parser searches all of a payload for the line break at its end, so it is left only the end."""
        self._most_of_body = payload[:-2]
        super().set_payload(payload[-2:])

    def body(self) -> str:
        return self._most_of_body + str(self.get_payload())


def _parsed_parts(body: str, boundary: str, budget: Budget) -> list[tuple[Message, str]]:
    """Each with its body."""
    budget.grant("parts", _PARTS_A_PATTERN)
    parser: FeedParser[Message] = FeedParser(partial(_OneLevel, boundary))
    parser.feed("\n")  # The end of an empty header.
    delimiters = 0
    for start in range(0, len(body), _BLOCK):
        block = body[start : start + _BLOCK]
        parser.feed(block)
        if (delimiters := delimiters + block.count(f"--{boundary}")) > budget.left["parts"] + 1:
            budget.passed.add("parts")
            break
    parts = parser.close().get_payload() or []
    return [(part, part.body()) for part in parts if isinstance(part, _OneLevel)]


def _boundary(body: str, declared: str) -> str:
    """If the body does not have the declared one, then the first line that looks like one and has a field after it."""
    if 0 < len(declared) <= _LONGEST_BOUNDARY and f"--{declared}" in body:
        return declared
    found = re.search(r"(?im)^--(\S+)\n(?:content-|\n)", body[:4096])
    return found[1] if found else ""


def _raw_part(part: Message, body: str, default_type: str, budget: Budget) -> RawPart:
    written = list(part.raw_items())
    header = "".join([f"{name}: {value}\n" for name, value in written])
    # `email` ends a header at the first line that is no field, but those after it still say how to read the body.
    if part.defects:
        return raw_part_of(split_entity((header + body).encode("latin-1"), budget), default_type)
    fields = {name.lower(): value for name, value in reversed(written)}
    is_granted = budget.grant("header", len(header)) == len(header)
    return raw_part_with(fields if is_granted else {}, body, b"", default_type)
