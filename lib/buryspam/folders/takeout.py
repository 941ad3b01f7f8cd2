"""Reads the labels in a Google Takeout mbox, which holds a whole account in one file."""

import re

from ..message.encoded_words import decode_field
from . import BAD, FLAGGED, IGNORED, SENT, UNREAD, vocabulary
from .vocabulary import plain

# Takeout writes its fields above all others. A sender can forge them, but not above what the server adds.
_ENVELOPE = rb"From .*\n(?:X-Mozilla-.*\n)*"
_START = re.compile(_ENVELOPE + rb"(?i:X-GM-THRID|X-Gmail-Labels):")
_LABELS = re.compile(_ENVELOPE + rb"(?i:(?:X-GM-\w+:.*\n)*X-Gmail-Labels):(.*(?:\n[ \t].*)*)")
_LABEL = re.compile(r'\s*"(?:[^"\\]|\\.)*"|[^,]+')
_RESERVED = frozenset({"spam", "trash", "bin", "draft", "drafts", "chat", "chats"})  # No user's label has such a name.


def opens_takeout(first_header: bytes) -> bool:
    return bool(_START.match(first_header))


def flags_and_kind(header: bytes) -> tuple[str, str]:
    """As a StoredMessage has them."""
    labels = _labels(header)
    flags = FLAGGED * bool(labels & vocabulary.GMAIL_STARRED) + UNREAD * ("unread" in labels)
    if labels & vocabulary.INBOX:  # Then it is no sent copy, but mail to oneself; and Papierkorb is the user's label.
        labels &= _RESERVED
    if labels & (vocabulary.GMAIL_DISCARDS | vocabulary.GMAIL_CHATS):
        return flags, IGNORED
    # Gmail labels spam as sent if it forges the user's address.
    return flags, BAD if labels & vocabulary.GMAIL_SPAM else SENT if labels & vocabulary.GMAIL_SENT else ""


def _labels(header: bytes) -> set[str]:
    """Only those that could be Gmail's own, which have no punctuation to speak of: `_Spam` and `Spam!` are not."""
    if not (field := _LABELS.match(header)):
        return set()
    text = decode_field(re.sub(rb"\r?\n|\r", b"", field[1]).strip())
    labels = (label.strip().strip('"') for label in _LABEL.findall(text))
    return {plain(label) for label in labels if not re.search(r"[!-,./:-@\[-`{-~]|^-|-$", label)}
