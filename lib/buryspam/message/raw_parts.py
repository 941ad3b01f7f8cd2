"""A message or one of its parts before it is decoded, with the fields that say how to read it.

Their parameters are mended, so that `email` reads them as a mail reader does.
"""

import re
from functools import lru_cache
from typing import NamedTuple

from .entity import Entity
from .transfer import decode_transfer, standard_encoding

_MOST_SEMICOLONS = 100  # For each one, `email` counts the quotes from the start of the parameter.
_USUAL_CHARSETS = ("us-ascii", "utf-8", "iso-8859-1")
_FIELDS = frozenset({"content-type", "content-disposition", "content-transfer-encoding"})


class Parameter(NamedTuple):
    text: str = ""  # One character for each byte.
    charset: str = ""  # Its own, under RFC 2231.


class RawPart(NamedTuple):
    """Not yet decoded. Its strings have one character for each byte."""

    media_type: str
    content_type: str  # The whole field.
    filename: Parameter
    encoding: str
    body: str
    stray: bytes  # Lines in its header that belong to no field.

    def option(self, name: str) -> str:
        return parameter(self.content_type, name).text

    def charset(self) -> str:
        """The usual labels are known at sight, which spares a delivery of plain mail the loading of `email`."""
        written = "".join(self.content_type.lower().split()).partition(";charset=")[2].partition(";")[0].strip('"')
        return written if written in _USUAL_CHARSETS else self.option("charset")

    def content(self, length: int | None = None) -> bytes:
        """Decoded from the first `length` bytes of the body."""
        data, footer = self.content_and_footer(length)
        return data + b"\n" + footer if footer else data

    def content_and_footer(self, length: int | None = None) -> tuple[bytes, bytes]:
        body = self.body[:length]
        return decode_transfer(body, self.encoding) if self.encoding else (body.encode("latin-1"), b"")


def raw_part_of(entity: Entity, default_type: str = "text/plain") -> RawPart:
    fields = {name: value.decode("latin-1") for name, value in reversed(entity.fields) if name in _FIELDS}
    return raw_part_with(fields, entity.body.decode("latin-1"), entity.stray, default_type)


def raw_part_with(fields: dict[str, str], body: str, stray: bytes, default_type: str) -> RawPart:
    content_type = fields.get("content-type", "")
    media_type = _main_value(content_type)
    filename = parameter(fields.get("content-disposition", ""), "filename")
    filename = filename if filename.text else parameter(content_type, "name")
    encoding = standard_encoding(_main_value(fields.get("content-transfer-encoding", "")))
    return RawPart(media_type if "/" in media_type else default_type, content_type, filename, encoding, body, stray)


def _main_value(field: str) -> str:
    """`text/html` of `Text/HTML (a comment); charset=utf-8`, or nothing. `email` would keep the comment."""
    value = field.partition(";")[0][:200]
    if "(" in value or " " in value:
        value = re.sub(r"\([^()]*\)|\s+(?=/)|(?<=/)\s+", "", value)
    found = re.search(r"[\w.+-]+(?:/[\w.+-]+)?", value, re.ASCII)
    return found[0].lower() if found else ""


def parameter(field: str, name: str) -> Parameter:
    """By its lower-case name. One under RFC 2231 outranks a plain one, and otherwise the first of two wins."""
    return _parameters(field).get(name, Parameter()) if name in field.lower() else Parameter()


@lru_cache(maxsize=64)
def _parameters(field: str) -> dict[str, Parameter]:
    from email.message import Message

    holder = Message()
    holder["content-type"] = _mended(field)
    try:
        pairs = holder.get_params([])
    except (TypeError, ValueError):  # Pieces that `email` cannot put in order. The plain parameters still count.
        return _parameters(field.replace("*", "-"))
    found: dict[str, Parameter] = {}
    for name, value in pairs:
        if isinstance(value, tuple):
            charset, _language, text = value
            found[name] = Parameter(text, charset or "")
        else:
            # `email` leaves the quotes on a value whose closing one is missing, or has a comment after it.
            found.setdefault(name, Parameter(value[1:].partition('"')[0] if value.startswith('"') else value))
    return found


def _mended(field: str) -> str:
    field = field.replace("\n", "")
    if field.count(";") > _MOST_SEMICOLONS:
        field = field[: -len(field.split(";", _MOST_SEMICOLONS)[-1]) or None]
    return _with_missing_semicolons(field) if field.count("=") > field.count(";") else field


def _with_missing_semicolons(field: str) -> str:
    pieces = field.split('"')
    unquoted = '"'.join(pieces[::2])
    if unquoted.count("=") > unquoted.count(";"):
        unquoted = re.sub(r"(?i)(?<![;\s])\s+(?=(?:charset|boundary|name|filename)\s?=)", "; ", unquoted, count=4)
        pieces[::2] = unquoted.split('"')
    return '"'.join(pieces)
