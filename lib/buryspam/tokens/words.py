"""Text to words: runs of letters of any script, digits, `[`, `$`, `'` and `-`."""

from itertools import filterfalse

from . import LONGEST_WORD

# For bytes.translate: a space for each ASCII character that parts words.
_WORD_BYTES = bytes(code if code > 127 or chr(code).isalnum() or chr(code) in "[$'-" else 32 for code in range(256))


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
