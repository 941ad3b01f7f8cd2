"""Text that a right-to-left override shows backwards, put in the order that a person reads it (Unicode annex 9)."""

import re

_OVERRIDE = "\u202e"
_OPENERS = "\u202a\u202b\u202d\u202e\u2066\u2067\u2068"
_CLOSERS = "\u202c\u2069"
_DEEPEST = 125  # Unicode's own limit.
# What moves as one: a Hebrew or Arabic word, which is read from the right anyway, or a letter with its accents.
_UNIT = "[\u0590-\u08ff]+|.[\u0300-\u036f]*"


def in_reading_order(text: str) -> str:
    """An override ends with its line."""
    if _OVERRIDE not in text:
        return text
    return "\n".join(_reordered(line) if _OVERRIDE in line else line for line in text.split("\n"))


def _reordered(line: str) -> str:
    spans: list[tuple[str, list[str]]] = [("", [])]  # Those still open: the control that began each, and its pieces.

    def close() -> None:
        opener, pieces = spans.pop()
        spans[-1][1].append("".join(reversed(pieces) if opener == _OVERRIDE else pieces))

    for piece in filter(None, re.split(f"([{_OPENERS}{_CLOSERS}])", line)):
        if piece in _OPENERS:
            if len(spans) <= _DEEPEST:
                spans.append((piece, []))
        elif piece not in _CLOSERS:
            spans[-1][1].extend(re.findall(_UNIT, piece) if spans[-1][0] == _OVERRIDE else [piece])
        elif len(spans) > 1:
            close()
    while len(spans) > 1:
        close()
    return "".join(spans[0][1])
