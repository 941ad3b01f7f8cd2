"""What a calendar shows of an invitation (RFC 5545)."""

import re

_SHOWN = r"(?im)^(?:summary|description|location|comment|contact|categories|url|attach|conference|x-alt-desc)(?=[;:])"
_PROPERTY = _SHOWN + r"""((?>"[^"\n]*"|[^":\n])*+):(.*)"""
_TAG = r"(?i)<br ?/?>|</(?:a|b|p|div|span|li)>"
_ORGANIZER = r"""(?im)^organizer;(?:[^\n:]{0,200};)?cn=("[^"\n]*|[^;:\n]*)"""


def unfolded(data: bytes) -> bytes:
    """Before the charset is applied, since a fold may fall inside a character."""
    return data.replace(b"\r\n", b"\n").replace(b"\n ", b"").replace(b"\n\t", b"")


def read_invitation(source: str) -> tuple[str, str]:
    """Its text, and the HTML that Outlook and Google Calendar show as its description."""
    if "BEGIN:V" not in source.upper():
        return source, ""
    text = [name.lstrip('"') for name in re.findall(_ORGANIZER, source)]
    html: list[str] = []
    for options, value in re.findall(_PROPERTY, source):
        if "BASE64" not in options.upper():
            is_html = "text/html" in options.lower() or re.search(_TAG, value)
            (html if is_html else text).append(value)
    return _unescaped("\n".join(text)), _unescaped("\n".join(html))


def _unescaped(text: str) -> str:
    text = text.replace("\\\\", "\0")
    for escape, character in (("\\n", "\n"), ("\\N", "\n"), ("\\,", ","), ("\\;", ";"), ("\0", "\\")):
        text = text.replace(escape, character)
    return text
