"""The terms under which the word file counts what each sender has sent, whatever the method."""

from . import Tokens
from .sender import FAILED, PROVEN, Sender

PREFIX = "sender "  # No token holds a space, so no message can write such a term.


def sender_terms(tokens: Tokens) -> list[str]:
    """Each is counted once for the message. Mail that failed its checks says nothing of the sender that it names."""
    sender = Sender.from_facts(tokens.facts)
    if not sender.address or sender.proof == FAILED:
        return []
    terms = [f"{PREFIX}{sender.address}"]
    if sender.proof == PROVEN:
        terms += [f"{PREFIX}{sender.address} proven", f"{PREFIX}@{sender.organisation} proven"]
    return terms
