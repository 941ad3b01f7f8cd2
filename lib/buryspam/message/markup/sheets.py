"""A page's style sheets to the rules that each element has. Lexbor matches the selectors.

A rule that applies only at times, as under a media query, is in doubt. So is one whose selector could
be slow to match. Such a rule may show text, but never hides any, so a newsletter's phone and desktop versions are read.
"""

import re
from collections.abc import Iterator
from time import thread_time
from typing import NamedTuple

from selectolax.lexbor import LexborHTMLParser, SelectolaxError

from .css import SPACE, parse_style, plain, remembered

_ALWAYS = ("", "all", "screen", "only screen", "not print")
_UNSEEN = (":hover", ":focus", ":active", ":visited", ":before", ":after")  # Not the text as it is first shown.
_NAME = r"(?>[\w-]|\\[0-9a-f]{6})++"
_COMPOUND = rf"(?>\*|[.#]?{_NAME}|\[[^\]]*+\]|:root|:link|:first-child|:last-child)++"
_FOLLOWED = re.compile(rf"{_COMPOUND}(?>(?: ?[>+] ?| ){_COMPOUND}){{0,3}}+")


class Rule(NamedTuple):
    is_in_doubt: bool
    specificity: tuple[int, int, int]
    declarations: str


def matching_rules(tree: LexborHTMLParser, deadline: float) -> dict[int, tuple[Rule, ...]]:
    """By the `mem_id` of each element that has any, with the weakest first. Raises TimeoutError at the deadline."""
    rules: list[tuple[str, str, Rule]] = []
    for sheet in tree.tags("style"):
        if (sheet.attributes.get("type") or "text/css").lower() == "text/css":
            media = sheet.attributes.get("media")
            rules += _rules(f"@media {media}{{{sheet.text()}}}" if media else sheet.text())
    if not rules:
        return {}
    classes = " ".join([element.attrs.get("class") or "" for element in tree.css("[class]")]).lower()
    # Most of a template's rules are for classes that the page does not use.
    wanted = [(selector, rule) for selector, class_name, rule in rules if class_name in classes]
    matched: dict[int, tuple[Rule, ...]] = {}
    for selector, rule in sorted(wanted, key=lambda each: each[1][:2]):
        if thread_time() > deadline:
            raise TimeoutError
        try:
            elements = tree.css(selector) if any(parse_style(rule.declarations)) else []
        except SelectolaxError:  # A browser too drops a selector that it cannot parse.
            continue
        for element in elements:
            matched[element.mem_id] = (*matched.get(element.mem_id, ()), rule)
    return matched


@remembered
def _rules(sheet: str) -> list[tuple[str, str, Rule]]:
    """Each selector of each rule, with the start of a class name that it needs, if any."""
    rules = []
    for selectors, declarations, is_conditional in _blocks(sheet):
        written = [" ".join(selector.split()) for selector in selectors.split(",")]
        written = [selector for selector in written if not selector.endswith(_UNSEEN)]
        is_in_doubt = is_conditional or not all(map(_is_followed, written))
        for selector in written:
            query = selector if _is_followed(selector) else _subject(selector)
            bare = query.partition("[")[0]
            class_name = re.split(r"[^\w-]", bare.rpartition(".")[2])[0].lower() if "." in bare else ""
            rules.append((query, class_name, Rule(is_in_doubt, _specificity(query), declarations)))
    return rules


def _blocks(sheet: str) -> Iterator[tuple[str, str, bool]]:
    """The selectors and the declarations of each rule, and whether it lies under a condition or in another rule."""
    *pieces, last = re.split(r"([{}])", plain(sheet).replace("<!--", " ").replace("-->", " "))
    opened = [("", False)]
    for text, brace in zip([*pieces[::2], last], [*pieces[1::2], "}"], strict=True):
        selectors, is_conditional = opened[-1]
        if selectors:
            yield selectors, text, is_conditional or brace == "{"
        if brace == "}":
            # After a brace too many, a browser passes over the next rule.
            opened[-2:] = opened[-2:-1] or [("", True)]
            continue
        prelude = text.strip(SPACE)
        if prelude.startswith("@") or selectors:
            prelude = prelude.rpartition(";")[2].strip(SPACE)  # After statements such as @import, or declarations.
        if prelude.startswith("@"):
            is_always = prelude[:6].lower() == "@media" and prelude[6:].strip().lower() in _ALWAYS
            opened.append((selectors, is_conditional or not is_always))
        else:
            opened.append((prelude, is_conditional or bool(selectors)))


@remembered
def _is_followed(selector: str) -> bool:
    """Lexbor's cost is multiplied by the depth of the page for each ancestor that a selector names."""
    ancestors = selector.replace(" > ", ">").replace(" + ", "+").count(" ")
    return ancestors <= 1 and _FOLLOWED.fullmatch(selector) is not None


def _subject(selector: str) -> str:
    """A plain selector for all that a selector could match, and perhaps more."""
    last = re.split(r"[ >+~&]", re.sub(r"\([^()]*\)|\[[^][]*\]", "", selector))[-1].partition(":")[0]
    return last if _is_followed(last) else "*"


def _specificity(selector: str) -> tuple[int, int, int]:
    tags = sum(compound[0].isalpha() for compound in selector.replace(">", " ").replace("+", " ").split())
    return selector.count("#"), selector.count(".") + selector.count("[") + selector.count(":"), tags
