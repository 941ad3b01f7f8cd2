"""Matches selectors at a known cost. Lexbor finds each compound; left to follow combinators, it would backtrack."""

from collections.abc import Iterator
from typing import Any, NamedTuple

from selectolax.lexbor import LexborHTMLParser, SelectolaxError

from .allowances import Allowances
from .declarations import text_of

_ID, _CLASS, _TAG = 2**20, 2**10, 1
_COMBINATORS = (">", "+", "~")
_PSEUDO_ELEMENTS = ("before", "after", "first-line", "first-letter")
_NEVER_AT_FIRST = ("visited", "target", "focus-within", "focus-visible")  # Valid, though Lexbor refuses them.
_LONGEST_COMPOUND = 300
_VISITS_A_STEP = 100  # Lexbor is this much quicker than Python.
_BYTES_A_VISIT = 10


class Compound(NamedTuple):
    combinator: str  # What joins it to the one before.
    text: str  # Empty if it matches nothing in a page that has just been opened.
    searches: int  # How many of its parts look at other elements.


class Selector(NamedTuple):
    compounds: list[Compound]
    specificity: int


def parse_selectors(prelude: list[Any]) -> list[Selector]:
    return [Selector(list(_compounds(tokens)), _specificity(tokens)) for tokens in _split(prelude) if prelude]


def _split(tokens: list[Any]) -> list[list[Any]]:
    groups: list[list[Any]] = [[]]
    for token in tokens:
        if token == ",":
            groups.append([])
        else:
            groups[-1].append(token)
    return groups


def _compounds(tokens: list[Any]) -> Iterator[Compound]:
    combinator = ""
    run: list[Any] = []
    for token in [*tokens, None]:
        if token is not None and token.type != "whitespace" and token not in _COMBINATORS:
            run.append(token)
            continue
        if run:
            yield _compound(combinator, run)
            combinator, run = "", []
        if token is not None and token.type == "literal":
            combinator += token.value
    if combinator:
        yield Compound(combinator, "?", 0)


def _compound(combinator: str, tokens: list[Any]) -> Compound:
    text = text_of(tokens) or "?"
    if ":" not in text:
        return Compound(combinator, text, 0)
    lower = text.lower()
    if "::" in text or lower.rpartition(":")[2] in (*_PSEUDO_ELEMENTS, *_NEVER_AT_FIRST):
        return Compound(combinator, "", 0)
    arguments = "".join(text_of(token.arguments) for token in tokens if token.type == "function").replace(", ", ",")
    searches = sum(map(lower.count, (":has(", ":nth-", "-of-type", ":lexbor", "abled", ":read-", ":empty", ":blank")))
    return Compound(combinator, text, searches + len(arguments.split()[1:]) + arguments.count("~"))


def _specificity(tokens: list[Any], depth: int = 0) -> int:
    total = 0
    for previous, token in zip([None, *tokens], tokens, strict=False):
        if token.type == "hash":
            total += _ID
        elif token.type == "function" and token.lower_name in ("not", "is", "has") and depth < 4:
            total += max(_specificity(argument, depth + 1) for argument in _split(token.arguments))
        elif token.type == "[] block" or (token.type == "function" and token.lower_name != "where"):
            total += _CLASS
        elif token.type == "ident":
            total += _CLASS if previous in (".", ":") else _TAG
    return total


class Matcher:
    """Elements are known by their `mem_id`."""

    def __init__(self, tree: LexborHTMLParser, page_size: int, allowances: Allowances) -> None:
        self._tree = tree
        self._allowances = allowances
        self._found: dict[str, set[int] | None] = {"": set()}
        self._elements = tree.css("*")
        self._page_size = page_size
        self._parents: dict[int, int] = {}  # In the order of the page.
        self._elders: dict[int, int] = {}  # The sibling just before.

    def matches(self, selector: Selector) -> set[int] | None:
        """None if the selector is not understood."""
        if not selector.compounds or selector.compounds[0].combinator:
            return None
        matched: set[int] = set()
        for index, compound in enumerate(selector.compounds):
            found = self._find(compound)
            if found is None or compound.combinator not in ("", *_COMBINATORS):
                return None
            matched = self._following(matched, compound.combinator, found) if index else found
        return matched

    def _find(self, compound: Compound) -> set[int] | None:
        if compound.text not in self._found:
            self._allowances.spend("styling", self._cost(compound))
            try:
                self._found[compound.text] = found = {node.mem_id for node in self._tree.css(compound.text)}
                self._allowances.spend("styling", len(found) // 4)
            except (SelectolaxError, UnicodeEncodeError):  # The second is for an escaped surrogate.
                self._found[compound.text] = None
        return self._found[compound.text]

    def _cost(self, compound: Compound) -> int:
        if len(compound.text) > _LONGEST_COMPOUND:
            raise self._allowances.passed("styling")
        parts = 1 + sum(map(compound.text[1:].count, ".#[:,"))
        comparisons = len(compound.text) if "*=" in compound.text else parts
        visits = len(self._elements) * parts + self._page_size * comparisons // _BYTES_A_VISIT
        return int(5 + visits * len(self._elements) ** min(compound.searches, 4) // _VISITS_A_STEP)

    def _following(self, earlier: set[int], combinator: str, candidates: set[int]) -> set[int]:
        if not (earlier and candidates):
            return set()
        if not self._parents:
            self._map_family()
        before = self._elders if combinator in ("+", "~") else self._parents
        if combinator in (">", "+"):
            self._allowances.spend("styling", 1 + len(candidates) // 10)
            return {element for element in candidates if before.get(element) in earlier}
        self._allowances.spend("styling", 1 + len(before) // 10)
        reached: set[int] = set()
        for element, relative in before.items():
            if relative in earlier or relative in reached:
                reached.add(element)
        return reached & candidates

    def _map_family(self) -> None:
        youngest: dict[int, int] = {}
        for node in self._elements:
            element = node.mem_id
            parent = self._parents[element] = node.parent.mem_id if node.parent else 0
            self._elders[element] = youngest.get(parent, 0)
            youngest[parent] = element
