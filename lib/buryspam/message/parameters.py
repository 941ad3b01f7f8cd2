"""Reads Content-Type and Content-Disposition: a value, then parameters (RFC 2045 5.1, RFC 2231)."""

import binascii
import re

_VALUE = re.compile(rb"[\w.+-]+(?:/[\w.+-]+)?")
# A missing semicolon or closing quote is forgiven, as mail readers forgive it.
_PARAMETER = re.compile(rb'[;\s]([\w-]{1,40})(?:\*(\d{1,3}))?(\*?)\s*=\s*(?:"(.*?)(?:(?<!\\)"|\Z)|([^;\n]*))', re.S)


def main_value(field: bytes) -> str:
    """`text/html` of `Text/HTML (a comment); charset=utf-8`, or nothing."""
    value = field.partition(b";")[0][:200]
    if b"(" in value or b" " in value:
        value = re.sub(rb"\([^()]*\)|\s+(?=/)|(?<=/)\s+", b"", value)
    found = _VALUE.search(value)
    return found[0].decode().lower() if found else ""


def parameters(field: bytes) -> dict[str, bytes]:
    """By lower-case name; the first of two wins. A value with a charset of its own comes as an encoded word."""
    if b"=" not in field:
        return {}
    plain: dict[str, bytes] = {}
    sections: dict[str, dict[int, tuple[bool, bytes]]] = {}
    for name, number, star, quoted, bare in _PARAMETER.findall(field):
        key = name.decode().lower()
        value = quoted.replace(b"\n", b"").replace(b'\\"', b'"') or _bare_value(key, bare)
        if number or star:
            sections.setdefault(key, {}).setdefault(int(number or 0), (bool(star), value))
        else:
            plain.setdefault(key, value)
    return plain | {key: _join(key, pieces) for key, pieces in sections.items()}


def _bare_value(key: str, text: bytes) -> bytes:
    """Careless mailers leave a file name with spaces unquoted. Other values end at a space or a comment."""
    if key.endswith("name"):
        return text.strip()
    return text.partition(b" (")[0].strip()


def _join(key: str, sections: dict[int, tuple[bool, bytes]]) -> bytes:
    pieces = [sections[number] for number in sorted(sections)]
    charset = b""
    escaped, first = pieces[0]
    if escaped and first.count(b"'") >= 2:
        charset, _language, first = first.split(b"'", 2)
        pieces[0] = escaped, first
    value = b"".join(percent_decode(piece) if escaped else piece for escaped, piece in pieces)
    if charset and key.endswith("name"):
        return b"=?%b?b?%b?=" % (charset, binascii.b2a_base64(value, newline=False))
    return value


def percent_decode(text: bytes) -> bytes:
    return binascii.a2b_qp(text.replace(b"=", b"=3D").replace(b"%", b"="))
