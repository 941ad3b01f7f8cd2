"""HTML to the text that a reader shows, with its links and its tags."""

import re
from typing import NamedTuple

# Every branch also matches at the end of the text, so nothing unclosed is scanned twice.
_MARKUP = re.compile(
    r"""<(?:
        !--(?:-?>|.*?(?:--!?>|\Z))
      | (/?[a-zA-Z][^\s/>]*) ((?:[^>=]*=\s*(?:"[^"]*"|'[^']*'|[^\s>]*)){0,50}[^>]*) >?
      | [!?/][^>]*>?
    )""",
    re.DOTALL | re.VERBOSE,
)
_LINK = re.compile(r"""(?:href|src|action|background)\s*=\s*(?:"([^"]*)|'([^']*)|(\S*))""")
_HIDING_STYLE = r"display\s*:\s*none|visibility\s*:\s*hidden|\shidden(?:\s|=|$)"
_UNSHOWN = frozenset({"script", "style", "title"})
_BLOCKS = frozenset(
    """address article aside blockquote body br button caption center dd details dir div dl dt fieldset figcaption
    figure footer form frame h1 h2 h3 h4 h5 h6 head header hr html iframe input legend li listing main marquee menu nav
    ol option p pre section select summary table tbody td textarea tfoot th thead tr ul xmp""".split()
)


class Page(NamedTuple):
    text: str
    links: list[str]
    tags: list[str]


def read_html(source: str) -> Page:
    """Comments and inline or unknown tags do not split a word; block tags do."""
    pieces: list[str] = []
    links: list[str] = []
    tags: list[str] = []
    hidden = _HiddenElement()
    position = 0
    while markup := _MARKUP.search(source, position):
        pieces.append(_unescape(source[position : markup.start()]))
        position = markup.end()
        if not markup[1]:
            continue
        tag, attributes = markup[1].lower(), markup[2].lower()
        tags.append(tag)
        if tag.lstrip("/") in _BLOCKS:
            pieces.append("\n")
        elif tag in _UNSHOWN:
            position = _end_of_raw_text(source, tag, position)
        if "/" in attributes or "&" in attributes:
            links += [_unescape("".join(link)) for link in _LINK.findall(attributes)]
        if hidden.tag or "none" in attributes or "hidden" in attributes:
            hidden.follow(tag, attributes, pieces)
    pieces.append(_unescape(source[position:]))
    return Page("".join(pieces), links, tags)


class _HiddenElement:
    """Takes back the text of an element styled out of sight, once it closes. One left open hides nothing."""

    def __init__(self) -> None:
        self.tag = ""
        self._depth = self._start = 0

    def follow(self, tag: str, attributes: str, pieces: list[str]) -> None:
        if not self.tag:
            if tag not in ("img", "input", "br", "hr") and re.search(_HIDING_STYLE, attributes):
                self.tag, self._depth, self._start = tag, 1, len(pieces) - (tag in _BLOCKS)
        elif tag == self.tag:
            self._depth += 1
        elif tag == "/" + self.tag:
            self._depth -= 1
            if not self._depth:
                del pieces[self._start :]
                self.tag = ""


def _end_of_raw_text(source: str, tag: str, start: int) -> int:
    end = re.compile(f"</{tag}|\\Z", re.IGNORECASE).search(source, start)
    return end.start() if end else start


def _unescape(text: str) -> str:
    if "&" not in text:
        return text
    text = text.replace("&nbsp;", " ")
    if "&" not in text:
        return text
    import html

    # int() refuses thousands of digits, and eight are already past the end of Unicode.
    return html.unescape(re.sub(r"&#0*(\d{1,8})\d*", r"&#\1", text) if "&#" in text else text)
