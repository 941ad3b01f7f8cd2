"""Finds the declarations that reach each element, in their order of precedence, and from them its look."""

import re
from collections.abc import Iterator

from selectolax.lexbor import LexborHTMLParser, LexborNode

from .allowances import Allowances
from .declarations import Block, parse_style
from .defaults import PRESENTATIONAL, STYLED_TAGS, default_style
from .look import Box, Look, box_of, plain_box
from .page import Attributes
from .properties import computed

_LOOK_STEPS = 15
_STYLING = frozenset(("style", *PRESENTATIONAL))
_STANDARD_DOCTYPE = r"""(?ix)<!doctype\s+html\s*
    (?:>|system|public\s*["'][^>]{0,30}(?:xhtml|html\ 4\.01?//|html\ 4\.01[^>"']{0,40}["']\s*["']))"""


def cascades(tree: LexborHTMLParser, source: str, allowances: Allowances) -> Iterator["Cascade"]:
    """One for each screen on which different rules apply."""
    start = source[:1024]
    has_quirks = "<!doctype" not in start.lower() or not re.search(_STANDARD_DOCTYPE, start)
    styles: dict[str, Block] = {}
    sheets = [sheet for sheet in tree.tags("style") if "{" in sheet.text()]
    screens: list[dict[int, tuple[Block, ...]]] = [{}]
    if sheets:
        from .sheets import rules_by_screen

        screens = rules_by_screen(tree, sheets, len(source), allowances)
    for matched in screens:
        yield Cascade(matched, styles, allowances, has_quirks=has_quirks, has_rivals=len(screens) > 1)


class Cascade:
    def __init__(
        self,
        matched: dict[int, tuple[Block, ...]],
        styles: dict[str, Block],
        allowances: Allowances,
        *,
        has_quirks: bool,
        has_rivals: bool,
    ) -> None:
        self.root = Look()
        self.has_rivals = has_rivals  # Whether other screens show the page otherwise.
        self._matched = matched
        self._styles = styles
        self._allowances = allowances
        self._has_quirks = has_quirks
        self._boxes: dict[object, Box] = {}
        self._body: Attributes = {}

    def look(self, node: LexborNode, tag: str, attributes: Attributes, parent: Look) -> Box:
        rules = self._matched.get(node.mem_id, ()) if self._matched else ()
        if tag == "body":
            self._body = attributes
        if attributes and not _STYLING.isdisjoint(attributes):
            hints = tuple([(name, value or "") for name, value in attributes.items() if name in _STYLING])
        elif rules or tag in STYLED_TAGS:
            hints = ()
        else:
            return plain_box(tag, parent)
        key = (parent, tag, hints, rules, tag == "a" and "href" in attributes)
        box = self._boxes.get(key)
        if box is None:
            box = self._boxes[key] = self._box(tag, attributes, rules, parent)
        return box

    def _box(self, tag: str, attributes: Attributes, rules: tuple[Block, ...], parent: Look) -> Box:
        declarations = default_style(tag, attributes, self._body, parent.is_drawing, self._has_quirks)
        blocks = (*rules, self._inline(style)) if (style := attributes.get("style")) else rules
        for block in blocks:
            declarations += block.normal
        for block in blocks:
            declarations += block.important
        if not declarations:
            return plain_box(tag, parent)
        self._allowances.spend("styling", _LOOK_STEPS + 2 * len(declarations))
        values, variables = computed(declarations, parent.variables, self._has_quirks, self._allowances)
        return box_of(tag, values, variables, parent)

    def _inline(self, style: str) -> Block:
        if style not in self._styles:
            self._allowances.spend("css", len(style))
            self._styles[style] = parse_style(style)
        return self._styles[style]
