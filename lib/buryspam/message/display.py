"""Text as a person sees it, where a mail reader or a calendar shows it otherwise than it is written."""

import re

_OVERRIDDEN = "\u202e([^\u202c\u2069\n]*)[\u202c\u2069]?"
# What moves as one: a Hebrew or Arabic word, which is read from the right anyway, or a letter with its accents.
_UNIT = "[\u0590-\u08ff]+|.[\u0300-\u036f]*"

# Lines that end in a space and go on at the same depth of quotation. The rule above a signature joins nothing.
_FLOWED = r"(?m)^(>*+)(?>(?! ?-- $).* \n\1(?!>| ?-- $) ?)++"

_SHOWN = r"(?im)^(?:summary|description|location|comment|contact|categories|url|attach|conference|x-alt-desc)(?=[;:])"
_PROPERTY = _SHOWN + r"""((?>"[^"\n]*"|[^":\n])*+):(.*)"""
_TAG = r"(?i)<br ?/?>|</(?:a|b|p|div|span|li)>"
_ORGANIZER = r"""(?im)^organizer;(?:[^\n:]{0,200};)?cn=("[^"\n]*|[^;:\n]*)"""


def in_reading_order(text: str) -> str:
    """Undoes right-to-left overrides, which show text backwards until the end of its line (Unicode annex 9)."""
    if "\u202e" not in text:
        return text
    return re.sub(_OVERRIDDEN, lambda span: "".join(reversed(re.findall(_UNIT, span[1]))), text)


def rejoined(text: str) -> str:
    """Flowed text with `delsp=yes`, whose soft breaks may fall inside a word or a quotation (RFC 3676 4.2)."""
    return re.sub(_FLOWED, lambda lines: re.sub(r" \n>* ?", "", lines[0]), text.replace("\r\n", "\n"))


def unfolded(data: bytes) -> bytes:
    """The lines of an invitation, before the charset is applied, since a fold may fall inside a character."""
    return data.replace(b"\r\n", b"\n").replace(b"\n ", b"").replace(b"\n\t", b"")


def read_invitation(source: str) -> tuple[str, str]:
    """The text that a calendar shows (RFC 5545), and the HTML that Outlook and Google show as its description."""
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
    return re.sub(r"\\([nN,;\\])", lambda escape: "\n" if escape[1] in "nN" else escape[1], text)
