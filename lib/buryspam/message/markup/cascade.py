"""Finds the declarations that reach each element, in their order of precedence, and from them its look."""

import re
from functools import lru_cache

from .allowances import Allowances
from .declarations import Block, parse_block
from .defaults import PRESENTATIONAL, STYLED_TAGS, Defaults, default_style
from .lexbor import LexborHTMLParser
from .look import Box, Look, box_of, plain_box
from .page import Attributes
from .properties import Values

_LOOK_STEPS = 30
_LONGEST_TAG = 20  # Longer names are all alike, and need not be remembered whole.
_STANDARD_DOCTYPE = r"""(?ix)\s*(?:<\?[^>]*>\s*|<!--[^>]*-->\s*)*<!doctype\s*html\s*
    (?:>|system|public\s*["'][^>]{0,30}(?:xhtml|html\ 4\.01?//|html\ 4\.01[^>"']{0,40}["']\s*["']))"""

Matched = dict[int, tuple[Block, ...]]  # The rules of each element, by its `mem_id`, with the weakest first.


class Styles:
    """Those of one page."""

    def __init__(self, tree: LexborHTMLParser, source: str, allowances: Allowances) -> None:
        self._tree = tree
        self._allowances = allowances
        start = source[:1024].lstrip("\ufeff")
        self._has_quirks = "<!doctype" not in start.lower() or not re.match(_STANDARD_DOCTYPE, start)
        self._blocks: dict[str, Block] = {}
        self._boxes: dict[object, Box] = {}
        self._body: Attributes = {}

    def screens(self) -> list[Matched]:
        """One for each screen on which different rules apply."""
        sheets = [sheet for sheet in self._tree.tags("style") if "{" in sheet.text()]
        if not sheets:
            return [{}]
        from .selectors import Matcher
        from .sheets import rules_by_screen

        matcher = Matcher(self._tree, self._allowances)
        return rules_by_screen(sheets, matcher, self._block, self._allowances)

    def box(self, tag: str, attributes: Attributes, rules: tuple[Block, ...], parent: Look) -> Box:
        style = attributes.get("style")
        defaults: Defaults = ()
        if tag in STYLED_TAGS or not PRESENTATIONAL.isdisjoint(attributes):
            if tag == "body":
                self._body = attributes
            defaults = default_style(tag, attributes, self._body, parent.is_drawing, self._has_quirks)
        if not (style or rules or defaults or parent.parts_children) or parent.is_gone:
            return plain_box(tag, parent)
        key = (tag, defaults, rules, style, parent)
        box = self._boxes.get(key)
        if box is None:
            blocks = (*rules, self._block(style)) if style else rules
            box = self._boxes[key] = self._new_box(tag[:_LONGEST_TAG], defaults, blocks, parent)
        return box

    def _block(self, text: str) -> Block:
        if text not in self._blocks:
            self._allowances.spend("css", len(text))
            self._blocks[text] = parse_block(text, self._has_quirks)
        return self._blocks[text]

    def _new_box(self, tag: str, defaults: Defaults, blocks: tuple[Block, ...], parent: Look) -> Box:
        self._allowances.spend("styling", _LOOK_STEPS + sum([block.steps for block in blocks]))
        if not any(block.has_variables for block in blocks):
            return _remembered_box(tag, defaults, blocks, parent)
        from .variables import resolved

        values, variables = resolved(_winners(defaults, blocks), parent.variables, self._has_quirks, self._allowances)
        return box_of(tag, values, variables, parent)


@lru_cache(maxsize=4096)
def _remembered_box(tag: str, defaults: Defaults, blocks: tuple[Block, ...], parent: Look) -> Box:
    """Much mail is made from the same few templates."""
    return box_of(tag, _winners(defaults, blocks), parent.variables, parent)


def _winners(defaults: Defaults, blocks: tuple[Block, ...]) -> Values:
    values = dict(defaults)
    for block in blocks:
        values |= block.normal
    for block in blocks:
        values |= block.important
    return values
