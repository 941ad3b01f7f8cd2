"""Finds the addresses in a header field. A display name or a comment is never one, whatever it looks like."""

import re
from collections.abc import Iterator
from contextlib import suppress

from .entity import Entity

_LONGEST_FROM = 10_000
_MOST_SENDERS = 10
_LEXEME = r"""(?s)=\?[^?\s]*\?[bBqQ]\?[^?]*\?=|\\.|[^\\"()<>,;:\s]+|\S"""
_ADDRESS = r"""[^\x00-\x20\x7f-\x9f@"(),:;<>\[\]\\]{1,64}@[\w-]{1,63}(?:\.[\w-]{1,63}){0,10}"""


def is_address(text: str) -> bool:
    return re.fullmatch(_ADDRESS, text) is not None


def addresses(field: str) -> list[str]:
    """In lower case and in order."""
    candidates = map(_normal, _mailboxes(re.sub(r'"([\w.+-]{1,64})"@', r"\1@", field) if '"@' in field else field))
    return [candidate for candidate in candidates if is_address(candidate)]


def list_entry(text: str) -> str:
    """The one address or `@domain` that a person means by the text, with any `*` in it; or nothing."""
    if "<" in text:
        found = list(_mailboxes(text))
        text = "".join(found) if len(list(filter(None, found))) == 1 else ""
    entry = _normal(text.strip().strip("\"'‘’“”,;").lower().removeprefix("mailto:")).replace("@.", "@*.")
    entry = entry.removeprefix("*") if entry.startswith("*@") else entry
    names_somebody = any(map(str.isalnum, entry))
    return entry if names_somebody and is_address("x" + entry.replace("*", "x")) else ""


def addresses_in(entity: Entity, *names: str) -> list[str]:
    return [address for value in entity.all(*names) for address in addresses(value.decode(errors="replace"))]


def sender(entity: Entity) -> str:
    """The address in the first From field, or nothing. Whatever stands before a closing <address> is a name."""
    field = entity.first("from")[:_LONGEST_FROM].decode(errors="replace").rstrip()
    found = addresses(field[field.rfind("<") :]) if field.endswith(">") else []
    return next(iter(found or addresses(field)), "")


def senders(entity: Entity) -> set[str]:
    """Those in any From field, as far as it is worth reading. Honest mail has one."""
    fields = b", ".join(entity.all("from"))[:_LONGEST_FROM]
    others = addresses(fields.decode(errors="replace"))[:_MOST_SENDERS] if fields.count(b"@") > 1 else []
    return {sender(entity), *others} - {""}


def _normal(address: str) -> str:
    """In lower case, with the domain as it is written in the DNS."""
    local, at, domain = address.lower().rstrip(".").rpartition("@")
    if not domain.isascii() and len(domain) < 200:
        with suppress(UnicodeError):
            domain = domain.encode("idna").decode()
    return local + at + domain


def _mailboxes(field: str) -> Iterator[str]:
    """For each item of the list: what its last angle brackets hold, or else its one bare word with an @."""
    bare: list[str] = []
    angled: list[str] | None = None
    inside = False
    for lexeme in [*_outside_quotes_and_comments(field), ">", ","]:
        if lexeme == "<":
            angled, inside = [], True
        elif lexeme == ">":
            inside = False
        elif inside and angled is not None:
            angled.append(lexeme)
        elif lexeme in (",", ";"):
            yield "".join(angled).rpartition(":")[2] if angled is not None else bare[0] if len(bare) == 1 else ""
            bare, angled = [], None
        elif "@" in lexeme and not lexeme.startswith("=?"):
            bare.append(lexeme)


def _outside_quotes_and_comments(field: str) -> Iterator[str]:
    quoted, depth = False, 0
    for lexeme in re.findall(_LEXEME, field):
        if lexeme == '"' and not depth:
            quoted = not quoted
        elif quoted:
            continue
        elif lexeme == "(":
            depth += 1
        elif depth:
            depth -= lexeme == ")"
        else:
            yield lexeme
