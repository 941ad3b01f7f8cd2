"""The declarations in a style that bear on what is visible. As in a browser, an invalid one counts for nothing.

A valid value that is not worked out here, such as `var(--size)`, is kept as UNKNOWN, which hides nothing.
"""

import re
from collections.abc import Callable
from functools import lru_cache
from typing import TypeVar

Colour = tuple[float, float, float, float]  # Red, green and blue from 0 to 255, and opacity from 0 to 1.
Values = dict[str, str]
_Result = TypeVar("_Result")

UNKNOWN = "?"
FONT = 16.0  # Pixels.
SPACE = " \t\n\f\r"  # Python knows more.
BLACK, WHITE, TRANSPARENT = (0.0, 0.0, 0.0, 1.0), (255.0, 255.0, 255.0, 1.0), (0.0, 0.0, 0.0, 0.0)
# These may make text of any colour stand out.
EFFECTS = ("background-image", "box-shadow", "text-shadow", "-webkit-text-stroke", "-webkit-text-fill-color")

_SIDES = ("top", "right", "bottom", "left")
_OVERFLOW = "visible hidden clip scroll auto overlay"
_KEYWORDS = {
    "display": """none block inline inline-block flex inline-flex grid inline-grid flow flow-root contents list-item
        table inline-table table-row table-cell table-caption table-row-group table-header-group table-footer-group
        table-column table-column-group ruby ruby-text math -webkit-box -webkit-inline-box -webkit-flex""",
    "visibility": "visible hidden collapse",
    "position": "static relative absolute fixed sticky",
    "float": "none left right inline-start inline-end",
    "overflow-x": _OVERFLOW,
    "overflow-y": _OVERFLOW,
    "direction": "ltr rtl",
    "unicode-bidi": "normal embed isolate bidi-override isolate-override plaintext",
    "white-space": "normal nowrap pre pre-wrap pre-line break-spaces",
}
_SIZES = {"font-size", *(bound + side for bound in ("", "min-", "max-") for side in ("width", "height"))}
_SIZES |= {"padding-" + side for side in _SIDES}
_OFFSETS = {"text-indent", "left", "top", *("margin-" + side for side in _SIDES)}
_SIZE_KEYWORDS = ("small", "medium", "large", "larger", "auto", "none", "-content", "stretch", "-available")
_AS_WRITTEN = {"animation", "transform", *EFFECTS}
_SHORTHANDS = {
    "background": ("background-color", "background-image"),
    "font": ("font-size",),
    "margin": tuple("margin-" + side for side in _SIDES),
    "overflow": ("overflow-x", "overflow-y"),
    "padding": tuple("padding-" + side for side in _SIDES),
}
_LONGHANDS = frozenset((*_KEYWORDS, *_SIZES, *_OFFSETS, *_AS_WRITTEN, "color", "background-color", "opacity"))
_SHORTHANDS["all"] = tuple(_LONGHANDS)
_PIXELS = {"px": 1, "pt": 4 / 3, "pc": 16, "in": 96, "cm": 37.8, "mm": 3.78, "vw": 10, "vh": 10}
_EMS = {"em": 1, "ex": 0.5, "ch": 0.5}
_PLAIN_COLOURS = {"black": BLACK, "windowtext": BLACK, "white": WHITE, "transparent": TRANSPARENT}
_LONGEST_REMEMBERED = 32_000
_LONGEST_DECLARATION = 300
# What may hold a semicolon or a brace that means nothing: a comment, a string, an address or an escape.
_OPAQUE = re.compile(
    r"""/\*.*?(?:\*/|\Z)|"(?>[^"\\\n]++|\\.)*+"?|'(?>[^'\\\n]++|\\.)*+'?|\((?<=[uU][rR][lL]\()[^"')]*+\)"""
    r"|\\(?:([0-9a-fA-F]{1,6})[ \t\n]?|(.))",
    re.DOTALL,
)
_ESCAPES = {ord(sign): f"\\{ord(sign):06x}" for sign in ";,!{}()[]"}


class Style:
    """The values that win in one rule or attribute. It is compared by identity, which makes it a cheap key."""

    def __init__(self, text: str) -> None:
        self.normal: Values = {}
        self.important: Values = {}
        for declaration in plain(text).split(";"):
            if len(declaration) > _LONGEST_DECLARATION:
                declaration = declaration.partition(":")[0].strip(SPACE)[:_LONGEST_DECLARATION] + ":initial"
            if parsed := _declaration(declaration):
                values, is_important = parsed
                (self.important if is_important else self.normal).update(values)


def remembered(function: Callable[[str], _Result], count: int) -> Callable[[str], _Result]:
    """Much mail is made from the same few templates. Long texts are not kept, for the sake of memory."""
    cached = lru_cache(maxsize=count)(function)
    return lambda text: cached(text) if len(text) <= _LONGEST_REMEMBERED else function(text)


parse_style = remembered(Style, 4096)


def plain(css: str) -> str:
    """The same CSS, respelt so that each semicolon, comma, brace and bracket means what it seems to."""
    return _OPAQUE.sub(_respelt, css)


def _respelt(found: re.Match[str]) -> str:
    if found[1] or found[2]:
        code = int(found[1], 16) if found[1] else ord(found[2])
        return chr(code) if code < 128 and chr(code).isalpha() else f"\\{code:06x}"
    return {"/": " ", "(": "()"}.get(found[0][0]) or found[0].translate(_ESCAPES)


@lru_cache(maxsize=4096)
def _declaration(text: str) -> tuple[Values, bool] | None:
    """Its longhands, and whether it is important. None if it has no bearing."""
    if "(" in text or "[" in text or "{" in text:
        is_closed = all(text.count(opening) <= text.count(closing) for opening, closing in ("()", "[]", "{}"))
        if not is_closed:  # What follows is inside it, and may not mean what it says.
            return dict.fromkeys(_LONGHANDS, UNKNOWN), True
    name, _, value = text.partition(":")
    name = name.strip(SPACE).lower()
    if name not in _LONGHANDS and name not in _SHORTHANDS:
        return None
    value, mark, priority = value.lower().partition("!")
    if mark and priority.strip(SPACE) != "important":
        return None
    return _longhands(name, value.strip(SPACE)), bool(mark)


def _longhands(name: str, value: str) -> Values:
    names = _SHORTHANDS.get(name, (name,))
    if value in ("inherit", "unset"):
        return dict.fromkeys(names, "inherit")
    is_computed = "(" in value and "color" not in name and name not in _AS_WRITTEN and name != "background"
    if is_computed or value in ("initial", "revert", "revert-layer"):
        return dict.fromkeys(names, UNKNOWN)
    if name not in _SHORTHANDS:
        return {name: value} if _is_valid(name, value) else {}
    if name == "background":
        return _background(value)
    parts = value.replace("/", " ").split()
    if name == "font":  # The size comes after any weight, and a family must follow it.
        sizes = [part for part in parts[:-1] if _is_valid("font-size", part) and (part == "0" or not part.isdigit())]
        return {"font-size": sizes[0] if sizes else UNKNOWN}
    if name == "all" or not 0 < len(parts) <= len(names) or not all(_is_valid(names[0], part) for part in parts):
        return {}
    return dict(zip(names, [*parts, parts[1]] if len(parts) == 3 else parts * 4, strict=False))


def _is_valid(name: str, value: str) -> bool:
    if name in _KEYWORDS:
        return set(_KEYWORDS[name].split()).issuperset(value.split(" "))
    if name in _SIZES or name in _OFFSETS or name == "opacity":
        number, unit = _dimension(value)
        if number is None:
            return value.endswith(_SIZE_KEYWORDS)
        return unit in ("", "%") if name == "opacity" else number >= 0 or name in _OFFSETS
    return value != ""


def _background(value: str) -> Values:
    if "url(" in value or "gradient(" in value:
        return {"background-color": "transparent", "background-image": UNKNOWN}
    layout = ("none", "repeat", "no-repeat", "scroll", "fixed", "center", *_SIDES, *"0123456789")
    paint = value if "(" in value else " ".join(part for part in value.split() if not part.startswith(layout))
    return {"background-color": paint or "transparent", "background-image": "none"}


@lru_cache(maxsize=4096)
def _dimension(value: str) -> tuple[float | None, str]:
    number = value.rstrip("abcdefghijklmnopqrstuvwxyz%")
    is_number = number.isascii() and number.lstrip("+-")[:1] in ".0123456789" and number[-1:].isdigit()
    try:
        return float(number) if is_number else None, value[len(number) :]
    except ValueError:
        return None, ""


def length(value: str, font: float, whole: float) -> float | None:
    """In pixels, where `whole` is 100%. None for a keyword, or for what is not worked out."""
    number, unit = _dimension(value)
    if not number:
        return number
    scale = whole / 100 if unit == "%" else _EMS[unit] * font if unit in _EMS else _PIXELS.get(unit)
    return None if scale is None else number * scale


def share(value: str) -> float:
    """An opacity, from 0 to 1."""
    number, unit = _dimension(value)
    return 1 if number is None else min(max(number / 100 if unit else number, 0), 1)


@lru_cache(maxsize=4096)
def colour(value: str) -> Colour | None:
    """None if it is not known. The usual spellings spare a delivery the loading of tinycss2."""
    digits = value[1:]
    if value.startswith("#") and len(digits) in (3, 6) and not digits.strip("0123456789abcdef"):
        red, green, blue = bytes.fromhex(digits if len(digits) == 6 else "".join(digit * 2 for digit in digits))
        return red, green, blue, 1.0
    if value in _PLAIN_COLOURS or value == UNKNOWN:
        return _PLAIN_COLOURS.get(value)
    from tinycss2 import color4

    try:
        parsed = color4.parse_color(value[:100])
        if not isinstance(parsed, color4.Color):
            return None
        red, green, blue = (255 * min(max(channel or 0, 0), 1) for channel in parsed.to("srgb").coordinates)
    except (NotImplementedError, ValueError, ArithmeticError):  # Other colour spaces, and absurd numbers.
        return None
    return red, green, blue, parsed.alpha
