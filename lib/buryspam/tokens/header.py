"""Header fields to tokens, each prefixed with its field's name."""

import re
from functools import lru_cache

from ..message.raw_parts import parameter
from . import LONGEST_WORD
from .fields import is_silent, states_verdict, without_verdict_tags
from .words import words

_LONGEST_NAME = 100
_FORM_LENGTH = 20
_TRACES = ("received", "x-received")
_MESSAGE_IDS = ("message-id", "in-reply-to", "references")
# For bytes.translate: lower case, with a space for whatever cannot stand in a host name or an address.
_NAME_CHARACTERS = bytes(
    ord(character.lower()) if character.isascii() and (character.isalnum() or character in ".@_+=-") else 32
    for character in map(chr, range(256))
)
_QUEUE_ID = re.compile(r"id(?<=\sid)\s+\S+")
_ID_LOCAL_PART = re.compile(r"<[^@<>]*@")
_ALPHANUMERIC_RUN = re.compile(r"[A-Za-z0-9]+")
_SIGNATURE_TAG = r"(?:^|;)\s*+(?:bh?|keydata)\s*=[A-Za-z0-9+/=\s]*+(?![^;])"
_FOLDED_BASE64 = r"(?<![A-Za-z0-9+/])[A-Za-z0-9+/]{41,}+=*+(?>\s++[A-Za-z0-9+/]++=*+(?![^\n;]))*+"
_PHRASE = re.compile(r"[\w.-]+(?: [\w.-]+)*")


def header_tokens(fields: list[tuple[str, str]]) -> list[str]:
    tokens: list[str] = []
    for name, text in fields:
        if is_silent(name):
            continue
        if name in _TRACES:
            text = _QUEUE_ID.sub(" ", text.rpartition(";")[0] or text)
        # Most short fields recur from message to message.
        tokens += _remembered_tokens(name, text) if len(text) < 300 else _field_tokens(name, text)
    return tokens


def _field_tokens(name: str, text: str) -> list[str]:
    if name in ("subject", "thread-topic"):
        return _prefixed_words(name, without_verdict_tags(text))
    if name in _TRACES:
        return _words_and_names(name, text)
    if states_verdict(name, text):
        return []
    form = _form(name, text)
    if name in _MESSAGE_IDS:
        text = _ID_LOCAL_PART.sub(" ", text)  # It never recurs.
    elif len(text) > LONGEST_WORD and ("=" in text or "\n" in text):
        text = _without_signatures(text)
    return _words_and_names(name, text) + ([f"{name}:~{form}"] if form else [])


_remembered_tokens = lru_cache(maxsize=8192)(_field_tokens)


def _prefixed_words(name: str, text: str) -> list[str]:
    """The first octet of an IP address, `[212`, means the same wherever it stands."""
    prefix = name + ":"
    return [word if "[" in word and word[1:].isdigit() else prefix + word for word in words(text)]


def _words_and_names(name: str, text: str) -> list[str]:
    """Host names, addresses and version numbers count whole as well as word by word."""
    tokens = _prefixed_words(name, text)
    if "." in text:
        pieces = text.encode("ascii", "replace").translate(_NAME_CHARACTERS).decode().split()
        tokens += [f"{name}:{piece}" for piece in pieces if "." in piece[1:-1] and len(piece) <= _LONGEST_NAME]
    return tokens


def _without_signatures(text: str) -> str:
    """Long runs of base64, as in DKIM-Signature, would each give a few words that never recur."""
    if "b=" in text or "b =" in text or "keydata=" in text:
        text = re.sub(_SIGNATURE_TAG, ";", text)
    return re.sub(_FOLDED_BASE64, " ", text) if len(max(text.split(), key=len, default="")) > LONGEST_WORD else text


def _form(name: str, text: str) -> str:
    """The pattern of a value that a program made up, which tells one mailer from another: `<9.A@`, `"a"_<a@a>`."""
    if name in ("from", "to"):
        form = _PHRASE.sub("a", " ".join(text[:200].split()))
    elif name == "message-id":
        form = _ALPHANUMERIC_RUN.sub(_kind_of_run, text[:200].partition("@")[0].strip())
    elif name == "content-type" and "/" in text and not text.startswith("text/"):
        form = _ALPHANUMERIC_RUN.sub(_kind_of_run, parameter(text, "boundary").text[:200])
    else:
        return ""
    return "".join([character if "!" <= character <= "~" else "_" for character in form[:_FORM_LENGTH]])


def _kind_of_run(run: re.Match[str]) -> str:
    return "9" if run[0].isdigit() else "A" if run[0].isupper() else "a"
