"""Walks a parsed page, and gathers the text that some reader shows."""

from .allowances import Allowances
from .cascade import Matched, Styles
from .lexbor import LexborHTMLParser, LexborNode
from .look import UNSTYLED, Look
from .page import BREAK, LINKING, Links, Page, href_of
from .syntax import UNSHOWN_RAW_TEXT

_NOT_CONTENT = frozenset((*UNSHOWN_RAW_TEXT, "desc", "metadata", "-comment", ""))
_SPECIAL = _NOT_CONTENT | {"a", "input", "template"}
_LABELLED_INPUTS = ("submit", "button", "reset", "text")
_DEEPEST_ANCHOR = 3  # Tables let anchors nest, and each would repeat all the text inside it.


def read_tree(tree: LexborHTMLParser, styles: Styles, allowances: Allowances) -> Page:
    """Text is hidden only if it is so on every screen, so later screens are tried only while some is."""
    first, *others = styles.screens()
    walk = _Walk(styles, None, {} if others else None)
    walk.run(tree.root, first)
    for matched in others:
        if walk.hidden:
            allowances.spend("styling", 2 * len(walk.pieces))
            walk = _Walk(styles, walk.hidden, walk.edges)
            walk.run(tree.root, matched)
    hidden = list(walk.hidden.values())
    if walk.has_template:
        hidden += [fragment.text() for fragment in tree.template_fragments()]
    return walk.links.page("".join(walk.pieces), any(map(str.isalnum, "".join(hidden))))


class _Walk:
    """Reads the page on one screen, and adds what earlier screens showed. Nodes are known by their `mem_id`."""

    def __init__(
        self, styles: Styles, hidden_so_far: dict[int, str] | None, edges: dict[int, tuple[str, str]] | None
    ) -> None:
        self.pieces: list[str] = []
        self.links = Links()
        self.hidden: dict[int, str] = {}
        self.edges = edges  # What parts words on any screen does so on all.
        self.has_template = False
        self._styles = styles
        self._hidden_so_far = hidden_so_far

    def run(self, node: LexborNode | None, matched: Matched) -> None:
        pieces, box_of, edges = self.pieces, self._styles.box, self.edges
        look = UNSTYLED
        ancestors: list[tuple[LexborNode, Look, str]] = []
        anchors: list[tuple[LexborNode, str, int]] = []  # The open ones, with their targets and where they start.
        while True:
            while node is None:
                if not ancestors:
                    return
                node, look, closing = ancestors.pop()
                if anchors and anchors[-1][0] is node:
                    _, target, start = anchors.pop()
                    text = "".join(pieces[start:]) if len(anchors) < _DEEPEST_ANCHOR else ""
                    self.links.anchors.append((target, text))
                pieces.append(closing)
                node = node.next
            if node.is_text_node:
                text = node.text_content or ""
                pieces.append(text if look.is_ordinary else self._as_seen(node, text, look))
                node = node.next
                continue
            tag, attributes = node.tag or "", node.attributes
            if attributes and not LINKING.isdisjoint(attributes):
                self.links.add(tag, attributes)
            inner, opening, closing = box_of(tag, attributes, matched.get(node.mem_id, ()) if matched else (), look)
            if tag in _SPECIAL:
                if tag in _NOT_CONTENT:
                    node = node.next
                    continue
                if tag == "a" and (href := href_of(attributes)):
                    anchors.append((node, href, len(pieces)))
                elif tag == "input" and (attributes.get("type") or "text").lower() in _LABELLED_INPUTS:
                    pieces.append(f" {attributes.get('value') or ''}" if inner.is_shown else "")
                elif tag == "template":
                    self.has_template = True
                    if "shadowrootmode" in attributes:  # A browser shows this kind.
                        pieces += [fragment.text(separator=" ") for fragment in node.template_fragments()]
            if edges is not None:
                opening, closing = edges[node.mem_id] = max(edges.get(node.mem_id, ("", "")), (opening, closing))
            pieces.append(opening)
            ancestors.append((node, look, closing))
            node, look = node.first_child, inner

    def _as_seen(self, node: LexborNode, text: str, look: Look) -> str:
        if look.is_shown or (self._hidden_so_far and node.mem_id not in self._hidden_so_far):
            return text.replace("\n", BREAK) if look.keeps_lines else text
        self.hidden[node.mem_id] = text
        # A reader sees a gap where unseen text takes room, but only its own outer spaces part the words around it.
        return " " if look.takes_room and text != text.strip() else ""
