"""Before Python 3.11.5, `(?:...)*+` keeps the text that a failed round took (gh-106052). `(?>...)*+` does not."""

import ast
import re

import pytest

from support import CHECKOUT

ESCAPE_OR_CLASS = r"\\.|\[\^?\]?(?:\\.|[^\]\\])*\]"
BRACKET = r"(?P<opening>\((?:\?>)?)|\)(?P<possessive>(?:[*+?]|\{[0-9,]+\})\+)?"


def repeats_a_plain_group_possessively(pattern):
    openings = []
    for bracket in re.finditer(BRACKET, re.sub(ESCAPE_OR_CLASS, "x", pattern)):
        if bracket["opening"]:
            openings.append(bracket["opening"])
        elif openings and openings.pop() != "(?>" and bracket["possessive"]:
            return True
    return False


def literals(path):
    for node in ast.walk(ast.parse(path.read_text())):
        if isinstance(node, ast.JoinedStr):
            yield "".join(part.value if isinstance(part, ast.Constant) else "x" for part in node.values)
        elif isinstance(node, ast.Constant) and isinstance(node.value, str | bytes):
            yield node.value.decode("latin-1") if isinstance(node.value, bytes) else node.value


@pytest.mark.parametrize(
    ("pattern", "expected"),
    [
        (r"(?:ab)*+", True),
        (r"(a[)]\)){0,6}+", True),
        (r"(?>a(?:bc)?+)*+", True),
        (r"(?>a(?:bc)?)*+", False),
        (r"(?:ab)*[)]++\)?+", False),
    ],
)
def test_the_check(pattern, expected):
    assert repeats_a_plain_group_possessively(pattern) == expected


def test_only_atomic_groups_are_repeated_possessively():
    sources = (CHECKOUT / "lib/buryspam").rglob("*.py")
    assert [text for path in sources for text in literals(path) if repeats_a_plain_group_possessively(text)] == []
