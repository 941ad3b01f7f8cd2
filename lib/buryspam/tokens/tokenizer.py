"""Gathers a message's tokens."""

import re

from ..message.mime import Message, Part
from . import Tokens
from .header import header_tokens
from .links import LinkReader
from .relations import relation_facts
from .sender import sender_of
from .words import runs, without_armour, words, words_among

_SIGNS = ("!", "!!", "!!!", "??", "%", "...", "***", '"', "(")
# As each is written, and as its token names it.
_PUNCTUATION = {sign: sign for sign in _SIGNS} | {"\n>": ">", "\n> >": ">>", "\n-- \n": "--"}
_LAYOUT_PARTS = 5
_HOST_AFTER_AT = re.compile(r"@(?<=\w@)[\w-]+(\.\w)?")


def tokenize(message: Message) -> Tokens:
    written = message.text.replace("\r\n", "\n")
    text = without_armour(written)
    body_runs = runs(text)
    body = words_among(body_runs)
    links = LinkReader()
    marks = [mark for part in message.parts for mark in links.marks(part) + _part_marks(part)]
    marks += _top_level_domains(marks) + _layout(message.parts)
    # One character is far quicker to search for than several, and most texts lack it.
    marks += ["mark:" + name for signs, name in _PUNCTUATION.items() if signs[-1] in text and signs in text]
    if len(text) < len(written):
        marks.append("mark:pgp-armour")
    hosts = _HOST_AFTER_AT.findall(text) if "@" in text else []
    user_hosts = hosts.count("")
    numbers = len(body_runs) - len(body)
    sender = sender_of(message)
    facts = sender.facts() + relation_facts(message, sender, body, marks)
    return Tokens(header_tokens(message.fields), body, marks, numbers, len(hosts) - user_hosts, user_hosts, facts)


def _top_level_domains(marks: list[str]) -> list[str]:
    """A throwaway host never recurs, but the registry that sold it does."""
    endings = {mark.rpartition(".")[2] for mark in marks if mark.startswith("url:") and "." in mark}
    return ["tld:" + ending for ending in sorted(endings) if not ending.isdigit()]


def _layout(parts: list[Part]) -> list[str]:
    return ["layout:" + "+".join(part.media_type for part in parts[:_LAYOUT_PARTS])] if len(parts) > 1 else []


def _part_marks(part: Part) -> list[str]:
    marks = ["mark:hidden-text"] if part.has_hidden_text else []
    if part.filename:
        marks += ["filename:" + word for word in words(part.filename)]
    if part.members:
        marks += ["member:" + word for word in dict.fromkeys(words(" ".join(part.members)))]
    return marks if part.media_type == "text/plain" else [*marks, "type:" + part.media_type]
