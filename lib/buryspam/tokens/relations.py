"""How the parts of a message relate to the organisation in its From, and what kind of mail that makes it.

Spam can borrow the words of a shop, but its links, its name and its envelope seldom all belong to its own domain.
"""

import re
from bisect import bisect
from collections.abc import Collection, Iterable, Sequence

from ..message.mime import Message
from . import Tokens
from .sender import FAILED, PROVEN, UNPROVEN, Sender

PATTERN = "relations "  # Starts the term for all of a message's relations together.
_KINDS = _LIST, _ORGANISATION, _SIGNED, _UNSIGNED = "list", "organisation", "signed", "unsigned"
KIND_TERMS = {kind: f"kind {kind}" for kind in _KINDS}
OWN, FOREIGN, NONE = "own", "foreign", "none"

_KIND_FACT, _RELATIONS_FACT = "kind:", "relations:"
_LONGEST_FIELD = 2000
_MOST_WORDS = 3000
_SHORTEST_PIECE = 4  # Fewer letters would be found inside other words by chance.
_LENGTHS, _SITES = (30, 100, 300), (2, 4)  # Where a text and its linked hosts pass from one size to the next.
_HOST_AFTER_AT = re.compile(r"@([\w.-]+)")


def relation_facts(message: Message, sender: Sender, body: Sequence[str], marks: Sequence[str]) -> tuple[str, ...]:
    """A mailing list rewrites the fields that the relations read, so its posts have only their kind."""
    fields = {name: text[:_LONGEST_FIELD].lower() for name, text in reversed(message.fields)}
    if "list-post" in fields or "mailing-list" in fields:
        return (_KIND_FACT + _LIST,)
    own = sender.organisation
    label = own.partition(".")[0].replace("-", "")
    signatures = (text[:_LONGEST_FIELD].lower() for name, text in message.fields if name == "dkim-signature")
    links = {mark[4:] for mark in marks if mark.startswith("url:")}
    found = {
        "proof": sender.proof,
        "suffix": own.partition(".")[2] or NONE,  # A throwaway domain never recurs, but the registry that sold it does.
        "envelope": _whose(_HOST_AFTER_AT.findall(fields.get("return-path", ""))[-1:], own),
        "reply-to": _whose(_HOST_AFTER_AT.findall(fields.get("reply-to", ""))[-1:], own),
        "message-id": _whose(_HOST_AFTER_AT.findall(fields.get("message-id", ""))[-1:], own),
        "signer": _whose([host for text in signatures for host in re.findall(r"\bd=([\w.-]+)", text)], own),
        "unsubscribe": _whose(re.findall(r"(?:@|//)([\w.-]+)", fields.get("list-unsubscribe", "")), own),
        "links": _whose(links, own),
        "name": _named(sender, label),
        "text": OWN if _mentions(body[:_MOST_WORDS], label) else FOREIGN,
        "reply": _reply(fields),
        "length": str(bisect(_LENGTHS, len(body))),
        "sites": str(bisect(_SITES, len(links))),
    }
    relations = [f"{part}={value}" for part, value in found.items()]
    return _KIND_FACT + _kind(relations), _RELATIONS_FACT + ",".join(relations)


def kind_of(tokens: Tokens) -> str:
    """Nothing for mail that an earlier release read."""
    return _fact(tokens, _KIND_FACT)


def relations_of(tokens: Tokens) -> list[str]:
    """Such as `links=foreign`. There are none for a list's post, or for mail that an earlier release read."""
    return _fact(tokens, _RELATIONS_FACT).replace(",", " ").split()


def holds_together(relations: Collection[str]) -> bool:
    """Whether two of the name, the links and the text agree with a From that has not failed its checks."""
    agreeing = [part for part in ("name", "links", "text") if f"{part}={OWN}" in relations]
    return len(agreeing) >= 2 and f"proof={FAILED}" not in relations


def relation_terms(tokens: Tokens) -> list[str]:
    """What the word file counts of them."""
    kind, relations = kind_of(tokens), relations_of(tokens)
    terms = [KIND_TERMS[kind]] if kind else []
    return [*terms, PATTERN + " ".join(relations)] if relations else terms


def as_no_reply(facts: Iterable[str]) -> tuple[str, ...]:
    """As they would be if the message did not claim to answer another. A claim that is plainly false stays."""
    return tuple(fact.replace(",reply=true", f",reply={NONE}") for fact in facts)


def _fact(tokens: Tokens, prefix: str) -> str:
    return next((fact.removeprefix(prefix) for fact in tokens.facts if fact.startswith(prefix)), "")


def _kind(relations: Collection[str]) -> str:
    """A server that checks nothing proves nothing, so there a signature is taken at its word."""
    if f"proof={PROVEN}" in relations or {f"proof={UNPROVEN}", f"signer={OWN}"}.issubset(relations):
        return _ORGANISATION if holds_together(relations) else _SIGNED
    return _UNSIGNED if f"signer={NONE}" in relations else _SIGNED


def _whose(hosts: Iterable[str], own: str) -> str:
    belongs = [bool(own) and f".{host}".endswith(f".{own}") for host in hosts]
    return OWN if any(belongs) else FOREIGN if belongs else NONE


def _named(sender: Sender, label: str) -> str:
    """Whether the display name is that of the organisation, or else of the mailbox, as a person's often is."""
    words = re.findall(r"[^\W_]+", sender.name.lower())
    if not words:
        return NONE
    pieces = [word for word in words if len(word) >= _SHORTEST_PIECE]
    if _mentions(words, label) or label.startswith(tuple(pieces)):
        return OWN
    mailbox = sender.address.partition("@")[0]
    return "mailbox" if any(piece in mailbox for piece in pieces) else FOREIGN


def _mentions(words: Sequence[str], label: str) -> bool:
    """A domain runs the words of a name together."""
    if len(label) < _SHORTEST_PIECE:
        return label in map(str.lower, words)
    return label in "".join(words).lower().replace("-", "").replace("'", "")


def _reply(fields: dict[str, str]) -> str:
    says_so = re.match(r"\s*(?:re|aw|sv|vs|antw|odp|res|r) ?:", fields.get("subject", "")) is not None
    if says_so != ("in-reply-to" in fields):
        return "feigned"
    return "true" if says_so else NONE
