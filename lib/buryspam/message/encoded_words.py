"""A header field's bytes to the text that a reader shows (RFC 2047).

`email` decodes the words. They are mended first, for it gives up on a whole field at one bad word, and takes quadratic
time over words that are never closed.
"""

import re
from itertools import groupby

from .charsets import decode_text
from .display import in_reading_order
from .limits import Budget
from .transfer import decode_damaged_base64

# Readers accept an encoded word that holds spaces or question marks, touches its neighbours, or is cut off.
_ENCODED_WORD = rb"=\?([^?\s]{0,60})\?([bBqQ])\?([^?]*(?:\?(?!=)(?<!=\?)[^?]*)*)(?:\?=|\Z)"
# Whole quanta, then perhaps a last one whose spare bits are zero.
_WHOLE_BASE64 = rb"(?>[A-Za-z0-9+/]{4})*+(?:[A-Za-z0-9+/][AQgw](?:==)?|[A-Za-z0-9+/]{2}[AEIMQUYcgkosw048]=?)?"
# `email` would take these for the end of a line or of the word.
_ESCAPES = {10: "", **{code: f"={code:02X}" for code in (11, 12, 13, 28, 29, 30, 0x85, ord("?"))}}


def decode_field(value: bytes, label: str = "", budget: Budget | None = None) -> str:
    """The label is for any raw bytes beyond ASCII, which are usually in the charset of the body."""
    text = value.decode("latin-1")
    is_plain = text.isascii() and "=?" not in text and "\x1b" not in text
    return text if is_plain else in_reading_order(decode_words(value, label, budget or Budget()))


def decode_words(value: bytes, label: str, budget: Budget) -> str:
    """The field's text, in the order in which it is written."""
    texts = []
    # Mailers split a character between two words, so neighbours of one charset are joined before decoding.
    for charset, run in groupby(_pieces(value, budget), key=lambda piece: piece[0]):
        data = _decoded([*run])
        texts.append(decode_text(data, charset or ("" if data.isascii() else label), budget))
    return "".join(texts)


def _pieces(value: bytes, budget: Budget) -> list[tuple[str, str, bytes]]:
    """(charset, encoding, text) for each encoded word and each text between; space between two words is not text."""
    pieces = []
    position = 0
    for word in re.finditer(_ENCODED_WORD, value):
        if not budget.grant("encoded-words"):
            break
        between = value[position : word.start()]
        if between.strip():
            pieces.append(("", "", between))
        charset = word[1].partition(b"*")[0].decode("latin-1").lower().replace("utf8", "utf-8")
        pieces.append((charset, word[2].decode().lower(), word[3]))
        position = word.end()
    return [*pieces, ("", "", value[position:])]


def _decoded(pieces: list[tuple[str, str, bytes]]) -> bytes:
    data = []
    for encoding, run in groupby(pieces, key=lambda piece: piece[1]):
        texts = [text for _, _, text in run]
        if encoding == "b":
            texts = _in_whole_quanta(texts)
        elif encoding == "q":  # A cut may also fall inside an escape.
            texts = [b"".join(texts)]
        data += [_decode_word(encoding, text) for text in texts] if encoding else texts
    return b"".join(data)


def _in_whole_quanta(texts: list[bytes]) -> list[bytes]:
    """Some mailers encode the whole field, and then cut it into words wherever a line is full."""
    from email import base64mime

    is_padded = texts[-1].endswith(b"=")
    if all(re.fullmatch(_WHOLE_BASE64, text) and not (is_padded and len(text) % 4) for text in texts):
        return texts
    data = decode_damaged_base64(b"".join(texts))
    return [base64mime.body_encode(data, eol="").encode()]


def _decode_word(encoding: str, text: bytes) -> bytes:
    from email.header import decode_header

    data: bytes = decode_header(f"=?x?{encoding}?{text.decode('latin-1').translate(_ESCAPES)}?=")[0][0]
    return data
