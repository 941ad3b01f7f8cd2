"""Pads real spam with the words of real ham, as a spammer who had read the user's mail might."""

import base64
import email
import io
import quopri
import re
from collections.abc import Iterable, Sequence
from email.generator import BytesGenerator
from email.message import Message
from random import Random

WORDS = 300

_ENCODERS = {"base64": base64.encodebytes, "quoted-printable": quopri.encodestring}


def plain_words(messages: Iterable[bytes]) -> list[bytes]:
    """Those that read the same in any charset and in HTML."""
    parts = (part for raw in messages for part in _parts(email.message_from_bytes(raw), "text/plain"))
    words = (word for part in parts for word in part.get_payload(decode=True).split())
    return [word for word in words if re.fullmatch(rb"[!-%'-;=?-~]*[A-Za-z][!-%'-;=?-~]*", word)]


def padded(raw: bytes, words: Sequence[bytes], seed: int) -> bytes:
    """An odd seed puts the words before the text of each part, and an even one after it."""
    message, random = email.message_from_bytes(raw), Random(seed)
    for part in _parts(message, "text/plain", "text/html"):
        text, padding = part.get_payload(decode=True), b" ".join(random.choices(words, k=WORDS))
        place = 0 if seed % 2 else len(text)
        if part.get_content_type() == "text/html":
            padding = b"<p>%s</p>" % padding
            if tag := re.search(rb"(?i)<body[^>]*>" if seed % 2 else rb"(?i)(?=</body)", text):
                place = tag.end()
        encode = _ENCODERS.get(str(part.get("content-transfer-encoding", "")).strip().lower(), bytes)
        part.set_payload(encode(b"\n".join((text[:place], padding, text[place:]))).decode("ascii", "surrogateescape"))
    BytesGenerator(written := io.BytesIO(), mangle_from_=False, maxheaderlen=0).flatten(message)
    return written.getvalue()


def _parts(message: Message, *media_types: str) -> list[Message]:
    return [part for part in message.walk() if part.get_content_type() in media_types]
