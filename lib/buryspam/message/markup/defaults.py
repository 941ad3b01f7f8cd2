"""The style that an element has by its name and its old-fashioned attributes (HTML 15.3)."""

from .colours import BODY_COLOUR, legacy_colour
from .page import Attributes

_CONTROL = [("color", "#000"), ("font-size", "13px"), ("background-color", "#eee"), ("text-indent", "0")]
_GONE = [("display", "none")]
_LINES = [("white-space", "pre")]
_BY_TAG = {
    **dict.fromkeys(("button", "input", "select"), _CONTROL),
    **dict.fromkeys(("audio", "datalist", "meter", "progress", "rp", "video"), _GONE),
    **dict.fromkeys(("listing", "plaintext", "pre", "xmp"), _LINES),
    "textarea": _CONTROL + _LINES,
    "mark": [("color", "#000"), ("background-color", "#ff0")],
    "svg": [("font-size", "16px")],
}
_WITH_BACKGROUND = ("body", "marquee", "table", "tbody", "td", "tfoot", "th", "thead", "tr")
_SVG_PROPERTIES = ("display", "visibility", "opacity", "font-size")
STYLED_TAGS = frozenset((*_BY_TAG, "a", "bdo", "body", "dialog", "table"))
PRESENTATIONAL = (*_SVG_PROPERTIES, "background", "bgcolor", "color", "dir", "hidden", "open", "size", "text")


def default_style(
    tag: str, attributes: Attributes, body: Attributes, is_drawing: bool, has_quirks: bool
) -> list[tuple[str, str]]:
    style = [*_BY_TAG.get(tag, ())]
    if is_drawing:
        return style + [(name, value.strip().lower()) for name in _SVG_PROPERTIES if (value := attributes.get(name))]
    if tag == "font":
        style += _colour("color", attributes.get("color"))
        if (attributes.get("size") or "").strip().lstrip("+-")[:1].isdigit():  # Even size 0 is legible.
            style.append(("font-size", "16px"))
    elif tag == "a" and "href" in attributes:
        style += _colour("color", body.get("link")) or [("color", "#00e")]
    elif tag == "body":
        style += [("color", "inherit"), *_colour("color", attributes.get("text"))]
    elif tag == "table" and has_quirks:  # Without a modern doctype, a table starts afresh.
        style += [("color", BODY_COLOUR), ("font-size", "16px"), ("text-indent", "0")]
    elif tag == "bdo":
        style.append(("unicode-bidi", "bidi-override"))
    if tag in _WITH_BACKGROUND:
        style += _colour("background-color", attributes.get("bgcolor"))
        if attributes.get("background"):
            style.append(("background-image", "url()"))
    if "hidden" in attributes or (tag == "dialog" and "open" not in attributes):
        style += _GONE
    if direction := attributes.get("dir"):
        style.append(("direction", direction.lower()))
    return style


def _colour(name: str, attribute: str | None) -> list[tuple[str, str]]:
    colour = attribute and legacy_colour(attribute[:128])
    return [(name, colour)] if colour else []
