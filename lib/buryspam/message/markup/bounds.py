"""Bounds what Lexbor is given. In four things its cost grows with the square of the page:

- open elements, which most tags search;
- an element's attributes, each compared with the others;
- formatting left open, which is copied into every later block;
- a text node, which is copied whenever more text joins it.
"""

import re
from collections import Counter

from .allowances import Allowances, PastLimitError
from .syntax import ATTRIBUTE, ATTRIBUTES, RAW_TEXT, tags_and_text

_ELEMENT_BYTES = 200
_ATTRIBUTE_BYTES = 160
_MOST_BYTES_A_CHARACTER = 20  # Formatting and blocks share the page, and an attribute takes two characters.
_LARGEST_ROUGH_COST = 16 * 2**20  # Above this, a closer look leaves more to the next part.
_MOST_ATTRIBUTES = 500  # Of one element.
_MOST_ALIKE = 3  # HTML reopens no more than three identical tags, and one anchor.
_FORMATTING = "a|b|big|code|em|font|i|nobr|s|small|strike|strong|tt|u"
_NAME_END = r"(?=[\t\n\f\r />])"
# The last group is set if the element closes within a few inline tags, which have no quoted ">" to fake that.
_FORMATTING_TAG = rf"""(?ai)<({_FORMATTING}){_NAME_END}({ATTRIBUTES})(?=(>
    (?>[^<]*+<(?!/?\1\b)/?(?:span|font|[biu]|strong|em|br|wbr|img|o:p){_NAME_END}
        (?>[^<>"'=]|="[^<>"]*+"|='[^<>']*+'|=[\w#+-])*+>){{0,6}}+
    [^<]*+</\1>)?)"""


def affordable(source: str, allowances: Allowances) -> bytes:
    """The page, or one that looks the same, once its cost is known to fit."""
    tags = source.count("<")
    allowances.spend("tags", tags)
    data = source.encode(errors="replace")
    if allowances.try_to_spend("unchecked", len(data)):
        rough_cost = tags * len(data) * _MOST_BYTES_A_CHARACTER
        if rough_cost <= _LARGEST_ROUGH_COST and allowances.try_to_spend("formatting", rough_cost):
            return data
        left_open = _formatting_left_open(source)
        # One tag inside another means that quotes or comments may have misled the search.
        is_sure = not any("<" in attributes for _, attributes in left_open)
        if is_sure and allowances.try_to_spend("formatting", tags * _size(left_open)):
            return data
    source = _tamed(source, allowances)
    allowances.spend("formatting", tags * _size(_formatting_left_open(source)))
    return source.encode(errors="replace")


def _formatting_left_open(source: str) -> Counter[tuple[str, str]]:
    found = re.findall(_FORMATTING_TAG, source, re.VERBOSE)
    return Counter((tag.lower(), attributes) for tag, attributes, closed in found if not closed or "<" in attributes)


def _size(formatting: Counter[tuple[str, str]]) -> int:
    """The most memory that reopening all these could take at once."""
    anchor = others = 0
    for (tag, attributes), count in formatting.items():
        size = _ELEMENT_BYTES + _ATTRIBUTE_BYTES * _count(attributes) + len(attributes.encode(errors="replace"))
        if tag == "a":
            anchor = max(anchor, size)
        else:
            others += size * min(count, _MOST_ALIKE)
    return anchor + others


def _count(attributes: str) -> int:
    return re.compile(ATTRIBUTE).subn("", attributes, _MOST_ATTRIBUTES + 1)[1] if attributes else 0


def _tamed(source: str, allowances: Allowances) -> str:
    """Respells a page so that every "<" opens a tag which was counted here, and no text node grows long by joining."""
    doctype = re.search(r"(?i)<!doctype[^<>]{0,200}>", source[:1024])
    pieces = [doctype[0] if doctype else ""]
    root_attributes = 0
    for tag, attributes, text in tags_and_text(source):
        if tag.startswith("/"):
            pieces.append(f"<{tag.replace('<', '_')}>")
        elif tag and tag not in ("col", "frameset"):  # After these two, <wbr> would be ignored.
            count = _count(attributes)
            allowances.spend("attributes", count)
            if tag in ("html", "body"):  # Every such tag adds to the one element.
                count = root_attributes = root_attributes + count
            if count > _MOST_ATTRIBUTES:
                raise PastLimitError("attributes")
            name = "pre" if tag in ("xmp", "plaintext") else tag.replace("<", "_")
            pieces.append(f"<{name}{attributes.replace('<', '&lt;')}>")
        if tag == "style":
            pieces.append(text.replace("<!--", " ").replace("<", r"\3c "))
        elif text.strip("\t\n\f\r "):
            pieces.append(text.replace("<", "&lt;") + ("" if tag in RAW_TEXT else "<wbr/>"))
        elif text:
            pieces.append("\n" if "\n" in text else " ")
    return "".join(pieces)
