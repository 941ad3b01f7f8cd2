"""Content-Type and Content-Disposition, mended so that `email` reads them as a mail reader does."""

import re
from functools import lru_cache
from typing import NamedTuple

_MOST_SEMICOLONS = 100  # For each one, `email` counts the quotes from the start of the parameter.


class Parameter(NamedTuple):
    text: str = ""  # One character for each byte.
    charset: str = ""  # Its own, under RFC 2231.


_ABSENT = Parameter()


def main_value(field: str) -> str:
    """`text/html` of `Text/HTML (a comment); charset=utf-8`, or nothing. `email` would keep the comment."""
    return _bare(field.partition(";")[0][:200])


@lru_cache(maxsize=64)
def _bare(value: str) -> str:
    if "(" in value or " " in value:
        value = re.sub(r"\([^()]*\)|\s+(?=/)|(?<=/)\s+", "", value)
    found = re.search(r"[\w.+-]+(?:/[\w.+-]+)?", value, re.ASCII)
    return found[0].lower() if found else ""


def parameter(field: str, name: str) -> Parameter:
    """By its lower-case name. One under RFC 2231 outranks a plain one, and otherwise the first of two wins."""
    return _parameters(field).get(name, _ABSENT) if name in field.lower() else _ABSENT


@lru_cache(maxsize=64)
def _parameters(field: str) -> dict[str, Parameter]:
    from email.message import Message

    holder = Message()
    holder["content-type"] = _mended(field)
    try:
        pairs = holder.get_params([])
    except (TypeError, ValueError):  # Sections that no mending could put in order. The plain parameters still count.
        return _parameters(field.replace("*", "-"))
    found: dict[str, Parameter] = {}
    for name, value in pairs:
        if isinstance(value, tuple):
            charset, _language, text = value
            found[name] = Parameter(text, charset or "")
        else:
            found.setdefault(name, Parameter(_without_remains(value)))
    return found


def _mended(field: str) -> str:
    field = field.replace("\n", "")
    if field.count(";") > _MOST_SEMICOLONS:
        field = field[: -len(field.split(";", _MOST_SEMICOLONS)[-1]) or None]
    if field.count("=") > field.count(";"):
        field = _with_missing_semicolons(field)
    return _with_numbered_sections(field) if "*" in field else field


def _with_missing_semicolons(field: str) -> str:
    pieces = field.split('"')
    unquoted = '"'.join(pieces[::2])
    if unquoted.count("=") > unquoted.count(";"):
        unquoted = re.sub(r"(?i)(?<![;\s])\s+(?=(?:charset|boundary|name|filename)\s?=)", "; ", unquoted, count=4)
        pieces[::2] = unquoted.split('"')
    return '"'.join(pieces)


def _with_numbered_sections(field: str) -> str:
    """`email` raises when it sorts `name*` among `name*0`, and on a number of thousands of digits."""
    return re.sub(r"(;\s*\w+)\*(?:[0-9]{4,}\*?)?(?=\s*(?:[=;]|$))", r"\1*0*", field)


def _without_remains(value: str) -> str:
    """`email` leaves the quotes on a value whose closing one is missing, or has a comment after it."""
    return value[1:].partition('"')[0] if value.startswith('"') else value
