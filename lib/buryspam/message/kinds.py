"""How a part is to be read. A click opens an attachment by its name or its content, whatever type it declares."""

import re

from .charsets import from_utf16
from .entity import BYTE_ORDER_MARK
from .sections import Section

MULTIPART, MAIL, SIGNED = "multipart", "mail", "signed"  # These hold other parts.
MARKUP, CALENDAR, PLAIN = "markup", "calendar", "plain"
OPAQUE = "opaque"

_BY_TYPE = {
    **dict.fromkeys(("message/rfc822", "message/global"), MAIL),
    **dict.fromkeys(("text/html", "text/enriched", "application/xhtml+xml", "image/svg+xml"), MARKUP),
    **dict.fromkeys(("text/calendar", "text/x-vcalendar", "application/ics"), CALENDAR),
}
_BY_EXTENSION = {
    **dict.fromkeys(("eml", "mht", "mhtml"), MAIL),
    **dict.fromkeys(("htm", "html", "shtm", "shtml", "xht", "xhtml", "hta", "svg"), MARKUP),
    **dict.fromkeys(("ics", "ical", "vcs"), CALENDAR),
}
_NOT_TEXT = ("application/", "image/", "audio/", "video/", "font/", "model/")
_OPENING_BYTES = 1024
_SIGNED_DATA = bytes.fromhex("06092a864886f70d010702")  # Its object identifier (RFC 5652 5.1).
_MARKUP_TAG = rb"<(?:!doctype\s+(?:html|svg)|html|head|body|script|svg|div|form|meta|table|[ap])[\s>]"
_MAIL_FIELD = rb"(?m)^(?:from|to|subject|date|received|message-id|mime-version):"


def kind_of(section: Section, filename: str) -> str:
    media_type = section.media_type
    if media_type.startswith("multipart/"):
        return MULTIPART
    _, dot, extension = filename.rstrip(". ").rpartition(".")
    if kind := _BY_TYPE.get(media_type) or _BY_EXTENSION.get(extension.lower() if dot else ""):
        return kind
    # A made-up type such as plain/text is read as text.
    is_text = not media_type.startswith(_NOT_TEXT) and (not filename or "text" in media_type)
    if is_text and (extension.lower() == "txt" or not (filename or media_type.endswith("xml"))):
        return PLAIN
    if media_type.endswith("-signature"):  # A detached one is signed data too, but holds no text.
        return OPAQUE
    return _by_content(section) or (PLAIN if is_text else OPAQUE)


def _by_content(section: Section) -> str:
    line_end = section.body.find("\n", _OPENING_BYTES, 2 * _OPENING_BYTES)  # Whole lines of base64 need no repair.
    opening = section.content(max(line_end, _OPENING_BYTES))
    if opening.startswith(b"\x30") and _SIGNED_DATA in opening[:20]:
        return SIGNED
    opening = from_utf16(opening).removeprefix(BYTE_ORDER_MARK).lstrip().lower()
    if opening.startswith(b"<"):
        return MARKUP if re.search(_MARKUP_TAG, opening) else ""
    if opening.startswith(b"begin:vcalendar"):
        return CALENDAR
    is_mail = re.match(rb"from |[\w-]+:", opening) and len(re.findall(_MAIL_FIELD, opening)) > 1
    return MAIL if is_mail or opening.startswith((b"received:", b"return-path:", b"delivered-to:")) else ""
