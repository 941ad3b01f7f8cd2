"""A header field's bytes to the text that a reader shows (RFC 2047).

`email` decodes the words. They are found here, for its search gives up on a whole field at one bad word, and takes
quadratic time over words that are never closed.
"""

import re
from itertools import groupby
from operator import itemgetter

from .charsets import decode_text
from .display import in_reading_order
from .limits import Budget
from .raw_parts import decode_base64

# Readers accept an encoded word that holds spaces or question marks, touches its neighbours, or is cut off.
_ENCODED_WORD = rb"=\?([^?\s]{0,60})\?([bBqQ])\?([^?]*(?:\?(?!=)(?<!=\?)[^?]*)*)(?:\?=|\Z)"
# Whole quanta, then perhaps a last one whose spare bits are zero.
_WHOLE_BASE64 = rb"(?>[A-Za-z0-9+/]{4})*+(?:[A-Za-z0-9+/][AQgw](?:==)?|[A-Za-z0-9+/]{2}[AEIMQUYcgkosw048]=?)?"


def decode_field(value: bytes, label: str = "", budget: Budget | None = None) -> str:
    """The label is for any raw bytes beyond ASCII, which are usually in the charset of the body."""
    text = value.decode("latin-1")
    is_plain = text.isascii() and "=?" not in text and "\x1b" not in text
    return text if is_plain else in_reading_order(decode_words(value, label, budget or Budget()))


def decode_words(value: bytes, label: str, budget: Budget) -> str:
    """The field's text, in the order in which it is written."""
    texts = []
    # Mailers split a character between two words, so neighbours of one charset are joined before decoding.
    for charset, run in groupby(_pieces(value, budget), key=itemgetter(0)):
        alike = groupby(run, key=itemgetter(1))
        data = b"".join([_decoded(encoding, [text for _, _, text in pieces]) for encoding, pieces in alike])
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


def _decoded(encoding: str, texts: list[bytes]) -> bytes:
    """Of neighbouring words. Some mailers encode a whole field, and then cut it into words wherever a line is full."""
    if encoding == "q":
        from email.quoprimime import header_decode

        return header_decode(b"".join(texts).replace(b"\n", b"").decode("latin-1")).encode("latin-1")
    if encoding == "b":
        is_padded = texts[-1].endswith(b"=")
        is_cut = any(not re.fullmatch(_WHOLE_BASE64, text) or (is_padded and len(text) % 4) for text in texts)
        return decode_base64(b"".join(texts) if is_cut else b"=".join(texts))
    return b"".join(texts)
