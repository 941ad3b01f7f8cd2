"""Has `email` undo a Content-Transfer-Encoding, and saves what can be read where it gives up."""

import re

_BASE64_DIGITS = b"ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz0123456789+/="
_NOT_BASE64 = bytes(byte for byte in range(256) if byte not in _BASE64_DIGITS)
_ENCODINGS = {"base64": "base64", "quotedprintable": "quoted-printable"}
_SHORTEST_DATA = 16
_SHORTEST_FULL_LINE = 60
_FOOTER_LINES = 8
_MOST_PADDINGS = 50_000  # Enough for one on every line of the most that is ever decoded.
# Servers add their banner or footer as plain text, and some decode the whole body but keep its label.
_PLAIN_TEXT = rb"""(?x)
      (?:\n\n|=[ \t\n]) (?= [^\n=]{0,200}?(?:[A-Za-z]\ [A-Za-z]|[:<.])  # After the data's end: prose or a link,
                          | \s{0,9}(?:[A-Z]?[a-z]+|[A-Z]{5,})(?![\w+/=]) )  # or just a word.
    | \n (?=--|__|\*\*|https?:|www\.)  # A rule or a link.
    | (?:\A|\n) (?![A-Za-z0-9+/=]{16}) (?=[^\n]{0,200}?\ [a-z]{1,3}\ [a-z]+\b)  # A sentence,
    | \ (?<=[A-Za-z0-9+/=]{16}\ ) (?=[A-Za-z]{1,30}\ [a-z]{1,3}\ )  # even on the last line of the data.
    | [=\ \t\n] (?=[A-Z]?[a-z]{5,30}+(?![\w+/=]))  # A word too long for chance.
"""


def decode_transfer(body: str, encoding: str) -> tuple[bytes, bytes]:
    """The data, and any plain text that a server has put after base64.

    The body has one character for each byte, and the encoding is spelt as `email` knows it.
    """
    from email.message import Message

    if encoding == "quoted-printable":
        body = _with_bare_soft_breaks(body)
    holder = Message()
    holder["content-transfer-encoding"] = encoding
    # `email` would hold each line of base64 apart, which takes memory.
    holder.set_payload(body.replace("\n", "").replace("\r", "") if encoding == "base64" else body)
    decoded = holder.get_payload(decode=True)
    assert isinstance(decoded, bytes)
    if encoding == "base64" and (holder.defects or _may_end_in_text(body.strip())):
        return _base64_among_text(body.encode("latin-1"))
    return decoded, b""


def standard_encoding(label: str) -> str:
    """`email` knows a label only in its exact spelling. Nothing, if it leaves the bytes as they are."""
    letters = label.replace("-", "").replace("_", "")
    return "uuencode" if "uue" in letters else _ENCODINGS.get(letters, "")


def decode_damaged_base64(data: bytes) -> bytes:
    from email import base64mime

    # Some mailers pad every line, so padding does not end the data (RFC 2045 6.8 would let it).
    runs = data.translate(None, _NOT_BASE64).replace(b"==", b"=").split(b"=", _MOST_PADDINGS)[:_MOST_PADDINGS]
    # One digit left over holds less than a byte.
    return b"".join([base64mime.decode((run[:-1] if len(run) % 4 == 1 else run) + b"==") for run in runs])


def _may_end_in_text(body: str) -> bool:
    """A footer can be valid base64 too."""
    last_line = body[body.rfind("\n") + 1 :]
    return "\n\n" in body or _is_word(last_line) or not _is_base64(last_line)


def _base64_among_text(body: bytes) -> tuple[bytes, bytes]:
    data_end = _start_of_short_text(body.rstrip())
    plain = re.search(_PLAIN_TEXT, body)
    if not plain or plain.start() >= data_end:
        return decode_damaged_base64(body[:data_end]), body[data_end:].strip()
    text = body[plain.end() :].rstrip()
    banner, _, last = text.rpartition(b"\n\n")
    if not plain.start() and len(last) >= _SHORTEST_DATA and not last.translate(None, _BASE64_DIGITS + b"\n"):
        text = banner + b"\n" + decode_damaged_base64(last)
    return decode_damaged_base64(body[: plain.start()]), text


def _start_of_short_text(body: bytes) -> int:
    """Where the last few lines cease to be base64, or else the end. Text so short is known only by its place."""
    before = body.rsplit(b"\n", _FOOTER_LINES)
    lines = [line.decode("latin-1").strip() for line in before[-_FOOTER_LINES:]]
    last_data = max((number for number, line in enumerate(lines) if _is_data(line)), default=0)
    for number in range(last_data + 1, len(lines)):
        if _is_text(lines[number], lines[:number]):
            is_after_data = all(map(_is_base64, filter(None, lines[last_data:number]))) and any(lines[:number])
            return len(body) - len(b"\n".join(before[number - len(lines) :])) if is_after_data else len(body)
    return len(body)


def _is_text(line: str, earlier: list[str]) -> bool:
    """A word can be valid base64 too, so then it takes two signs of three."""
    if not _is_base64(line):
        return min(line.replace("\t", " ")) >= " "
    previous, width = earlier[-1], len(earlier[-2]) if len(earlier) > 1 else _SHORTEST_FULL_LINE
    has_data_ended = previous.endswith("=") or not previous or (len(previous) < width and len(previous) != len(line))
    return [has_data_ended, _is_word(line), len(line) % 4 > 0].count(True) > 1


def _is_base64(line: str) -> bool:
    return not line.encode("latin-1").translate(None, _BASE64_DIGITS)


def _is_data(line: str) -> bool:
    return len(line) >= _SHORTEST_DATA and _is_base64(line[:_SHORTEST_DATA])


def _is_word(line: str) -> bool:
    return line.isalpha() and (line[1:].islower() or line.isupper())


def _with_bare_soft_breaks(body: str) -> str:
    """Transports may pad a line after its soft break (RFC 2045 6.7, rule 3)."""
    if " \n" in body or "\t" in body:
        body = re.sub(r"=[ \t]+\n", "=\n", body)
    return body.replace("=\r", "=\n") if "\r" in body else body
