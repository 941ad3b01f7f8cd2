"""Tells the user's own moves from renamed folders and changed settings, by two looks at the folders. It is pure."""

from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from functools import cache

from ..folders import BAD, GOOD, TRASHED, Folder
from ..folders.destinations import may_be_inbox
from ..model import HAM, SPAM
from ..store.cache import CachedFolder
from ..store.evidence import CORRECTED, FILED, MOVE, SEEN, Evidence
from .records import BOTH, TRASH, Copy, Record, whereabouts

BY_MOVE = "move"  # The source of a correction that a later move has turned round.
_MOST_RESCUED = 5  # So few messages may all have been good, and have been given a new folder.
_FEWEST_SURELY_SPAM = 50  # Nobody has so many good messages, and little else, in a spam folder.


class Moves:
    def __init__(self, before: Sequence[CachedFolder], before_time: float, now: Sequence[CachedFolder]) -> None:
        self._before = {folder.path: folder for folder in before}
        self._before_time = before_time
        self._now = {folder.path: folder for folder in now}
        self._held_before = cache(lambda path: _live_in(self._before.get(path)))
        self._held_now = cache(lambda path: _live_in(self._now.get(path)))
        self._left: dict[bytes, list[str]] = {}  # The folders that each message is no longer in.
        for path, folder in self._before.items():
            if folder != self._now.get(path):
                for digest in self._held_before(path) - self._held_now(path):
                    self._left.setdefault(digest, []).append(path)
        self.renamed = self._renamed()

    @property
    def movers(self) -> set[bytes]:
        """The messages that have left some folder."""
        return set(self._left)

    @property
    def turned_good(self) -> dict[str, str]:
        """The present path of each spam folder that a new name or new settings have made a good one."""
        return {
            old: new
            for old, folder in self._before.items()
            if folder.kind == BAD
            and (new := self.renamed.get(old, old)) in self._now
            and self._now[new].kind == GOOD
            and len(self._held_before(old)) > _MOST_RESCUED
        }

    @property
    def still_spam(self) -> list[str]:
        """Those of `turned_good` that are plainly spam folders all the same."""
        return [new for old, new in self.turned_good.items() if _is_plainly_spam(self._before[old], new != old)]

    def evidence(self, digest: bytes, record: Record, time: float) -> Iterator[Evidence]:
        """What is new about a message, whose record is as the folders are now."""
        where = whereabouts(record.copies)
        if where in ("", BOTH):  # It has gone, or is still being moved.
            return
        if CORRECTED in record.evidence:
            yield from self._of_corrected(digest, record, where, time)
        elif where != TRASH and any(self._is_move(digest, path) for path in self._origins(digest, record)):
            yield Evidence(digest, MOVE, where, folder_of(record.copies), time)

    def _of_corrected(self, digest: bytes, record: Record, where: str, time: float) -> Iterator[Evidence]:
        """A correction is newer than the last look, so it goes by where the message lay when it was made."""
        filed, folder = record.evidence.get(FILED), folder_of(record.copies)
        if filed and where != TRASH and where not in filed.value.split():
            origins = [filed.source] if filed.source else self._left.get(digest, [])  # Format 1 kept no folder.
            if any(self._is_move(digest, path) and not self._may_be_renamed(path, folder, filed) for path in origins):
                yield Evidence(digest, MOVE, where, folder, time)
                if where != record.evidence[CORRECTED].value:
                    yield Evidence(digest, CORRECTED, where, BY_MOVE, time)
        if not filed or (filed.value, filed.source) != (where, folder):
            yield Evidence(digest, FILED, where, folder, time)

    def _origins(self, digest: bytes, record: Record) -> list[str]:
        """Where it was last known to be. What --sort has seen since the last look includes its own moves."""
        seen = record.evidence.get(SEEN)
        return [seen.source] if seen and seen.time >= self._before_time else self._left.get(digest, [])

    def _is_move(self, digest: bytes, origin: str) -> bool:
        """Whether the message has left a folder that is still there."""
        return origin in self._now and origin not in self.renamed and digest not in self._held_now(origin)

    def _may_be_renamed(self, origin: str, destination: str, filed: Evidence) -> bool:
        """For when there is no earlier look. A folder that was made again has only newer mail, and is no inbox."""
        if self._before or any((place.time or 0) <= filed.time for place in self._now[origin].places):
            return False
        return not any(may_be_inbox(Folder(*self._now[path][:5])) for path in (origin, destination))

    def _renamed(self) -> dict[str, str]:
        """The new path of each folder whose mail has mostly turned up in a new one, with none left behind."""
        found = {}
        new = self._now.keys() - self._before.keys()
        for path in self._before if new else ():
            held = self._held_before(path)
            # A mail reader makes Junk again as soon as it is renamed. But one message alone has only been moved.
            if held.isdisjoint(self._held_now(path)) and len(held) > (path in self._now):
                [(likeliest, shared)] = Counter({each: len(held & self._held_now(each)) for each in new}).most_common(1)
                if 2 * shared > len(held):
                    found[path] = likeliest
        return found


def folder_of(copies: Sequence[Copy]) -> str:
    """The path of the folder that decides the message's whereabouts."""
    where = whereabouts(copies)
    wanted: Mapping[str, str | None] = {HAM: HAM, BOTH: HAM, SPAM: SPAM}
    ranked = sorted(copies, key=lambda copy: (copy.label != wanted.get(where), TRASHED in copy.flags, copy.folder.role))
    return ranked[0].folder.path if ranked else ""


def _is_plainly_spam(folder: CachedFolder, is_renamed: bool) -> bool:
    """New settings may only be mending a slip, unless it was we who filled the folder."""
    if is_renamed:
        return len(folder.places) >= _FEWEST_SURELY_SPAM
    return 2 * sum(place.verdict == SPAM for place in folder.places) > len(folder.places)


def _live_in(folder: CachedFolder | None) -> set[bytes]:
    return {place.digest for place in folder.places if place.digest and not place.has(TRASHED)} if folder else set()
