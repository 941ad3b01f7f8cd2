"""Finds the addresses in a header field. A display name or a comment is never one, whatever it looks like."""

import re
from collections.abc import Iterable, Iterator
from contextlib import suppress

from .entity import Entity

_LONGEST_FROM = 10_000
_MOST_SENDERS = 10
_LEXEME = r"""(?s)=\?[^?\s]*\?[bBqQ]\?[^?]*\?=|\\.|[^\\"()<>,;:\s]+|\S"""
_ADDRESS = r"""[^\x00-\x20\x7f-\x9f@"(),:;<>\[\]\\]{1,64}@[\w-]{1,63}(?:\.[\w-]{1,63}){0,10}"""


def addresses(field: str) -> list[str]:
    """In lower case and in order."""
    candidates = map(_normal, _mailboxes(re.sub(r'"([\w.+-]{1,64})"@', r"\1@", field) if '"@' in field else field))
    return [candidate for candidate in candidates if re.fullmatch(_ADDRESS, candidate)]


def list_entry(text: str) -> str:
    """The one address or `@domain` that a person means by the text, with any `*` in it; or nothing."""
    if "<" in text:
        found = list(filter(None, _mailboxes(text)))
        text = found[0] if len(found) == 1 else ""
    entry = _normal(text.strip().strip("\"'‘’“”,;").lower().removeprefix("mailto:")).replace("@.", "@*.")
    entry = entry.removeprefix("*") if entry.startswith("*@") else entry
    names_somebody = any(map(str.isalnum, entry))
    return entry if names_somebody and re.fullmatch(_ADDRESS, "x" + entry.replace("*", "x")) else ""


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
    lexemes = outside_quotes_and_comments(re.findall(_LEXEME, field))
    # The signs inside an encoded word or an escape mean nothing. What stands for those here is valid in no address.
    unquoted = " ".join("\\" if lexeme.startswith(("=?", "\\")) else lexeme for lexeme in lexemes)
    for item in re.findall(r"(?:<[^>]*|[^<,;]+)+", unquoted):
        if "<" in item:
            yield item.rpartition("<")[2].partition(">")[0].rpartition(":")[2].replace(" ", "")
        elif len(bare := [word for word in item.split(" ") if "@" in word]) == 1:
            yield bare[0]


def outside_quotes_and_comments(lexemes: Iterable[str]) -> Iterator[str]:
    quoted, depth = False, 0
    for lexeme in lexemes:
        if lexeme == '"' and not depth:
            quoted = not quoted
        elif lexeme == "(" and not quoted:
            depth += 1
        elif lexeme == ")" and not quoted:
            depth = max(depth - 1, 0)
        elif not (quoted or depth):
            yield lexeme
