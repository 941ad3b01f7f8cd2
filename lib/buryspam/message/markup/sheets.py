"""Style sheets to the rules that match each element."""

import re
from collections.abc import Callable, Iterator

from .allowances import Allowances, PastLimitError
from .declarations import Block, text_of, tokens_of
from .lexbor import LexborNode
from .media import ALL_SCREENS, IN_DOUBT, SCREENS, Screen, screens_for
from .selectors import Matcher

_CONDITION = r"(?is)@(media|supports|container|layer|scope)\b(.*)"
_DEEPEST_RULE = 8
_STRING = r""""[^"\\{}()\n\r\f]*+"|'[^'\\{}()\n\r\f]*+'"""
_IN_BRACKETS = rf"""(?>[^\\"'()\[\]{{}}/]++|/(?!\*)|{_STRING})*+"""
_BRACKETS = rf"\({_IN_BRACKETS}\)|\[{_IN_BRACKETS}\]"
_COMMENT = rf"(?s)({_STRING}|{_BRACKETS})|/(?<![^\s{{}};]/)\*.*?(?:\*/|\Z)"
# Nothing here can hide a brace, so splitting gives what tinycss2 would, twenty times as fast.
_PLAIN = rf"""(?>[^\\"'()\[\]/]++|/(?!\*)|\\[:.]|{_STRING}|{_BRACKETS})*+"""
_RULE = r"([^{}]*+)\{((?>[^{}]++|\{[^{}]*+\})*+)\}"
_BETWEEN_RULES = r"""(?a)(?>\s++|<!--|-->|@(?>[^;"'(]++|"[^"]*+"|'[^']*+'|\([^)]*+\))*+;)*+"""

Rule = tuple[str, str, frozenset[Screen]]  # Its selectors, its declarations, and where it applies.


def rules_by_screen(
    sheets: list[LexborNode], matcher: Matcher, block_of: Callable[[str], Block], allowances: Allowances
) -> list[dict[int, tuple[Block, ...]]]:
    """For each screen that differs from those before, each element's rules with the weakest first."""
    matches: list[tuple[int, Block, set[int], frozenset[Screen]]] = []
    for sheet in sheets:
        if (sheet.attributes.get("type") or "text/css").lower() != "text/css":
            continue
        media = _screens_for(sheet.attributes.get("media") or "", allowances)
        for selectors, declarations, screens in _rules(sheet.text(), media, "", 0, allowances):
            found, is_understood = matcher.matches(selectors)
            # A browser drops the whole rule for one selector that it does not know.
            screens &= ALL_SCREENS if is_understood else IN_DOUBT
            if found and ((block := block_of(declarations)).normal or block.important):
                matches += [(specificity, block, elements, screens) for specificity, elements in found]
                allowances.spend("styling", sum(len(elements) for _, elements in found))
    matches.sort(key=lambda match: match[0])
    distinct = {tuple(screen in match[3] for match in matches): screen for screen in SCREENS}
    return [_by_element([match[1:3] for match in matches if screen in match[3]]) for screen in distinct.values()]


def _by_element(matches: list[tuple[Block, set[int]]]) -> dict[int, tuple[Block, ...]]:
    blocks: dict[int, list[Block]] = {}
    for block, elements in matches:
        for element in elements:
            blocks.setdefault(element, []).append(block)
    return {element: tuple(found) for element, found in blocks.items()}


def _screens_for(queries: str, allowances: Allowances) -> frozenset[Screen]:
    allowances.spend("css", len(queries))
    return screens_for(queries)


def _rules(text: str, screens: frozenset[Screen], outer: str, depth: int, allowances: Allowances) -> Iterator[Rule]:
    """Those in a sheet, or in the block of a condition or of the `outer` selectors."""
    if outer:
        yield outer, text, screens
    if "{" not in text or not screens:
        return
    if depth > _DEEPEST_RULE:
        raise PastLimitError("css")
    allowances.spend("styling", len(text) // 8 + 2 * text.count("{"))
    rules = None if outer else plain_rules(text)
    if rules is None:
        allowances.spend("css", len(text))
        rules = parsed_rules(text, is_nested=bool(outer))
    for prelude, block in rules:
        if not prelude.startswith("@"):
            # A nested rule is taken to match wherever its own selector does, and so is in doubt.
            selectors = (prelude.replace("&", "").strip() or outer) if outer else prelude or "?"
            yield from _rules(block, screens & IN_DOUBT if outer else screens, selectors, depth + 1, allowances)
        elif condition := re.match(_CONDITION, prelude):
            selected = _screens_for(condition[2], allowances) if condition[1].lower() == "media" else IN_DOUBT
            yield from _rules(block, screens & selected, outer, depth + 1, allowances)


def plain_rules(text: str) -> list[tuple[str, str]] | None:
    """The prelude and the block of each rule, or None if it takes a parser to tell."""
    if "/*" in text:
        text = re.sub(_COMMENT, lambda found: found[1] or " ", text)
    if not re.fullmatch(_PLAIN, text):
        return None
    rules = []
    position, rule, between = 0, re.compile(_RULE), re.compile(_BETWEEN_RULES)
    while found := rule.match(text, position):
        rules.append((between.sub("", found[1], 1), found[2]))
        position = found.end()
    return None if "{" in text[position:] else rules


def parsed_rules(text: str, is_nested: bool) -> list[tuple[str, str]]:
    import tinycss2

    nodes = (tinycss2.parse_blocks_contents if is_nested else tinycss2.parse_stylesheet)(tokens_of(text))
    return [
        ((f"@{node.at_keyword} " if node.type == "at-rule" else "") + text_of(node.prelude), text_of(node.content))
        for node in nodes
        if node.type in ("at-rule", "qualified-rule") and node.content is not None
    ]
