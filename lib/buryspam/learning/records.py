"""The record of a message: all that is known of it, from the folders and from the user's database."""

from collections.abc import Collection, Iterable, Mapping, Sequence
from typing import NamedTuple

from ..folders import ALL_MAIL, ANSWERED, BAD, FLAGGED, GOOD, IGNORED, MBOX, READ, SENT, TRASHED, UNREAD
from ..folders.names import is_archive
from ..model import HAM, SPAM
from ..store.cache import CachedFolder, Place
from ..store.evidence import MOVE, VERDICT, Evidence

BOTH, TRASH = f"{HAM} {SPAM}", "trash"
_MARKED_SHARE = 0.1  # Of an mbox's messages. Fewer read marks than that may be the senders' own doing.


class Copy(NamedTuple):
    """A message as it lies in one folder."""

    folder: CachedFolder
    place: Place
    kind: str  # Its folder's, or the store's own label for it; or ALL_MAIL.
    flags: str

    @property
    def label(self) -> str | None:
        """What lying here says."""
        return HAM if self.kind in (GOOD, ALL_MAIL) else SPAM if self.kind == BAD else None


class Record(NamedTuple):
    copies: Sequence[Copy]
    evidence: Mapping[str, Evidence]  # By kind.

    @property
    def verdict(self) -> str:
        """Our own status for it, by --sort or in its header; or nothing."""
        if sorted_as := self.evidence.get(VERDICT):
            return sorted_as.value
        for copy in self.copies:
            if copy.place.verdict:
                return copy.place.verdict
        return ""

    @property
    def arrived(self) -> int:
        """Of two copies, the earlier. 0 if it is not known."""
        return min((copy.place.time or 0 for copy in self.copies), default=0)

    @property
    def is_touched(self) -> bool:
        """Whether the user is known to have read, answered, flagged or moved it."""
        return MOVE in self.evidence or any(map(self.has, (READ, ANSWERED, FLAGGED)))

    @property
    def is_unread(self) -> bool:
        """Whether it is untouched, in a store that would show it otherwise."""
        if not self.has(UNREAD) or self.is_touched:
            return False
        # Mail gets into an archive only by being moved, even if no --init saw it before.
        return not any(copy.kind == GOOD and is_archive(copy.folder.name) for copy in self.copies)

    def has(self, flag: str) -> bool:
        return any(flag in copy.flags for copy in self.copies)


NO_RECORD = Record((), {})


def gathered(
    folders: Collection[CachedFolder], evidence: Iterable[Evidence], only: Collection[bytes] | None = None
) -> dict[bytes, Record]:
    """The record of every message that lies in a folder or has evidence, or of `only` these."""
    copies: dict[bytes, list[Copy]] = {}
    marking = _mboxes_with_read_marks(folders)
    for folder in folders:
        unmarked = UNREAD if folder.path in marking else ""
        usual_kind = ALL_MAIL if (folder.kind, folder.role) == (GOOD, ALL_MAIL) else folder.kind
        for place in folder.places if only is None else [each for each in folder.places if each.digest in only]:
            # In a good folder, the store may have said otherwise of this one message.
            kind = place.kind if place.kind and folder.kind == GOOD else usual_kind
            copy = Copy(folder, place, kind, place.flags + place.own_flags + unmarked)
            copies.setdefault(place.digest, []).append(copy)
    copies.pop(b"", None)
    known: dict[bytes, dict[str, Evidence]] = {}
    for each in evidence:
        if only is None or each.digest in only:
            known.setdefault(each.digest, {})[each.kind] = each
    return {digest: Record(copies.get(digest, ()), known.get(digest, {})) for digest in {**copies, **known}}


def whereabouts(copies: Sequence[Copy]) -> str:
    """Whether a message lies among HAM, SPAM or BOTH, or only in the TRASH. Nothing if it is only sent, or nowhere."""
    live = {copy.kind for copy in copies if TRASHED not in copy.flags}
    if GOOD in live or live == {ALL_MAIL}:
        return BOTH if BAD in live else HAM
    # One that waits to be expunged yields to any other copy.
    kinds = live | {copy.kind for copy in copies if TRASHED in copy.flags and copy.kind != ALL_MAIL}
    if BAD in kinds:
        return SPAM
    is_discarded = any(copy.kind == IGNORED or (TRASHED in copy.flags and copy.kind != SENT) for copy in copies)
    return TRASH if is_discarded else ""


def _mboxes_with_read_marks(folders: Iterable[CachedFolder]) -> set[str]:
    """An mbox has no mark on new mail, so that can be called unread only if the mail reader marks the rest.

    The rest may be in the other mboxes, as it is for someone who files all that they read.
    """
    mboxes = [folder for folder in folders if folder.format == MBOX]
    all_do = _are_marked([place for each in mboxes if each.kind == GOOD for place in each.places])
    return {each.path for each in mboxes if all_do or _are_marked(each.places)}


def _are_marked(places: Sequence[Place]) -> bool:
    """All of them, or those that we have judged, since old mail may be from the time of another mail reader."""
    return any(
        sum(place.has(READ) or place.has(UNREAD) for place in some) > _MARKED_SHARE * len(some)
        for some in (places, [place for place in places if place.verdict])
    )
