"""Walks a parsed page, and gathers the text that some reader shows."""

from collections.abc import Iterable

from selectolax.lexbor import LexborHTMLParser, LexborNode

from .cascade import Cascade
from .look import Look
from .page import BREAK, LINKING, Links, Page, href_of
from .syntax import UNSHOWN_RAW_TEXT

_NOT_CONTENT = frozenset((*UNSHOWN_RAW_TEXT, "desc", "metadata", "-comment", None))
_LABELLED_INPUTS = ("submit", "button", "reset", "text")
_DEEPEST_ANCHOR = 3  # Tables let anchors nest, and each would repeat all the text inside it.


def read_tree(tree: LexborHTMLParser, cascades: Iterable[Cascade]) -> Page:
    """Text is hidden only if it is so on every screen, so later screens are tried only while some is."""
    walk = None
    for cascade in cascades:
        walk = _Walk(cascade, walk)
        walk.run(tree.root)
        if not walk.hidden:
            break
    assert walk
    hidden = list(walk.hidden.values())
    if walk.has_template:
        hidden += [fragment.text() for fragment in tree.template_fragments()]
    return walk.links.page("".join(walk.pieces), any(map(str.isalnum, "".join(hidden))))


class _Walk:
    def __init__(self, cascade: Cascade, earlier: "_Walk | None") -> None:
        self.pieces: list[str] = []
        self.links = Links()
        self.hidden: dict[int, str] = {}  # By text node.
        self.has_template = False
        self._cascade = cascade
        self._earlier = earlier and earlier.hidden
        self._edges: dict[int, tuple[str, str]] = earlier._edges if earlier else {}

    def run(self, node: LexborNode | None) -> None:
        pieces, look_of, links = self.pieces, self._cascade.look, self.links
        look = self._cascade.root
        ancestors: list[tuple[LexborNode, Look, str, str | None, int]] = []
        anchor_depth = 0
        while True:
            while node is None:
                if not ancestors:
                    return
                node, look, closing, href, start = ancestors.pop()
                if href:
                    anchor_depth -= 1
                    links.anchors.append((href, "".join(pieces[start:]) if anchor_depth < _DEEPEST_ANCHOR else ""))
                pieces.append(closing)
                node = node.next
            tag = node.tag
            if tag == "-text":
                text = node.text_content or ""
                pieces.append(text if look.is_ordinary else self._as_seen(node, text, look))
                node = node.next
                continue
            attributes = node.attributes
            if attributes and not LINKING.isdisjoint(attributes):
                links.add(tag or "", attributes)
            if tag is None or tag in _NOT_CONTENT:
                node = node.next
                continue
            inner, opening, closing = look_of(node, tag, attributes, look)
            if self._earlier and not opening:
                opening, closing = self._edges.get(node.mem_id, (opening, closing))
            if opening and self._cascade.has_rivals:
                self._edges[node.mem_id] = opening, closing
            pieces.append(opening)
            href = None
            if tag == "a" and (href := href_of(attributes)):
                anchor_depth += 1
            elif tag == "template":
                self.has_template = True
            elif tag == "input" and inner.is_shown and (attributes.get("type") or "text").lower() in _LABELLED_INPUTS:
                pieces.append(attributes.get("value") or "")
            ancestors.append((node, look, closing, href, len(pieces)))
            node, look = node.first_child, inner

    def _as_seen(self, node: LexborNode, text: str, look: Look) -> str:
        if look.is_shown or (self._earlier and node.mem_id not in self._earlier):
            return text.replace("\n", BREAK) if look.keeps_lines else text
        self.hidden[node.mem_id] = text
        # A reader sees a gap where unseen text takes room, but only its own outer spaces part the words around it.
        return " " if look.takes_room and text != text.strip() else ""
