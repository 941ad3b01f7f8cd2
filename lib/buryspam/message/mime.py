"""Reads a message as its mail reader would, within the limits."""

from typing import NamedTuple

from .encoded_words import decode_field
from .entity import Entity, as_sent, split_entity
from .limits import Budget
from .parts import Part, PartReader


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


class Reader:
    """Reads one message in two steps, since its raw fields are often all that is needed."""

    def __init__(self, raw: bytes) -> None:
        self._budget = Budget()
        self._raw = as_sent(self._budget.cut("size", raw))
        self.entity = split_entity(self._raw, self._budget)

    def decode(self) -> Message:
        # The identity of an .emlx file has always covered the whole file, so only now is its message taken out.
        inside = _inside_emlx(self._raw)
        entity = split_entity(inside, self._budget) if inside else self.entity
        reader = PartReader(self._budget)
        original, parts = reader.read_message(entity)
        fields = [(name, decode_field(value, reader.label, self._budget)) for name, value in original.fields]
        return Message(self.entity, fields, parts, sorted(self._budget.passed))


def parse(raw: bytes) -> Message:
    return Reader(raw).decode()


def _inside_emlx(raw: bytes) -> bytes:
    """Apple Mail puts the length before a message, and its own notes after it. Nothing, for any other file."""
    if not raw[:1].isdigit():
        return b""
    length, _, rest = raw.partition(b"\n")
    if not length.rstrip().isdigit():
        return b""
    message, declaration, notes = rest.rpartition(b"<?xml")
    return message if declaration and b"<plist" in notes[:300] else rest
