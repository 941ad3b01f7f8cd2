"""Finding and reading mail folders. Only `moving` ever writes to one."""

from typing import NamedTuple

from ..model import HAM, SPAM

GOOD, BAD, SENT, IGNORED = "good", "bad", "sent", "ignored"
LABELS = {GOOD: HAM, BAD: SPAM}
MAILDIR, MBOX, FILES = "maildir", "mbox", "files"  # The last is an MH folder or any directory of messages.


class Folder(NamedTuple):
    path: str
    name: str  # As a mail reader shows it.
    format: str
    kind: str


class MailFile(NamedTuple):
    path: str
    key: bytes  # Names it within its folder, whatever its maildir flags.
    size: int
    modified: int  # In nanoseconds.
    single: bool  # Whether it is one message, whatever it may look like inside.
