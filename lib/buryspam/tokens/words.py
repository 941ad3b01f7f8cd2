"""Text to words: runs of letters of any script, digits, `[`, `$`, `'` and `-`."""

import re
from itertools import filterfalse

from . import LONGEST_WORD

# For bytes.translate: a space for each ASCII character that parts words.
_WORD_BYTES = bytes(code if code > 127 or chr(code).isalnum() or chr(code) in "[$'-" else 32 for code in range(256))

# Of PGP armour.
_DIGIT = "[A-Za-z0-9+/=]"
# Between two lines, which may be quoted as the first is, or run together by HTML.
_GAP = r"[>|\s]++ (?: (?P=quote) [>|\s]*+ ){0,3}"
# Only what has the form of armour goes, so that a sender cannot hide prose between the two rules.
_ARMOUR = rf"""(?mx)
    (?: (?P<quote> \b\w{{1,12}}+> | ^[-+\#] ) [>\ ]{{0,8}}+ )?  # A writer's initials, or the sign of a diff.
    (?: -----BEGIN\ PGP\ [A-Z0-9 ,/]{{1,40}}-----
        (?> {_GAP} [A-Z][A-Za-z-]{{1,20}}: .{{0,200}}? (?= $ | \s{_DIGIT}{{60}} ) ){{0,6}}+
        (?: (?> {_GAP} {_DIGIT}{{20,}}+ (?!\S) )++
            (?> {_GAP} {_DIGIT}++ (?= {_GAP} (?:=|(?:-\ )?-----END) ) ){{0,2}}+ )?
      | -----END\ PGP\ [A-Z0-9 ,/]{{1,40}}----- )
"""


def runs(text: str) -> list[str]:
    """The words and the bare numbers."""
    found = text.encode(errors="replace").translate(_WORD_BYTES, b"\0").replace(b"[", b" [").decode().split()
    if text.isascii():
        return found
    from .scripts import as_seen

    return as_seen(found)


def words_among(found: list[str]) -> list[str]:
    return [run for run in filterfalse(str.isdigit, found) if len(run) <= LONGEST_WORD]


def words(text: str) -> list[str]:
    return words_among(runs(text))


def without_armour(text: str) -> str:
    """Less OpenPGP's armour (RFC 9580 6.2), whose letters are no words. It may be quoted, or cut short."""
    return re.sub(_ARMOUR, "", text) if "-----BEGIN PGP " in text else text
