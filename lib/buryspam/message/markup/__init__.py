"""HTML, XHTML and SVG to the text that a reader shows, and its links.

A page can be built to keep Lexbor busy for minutes, and Lexbor cannot be interrupted. So any page that is not plainly
harmless is read in confinement, as an attached file is. If it is stopped there, it is read without its styles.
"""

import re
from collections import Counter
from collections.abc import Iterator
from contextlib import suppress
from time import monotonic

from ..limits import HTML_SECONDS, Budget
from .css import SPACE
from .pages import Page, read_styled, read_unstyled

__all__ = ["HtmlReader", "Page"]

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


class HtmlReader:
    """Reads the pages of one message."""

    def __init__(self, budget: Budget) -> None:
        self._budget = budget
        self._deadline = monotonic() + _UNCONFINED_SECONDS
        self._seconds_left = HTML_SECONDS

    def read(self, source: str) -> Page:
        source = _from_xml(source) if "<?xml" in source[:1024] or "xmlns" in source[:1024] else source
        if monotonic() < self._deadline and _is_harmless(source):
            with suppress(TimeoutError):
                return read_styled(source, self._deadline)
        from ..confinement import confined

        run = confined(_as_plain_data(source), self._seconds_left)
        self._seconds_left -= run.seconds
        if run.results:
            return Page(*run.results[0])
        self._budget.passed.add("html")
        return read_unstyled(source)


def _as_plain_data(source: str) -> Iterator[object]:
    yield tuple(read_styled(source, deadline=float("inf")))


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
