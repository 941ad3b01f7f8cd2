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
_SIGNED_DATA = bytes.fromhex("06092a864886f70d010702")  # Its object identifier (RFC 5652 5.1).
_MARKUP_TAG = rb"<(?:!doctype\s+(?:html|svg)|html|head|body|script|svg|div|form|meta|table|[ap])[\s>]"
_OFFICE_MEMBER = rb"\[Content_Types\]\.xml|(?:_rels|docProps|customXml|word|xl|ppt|\[trash\])/|mimetype"
_OLD_OFFICE = bytes.fromhex("d0cf11e0a1b11ae1")
_CONTROLS = bytes([*range(9), *range(16, 26), *range(28, 32)])  # ISO 2022 needs shifts and escapes; DOS ends with ^Z.
_CODE_OPENINGS = (b"%!", b"<?", b"#!")  # PostScript, data and programs.
_KEY_OR_CIPHERTEXT = rb"-----begin |---- begin |ssh-\w+ aaaa|ecdsa-sha2-|putty-user-key|[a-z0-9+/]{60}"
_MAIL_FIELD = rb"(?m)^(?:from|to|subject|date|received|message-id|mime-version):"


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
    if opening.startswith(b"\x30") and _SIGNED_DATA in opening[:20]:
        return SIGNED
    if opening.startswith(b"PK\3\4"):
        return OFFICE if re.match(_OFFICE_MEMBER, opening[30:]) else ARCHIVE
    if opening.startswith(_OLD_OFFICE):
        return OLD_WORD
    kind = _kind_of_text(from_utf16(opening).removeprefix(BYTE_ORDER_MARK).lstrip().lower())
    # Viewers look for a PDF file's signature anywhere in its first kilobyte.
    return PDF if kind in (OPAQUE, TEXT_FILE) and re.search(rb"%PDF-\d", opening) else kind


def _kind_of_text(opening: bytes) -> str:
    if opening.startswith(b"<") and re.search(_MARKUP_TAG, opening):
        return MARKUP
    if opening.startswith(b"{\\rt"):  # Word asks for no more of `{\rtf1`.
        return RICH_TEXT
    if opening.startswith(b"begin:vcalendar"):
        return CALENDAR
    is_mail = re.match(rb"from |[\w-]+:", opening) and len(re.findall(_MAIL_FIELD, opening)) > 1
    if is_mail or opening.startswith((b"received:", b"return-path:", b"delivered-to:")):
        return MAIL
    is_text = opening.translate(None, _CONTROLS) == opening and not opening.startswith(_CODE_OPENINGS)
    return TEXT_FILE if opening and is_text and not re.match(_KEY_OR_CIPHERTEXT, opening) else OPAQUE
