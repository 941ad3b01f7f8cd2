"""CSS text to the declarations that bear on what is visible, in lower case and without escapes or comments."""

import re
from collections.abc import Iterable
from functools import lru_cache
from typing import Any

from .properties import PROPERTIES

_LONGEST_REMEMBERED = 2_000
# Nothing here can hide a semicolon or disguise a name, so splitting gives what a parser would, ten times as fast.
_PLAIN = re.compile(r"""(?:[^\\"'(){}[\]/@]++|/(?!\*)|"[^"\\;\n]*+"|'[^'\\;\n]*+'|\([^\\"'(){}[\];*]*+\))*+""")


class Block:
    """A rule's or an attribute's declarations. It is compared by identity, which makes it a cheap key."""

    def __init__(self, declarations: Iterable[tuple[str, str, bool]]) -> None:
        self.normal: list[tuple[str, str]] = []
        self.important: list[tuple[str, str]] = []
        for name, value, is_important in declarations:
            (self.important if is_important else self.normal).append((name, " ".join(value.split())))

    def __len__(self) -> int:
        return len(self.normal) + len(self.important)


def parse_style(text: str) -> Block:
    return _remembered(text) if len(text) <= _LONGEST_REMEMBERED else _parse(text)


def _parse(text: str) -> Block:
    if not (text.isascii() and _PLAIN.fullmatch(text)):
        import tinycss2

        return block_of(tinycss2.parse_blocks_contents(tokens_of(text)))
    declarations = []
    for declaration in text.split(";"):
        name, _, value = declaration.partition(":")
        if name := _wanted(name.strip(" \t\n\r\f")):
            value, mark, priority = _lower(value).partition("!")
            if not mark or priority.strip() == "important":
                declarations.append((name, value, bool(mark)))
    return Block(declarations)


_remembered = lru_cache(maxsize=4096)(_parse)


def tokens_of(text: str) -> list[Any]:
    import tinycss2

    # tinycss2 calls int(), which refuses thousands of digits.
    return list(tinycss2.parse_component_value_list(re.sub(r"(\d{40})\d+", r"\1", text), skip_comments=True))


def text_of(tokens: list[Any]) -> str:
    import tinycss2

    try:
        return str(tinycss2.serialize(tokens)).replace("/**/", " ").strip()
    except (RecursionError, TypeError):  # Brackets hundreds deep, or an error with no spelling.
        return ""


def block_of(nodes: Iterable[Any]) -> Block:
    return Block(
        (name, _lower(text_of(node.value)), node.important)
        for node in nodes
        if node.type == "declaration" and (name := _wanted(node.name))
    )


def _wanted(name: str) -> str:
    if name.startswith("--"):
        return name
    return name.lower() if name.lower() in PROPERTIES and name.isascii() else ""


def _lower(value: str) -> str:
    """The names of custom properties keep their case, and no other value that matters is more than ASCII."""
    if not value.isascii():
        value = value.encode("ascii", "replace").decode() if "--" not in value else value
    return (
        re.sub(r"(--[\w-]+)|[A-Z]", lambda found: found[1] or found[0].lower(), value)
        if "--" in value
        else value.lower()
    )
