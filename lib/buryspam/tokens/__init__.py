"""A decoded message to tokens. All methods share the one tokenizer."""

import re
from typing import NamedTuple

# Raise it whenever a message's tokens change: the next --init then reads all mail again.
TOKENIZER_VERSION = 4
LONGEST_WORD = 40  # A longer run is encoded data, which never recurs.

_SUBJECT_WORD = " subject:([^ ]+)"


class Tokens(NamedTuple):
    """No token holds white space or a control character."""

    header: list[str]  # In order, with duplicates, as are the next two.
    body: list[str]
    marks: list[str]  # What the body has besides words: links, attachments, punctuation.
    numbers: int = 0  # In the body, and dropped from its words.
    addresses: int = 0
    user_hosts: int = 0  # Like an address, but with no dot in the host.
    # Who sent it, and how its parts agree on that. The published methods read none of them. Tokens that an earlier
    # release packed have none, which means that nothing is known.
    facts: tuple[str, ...] = ()

    def all(self) -> list[str]:
        return self.header + self.body + self.marks

    def subject(self) -> list[str]:
        """Its words, without their prefix."""
        return re.findall(_SUBJECT_WORD, " " + " ".join(self.header))
