"""HTML to the text that a reader shows, and its links."""

import re
from itertools import repeat
from typing import NamedTuple

from ..limits import Budget

# Every branch also matches at the end of the text, so nothing unclosed is scanned twice.
_MARKUP = re.compile(
    r"""<(?:
        (?i:script(?=[\s/>]).*?(?:</script[^>]*>?|\Z) | style(?=[\s/>]).*?(?:</style[^>]*>?|\Z)
          | title(?=[\s/>]).*?(?:</title[^>]*>?|\Z))
      | (/?[a-zA-Z][^\s/>]*) ((?:[^>=]*=\s*(?:"[^"]*"|'[^']*'|[^\s>]*)){0,50}[^>]*) >?
      | !--(?:-?>|.*?(?:--!?>|\Z))
      | [!?/][^>]*>?
    )""",
    re.DOTALL | re.VERBOSE | re.ASCII,
)
_LINK = re.compile(r"""(?:href|src|action|background)\s*=\s*(?:"([^"\0]*)|'([^'\0]*)|([^\s\0]*))""")
_ATTRIBUTE = r"""([^\s=/]+)(?:\s*=\s*("[^"]*"|'[^']*'|\S*))?"""
_HIDING_STYLE = r"(?<![\w-])(?:display\s*:\s*none|visibility\s*:\s*hidden)"
_EMPTY_ELEMENTS = ("img", "input", "br", "hr")
_BLOCKS = """address article aside blockquote body br button caption center dd details dir div dl dt fieldset figcaption
    figure footer form frame h1 h2 h3 h4 h5 h6 head header hr html iframe input legend li listing main marquee menu nav
    ol option p pre section select summary table tbody td textarea tfoot th thead tr ul xmp"""
_BREAKS = {slash + tag: "\n" for tag in _BLOCKS.split() for slash in ("", "/")}
_COMMON_ENTITIES = (("&nbsp;", " "), ("&quot;", '"'), ("&lt;", "<"), ("&gt;", ">"))


class Page(NamedTuple):
    text: str
    links: list[str]  # Where its anchors lead and its images come from.
    anchors: list[tuple[str, str]]  # The target and the visible text of each.
    has_hidden_text: bool

    @property
    def has_anchors(self) -> bool:
        return bool(self.anchors)


def read_html(source: str, budget: Budget) -> Page:
    """Comments and inline or unknown tags do not split a word; block tags do."""
    pieces = _MARKUP.split(source)  # Text, tag, attributes, text...
    names = {tag: tag.lower() if tag else "" for tag in set(pieces[1::3])}
    tags = list(map(names.__getitem__, pieces[1::3]))
    attributes = pieces[2::3]
    pieces[1::3] = map(_BREAKS.get, tags, repeat(""))
    pieces[2::3] = [""] * len(tags)
    all_attributes = "\0".join(filter(None, attributes)).lower()
    has_hidden_text = False
    if "none" in all_attributes or "hidden" in all_attributes:
        for start, end in _hidden_elements(tags, attributes):
            has_hidden_text |= any(map(str.strip, pieces[3 * start + 1 : 3 * end + 2]))
            pieces[3 * start + 1 : 3 * end + 2] = [""] * (3 * (end - start) + 1)
    links = [_unescape("".join(link)) for link in _LINK.findall(all_attributes)]
    anchors = [
        (_unescape("".join(link.groups(""))), _unescape(pieces[3 * index + 3]))
        for index, tag in enumerate(tags)
        if tag == "a" and (link := _LINK.search(attributes[index].lower()))
    ]
    return Page(_unescape("".join(pieces)), links, anchors, has_hidden_text)


def _hidden_elements(tags: list[str], attributes: list[str | None]) -> list[tuple[int, int]]:
    """The first and last tag of each element styled out of sight. One left open hides nothing."""
    spans = []
    start = depth = 0
    for index, (tag, its_attributes) in enumerate(zip(tags, attributes, strict=True)):
        if not depth:
            if its_attributes and tag not in _EMPTY_ELEMENTS and _hides(its_attributes.lower()):
                start, depth = index, 1
        elif tag == tags[start]:
            depth += 1
        elif tag[:1] == "/" and tag[1:] == tags[start]:
            depth -= 1
            if not depth:
                spans.append((start, index))
    return spans


def _hides(attributes: str) -> bool:
    return ("none" in attributes or "hidden" in attributes) and any(
        name == "hidden" or (name == "style" and re.search(_HIDING_STYLE, value))
        for name, value in re.findall(_ATTRIBUTE, attributes)
    )


def _unescape(text: str) -> str:
    if "&" not in text:
        return text
    for entity, character in _COMMON_ENTITIES:
        text = text.replace(entity, character)
    if text.count("&") == text.count("&amp;") + text.count("& "):
        return text.replace("&amp;", "&")
    import html

    # int() refuses thousands of digits, and eight are already past the end of Unicode.
    return html.unescape(re.sub(r"&#0*(\d{1,8})\d*", r"&#\1", text) if "&#" in text else text)
