"""Mail folders, on disk and on servers. Only `writing`, `moving` and `imap` change one."""

from typing import NamedTuple

from ..errors import MissingInputError
from ..model import HAM, SPAM

GOOD, BAD, SENT, IGNORED = "good", "bad", "sent", "ignored"
LABELS = {GOOD: HAM, BAD: SPAM}
MAILDIR, MBOX, FILES, IMAP = "maildir", "mbox", "files", "imap"  # FILES is an MH folder or any directory of messages.
MAILDIR_PARTS = ("cur", "new", "tmp")
ALL_MAIL = "all"  # The role of a good folder that repeats the others. It yields to spam, sent and discards.
DISCARDS = "discards"  # The role of Trash and Drafts: ignored, but it matters which messages lie there.
ANSWERED, FLAGGED, READ, TRASHED = "R", "F", "S", "T"  # As in a maildir.
UNREAD = "U"  # The store says so. One that keeps no read marks gives neither READ nor this.
JUNK, NOT_JUNK = "J", "N"  # The keywords.


class MarksError(MissingInputError):
    """A folder's mail can be read, but not what the user has done with it, so it must not be learned from."""


class Folder(NamedTuple):
    path: str
    name: str  # As a mail reader shows it.
    format: str
    kind: str
    role: str = ""


class MailFile(NamedTuple):
    """As a listing shows it: a message's own file, a whole mbox, or a message on a server."""

    path: str
    key: bytes  # Names it within its folder, whatever its flags.
    size: int
    modified: int  # In nanoseconds.
    single: bool  # Whether it is one message, whatever it may look like inside.
    flags: str = ""  # Those of the flags above that its folder shows.
    content: bytes | None = None  # Once fetched, of a file that is not on this machine.
    gmail_id: int = 0  # On Gmail, the same under each of its labels.


def validity_and_uid(key: bytes) -> tuple[int, int]:
    """From the key of a message on a server."""
    validity, uid = key.split(b":")
    return int(validity), int(uid)
