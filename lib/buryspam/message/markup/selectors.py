"""Matches selectors at a known cost. Lexbor finds each compound; left to follow combinators, it would backtrack."""

import re
from functools import lru_cache

from .allowances import Allowances, PastLimitError
from .lexbor import LexborHTMLParser, SelectolaxError

_ID, _CLASS, _TAG = 2**20, 2**10, 1
_SPACE = " \t\n\f\r"
_ESCAPE_OR_STRING = r"""\\[0-9a-fA-F]{1,6} ?|\\.|"(?>[^"\\]|\\.)*+"?|'(?>[^'\\]|\\.)*+'?"""
_PIECE = re.compile(rf"[\w.#:*-]++|[{_SPACE}>+~,]++|{_ESCAPE_OR_STRING}|.", re.DOTALL)
# Pseudo-elements, and states that nothing is in when a page has just been opened.
_NEVER = re.compile(r"::|:(?:before|after|first-l(?:ine|etter)|hover|active|visited|target|focus[\w-]*)$", re.I)
_ONE_CLASS = re.compile(r"[a-z]*+\.([a-zA-Z_][\w-]*+)", re.ASCII)
_SEARCHING = (":has(", ":nth-", "-of-type", "abled", ":read-", ":empty", ":blank")  # These look at other elements.
_LONGEST_COMPOUND = 300
_VISITS_A_STEP = 100  # Lexbor is this much quicker than Python.
_BYTES_A_VISIT = 10

Selector = list[tuple[str, str]]  # Each compound, after the combinator that joins it to the one before.


def _selectors(text: str) -> list[Selector]:
    selectors: list[Selector] = [[]]
    combinator = compound = ""
    depth = 0
    for piece in _PIECE.findall(text.strip(_SPACE)):
        if depth or piece[0] not in f"{_SPACE}>+~,":
            depth += (piece in "([") - (piece in ")]")
            compound += piece
            continue
        selectors[-1].append((combinator, compound))
        combinator, compound = piece.strip(_SPACE), ""
        if combinator == ",":
            combinator = ""
            selectors.append([])
    selectors[-1].append((combinator, compound))
    return selectors


@lru_cache(maxsize=1024)
def _specificity(compound: str) -> int:
    """All the arguments of :is() and :not() are counted, where a browser counts the most specific."""
    bare = re.sub(_ESCAPE_OR_STRING, "x", compound.lower())
    bare = re.sub(r":where\([^()]*+\)|:(?:not|is|has)(?=\()|(?<=\[)[^\[\]]*+", "", bare)
    return _ID * bare.count("#") + _CLASS * sum(map(bare.count, ".[:")) + _TAG * len(re.findall(r"(?:^|\()[a-z]", bare))


class Matcher:
    """Elements are known by their `mem_id`."""

    def __init__(self, tree: LexborHTMLParser, allowances: Allowances) -> None:
        self._tree = tree
        self._allowances = allowances
        self._found: dict[str, set[int] | None] = {"": None}
        self._elements = tree.css("*")
        allowances.spend("styling", len(self._elements))
        # The source is no guide to this, since reopened formatting repeats its attributes.
        self._attribute_bytes = 0
        classes = set()
        for node in self._elements:
            if attributes := node.attributes:
                values = "".join(filter(None, attributes.values()))
                self._attribute_bytes += _BYTES_A_VISIT * len(attributes) + len(values)
                classes.add(attributes.get("class") or "")
        self._classes = set(" ".join(classes).lower().split())
        self._parents: dict[int, int] = {}  # In the order of the page.
        self._elders: dict[int, int] = {}  # The sibling just before.

    def matches(self, selectors: str) -> tuple[list[tuple[int, set[int]]], bool]:
        """The specificity and the elements of each selector that matches any, and whether all were understood."""
        self._allowances.spend("styling", 4 + len(selectors) // 3)
        matches = []
        is_understood = True
        for selector in _selectors(selectors):
            if elements := self._match(selector):
                matches.append((sum(_specificity(compound) for _, compound in selector), elements))
            is_understood &= elements is not None
        return matches, is_understood

    def _match(self, selector: Selector) -> set[int] | None:
        self._allowances.spend("styling", 2 * len(selector))
        matched: set[int] = set()
        for index, (combinator, compound) in enumerate(selector):
            if compound not in self._found:
                self._found[compound] = self._find(compound)
            found = self._found[compound]
            if found is None or combinator not in ("", ">", "+", "~"):
                return None
            matched = self._following(matched, combinator, found) if index else found
        return matched

    def _find(self, compound: str) -> set[int] | None:
        if ":" in compound and _NEVER.search(compound):
            return set()
        if (simple := _ONE_CLASS.fullmatch(compound)) and simple[1].lower() not in self._classes:
            return set()  # Most of a template's rules are for classes that the page does not use.
        if ":lexbor" in compound.lower():
            return None
        self._allowances.spend("styling", self._cost(compound))
        try:
            found = {node.mem_id for node in self._tree.css(compound)}
        except (SelectolaxError, UnicodeEncodeError):  # The second is for an escaped surrogate.
            return None
        self._allowances.spend("styling", len(found) // 4)
        return found

    def _cost(self, compound: str) -> int:
        if len(compound) > _LONGEST_COMPOUND or re.search(r"\\\w|\\-", compound.partition(":")[2]):
            raise PastLimitError("styling")  # An escaped letter could disguise a search.
        parts = 1 + sum(map(compound[1:].count, ".#[:,"))
        comparisons = len(compound) if "*=" in compound else parts
        visits = len(self._elements) * parts + self._attribute_bytes * comparisons // _BYTES_A_VISIT
        if ":" in compound:
            arguments = re.sub(r"\s*,\s*", ",", compound.partition("(")[2])
            searches = sum(map(compound.lower().count, _SEARCHING)) + len(arguments.split()[1:]) + arguments.count("~")
            visits *= len(self._elements) ** min(searches, 4)
        return 10 + visits // _VISITS_A_STEP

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
