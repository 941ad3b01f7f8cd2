"""A verdict as bogofilter gives it: an exit code, a line of output, or a header field."""

from collections.abc import Iterator
from itertools import chain

from ...judge.verdict import UNSURE, Verdict
from ...message.splice import header_length, line_ending, split_envelope, without_fields
from ...model import HAM, SPAM

VERSION = "1.2.5"  # Of the bogofilter that is imitated.
EXIT_CODES, FAILED = {SPAM: 0, HAM: 1, UNSURE: 2}, 3
NO_IDEA = Verdict(UNSURE, 0.52, 0.0, "no-word-file")  # The figure is bogofilter's for a message of unknown words.


def bogosity(verdict: Verdict) -> str:
    """KMail takes any field with a word that ends in "spam" for spam, so it cannot name this program."""
    status, spamicity = verdict.status.title(), verdict.probability
    return f"X-Bogosity: {status}, tests=bogofilter, spamicity={spamicity:.6f}, version={VERSION}"


def answer_line(verdict: Verdict, letters: str, path: str = "") -> str:
    """Empty unless a flag asks for it."""
    letter, start = verdict.status[0].upper(), path and path + " "
    if letters.count("T") > 1:
        return f"{start}{verdict.probability:.16f}\n"
    if "T" in letters:
        return f"{start}{letter} {verdict.probability:g}\n"
    if "t" in letters:
        return f"{start if 'v' in letters else ''}{letter} {verdict.probability:f}\n"
    return f"{start}{bogosity(verdict)}\n" if "v" in letters else ""


def with_bogosity(blocks: Iterator[bytes], verdict: Verdict) -> Iterator[bytes]:
    """The message with the verdict as its last header field, in place of any that it came with."""
    first = next(blocks, b"")
    newline = line_ending(*reversed(split_envelope(first)))
    field = bogosity(verdict).encode() + newline
    pieces = without_fields(chain([first], blocks), [b"x-bogosity"])
    open_line = b""  # Stands in for a line that the last piece did not finish.
    for piece in filter(None, pieces):
        if (end := header_length(open_line + piece) - len(open_line)) < len(piece):
            yield from (piece[:end], field, piece[end:])
            yield from pieces
            return
        yield piece
        open_line = b"" if piece.endswith(b"\n") else b"?"
    yield newline + field if open_line else field
