"""How a part is to be read. A click opens an attachment by its name or its content, whatever type it declares."""

import re

from .charsets import from_utf16
from .entity import BYTE_ORDER_MARK
from .raw_parts import RawPart

MULTIPART, MAIL, SIGNED = "multipart", "mail", "signed"  # These hold other parts.
MARKUP, CALENDAR, PLAIN = "markup", "calendar", "plain"
DOCUMENTS = "pdf", "office", "old word", "rich text", "text file"
PDF, OFFICE, OLD_WORD, RICH_TEXT, TEXT_FILE = DOCUMENTS
ARCHIVE, OPAQUE = "archive", "opaque"

# The reader of a document yields what it finds piece by piece, so that a fault costs only the pieces after it.
Finding = tuple[str, str]  # TEXT or LINK, and its value; or PAST_LIMIT.
TEXT, LINK = "text", "link"
PAST_LIMIT = ("limit", "")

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
# The programs that open these show nothing of a text.
_BINARY_EXTENSIONS = ("zip", "rar", "7z", "gz", "exe", "gif", "jpg", "jpeg", "png")
_NOT_TEXT = ("application/", "binary/", "image/", "audio/", "video/", "font/", "model/")
_SOURCE_SUBTYPES = ("xml", "rtf", "richtext")  # Text that a reader offers as a file, and does not show.
_OPENING_BYTES = 1400  # A kilobyte, in base64.
# The first of these patterns that matches the start of a file decides. Any other file is text.
_BY_OPENING = {
    SIGNED: rb"\x30.{0,8}\x06\x09\x2a\x86\x48\x86\xf7\x0d\x01\x07\x02",  # Its object identifier (RFC 5652 5.1).
    OFFICE: rb"PK\x03\x04.{26}(?:\[Content_Types]|mimetype|(?:_rels|docProps|customXml|word|xl|ppt|\[trash])/)",
    ARCHIVE: rb"PK\x03\x04",
    OLD_WORD: rb"\xd0\xcf\x11\xe0\xa1\xb1\x1a\xe1",
    MARKUP: rb"(?=<).*?<(?:!doctype\s+(?:html|svg)|html|head|body|script|svg|div|form|meta|table|[ap])[\s>]",
    RICH_TEXT: rb"{\\rt",  # Word asks for no more of `{\rtf1`.
    CALENDAR: rb"begin:vcalendar",
    MAIL: rb"""(?x) received: | return-path: | delivered-to:
        | (?=from\ |[\w-]+:) (?: .*? ^(?:from|to|subject|date|received|message-id|mime-version): ){2}""",
    PDF: rb".*%PDF-\d",  # Viewers look for it anywhere in the first kilobyte.
    OPAQUE: rb"""(?x) \Z | .*[\0-\x08\x10-\x19\x1c-\x1f]  # ISO 2022 needs shifts and escapes, and DOS ends with ^Z.
        | %! | <\? | \#!  # PostScript, data and programs.
        | ----[-\ ]begin\  | ssh-\w+\ aaaa | ecdsa-sha2- | putty-user-key | [a-z0-9+/]{60}  # Keys and ciphertext.
    """,
}


def kind_of(raw_part: RawPart, filename: str) -> str:
    media_type = raw_part.media_type
    if media_type.startswith("multipart/"):
        return MULTIPART
    _, dot, ending = filename.rstrip(". ").rpartition(".")
    extension = ending.lower() if dot else ""
    if kind := _BY_TYPE.get(media_type) or _BY_EXTENSION.get(extension):
        return kind
    # A made-up type such as plain/text is read as text.
    is_text = not media_type.startswith(_NOT_TEXT) and (not filename or "text" in media_type)
    if is_text and (extension == "txt" or not (filename or media_type.endswith(_SOURCE_SUBTYPES))):
        return PLAIN
    if media_type.endswith(("-signature", "-encrypted")):  # A detached signature is signed data too, but has no text.
        return OPAQUE
    kind = _by_content(raw_part.content(_OPENING_BYTES))
    if extension == "txt" and kind in (TEXT_FILE, PDF, RICH_TEXT):  # An editor shows it, whatever it poses as.
        return PLAIN
    if is_text and kind in (OPAQUE, TEXT_FILE):
        return PLAIN
    return OPAQUE if kind == TEXT_FILE and extension in _BINARY_EXTENSIONS else kind


def _by_content(opening: bytes) -> str:
    opening = from_utf16(opening).removeprefix(BYTE_ORDER_MARK).lstrip()
    flags = re.IGNORECASE | re.DOTALL | re.MULTILINE
    return next((kind for kind, pattern in _BY_OPENING.items() if re.match(pattern, opening, flags)), TEXT_FILE)
