"""Reads a page that is past a limit, in linear time: no tree, no styles, and so nothing hidden."""

import re

from selectolax.lexbor import LexborHTMLParser

from .page import BREAK, LINKING, Links, Page, href_of
from .syntax import ATTRIBUTE, BLOCKS, RAW_TEXT, UNSHOWN_RAW_TEXT, tags_and_text

_MOST_LINKS = 5_000


def read_flat(source: str) -> Page:
    pieces = []
    linking: dict[tuple[str, str], str] = {}
    may_link = re.compile("(?i)href|src|action|background|refresh").search
    for tag, attributes, text in tags_and_text(source.replace(BREAK, "\ufffd")):
        if tag.lstrip("/") in BLOCKS:
            pieces.append(BREAK)
        if tag not in UNSHOWN_RAW_TEXT:
            pieces.append(text if tag not in RAW_TEXT else text + BREAK)
        if attributes and len(linking) < _MOST_LINKS and may_link(attributes):
            linking[tag, attributes] = text
    links = Links()
    for (tag, attributes), text in linking.items():
        links.add(tag, parsed := _parsed(attributes))
        if tag == "a" and (href := href_of(parsed)):
            links.anchors.append((href, _unescaped(text)))
    return links.page(_unescaped("".join(pieces)), has_hidden_text=False)


def _parsed(attributes: str) -> dict[str, str]:
    parsed: dict[str, str] = {}
    for found in re.finditer(ATTRIBUTE, attributes):
        if found[2] and (name := found[1].lower()) not in parsed:
            parsed[name] = found[2].strip("\"'")
    return {
        name: _unescaped(value) if name in LINKING or name == "content" else value for name, value in parsed.items()
    }


def _unescaped(text: str) -> str:
    """Lexbor is linear on text alone, and many times as fast as html.unescape."""
    if "&" not in text:
        return text
    escaped = text.replace("\f", " ").replace(BREAK, "\f").replace("<", "&lt;")
    return LexborHTMLParser("<body>" + escaped).text().replace("\f", BREAK)
