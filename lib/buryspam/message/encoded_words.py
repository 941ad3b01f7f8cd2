"""A header field's bytes to the text that a reader shows (RFC 2047)."""

import binascii
import re
from itertools import groupby

from .charsets import Decoder
from .transfer import decode_base64

# Readers accept an encoded word that holds spaces or question marks, touches its neighbours, or is cut off.
_ENCODED_WORD = rb"=\?([^?\s]{0,60})\?([bBqQ])\?([^?]*(?:\?(?!=)(?<!=\?)[^?]*)*)(?:\?=|\Z)"


def decode_field(value: bytes, decoder: Decoder) -> str:
    if b"=?" not in value:
        return value.decode() if value.isascii() and b"\x1b" not in value else decoder.decode(value)
    # Mailers split a character between two words, so neighbours of one charset are joined before decoding.
    runs = groupby(_pieces(value), key=lambda piece: piece[0])
    return "".join(decoder.decode(b"".join(data for _, data in run), charset) for charset, run in runs)


def _pieces(value: bytes) -> list[tuple[str, bytes]]:
    """(charset, bytes) for each encoded word and each text between; space between two words is not text."""
    pieces = []
    position = 0
    for word in re.finditer(_ENCODED_WORD, value):
        between = value[position : word.start()]
        if between.strip():
            pieces.append(("", between))
        charset, encoding, text = word.groups()
        data = decode_base64(text) if encoding in b"bB" else binascii.a2b_qp(text, header=True)
        pieces.append((charset.partition(b"*")[0].decode("latin-1").lower().replace("utf8", "utf-8"), data))
        position = word.end()
    return [*pieces, ("", value[position:])]
