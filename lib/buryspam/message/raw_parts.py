"""A message or one of its parts before it is decoded: the fields that say how to read it, and its transfer encoding.

`email` reads both. They are mended first, where it would give up before a mail reader does.
"""

import re
from functools import lru_cache

from .entity import Entity

_MOST_PARAMETERS = 100  # For each one, `email` counts the quotes from the start of the field.
_USUAL_CHARSETS = ("us-ascii", "utf-8", "iso-8859-1")
_MISSING_SEMICOLON = r"(?i)(?<![;\s])\s++(?=(?:charset|boundary|name|filename)\s?=)"

BASE64 = "base64"
_ENCODINGS = {"base64": BASE64, "quotedprintable": "quoted-printable"}
_NOT_BASE64 = bytes(byte for byte in range(256) if not (bytes([byte]).isalnum() or byte in b"+/="))
_MOST_PADDINGS = 100_000  # Enough for two on every line of the most text that is ever decoded.

# A word or a number is made of base64's digits too, so it ends the data, except where a line of data is due.
_DATA = r"""(?x) (?>
      (?: \A | (?<={digit}{{60}}) \n ) (?>{digit}{{4}})++ (?![^\n])
    | (?<={digit}) \n {digit}{{4}} (?![^\n])
    | \s*+ (?! (?:[A-Za-z][a-z]++|[A-Z]{{2,}}+|\d++) (?!\S) ) {digit}++ (?: =++ | (?!\S) )
)*+""".format(digit="[A-Za-z0-9+/]").encode()
_LINE_OF_DATA = rb"(?m)^[A-Za-z0-9+/]{16,}+=*+$"
_MOST_RISES = 1 / 12  # From a small letter to a capital, for each letter of prose.


class RawPart:
    """Its strings have one character for each byte."""

    def __init__(self, entity: Entity, default_type: str = "text/plain") -> None:
        self.stray, self.body = entity.stray, entity.body
        self._content_type = entity.first("content-type").decode("latin-1")
        media_type = _main_value(self._content_type)
        self.media_type = media_type if "/" in media_type else default_type
        self.encoding = _standard_encoding(entity.first("content-transfer-encoding").decode("latin-1"))
        named = parameter(entity.first("content-disposition").decode("latin-1"), "filename")
        self.filename, self.filename_charset = named if named[0] else parameter(self._content_type, "name")

    def option(self, name: str) -> str:
        return parameter(self._content_type, name)[0]

    def charset(self) -> str:
        """The usual labels are known at sight, which spares a delivery of plain mail the loading of `email`."""
        written = "".join(self._content_type.lower().split()).partition(";charset=")[2].partition(";")[0].strip('"')
        return written if written in _USUAL_CHARSETS else self.option("charset")

    def content(self, length: int | None = None) -> bytes:
        """Decoded from the first `length` bytes of the body."""
        body = self.body[:length]
        if self.encoding == BASE64:
            return decode_base64(body)
        return _decode_lines(body, self.encoding) if self.encoding else body


def _main_value(field: str) -> str:
    """`text/html` of `Text/HTML (a comment); charset=utf-8`, or nothing. `email` would keep the comment."""
    value = field.partition(";")[0][:200]
    if "(" in value or " " in value:
        value = re.sub(r"\([^()]*\)|\s+(?=/)|(?<=/)\s+", "", value)
    found = re.search(r"[\w.+-]+(?:/[\w.+-]+)?", value, re.ASCII)
    return found[0].lower() if found else ""


def parameter(field: str, name: str) -> tuple[str, str]:
    """The value of the one with this lower-case name, and any charset of its own (RFC 2231)."""
    return _parameters(field).get(name, ("", "")) if name in field.lower() else ("", "")


@lru_cache(maxsize=64)
def _parameters(field: str) -> dict[str, tuple[str, str]]:
    """One under RFC 2231 outranks a plain one, and otherwise the first of two wins."""
    from email.message import Message

    mended = re.sub(_MISSING_SEMICOLON, "; ", field.replace("\n", ""))
    holder = Message()
    holder["content-type"] = ";".join(mended.split(";")[:_MOST_PARAMETERS])
    try:
        pairs = holder.get_params([])
    except (TypeError, ValueError):  # Pieces that `email` cannot put in order. The plain parameters still count.
        return _parameters(field.replace("*", "-"))
    found = {}
    for name, value in pairs:
        if isinstance(value, tuple):
            charset, _language, text = value
            found[name] = text, charset or ""
        elif name not in found:
            # `email` leaves the quotes on a value whose closing one is missing, or has a comment after it.
            found[name] = value[1:].partition('"')[0] if value.startswith('"') else value, ""
    return found


def _standard_encoding(field: str) -> str:
    """`email` knows a label only in its exact spelling. Nothing, if the label leaves the bytes as they are."""
    letters = _main_value(field).replace("-", "").replace("_", "")
    return "uuencode" if "uue" in letters else _ENCODINGS.get(letters, "")


def _decode_lines(body: bytes, encoding: str) -> bytes:
    """Quoted-printable or uuencoded ones."""
    from email.message import Message

    if b" \n" in body or b"\t" in body:  # Transports may pad a line after its soft break (RFC 2045 6.7, rule 3).
        body = re.sub(rb"=[ \t]+\n", b"=\n", body)
    holder = Message()
    holder["content-transfer-encoding"] = encoding
    holder.set_payload(body.replace(b"=\r", b"=\n") if b"\r" in body else body)
    decoded = holder.get_payload(decode=True)
    assert isinstance(decoded, bytes)
    return decoded


def decode_base64(data: bytes) -> bytes:
    from email import base64mime

    # Some mailers pad every line, so padding does not end the data (RFC 2045 6.8 would let it).
    runs = data.translate(None, _NOT_BASE64).split(b"=", _MOST_PADDINGS)[:_MOST_PADDINGS]
    # One digit left over holds less than a byte.
    return b"".join([base64mime.decode((run[:-1] if len(run) % 4 == 1 else run) + b"==") for run in runs if run])


def data_and_text(body: bytes) -> tuple[bytes, bytes]:
    """The base64 in a body, and any plain text. Servers add a banner or a footer so, or decode a body in place."""
    body = body.rstrip()
    data = re.match(_DATA, body)
    end = data.end() if data else 0
    first_line = None if end else re.search(_LINE_OF_DATA, body)
    if first_line and not _is_prose(first_line[0]) and _is_prose(banner := body[: first_line.start()]):
        encoded, footer = data_and_text(body[first_line.start() :])
        return encoded, banner + footer
    # What is neither is base64 with junk in it, which a reader passes over.
    return (body[:end], body[end:].lstrip()) if _is_prose(body[end:]) else (body, b"")


def _is_prose(text: bytes) -> bool:
    """A capital follows a small letter or a number at every fifth digit of base64. In prose, only links are so."""
    text = re.sub(rb"://\S{0,500}", b"", text)
    letters = "".join(filter(str.isalnum, text.decode(errors="ignore")))
    return len(re.findall(rb"[a-z0-9][A-Z]", text)) < _MOST_RISES * len(letters)
