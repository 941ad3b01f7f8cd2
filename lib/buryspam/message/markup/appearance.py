"""How the text in an element appears, given its styles and its parent's appearance. In doubt, the text is shown."""

import re
from collections.abc import Mapping
from functools import lru_cache
from typing import NamedTuple

from .css import BLACK, EFFECTS, FONT, UNKNOWN, WHITE, Colour, Style, Values, colour, length, parse_style, share
from .sheets import Rule

Attributes = Mapping[str, str | None]

BREAK = "\0"  # Stands for a line break until white space has been collapsed. HTML has none in its text.
BLOCKS = frozenset(
    """address article aside blockquote body br button caption center dd details dialog dir div dl dt fieldset
    figcaption figure footer form h1 h2 h3 h4 h5 h6 header hgroup hr html iframe input legend li listing main marquee
    menu nav ol optgroup option p plaintext pre search section select summary svg table tbody td text textarea tfoot
    th thead tr ul xmp""".split()  # noqa: SIM905
)
PRESENTATIONAL = ("background", "bgcolor", "color", "dir", "hidden", "href", "open", "size", "text")

_SLIVER = 2  # Pixels. Nothing can be read in a font or through a box of this size.
_SCREEN = 1000  # Pixels, either way.
_OFF_SCREEN = -900
_NOTICED = 16  # Text is not, if its red, green and blue are each within this of the background's.
_START_REVERSAL, _END_REVERSAL = "\u202e", "\u202c"
_TABLE_PARTS = ("table", "tbody", "td", "tfoot", "th", "thead", "tr", "body", "html")  # No height cuts these short.
_ITEMS = ("td", "th", "li", "input", "button")  # These stand apart even when they are put in a line.
_SPACING = ("padding-left", "padding-right", "margin-left", "margin-right")
_AFRESH = {"color": UNKNOWN, "font-size": UNKNOWN}
_BY_TAG: dict[str, Values] = {
    **dict.fromkeys(("button", "input", "select", "mark", "svg", "text"), _AFRESH),
    "table": _AFRESH,  # As it is without a modern doctype, which many mail readers drop.
    **{tag: {"display": "none"} for tag in ("audio", "datalist", "dialog", "rp", "video")},
    **{tag: {"white-space": "pre"} for tag in ("listing", "plaintext", "pre", "xmp")},
    "textarea": _AFRESH | {"white-space": "pre"},
    "bdo": {"unicode-bidi": "bidi-override"},
}


class Appearance(NamedTuple):
    """What the text in an element has, and its children start from. A colour of None is not known."""

    font: float = FONT
    colour: Colour | None = BLACK
    backdrop: Colour | None = WHITE
    opacity: float = 1.0
    offset: float = 0.0  # Pixels to the right or downwards.
    indent: float = 0.0
    is_gone: bool = False  # Not laid out, so that nothing inside can show itself.
    is_cut_off: bool = False  # By a box with no room, which a positioned child escapes.
    is_invisible: bool = False
    keeps_lines: bool = False
    parts_children: bool = False
    takes_room: bool = True
    is_shown: bool = True


UNSTYLED = Appearance()
Box = tuple[Appearance, str, str]  # With what stands for the element's start and its end in the text.


def old_style(tag: str, attributes: Attributes) -> str:
    """The declarations that an element's old-fashioned attributes stand for (HTML 15.3)."""
    style = ""
    if tag == "a" and "href" in attributes:
        style = "color:initial;"
    elif tag == "font":
        style = _old_colour("color", attributes.get("color"))
        if attributes.get("size"):  # Even size 0 is legible.
            style += "font-size:initial;"
    elif tag in _TABLE_PARTS or tag == "marquee":
        style = _old_colour("background-color", attributes.get("bgcolor"))
        if tag == "body":
            style += _old_colour("color", attributes.get("text"))
        if attributes.get("background"):
            style += "background-image:url();"
    elif tag == "dialog" and "open" in attributes:
        style = "display:block;"
    if "hidden" in attributes:
        style += "display:none;"
    return style + "direction:rtl" if (attributes.get("dir") or "").lower() == "rtl" else style


def _old_colour(name: str, attribute: str | None) -> str:
    """Browsers make some colour of almost anything here, and ask for no # before its digits."""
    value = (attribute or "").strip()[:30]
    if len(value) == 6 and value.isalnum() and not value.lower().strip("0123456789abcdef"):
        value = "#" + value
    return f"{name}:{value if value.removeprefix('#').isalnum() else 'initial'};" if value else ""


@lru_cache(maxsize=8192)
def box_of(tag: str, old: str, rules: tuple[Rule, ...], style: Style, parent: Appearance) -> Box:
    """From the element's old-fashioned attributes, the rules that match it, and its own style."""
    if parent.is_gone:
        return parent, "", ""
    defaults = _BY_TAG.get(tag, {})
    values = _cascaded(defaults | parse_style(old).normal if old else defaults, rules, style)
    display = values.get("display", UNKNOWN)
    if display in (UNKNOWN, "inherit"):
        display = "block" if tag in BLOCKS else "inline"
    is_out_of_flow = values.get("position") in ("absolute", "fixed")
    is_set_apart = is_out_of_flow or parent.parts_children or values.get("float", "none") != "none"
    is_inline = display in ("inline", "contents") and not is_set_apart
    inside = parent
    if values or parent.parts_children:
        inside = _appearance(values, parent, display, is_inline, is_out_of_flow, tag)
    if inside.is_gone or (is_out_of_flow and not inside.is_shown):
        return inside, "", ""
    edge = BREAK
    if tag != "br" and not is_set_apart and (is_inline or (display.startswith("inline") and tag not in BLOCKS)):
        has_width = not is_inline and "width" in values
        is_spaced = has_width or tag in _ITEMS or _total(values, _SPACING, inside.font) > _SLIVER
        edge = " " if inside.is_shown and is_spaced else ""
    if values.get("direction") == "rtl" and values.get("unicode-bidi", "").endswith("override"):
        return inside, edge + _START_REVERSAL, _END_REVERSAL + edge
    return inside, edge, edge


def _cascaded(defaults: Values, rules: tuple[Rule, ...], own: Style) -> Values:
    """The value that wins for each property. Where a rule in doubt would change it, it is not known."""
    values = dict(defaults)
    important: Values = {}
    for style in [*(style for style, is_in_doubt in rules if not is_in_doubt), own]:
        values |= style.normal
        important |= style.important
    values |= important
    fixed = important.keys() | own.normal.keys()  # Only what is important could override these.
    for style, is_in_doubt in rules:
        if is_in_doubt:
            others = {name: value for name, value in style.normal.items() if name not in fixed} | style.important
            values |= {name: UNKNOWN for name, value in others.items() if values.get(name) != value}
    return values


def _appearance(
    values: Values, parent: Appearance, display: str, is_inline: bool, is_out_of_flow: bool, tag: str
) -> Appearance:
    font, paint, backdrop, opacity, offset, indent, _, is_cut_off, is_invisible, keeps_lines, *_ = parent
    is_gone = display == "none"
    if is_out_of_flow:  # It may lie over anything.
        backdrop, is_cut_off = None, False
    for name, value in values.items():
        if value == "inherit":
            continue
        if name == "font-size":
            pixels = length(value, font, font)
            font = FONT if pixels is None else pixels
        elif name == "color":
            paint = colour(value)
        elif name == "background-color":
            backdrop = _over(colour(value), backdrop)
        elif name == "white-space":
            keeps_lines = value.startswith(("pre", "break"))
        elif name == "visibility":
            is_invisible = value in ("hidden", "collapse")
        elif name == "opacity" and "animation" not in values:
            opacity *= share(value)
        elif name == "text-indent" and not is_inline:
            indent = length(value, font, _SCREEN) or 0
        elif name == "transform" and not is_inline:
            is_gone = is_gone or re.fullmatch(r"scale[xy]?\([0., ]+\)", value) is not None
        elif name in ("overflow-x", "overflow-y") and value not in ("visible", UNKNOWN) and not is_inline:
            can_be_cut = "table" not in display and (tag not in _TABLE_PARTS or "display" in values)
            is_cut_off = is_cut_off or (can_be_cut and _has_no_room(values, name[-1], font))
        elif name in ("left", "top", "margin-left", "margin-top") and (value[0] == "-" or offset < 0):
            shift = length(value, font, _SCREEN) or 0
            if name.startswith("margin") or values.get("position", "static") != "static":
                offset += shift
                backdrop = None
    if offset < 0:  # Padding brings back what was pulled out.
        offset = min(offset + _total(values, ("padding-left", "padding-top"), font), 0)
    if not values.keys().isdisjoint(EFFECTS) and any(values.get(name, "none") != "none" for name in EFFECTS):
        backdrop = None
    takes_room = font > _SLIVER and offset + indent > _OFF_SCREEN and not (is_gone or is_cut_off)
    is_shown = takes_room and not is_invisible and _stands_out(paint, backdrop, opacity)
    parts_children = display.endswith(("flex", "grid", "box"))
    inherited = font, paint, backdrop, opacity, offset, indent, is_gone, is_cut_off, is_invisible, keeps_lines
    return Appearance(*inherited, parts_children, takes_room, is_shown)


def _has_no_room(values: Values, axis: str, font: float) -> bool:
    """Whether the box is a sliver along an axis. Padding is room too."""
    size, *sides = ("width", "left", "right") if axis == "x" else ("height", "top", "bottom")
    bounds = [length(values.get(name, UNKNOWN), font, _SCREEN) for name in (size, "max-" + size)]
    room = ["min-" + size, *("padding-" + side for side in sides)]
    if any(values.get(name) == UNKNOWN for name in room):
        return False
    return any(bound is not None and bound + _total(values, room, font) <= _SLIVER for bound in bounds)


def _total(values: Values, names: tuple[str, ...] | list[str], font: float) -> float:
    return sum([length(values[name], font, _SCREEN) or 0 for name in names if name in values])


def _over(top: Colour | None, below: Colour | None) -> Colour | None:
    """What is seen where one colour is painted on another."""
    if top is None or top[3] == 1:
        return top
    return below if top[3] == 0 else None


def _stands_out(paint: Colour | None, backdrop: Colour | None, opacity: float) -> bool:
    contrast = 255.0
    if paint and backdrop:
        contrast = paint[3] * max(abs(paint[0] - backdrop[0]), abs(paint[1] - backdrop[1]), abs(paint[2] - backdrop[2]))
    return contrast * opacity > _NOTICED
