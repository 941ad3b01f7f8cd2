"""What the user has done to a message, such as reading or deleting it, from its name, header or keywords."""

import re
from collections.abc import Iterable, Mapping
from functools import cache

from . import ANSWERED, FLAGGED, JUNK, NOT_JUNK, READ, TRASHED, UNREAD

MOZILLA_BITS = {READ: 0x1, ANSWERED: 0x2, FLAGGED: 0x4, TRASHED: 0x200008}  # Expunged, or \Deleted on a server.
_EVOLUTION_BITS = {ANSWERED: 0x1, TRASHED: 0x2, FLAGGED: 0x8, READ: 0x10, JUNK: 0x80}
_ORDER = (FLAGGED, JUNK, NOT_JUNK, ANSWERED, READ, TRASHED, UNREAD)
_MAILDIR_LETTERS = {flag: flag for flag in (FLAGGED, ANSWERED, READ, TRASHED)}
_MAILDIR_INFO = re.compile(r"[:;!]2,([A-Za-z]*)$")  # Where a colon is not allowed, sync tools use one of the others.
_KEYWORDS = {
    "\\seen": READ,
    "\\answered": ANSWERED,
    "\\flagged": FLAGGED,
    "\\deleted": TRASHED,
    # RFC 9051, 2.3.2, has those with a $. Thunderbird and Apple Mail write the others.
    **dict.fromkeys(("$junk", "junk", "$phishing"), JUNK),
    **dict.fromkeys(("$notjunk", "notjunk", "nonjunk", "$nonjunk"), NOT_JUNK),
}
_LETTERS = (
    (re.compile(rb"(?m)^(?i:Status):[ \t]*([RO]+)\s*$"), {"R": READ, "O": UNREAD}),
    (re.compile(rb"(?m)^(?i:X-Status):[ \t]*([A-Z]+)\s*$"), {"A": ANSWERED, "F": FLAGGED, "D": TRASHED}),
)
_EVOLUTION_FIELD = re.compile(rb"(?m)^X-Evolution: *[0-9A-Fa-f]{8}-([0-9A-Fa-f]{4})")
_SENDERS_FLAGS = re.compile(rb"(?m)^X-Buryspam-Status:.*; flags=([A-Z]+)")
_MOZILLA_FIELD = re.compile(rb"(?m)^X-Mozilla-Status(2?): *([0-9A-Fa-f]{4,8})")
# What MH and Thunderbird write above a message. No sender can put a field up there.
_ANNOTATIONS = re.compile(rb"(?:From .*\n)?(?:(?:Replied|Forwarded|Resent|X-Mozilla-\w+|X-Account-Key|X-UIDL):.*\n)*")


def flags_in_keywords(names: Iterable[str]) -> str:
    return "".join(_KEYWORDS.get(name.lower(), "") for name in names)


def flags_in_bits(number: int, bits: Mapping[str, int]) -> str:
    return "".join(flag for flag, bit in bits.items() if number & bit)


def flags_in_name(name: str, is_new: bool, keywords: Mapping[str, str]) -> str:
    """Of a maildir file, where `keywords` gives the flag for each of Dovecot's small letters.

    A name with no flags at all says nothing of reading, as in Thunderbird's maildirs, unless the file is in new.
    """
    if not (info := _MAILDIR_INFO.search(name)):
        return UNREAD if is_new else ""
    return in_order(UNREAD + "".join([_MAILDIR_LETTERS.get(letter) or keywords.get(letter, "") for letter in info[1]]))


def flags_in_mbox_header(header: bytes) -> str:
    """Less those that the message had when it arrived, which --filter has noted in its status."""
    found = flags_in_fields(header)
    if found and (senders := _SENDERS_FLAGS.search(header)):
        found = "".join(flag for flag in found if flag not in senders[1].decode())
    return in_order(found + flags_above_message(header))


def flags_in_fields(header: bytes) -> str:
    """From the fields that may stand anywhere in a header, and that a sender can write too."""
    found = _flags_in_field(b"X-Keywords", header)
    for field, letters in _LETTERS:
        found += "".join(letters.get(letter, "") for letter in b"".join(field.findall(header)).decode())
    if status := _EVOLUTION_FIELD.search(header):
        found += flags_in_bits(int(status[1], 16), _EVOLUTION_BITS)
    return in_order(found)


def flags_above_message(raw: bytes) -> str:
    if not (match := _ANNOTATIONS.match(raw, 0, 2**14)) or not (annotations := match[0]):
        return ""
    found = _flags_in_field(b"X-Mozilla-Keys", annotations)
    for is_second, digits in _MOZILLA_FIELD.findall(annotations):  # The second field has the upper half of the bits.
        found += flags_in_bits(int(digits, 16) & (0xFFFF0000 if is_second else 0xFFFF), MOZILLA_BITS)
    return in_order(found + ANSWERED if b"\nReplied:" in b"\n" + annotations else found)


@cache
def in_order(flags: str) -> str:
    """Each once, so that equal flags are equal text. READ outranks UNREAD."""
    flags = flags.replace(UNREAD, "") if READ in flags else flags
    return "".join(filter(flags.__contains__, _ORDER))


def _flags_in_field(name: bytes, header: bytes) -> str:
    values = b" ".join(re.findall(rb"(?im)^%b:(.*(?:\n[ \t].*)*)" % name, header))
    return flags_in_keywords(re.findall(r"[$\w]+", values.decode("latin-1")))
