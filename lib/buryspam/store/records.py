"""The record of a message: all that its label depends on. It is one row of user.db."""

from typing import NamedTuple

from ..folders import ANSWERED, FLAGGED, READ, UNREAD

BOTH = "both"  # Beside HAM and SPAM: what a message with a copy in each kind of folder lies among.
TRASH, GONE = "trash", "gone"  # How it has left the folders.
CORRECTED, MOVED, MARKED_JUNK, ANSWERED_OR_FLAGGED = "corrected", "moved", "marked-junk", "answered-or-flagged"
REPORT, OWN_MESSAGE = "report", "own-message"  # In the place of an act, for what is never learned.
JUDGED, STAYS = "judged", "stays"  # --sort judges the first again if it is asked to, and never the second.


class Record(NamedTuple):
    digest: bytes
    # As it was last seen. These outlast its leaving.
    folder: str = ""  # Its real location.
    among: str = ""  # HAM, SPAM or BOTH; or nothing if that folder is not learned from.
    flags: str = ""
    key: bytes = b""  # Of its file in that folder; nothing if we have just moved it there.
    size: int = 0
    stored: int = 0  # The date of that file, which a move keeps.
    arrived: int = 0
    sender: str = ""
    author: str = ""  # The sender together with the way that their mail comes; nothing if From may be forged.
    verdict: str = ""  # Our own, in its header or by --sort.
    seen: float = 0  # When it was first seen just so, or first seen after a correction.
    # The user's latest act.
    act: str = ""
    act_label: str | None = None
    acted: float = 0
    answered_in: str = ""  # The folder where it lay when the user first answered for it on the review page.
    is_spamlike: bool | None = None  # None until an --init has examined it.
    sorted: str = ""
    # Once it has left the folders.
    left: str = ""
    left_at: float = 0
    kept: str | None = None  # The label that it had, while it is remembered.
    aside: float = 0  # Since when the settings have not named its folder.

    @property
    def is_unread(self) -> bool:
        """Whether the user has done nothing with it, in a store that would show it otherwise."""
        return UNREAD in self.flags and not self.act

    @property
    def is_touched(self) -> bool:
        """Whether the user is known to have read it or acted on it."""
        return bool(self.act_label) or any(flag in self.flags for flag in (READ, ANSWERED, FLAGGED))
