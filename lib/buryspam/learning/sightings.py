"""Sums up the copies of a message as one sighting: what it lies among, in which folder, and with which flags."""

from collections import Counter
from collections.abc import Iterable, Sequence
from typing import NamedTuple

from ..folders import ALL_MAIL, BAD, GOOD, IGNORED, LABELS, MBOX, READ, SENT, TRASHED, UNREAD
from ..folders.finding import may_be_inbox
from ..folders.flags import in_order
from ..model import HAM, SPAM
from ..store.cache import CachedFolder, Place
from ..store.paths import real_location
from ..store.records import BOTH, GONE, TRASH

_SAMPLE = 10  # So many messages show whether read marks are kept.
_FEWEST_POSTS = 3  # So many make a mailing list known, as they do a sender.
_AMONG = {GOOD: HAM, BAD: SPAM, IGNORED: TRASH, SENT: GONE}
_DECIDING = {HAM: (HAM, ALL_MAIL), SPAM: (SPAM,), BOTH: (HAM, SPAM)}


class Sighting(NamedTuple):
    """A message as it lies in a folder. The fields are those of a Record."""

    folder: str
    among: str  # Or else TRASH; GONE, if it is only sent; or ALL_MAIL, until its copies are summed up.
    flags: str = ""
    key: bytes = b""
    size: int = 0
    stored: int = 0
    arrived: int = 0
    sender: str = ""
    author: str = ""
    verdict: str = ""


def sightings_in(folders: Sequence[CachedFolder]) -> dict[bytes, list[Sighting]]:
    """Of each copy, by digest. A copy is UNREAD only where that says something."""
    sightings: dict[bytes, list[Sighting]] = {}
    marking, unopened = _folders_with_read_marks(folders), _unopened_lists(folders)
    for folder in folders:
        location, keeps_marks = real_location(folder.path), folder.path in marking
        usual = ALL_MAIL if (folder.kind, folder.role) == (GOOD, ALL_MAIL) else _AMONG[folder.kind]
        for place in (each for each in folder.places if each.digest):
            # In a good folder, the store may have said otherwise of this one message.
            among = _AMONG[place.kind] if place.kind and folder.kind == GOOD else usual
            flags = (place.flags + place.own_flags).replace(UNREAD, "")
            if keeps_marks and _is_unread(place, folder) and place.mailing_list not in unopened:
                flags += UNREAD
            # The stamp of an mbox changes with every message.
            size, modified = map(int, place.stamp.split(":")) if place.stamp and place.file else (place.size, 0)
            about = place.time or 0, place.sender, place.author, place.verdict
            sighting = Sighting(location, among, flags, place.file, size, modified // 10**9, *about)
            sightings.setdefault(place.digest, []).append(sighting)
    return sightings


def summed_up(copies: Sequence[Sighting], last_folder: str) -> Sighting:
    """While a copy lies in the folder where the message was last seen, that is where it is."""
    flags = in_order("".join([copy.flags for copy in copies]))
    live = {copy.among for copy in copies if TRASHED not in copy.flags}
    if HAM in live or live == {ALL_MAIL}:
        among = BOTH if SPAM in live else HAM
    elif any(copy.among == SPAM for copy in copies):  # One that waits to be expunged yields to any other copy.
        among = SPAM
    else:
        is_discarded = any(copy.among == TRASH or (TRASHED in copy.flags and copy.among != GONE) for copy in copies)
        return Sighting("", TRASH if is_discarded else GONE, flags)

    def drawbacks(copy: Sighting) -> tuple[bool, ...]:
        return TRASHED in copy.flags, copy.among == ALL_MAIL, copy.folder != last_folder, copy.among == SPAM

    chosen = min((copy for copy in copies if copy.among in _DECIDING[among]), key=drawbacks)
    return chosen._replace(among=among, flags=flags)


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
    # These have the folder of each message, and of each that is read.
    held = [each for each in labelled for _ in each.places]
    read = [each for each in labelled for place in each.places if not (_is_unread(place, each) or place.has(TRASHED))]
    held_in, read_in = (Counter(each.format for each in some if each.kind == GOOD) for some in (held, read))
    opened = {each.path for each in read}
    return {
        each.path
        for each in labelled
        if read_in[each.format] >= min(_SAMPLE, held_in[each.format] / _SAMPLE)
        and (each.path in opened or len(each.places) < _SAMPLE or each.kind == BAD or may_be_inbox(each.bare))
    }
