"""Sums up the copies of a message as one sighting: what it lies among, in which folder, and with which flags."""

from collections import Counter
from collections.abc import Iterable, Sequence
from typing import NamedTuple

from ..folders import ALL_MAIL, BAD, GOOD, IGNORED, LABELS, MBOX, READ, SENT, TRASHED, UNREAD, Folder
from ..folders.finding import may_be_inbox
from ..model import HAM, SPAM
from ..store.cache import CachedFolder, Place
from ..store.paths import real_location
from ..store.records import BOTH, GONE, TRASH

_SAMPLE = 10  # So many messages show whether read marks are kept.
_FEWEST_POSTS = 3  # So many make a mailing list known, as they do a sender.
_DECIDING_KINDS = {HAM: (GOOD, ALL_MAIL), SPAM: (BAD,), BOTH: (GOOD, BAD)}


class Sighting(NamedTuple):
    """The fields are those of a Record."""

    folder: str
    among: str  # Or else TRASH or GONE.
    flags: str = ""
    key: bytes = b""
    size: int = 0
    stored: int = 0
    arrived: int = 0
    sender: str = ""
    author: str = ""
    verdict: str = ""
    probability: float | None = None


class Copy(NamedTuple):
    """A message as it lies in one folder."""

    folder: str  # Its real location.
    kind: str  # Its folder's, or the store's own label for it; or ALL_MAIL.
    flags: str
    place: Place


def copies_in(folders: Sequence[CachedFolder]) -> dict[bytes, list[Copy]]:
    """By digest. A copy is UNREAD only where that says something."""
    copies: dict[bytes, list[Copy]] = {}
    marking, unopened = _folders_with_read_marks(folders), _unopened_lists(folders)
    for folder in folders:
        location, keeps_marks = real_location(folder.path), folder.path in marking
        usual_kind = ALL_MAIL if (folder.kind, folder.role) == (GOOD, ALL_MAIL) else folder.kind
        for place in folder.places:
            # In a good folder, the store may have said otherwise of this one message.
            kind = place.kind if place.kind and folder.kind == GOOD else usual_kind
            flags = (place.flags + place.own_flags).replace(UNREAD, "")
            if keeps_marks and _is_unread(place, folder) and place.mailing_list not in unopened:
                flags += UNREAD
            copies.setdefault(place.digest, []).append(Copy(location, kind, flags, place))
    copies.pop(b"", None)
    return copies


def sighting_of(copies: Sequence[Copy], last_folder: str) -> Sighting:
    """While a copy lies in the folder where the message was last seen, that is where it is."""
    among, flags = whereabouts(copies), "".join([copy.flags for copy in copies])
    if among in (TRASH, GONE):
        return Sighting("", among, flags)
    folder, _, _, place = (
        copies[0] if len(copies) == 1 else min(copies, key=lambda copy: _rank(copy, among, last_folder))
    )
    if len(copies) > 1:
        flags = "".join(sorted(set(flags) - ({UNREAD} if READ in flags else set())))
    # The stamp of an mbox changes with every message.
    size, modified = map(int, place.stamp.split(":")) if place.stamp and place.file else (place.size, 0)
    description = place.time or 0, place.sender, place.author, place.verdict, place.probability
    return Sighting(folder, among, flags, place.file, size, modified // 10**9, *description)


def whereabouts(copies: Sequence[Copy]) -> str:
    """Whether a message lies among HAM, SPAM or BOTH, or only in the TRASH. One that is only sent is GONE."""
    live = {copy.kind for copy in copies if TRASHED not in copy.flags}
    if GOOD in live or live == {ALL_MAIL}:
        return BOTH if BAD in live else HAM
    # One that waits to be expunged yields to any other copy.
    if any(copy.kind == BAD for copy in copies):
        return SPAM
    is_discarded = any(copy.kind == IGNORED or (TRASHED in copy.flags and copy.kind != SENT) for copy in copies)
    return TRASH if is_discarded else GONE


def _rank(copy: Copy, among: str, last_folder: str) -> tuple[bool, ...]:
    is_deciding = copy.kind in _DECIDING_KINDS[among]
    return not is_deciding, TRASHED in copy.flags, copy.kind == ALL_MAIL, copy.folder != last_folder, copy.kind == BAD


def _is_unread(place: Place, folder: CachedFolder) -> bool:
    """An mbox has no mark on new mail."""
    return not place.has(READ) if folder.format == MBOX else place.has(UNREAD)


def _unopened_lists(folders: Iterable[CachedFolder]) -> set[str]:
    """To learn only the spam of such a list would make its header look bad, and lose its good mail."""
    posts = [(place, each) for each in folders if each.kind == GOOD for place in each.places if place.mailing_list]
    read = Counter(place.mailing_list for place, folder in posts if not _is_unread(place, folder))
    held = Counter(place.mailing_list for place, _ in posts)
    return {name for name, number in held.items() if number >= max(_SAMPLE * read[name], _FEWEST_POSTS)}


def _folders_with_read_marks(folders: Iterable[CachedFolder]) -> set[str]:
    """To be unread says nothing in a kind of store where next to nothing is read, or in a folder where nothing is.

    An inbox is not such a folder: its owner may file all that they read.
    """
    labelled = [folder for folder in folders if folder.kind in LABELS]
    read = {
        each.path: sum(not (_is_unread(place, each) or place.has(TRASHED)) for place in each.places)
        for each in labelled
    }
    read_in, held_in = Counter[str](), Counter[str]()
    for folder in labelled:
        if folder.kind == GOOD:
            read_in[folder.format] += read[folder.path]
            held_in[folder.format] += len(folder.places)
    return {
        each.path
        for each in labelled
        if read_in[each.format] >= min(_SAMPLE, held_in[each.format] / _SAMPLE)
        and (read[each.path] or len(each.places) < _SAMPLE or each.kind == BAD or may_be_inbox(Folder(*each[:5])))
    }
