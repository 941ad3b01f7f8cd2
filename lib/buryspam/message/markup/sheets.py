"""Style sheets to the rules that match each element."""

from collections.abc import Iterator
from functools import lru_cache
from typing import Any, NamedTuple

import tinycss2
from selectolax.lexbor import LexborHTMLParser, LexborNode

from .allowances import Allowances
from .declarations import Block, block_of, text_of, tokens_of
from .media import ALL_SCREENS, IN_DOUBT, SCREENS, Screen, screens_for
from .selectors import Matcher, Selector, parse_selectors

_CONDITIONS = ("media", "supports", "container", "layer", "scope")
_DEEPEST_RULE = 8
_LONGEST_REMEMBERED = 16 * 2**10


class Rule(NamedTuple):
    selectors: list[Selector]
    block: Block
    screens: frozenset[Screen]


def rules_by_screen(
    tree: LexborHTMLParser, sheets: list[LexborNode], page_size: int, allowances: Allowances
) -> list[dict[int, tuple[Block, ...]]]:
    """For each screen that differs from those before, each element's rules with the weakest first."""
    matcher = Matcher(tree, page_size, allowances)
    matches: list[tuple[int, Block, frozenset[Screen], set[int]]] = []
    for sheet in sheets:
        text, attributes = sheet.text(), sheet.attributes
        if (attributes.get("type") or "text/css").lower() != "text/css":
            continue
        media = attributes.get("media") or ""
        allowances.spend("css", len(text) + len(media))
        sheet_screens = screens_for(media)
        for selectors, block, screens in (_remembered if len(text) <= _LONGEST_REMEMBERED else _parse)(text):
            found = [matcher.matches(selector) for selector in selectors]
            # A browser drops the whole rule for one selector that it does not know.
            screens &= sheet_screens & (IN_DOUBT if None in found else ALL_SCREENS)
            for selector, elements in zip(selectors, found, strict=True):
                if elements:
                    allowances.spend("styling", len(elements))
                    matches.append((selector.specificity, block, screens, elements))
    matches.sort(key=lambda match: match[0])
    distinct = dict.fromkeys(tuple(screen in match[2] for match in matches) for screen in SCREENS)
    return [
        _by_element([(match[1], match[3]) for match, applies in zip(matches, chosen, strict=True) if applies])
        for chosen in distinct
    ]


def _by_element(matches: list[tuple[Block, set[int]]]) -> dict[int, tuple[Block, ...]]:
    blocks: dict[int, list[Block]] = {}
    for block, elements in matches:
        for element in elements:
            blocks.setdefault(element, []).append(block)
    return {element: tuple(found) for element, found in blocks.items()}


def _parse(text: str) -> list[Rule]:
    return list(_rules(tinycss2.parse_stylesheet(tokens_of(text), skip_whitespace=True), ALL_SCREENS, [], 0))


_remembered = lru_cache(maxsize=256)(_parse)


def _rules(nodes: list[Any], screens: frozenset[Screen], outer: list[Selector], depth: int) -> Iterator[Rule]:
    if outer and (block := block_of(nodes)):
        yield Rule(outer, block, screens)
    for node in nodes if depth < _DEEPEST_RULE and screens else ():
        if node.type == "qualified-rule":
            # A nested rule is taken to match wherever its own selector does, and so is in doubt.
            selectors = parse_selectors([token for token in node.prelude if not (outer and token == "&")]) or outer
            yield from _rules(_contents(node), screens & IN_DOUBT if outer else screens, selectors, depth + 1)
        elif node.type == "at-rule" and node.content and node.lower_at_keyword in _CONDITIONS:
            selected = screens_for(text_of(node.prelude)) if node.lower_at_keyword == "media" else IN_DOUBT
            yield from _rules(_contents(node), screens & selected, outer, depth + 1)


def _contents(rule: Any) -> list[Any]:
    return list(tinycss2.parse_blocks_contents(rule.content, skip_whitespace=True))
