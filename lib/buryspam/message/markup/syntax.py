"""Just enough of HTML's syntax to size a page up, or to read one that is too costly to parse (HTML 13.2.5)."""

import re
from collections.abc import Iterator

# An unclosed quote runs to the end of the text, so nothing is scanned twice.
ATTRIBUTE = (
    r"""([^\t\n\f\r />][^\t\n\f\r />=]*+)(?>[\t\n\f\r ]*+=[\t\n\f\r ]*+("[^"]*+"?|'[^']*+'?|[^\t\n\f\r >]*+))?+"""
)
_UNCAPTURED_ATTRIBUTE = re.sub(r"\((?!\?)", "(?:", ATTRIBUTE)
ATTRIBUTES = rf"(?>[\t\n\f\r /]++|{_UNCAPTURED_ATTRIBUTE})*+"
UNSHOWN_RAW_TEXT = ("script", "style", "title", "iframe", "noembed", "noframes")
RAW_TEXT = (*UNSHOWN_RAW_TEXT, "textarea", "xmp", "plaintext")
BLOCKS = frozenset(
    """address article aside blockquote body br button caption center dd details dialog dir div dl dt fieldset
    figcaption figure footer form h1 h2 h3 h4 h5 h6 header hgroup hr html iframe input legend li listing main marquee
    menu nav ol optgroup option p plaintext pre search section select summary svg table tbody td text textarea tfoot
    th thead tr ul xmp""".split()  # noqa: SIM905
)
_BACK_TO_HTML = (BLOCKS - {"text"}) | {"/svg", "/math", "foreignobject", "b", "i", "u", "em", "img", "span", "strong"}
MARKUP = rf"<(?:(/?[a-zA-Z][^\t\n\f\r />]*+)({ATTRIBUTES})>?|!--(?:-?>|.*?(?:--!?>|\Z))|[!?/][^>]*+>?)"


def tags_and_text(source: str) -> Iterator[tuple[str, str, str]]:
    """Each tag in lower case, its attributes, and the text after it. The start and comments have "" for a tag."""
    markup = re.compile(MARKUP, re.DOTALL)
    tag = attributes = ""
    position = 0
    is_foreign = False  # In SVG and MathML, <style> and <title> hold markup, which may break out of them.
    while found := markup.search(source, position if is_foreign else _raw_text_end(source, tag, position)):
        yield tag, attributes, source[position : found.start()]
        tag, attributes, position = (found[1] or "").lower(), found[2] or "", found.end()
        if tag in ("svg", "math") or (is_foreign and tag in _BACK_TO_HTML):
            is_foreign = tag in ("svg", "math")
        elif is_foreign and source.startswith("<![CDATA[", found.start()):
            end = source.find("]]>", found.start()) % (len(source) + 1)
            yield "", "", source[found.start() + len("<![CDATA[") : end]
            position = end + len("]]>")
    yield tag, attributes, source[position:]


def _raw_text_end(source: str, tag: str, start: int) -> int:
    if tag not in RAW_TEXT:
        return start
    found = tag != "plaintext" and re.compile(rf"(?ai)</{tag}[\t\n\f\r />]").search(source, start)
    return found.start() if found else len(source)
