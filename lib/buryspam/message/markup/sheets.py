"""A page's style sheets to the rules that each element has. Lexbor matches the selectors.

A rule that applies only at times, as under a media query, is in doubt. So is one whose selector could
be slow to match. Such a rule may show text, but never hides any, so a newsletter's phone and desktop versions are read.
"""

import re
from contextlib import suppress
from operator import itemgetter
from time import monotonic

from selectolax.lexbor import LexborHTMLParser, SelectolaxError

from .css import SPACE, Style, parse_style, plain, remembered

_ALWAYS = ("", "all", "screen", "only screen", "not print")
_UNSEEN = (":hover", ":focus", ":active", ":visited", ":before", ":after")  # Not the text as it is first shown.
_NAME = r"(?>[\w-]|\\[0-9a-f]{6})++"
_COMPOUND = rf"(?>\*|[.#]?{_NAME}|\[[^\]]*+\]|:root|:link|:first-child|:last-child)++"
_FOLLOWED = rf"(?>{_COMPOUND}(?: ?[>+] ?| |$)){{1,4}}+(?<![ >+])"
_LONGEST_SELECTOR = 200

Rule = tuple[Style, bool]  # And whether it is in doubt.


def matching_rules(tree: LexborHTMLParser, deadline: float) -> dict[int, tuple[Rule, ...]]:
    """By the `mem_id` of each element that has any, with the weakest first. Raises TimeoutError at the deadline."""
    blocks = []
    for sheet in tree.tags("style"):
        if (sheet.attributes.get("type") or "text/css").lower() == "text/css":
            media = sheet.attributes.get("media")
            blocks += _remembered_blocks(f"@media {media}{{{sheet.text()}}}" if media else sheet.text())
    if not blocks:
        return {}
    classes = " ".join({element.attrs.get("class") or "" for element in tree.css("[class]")}).lower()
    wanted = []
    for written, declarations, is_conditional in blocks:
        if monotonic() > deadline:
            raise TimeoutError
        selectors, are_followed = _remembered_selectors(written)
        for selector, class_name, specificity in selectors:
            # Most of a template's rules are for classes that the page does not use.
            if class_name in classes and ((style := parse_style(declarations)).normal or style.important):
                wanted.append((specificity, selector, (style, is_conditional or not are_followed)))
    matched: dict[int, tuple[Rule, ...]] = {}
    for _, selector, rule in sorted(wanted, key=itemgetter(0)):
        if monotonic() > deadline:
            raise TimeoutError
        with suppress(SelectolaxError):  # A browser too drops a selector that it cannot parse.
            for element in tree.css(selector):
                matched[element.mem_id] = (*matched.get(element.mem_id, ()), rule)
    return matched


def _blocks(sheet: str) -> list[tuple[str, str, bool]]:
    """The selectors and the declarations of each rule, and whether it lies under a condition or in another rule."""
    *pieces, last = re.split(r"([{}])", plain(sheet).replace("<!--", " ").replace("-->", " "))
    blocks = []
    opened = [("", False)]
    for text, brace in zip([*pieces[::2], last], [*pieces[1::2], "}"], strict=True):
        selectors, is_conditional = opened[-1]
        if selectors:
            blocks.append((selectors, text, is_conditional or brace == "{"))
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
    return blocks


def _selectors(written: str) -> tuple[list[tuple[str, str, tuple[int, int, int]]], bool]:
    """Each with the start of a class name that it needs and its specificity; and whether all stand as written."""
    selectors = []
    are_followed = True
    for selector in (" ".join(each.split()) for each in written.split(",")):
        if selector.endswith(_UNSEEN):
            continue
        if not _is_followed(selector):
            selector, are_followed = _subject(selector), False
        _, dot, rest = selector.partition("[")[0].rpartition(".")
        class_name = re.split(r"[^\w-]", rest)[0].lower() if dot else ""
        selectors.append((selector, class_name, _specificity(selector)))
    return selectors, are_followed


_remembered_blocks, _remembered_selectors = remembered(_blocks, 256), remembered(_selectors, 4096)


def _is_followed(selector: str) -> bool:
    """Lexbor's cost is multiplied by the depth of the page for each ancestor that a selector names."""
    ancestors = selector.replace(" > ", ">").replace(" + ", "+").count(" ")
    return len(selector) <= _LONGEST_SELECTOR and ancestors <= 1 and re.fullmatch(_FOLLOWED, selector) is not None


def _subject(selector: str) -> str:
    """A plain selector for all that a selector could match, and perhaps more."""
    last = re.split(r"[ >+~&]", re.sub(r"\([^()]*\)|\[[^][]*\]", "", selector))[-1].partition(":")[0]
    return last if _is_followed(last) else "*"


def _specificity(selector: str) -> tuple[int, int, int]:
    tags = sum(compound[0].isalpha() for compound in selector.replace(">", " ").replace("+", " ").split())
    return selector.count("#"), selector.count(".") + selector.count("[") + selector.count(":"), tags
