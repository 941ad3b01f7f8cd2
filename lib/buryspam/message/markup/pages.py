"""Gathers the words and the links of one page.

A page can be built to keep Lexbor busy for minutes, and Lexbor cannot be interrupted. So any page that is not plainly
harmless is read in confinement, as an attached file is. If it is stopped there, it is read without its styles.
"""

import re
from collections import Counter
from collections.abc import Iterable, Iterator
from contextlib import suppress
from time import monotonic
from typing import NamedTuple

from selectolax.lexbor import LexborDocumentOptions, LexborHTMLParser, LexborNode

from ..limits import Budget
from .appearance import BLOCKS, BREAK, PRESENTATIONAL, UNSTYLED, Appearance, Attributes, box_of, old_style
from .css import SPACE, parse_style
from .sheets import matching_rules

_UNCONFINED_SECONDS = 0.2  # For one message. An ordinary page takes a millisecond.
# The worst that a page could cost is reckoned in bytes of memory, or in steps that take as long as filling them.
_HARMLESS_COST = 100_000_000
_CHARACTER_COST, _ELEMENT_COST, _ATTRIBUTE_COST = 200, 400, 160
_COPY_COST = 0.5  # For each byte of text at each tag, since most of that memory is used again.
_DENSEST_ATTRIBUTE = 3  # Characters.
_MOST_ALIKE = 3  # HTML reopens no more than three identical tags, and one anchor.
# A start tag with over 500 attributes, or with "<" or ">" inside it (HTML 13.2.5).
_ODD_TAG = rf"""(?x) <[a-zA-Z] (?! [^{SPACE}/<>]*+
    (?> [{SPACE}/]*+ [^{SPACE}/<>] [^{SPACE}/<>=]*+ [{SPACE}]*+
        (?: = [{SPACE}]*+ (?: "[^<>"]*+" | '[^<>']*+' | (?!["']) [^{SPACE}<>]*+ ) | (?!=) )
    ){{0,500}}+ [{SPACE}/]*+ > )"""
_COPIED_TAG = r"(?ai)<(a|b|big|code|em|font|i|nobr|s|small|strike|strong|tt|u|html|body)\b([^>]*)"

_UNSHOWN = ("script", "style", "title", "iframe", "noembed", "noframes")
_NOT_CONTENT = frozenset((*_UNSHOWN, "desc", "metadata", "-comment", "", None))
_LINKS = ("href", "src", "action", "formaction", "background", "xlink:href")
_NOTABLE = frozenset((*_LINKS, *PRESENTATIONAL, "http-equiv", "value"))
_LABELLED_INPUTS = ("submit", "button", "reset", "text")
_LONGEST_ANCHOR = 50  # In pieces of text. Tables let anchors nest, and each would repeat all that is inside it.
_MOST_UNSTYLED_LINKS = 5_000

# An unclosed comment, quote or raw text runs to the end, so that nothing is scanned twice.
_TAG_END = r"""(?>[^>=]++|=\s*+(?:"[^"]*+"?|'[^']*+'?)?)*+>?"""
_MARKUP = rf"""(?aisx) <(?:
      (?:{"|".join(_UNSHOWN)})\b [^>]*+ > (?>[^<]++|<!)*+  # In SVG, any tag may break out of these.
    | (?:xmp|textarea|plaintext)\b [^>]*+ > (?:<!--)?
    | /? ([a-z][^\s/>]*+) {_TAG_END}
    | !-- (?:-?>|.*?(?:--!?>|\Z))
    | [!?/] [^>]*+ >? )"""
_WRITTEN_LINK = r"""(?ai)(?:href|src|action|background)\s*+=\s*+["']?([^\s"'>]++)"""


class Page(NamedTuple):
    text: str  # What is visible, with a line for each block.
    links: list[str]  # Where it leads and what it loads.
    anchors: list[tuple[str, str]]  # The target and the visible text of each.
    has_hidden_text: bool


def read_page(source: str, budget: Budget) -> Page:
    if "<?xml" in source[:1024] or "xmlns" in source[:1024]:
        source = _from_xml(source)
    deadline = budget.started + _UNCONFINED_SECONDS
    if monotonic() < deadline and _is_harmless(source):
        with suppress(TimeoutError):
            return _read_styled(source, deadline)
    from ..confinement import confined

    if results := confined(_as_plain_data(source), budget, "html"):
        return Page(*results[0])
    budget.passed.add("html")
    return read_unstyled(source)


def _as_plain_data(source: str) -> Iterator[object]:
    yield tuple(_read_styled(source, deadline=float("inf")))


def _is_harmless(source: str) -> bool:
    """Whether Lexbor is sure to parse it quickly. It compares each attribute of an element with all the others, and at
    each tag it may search the open elements, copy the text so far, and copy all the formatting that was left open.
    """
    tags = source.count("<")
    size = len(source.encode(errors="replace"))
    most_attributes = size // _DENSEST_ATTRIBUTE
    if (tags * _ATTRIBUTE_COST + most_attributes) * most_attributes <= _HARMLESS_COST:
        return True  # It is too small to be slow, however it is written.
    if (tags * _COPY_COST + _CHARACTER_COST) * size > _HARMLESS_COST or re.search(_ODD_TAG, source):
        return False
    anchor = others = 0
    for (name, attributes), times in Counter(re.findall(_COPIED_TAG, source)).items():
        count = len(attributes.replace("/", " ").replace('"', " ").replace("'", " ").split())
        cost = _ELEMENT_COST + _ATTRIBUTE_COST * count + 4 * len(attributes)
        if name in ("a", "A"):
            anchor = max(anchor, cost)
        else:
            others += cost * min(times, _MOST_ALIKE)
    return tags * (anchor + others) <= _HARMLESS_COST


def _from_xml(source: str) -> str:
    """Respells what XML shows but HTML would swallow: CDATA, and all that follows an empty <title/> or <script/>."""
    if "/>" in source:
        source = re.sub(r"<(title|script|style|iframe|textarea)(\s[^<>]*+(?<=/)|/)>", r"<\1\2></\1>", source)
    if "<![CDATA[" in source and source.lstrip().startswith("<?xml") and "<svg" not in source:
        source = source.replace("<![CDATA[", "").replace("]]>", "")
    return source


def _read_styled(source: str, deadline: float) -> Page:
    """Raises TimeoutError at the deadline."""
    # Events would copy the chosen <option> for each one parsed.
    tree = LexborHTMLParser(source.encode(errors="replace"), options=LexborDocumentOptions.WO_EVENTS)
    walk = _Walk()
    walk.run(tree, deadline)
    has_hidden_text = any(map(str.isalnum, set("".join(walk.hidden))))
    return Page(_in_lines(walk.shown), walk.links, walk.anchors, has_hidden_text)


def read_unstyled(source: str) -> Page:
    """All the text, in linear time. It counts as hiding some, so that a costly page is no way to escape that mark."""
    pieces = re.split(_MARKUP, source.replace(BREAK, "").replace("<![CDATA[", "").replace("]]>", ""))
    edges = {tag: BREAK if tag and tag.lower() in BLOCKS else "" for tag in set(pieces[1::2])}
    pieces[1::2] = [edges[tag] for tag in pieces[1::2]]
    links = list(dict.fromkeys(re.findall(_WRITTEN_LINK, source)))[:_MOST_UNSTYLED_LINKS]
    return Page(_unescaped(_in_lines(pieces)), _unescaped(" ".join(links)).split(), [], has_hidden_text=True)


class _Walk:
    """Goes through a page once, in the order in which it is read."""

    def __init__(self) -> None:
        self.shown: list[str] = []
        self.hidden: list[str] = []
        self.links: list[str] = []
        self.anchors: list[tuple[str, str]] = []

    def run(self, tree: LexborHTMLParser, deadline: float) -> None:
        """One loop, since a page can be too deep for recursion."""
        rules = matching_rules(tree, deadline)
        node, shown, appearance = tree.root, self.shown, UNSTYLED
        # For each open element: itself, its parent's appearance, its closing edge, its target, and where it starts.
        ancestors: list[tuple[LexborNode, Appearance, str, str | None, int]] = []
        while node is not None or ancestors:
            if node is None:
                node, appearance, edge, target, start = ancestors.pop()
                if target:
                    label = "".join(shown[start : start + _LONGEST_ANCHOR]).replace(BREAK, " ")
                    self.anchors.append((target, " ".join(label.split())))
                shown.append(edge)
            elif (text := node.text_content) is not None:
                if appearance.is_shown:
                    shown.append(text.replace("\n", BREAK) if appearance.keeps_lines else text)
                else:
                    self._hide(text, appearance)
            elif (tag := node.tag) not in _NOT_CONTENT and tag:
                if monotonic() > deadline:
                    raise TimeoutError
                attributes = node.attributes
                is_notable = not _NOTABLE.isdisjoint(attributes)
                old = old_style(tag, attributes) if is_notable else ""
                style = parse_style(attributes.get("style") or "")
                inside, opening, closing = box_of(tag, old, rules.get(node.mem_id, ()), style, appearance)
                shown.append(opening)
                target = self._note(tag, attributes, inside) if is_notable else None
                if tag == "template":  # Its content is no child of it.
                    texts = [fragment.text(separator=" ") for fragment in node.template_fragments()]
                    (shown if "shadowrootmode" in attributes else self.hidden).extend(texts)
                ancestors.append((node, appearance, closing, target, len(shown)))
                node, appearance = node.first_child, inside
                continue
            elif tag == "script" or tag == "iframe":
                self._note(tag, node.attributes, appearance)
            node = node.next

    def _hide(self, text: str, appearance: Appearance) -> None:
        """A reader sees a gap where unseen text takes room, but only its own outer spaces part words."""
        self.hidden.append(text)
        if appearance.takes_room and text != text.strip():
            self.shown.append(" ")

    def _note(self, tag: str, attributes: Attributes, appearance: Appearance) -> str | None:
        """Takes the links and the label in an element's attributes. Returns its target, if it is an anchor."""
        if tag != "meta":  # A <base> too is a link, which gives the host of all the relative ones.
            self.links += filter(None, map(attributes.get, _LINKS))
        elif (attributes.get("http-equiv") or "").strip().lower() == "refresh":
            target = re.sub(r"(?i)^[\s\d.]*[;,]?\s*(?:url\s*=\s*)?", "", attributes.get("content") or "")
            self.links += filter(None, [target.strip("'\" ")])
        if tag == "input" and appearance.is_shown and (attributes.get("type") or "text").lower() in _LABELLED_INPUTS:
            self.shown.append(attributes.get("value") or "")
        return attributes.get("href") or attributes.get("xlink:href") if tag == "a" else None


def _in_lines(pieces: Iterable[str]) -> str:
    return "\n".join(filter(None, map(str.strip, " ".join("".join(pieces).split()).split(BREAK))))


def _unescaped(text: str) -> str:
    """Lexbor is linear on text alone, and many times as fast as html.unescape."""
    return LexborHTMLParser("<body>" + text.replace("<", "&lt;")).text()
