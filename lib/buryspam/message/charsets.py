"""Bytes to text: the one rule for mail, the rc file, the lists and imported words."""

import codecs
from contextlib import suppress

from .limits import Budget

_WESTERN = "windows-1252"
# Browsers refuse these, but mail is still sent in them.
_MAIL_CHARSETS = ("utf-7", "iso-2022-kr", "hz-gb-2312", "cp437", "cp850", "cp874", "cp932", "cp949", "ibm437", "ibm850")


def decode_text(data: bytes, label: str = "", budget: Budget | None = None) -> str:
    """Believes the label, and with no usable one asks chardet, as often as a message's budget allows.

    The one exception is valid UTF-8 beyond ASCII, which is often mislabelled, and hardly ever arises by chance.
    """
    is_for_mail = label.lower() in _MAIL_CHARSETS
    # Text in these, in ISO 2022 and in UTF-16 can be made of ASCII bytes. Any other such text is the same in UTF-8.
    if not (data.isascii() and (is_for_mail or b"\x1b" in data or b"\0" in data)):
        with suppress(UnicodeDecodeError):
            return data.decode().removeprefix("\ufeff")
    import webencodings

    try:
        if is_for_mail:
            return data.decode(label, "replace").encode(errors="replace").decode()  # UTF-7 can hold half a character.
        if (encoding := webencodings.lookup(label)) and encoding.name != "replacement":
            return str(webencodings.decode(data, encoding)[0])
        if budget and not budget.grant("charsets"):
            return data.decode(_WESTERN, "replace")
        import chardet

        guess = chardet.detect(data, encoding_era=chardet.EncodingEra.MODERN_WEB, prefer_superset=True)
        return data.decode(guess["encoding"] or _WESTERN, "replace")
    except RuntimeError:  # The ISO 2022 codecs give up on some escape sequences, whatever the error handler.
        return data.decode(_WESTERN, "replace")


def from_utf16(data: bytes) -> bytes:
    """Windows editors save whole messages so, header and all."""
    is_utf16 = data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)) and b"\0" in data[:4]
    return data.decode("utf-16", "replace").encode() if is_utf16 else data
