"""All that a delivery changes in a message: it adds our verdict, and removes the fields that no sender may set."""

import os
import re
from collections.abc import Iterator
from itertools import chain

from ..folders import ANSWERED, FLAGGED, JUNK, NOT_JUNK, READ, TRASHED, UNREAD
from ..judge.verdict import UNSURE, Verdict
from ..message.splice import header_length, line_ending, split_envelope, without_fields
from ..model import SPAM

STATUS_FIELD = "x-buryspam-status"
DETOUR = "the spam folder could not be written"  # The note on spam that --deliver has put in the inbox.
_OURS = (b"x-spam-probability", STATUS_FIELD.encode())
# An mbox keeps its marks and its bookkeeping in these, and mail programs believe them. None is part of the digest.
_OF_STORES = (
    *(b"status", b"x-status", b"x-keywords", b"x-uid", b"x-imap", b"x-imapbase", b"content-length", b"x-evolution"),
    *(b"x-mozilla-status", b"x-mozilla-status2", b"x-mozilla-keys"),
)
_FLAG = b"x-spam-flag"
_LONGEST_VALUE = 300
_TOP_BYTES, _LONGEST_HEADER = 2**14, 2**17
_EXACT_STAMP = (
    rb"X-Spam-Probability: [01]\.\d{6}(\r?\n)X-Buryspam-Status: [a-z]+; reason=[a-z-]+; (?:method|detail)=[ -~]+\1"
)
_EXACT_FLAG = rb"(?:X-Spam-Flag: (?:YES|NO)\1)?"


def stamped(blocks: Iterator[bytes], verdict: Verdict, flag: bool, *, for_store: bool = False) -> Iterator[bytes]:
    """The message with the verdict on top. The fields of a store go if it is `for_store`, and are otherwise noted."""
    envelope, rest = split_envelope(next(blocks, b""))
    yield envelope + stamp(verdict, flag, line_ending(rest, envelope), "" if for_store else _senders_flags(rest))
    removed = _OURS + (_OF_STORES if for_store else ()) + ((_FLAG,) if flag else ())
    yield from without_fields(chain([_unshielded(rest, flag)], blocks), removed)


def with_addresses(start: bytes, sender: str, recipient: str) -> bytes:
    """The start of a message, with the envelope's addresses on top, where the server has not put them there.

    Exim adds them to mail that it files itself, but not for a command. What is below a Received may be the sender's.
    """
    envelope, rest = split_envelope(start)
    top = re.split(rb"(?im)^(?:Received:|\r?$)", rest[:_TOP_BYTES], maxsplit=1)[0].lower()
    added = [] if b"return-path:" in top else [f"Return-Path: <{sender}>"]
    if b"delivered-to:" not in top and b"envelope-to:" not in top:
        added.append(f"Envelope-To: {recipient}")
    lines = (os.fsencode(" ".join(field.split())) + line_ending(rest, envelope) for field in added)
    return b"".join([envelope, *lines, rest])


def stamp(verdict: Verdict, flag: bool, newline: bytes, senders_flags: str = "") -> bytes:
    fields = [f"X-Spam-Probability: {verdict.probability:.6f}", f"X-Buryspam-Status: {status_text(verdict)}"]
    if senders_flags:
        fields[1] += f"; flags={senders_flags}"
    if flag:
        fields.append(f"X-Spam-Flag: {'YES' if verdict.status == SPAM else 'NO'}")
    return b"".join(field.encode() + newline for field in fields)


def status_text(verdict: Verdict) -> str:
    """One line of ASCII, whatever a message or an exception has put into the verdict."""
    parts = [verdict.status, f"reason={verdict.reason}"]
    if verdict.method:
        parts.append(f"method={verdict.method}")
    if verdict.entry:
        parts.append(f"entry={_harmless(verdict.entry)}")
    if verdict.limits:
        parts.append(f"limit={','.join(verdict.limits)}")
    if verdict.note:
        parts.append(f'{"note" if verdict.method else "detail"}="{_harmless(verdict.note)}"')
    return "; ".join(parts)


def status_in(value: bytes) -> str:
    """From the value of our field. Spam that we put in the inbox was let through, and must not pass for rescued."""
    if DETOUR.encode() in value:
        return UNSURE
    return value.partition(b";")[0].strip()[:12].decode("ascii", "ignore").lower()


def _senders_flags(start: bytes) -> str:
    """Those that the message would seem to have in an mbox, though the user has not yet seen it."""
    header = start[: header_length(start)]
    if len(header) >= _LONGEST_HEADER:  # The rest of it may be in a later block.
        return ANSWERED + FLAGGED + JUNK + NOT_JUNK + READ + TRASHED
    lowered = b"\n" + header.lower()
    if not any(b"\n%b:" % name in lowered for name in _OF_STORES):
        return ""
    from ..folders.flags import flags_in_fields

    return flags_in_fields(header).replace(UNREAD, "")


def _harmless(text: str) -> str:
    line = " ".join(text[:_LONGEST_VALUE].split()).replace('"', "'").replace(";", ",").replace("=?", "= ?")
    return "".join(character if " " <= character <= "~" and character != "\\" else "?" for character in line)


def _unshielded(message: bytes, flag: bool) -> bytes:
    """A first line that starts with a space looks, once stamped, like more of our field. It must outlive that."""
    ours = _EXACT_STAMP + (_EXACT_FLAG if flag else b"") + rb"(?=[ \t])"
    if message.startswith(b"X-Spam-Probability: ") and (stamp := re.match(ours, message)):
        return message[stamp.end() :]
    return message
