"""Whether a message was answered, flagged or deleted, as each kind of store records it."""

import os
import re
from collections.abc import Callable

from . import ANSWERED, FLAGGED, TRASHED

_ORDER = (FLAGGED, ANSWERED, TRASHED)
_MAILDIR_INFO = re.compile(r"[:;!]2,([A-Za-z]*)$")  # Where a colon is not allowed, sync tools use one of the others.
_X_STATUS = re.compile(rb"(?m)^X-Status:[ \t]*([A-Z]+)\s*$")
_MOZILLA_STATUS = re.compile(rb"(?m)^X-Mozilla-Status: *([0-9A-Fa-f]{4})")
_EVOLUTION_STATUS = re.compile(rb"(?m)^X-Evolution: *[0-9A-Fa-f]{8}-([0-9A-Fa-f]{4})")
_BITS = (
    (_MOZILLA_STATUS, {ANSWERED: 0x2, FLAGGED: 0x4, TRASHED: 0x8}),
    (_EVOLUTION_STATUS, {ANSWERED: 0x1, FLAGGED: 0x8, TRASHED: 0x2}),
)
# What MH and Thunderbird write above a message that has a file to itself. No sender can put a field up there.
_ANNOTATIONS = re.compile(rb"(?:From .*\n)?(?:(?:Replied|Forwarded|Resent|X-Mozilla-\w+|X-Account-Key|X-UIDL):.*\n)*")
_SEQUENCES = {"flagged": FLAGGED, "replied": ANSWERED}


def flags_in_name(file_name: str) -> str:
    info = _MAILDIR_INFO.search(file_name)
    return _flags_among(info[1]) if info else ""


def flags_in_mbox_header(header: bytes) -> str:
    letters = status[1].decode() if (status := _X_STATUS.search(header)) else ""
    found = [flag for letter, flag in (("A", ANSWERED), ("F", FLAGGED), ("D", TRASHED)) if letter in letters]
    return _flags_among("".join(found) + _flags_in_bits(header))


def flags_above_message(raw: bytes) -> str:
    annotations = match[0] if (match := _ANNOTATIONS.match(raw, 0, 2**14)) else b""
    if not annotations:
        return ""
    return _flags_among(_flags_in_bits(annotations) + (ANSWERED if b"\nReplied:" in b"\n" + annotations else ""))


def flags_in_sequences(directory: str) -> Callable[[str], str]:
    """Gives the flags of each file of an MH folder, by its name. Raises OSError if the sequences cannot be read."""
    with open(os.path.join(directory, ".mh_sequences"), encoding="latin-1") as file:
        sequences = re.findall(r"(?m)^(\w+):(.*(?:\n[ \t].*)*)", file.read())
    runs = [
        (range(int(first), int(last or first) + 1), _SEQUENCES[name])
        for name, numbers in sequences
        if name in _SEQUENCES
        for first, last in re.findall(r"(\d{1,18})(?:-(\d{1,18}))?", numbers)
    ]
    return lambda name: _flags_among("".join(flag for run, flag in runs if name.isdecimal() and int(name) in run))


def _flags_in_bits(header: bytes) -> str:
    found = ""
    for field, bits in _BITS:
        if status := field.search(header):
            found += "".join(flag for flag, bit in bits.items() if int(status[1], 16) & bit)
    return found


def _flags_among(letters: str) -> str:
    return "".join(flag for flag in _ORDER if flag in letters)
