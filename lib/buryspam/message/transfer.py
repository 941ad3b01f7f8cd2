"""Undoes a Content-Transfer-Encoding, saving as much of damaged data as can be read."""

import binascii
import re

_BASE64_DIGITS = b"ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz0123456789+/="
_NOT_BASE64 = bytes(byte for byte in range(256) if byte not in _BASE64_DIGITS)
_SHORTEST_DATA = 16
# Servers add their banner or footer as plain text, and some decode the whole body but keep its label.
_PLAIN_TEXT = (
    rb"(?:\n\n|=\n)(?=[^\n]{0,200}?(?:[A-Za-z] [A-Za-z]|[:<]))|\n(?=--|__|\*\*)"
    rb"|(?:\A|\n)(?=[^\n]{0,200}? [a-z]{1,3} [a-z]+\b)"
)


def decode_transfer(body: bytes, encoding: str) -> bytes:
    """The encoding is named in lower case and without hyphens."""
    if encoding == "base64":
        return _base64_body(body)
    if encoding == "quotedprintable":
        return _quoted_printable(body)
    if "uue" in encoding:
        return _uuencoded(body)
    return body


def decode_base64(data: bytes) -> bytes:
    # Some mailers pad every line, so padding does not end the data (RFC 2045 6.8 would let it).
    runs = filter(None, data.translate(None, _NOT_BASE64).split(b"="))
    # One digit left over holds less than a byte.
    return b"".join([binascii.a2b_base64((run[:-1] if len(run) % 4 == 1 else run) + b"==") for run in runs])


def _base64_body(body: bytes) -> bytes:
    try:
        return binascii.a2b_base64(body.replace(b"\n", b""), strict_mode=True)
    except binascii.Error:
        plain = re.search(_PLAIN_TEXT, body)
    if not plain:
        return decode_base64(body)
    text = body[plain.end() :].rstrip()
    banner, _, last = text.rpartition(b"\n\n")
    if not plain.start() and len(last) >= _SHORTEST_DATA and not last.translate(None, _BASE64_DIGITS + b"\n"):
        text = banner + b"\n" + decode_base64(last)
    return decode_base64(body[: plain.start()]) + b"\n" + text


def _quoted_printable(body: bytes) -> bytes:
    # Transports may pad a line after its soft break (RFC 2045 6.7, rule 3).
    if b"= " in body or b"=\t" in body:
        body = re.sub(rb"=[ \t]+\n", b"=\n", body)
    return binascii.a2b_qp(body.replace(b"=\r", b"=\n"))


def _uuencoded(body: bytes) -> bytes:
    decoded = bytearray()
    for line in filter(None, body.split(b"\n")):
        if not line.startswith((b"begin ", b"end")):
            try:
                decoded += binascii.a2b_uu(line)
            except binascii.Error:
                decoded += line + b"\n"
    return bytes(decoded)
