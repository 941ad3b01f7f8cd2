"""The organisation that a host belongs to, by the Public Suffix List."""

from contextlib import suppress
from functools import cache, lru_cache

from publicsuffixlist import PSLFILE, PublicSuffixList

_MOST_LABELS = 8  # More than any rule of the list has.


@lru_cache(maxsize=16384)
def organisation(host: str) -> str:
    """`example.co.uk` for `mail.example.co.uk`. An IP address, or a host that is itself a suffix, stands for itself."""
    labels = host.lower().strip(".").split(".")[-_MOST_LABELS:]
    if labels[-1].isdigit():
        return host
    spelled = list(map(_in_unicode, labels))  # As the list spells them.
    endings = [".".join(spelled[start:]) for start in range(len(spelled))]
    candidates = [sign + ending for ending in endings for sign in ("", "*.", "!")]
    # To parse the whole list would add a third to a delivery, so the library gets only the rules that name this host.
    rules = [rule for rule in candidates if rule.encode(errors="replace") in _lines()]
    found = PublicSuffixList(rules, accept_encoded_idn=False).privatesuffix(endings[0]) or endings[0]
    return ".".join(labels[-1 - found.count(".") :])


@cache
def _lines() -> frozenset[bytes]:
    with open(PSLFILE, "rb") as file:
        return frozenset(file.read().split(b"\n"))


def _in_unicode(label: str) -> str:
    if label.startswith("xn--"):
        with suppress(UnicodeError):
            return label[4:].encode().decode("punycode")
    return label
