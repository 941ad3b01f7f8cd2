"""What the folders of one --sort share: the way to the observer, and what comes of the run."""

import time
from collections import Counter
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping, Sequence
from functools import cache
from typing import NamedTuple

from ..errors import BuryspamError, OutageError, UnavailableError
from ..folders import LABELS, TRASHED, MailFile
from ..folders.stores import Stores
from ..learning.observer import glimpse, note
from ..learning.sightings import Sighting
from ..message.limits import MESSAGE_BYTES
from ..progress import Progress
from ..settings import Settings
from ..store.records import STAYS, Record
from ..store.sortings import Sortings
from ..store.userdata import UserData
from .folder import SortFolder, digest_of


class Moved(NamedTuple):
    path: str  # That it had.
    status: str
    to: str


class Run:
    """In a dry run, `user` is a copy that is thrown away."""

    is_dry, is_judging, is_learning = False, True, False

    def __init__(
        self,
        settings: Settings,
        stores: Stores,
        user: UserData,
        targets: Mapping[str, SortFolder],
        kinds: Mapping[SortFolder, str],
        progress: Progress,
        warn: Callable[[str], None],
    ) -> None:
        """The `targets` are by status, and the `kinds` are what --init takes each folder of the store for."""
        self.settings, self.stores, self.user, self.sortings = settings, stores, user, Sortings(user)
        self.targets, self.kinds, self.progress, self.warn = targets, kinds, progress, warn
        self.stays: dict[bytes, bool] = {}  # Of each message that has been met, whether it must stay where it is.
        self.tally: Counter[str] = Counter()
        self.moved: list[Moved] = []
        self.rescued = 0
        self._files = cache(lambda folder: folder.files())
        self._has_lessons = False

    def among(self, folder: SortFolder) -> str:
        return LABELS.get(self.kinds.get(folder, ""), "")

    def sighting(self, folder: SortFolder, file: MailFile) -> Sighting:
        return Sighting(folder.location, self.among(folder), file.flags, file.key, file.size, file.modified // 10**9)

    def recognised(self, folder: SortFolder, files: Sequence[MailFile]) -> dict[bytes, Record]:
        """By key, those that need not be read. One that we have moved here is known by its size and date alone."""
        known: dict[tuple[bytes, int, int], list[Record]] = {}
        for record in self.user.records_in(folder.location).values() if files else ():
            known.setdefault((record.key, record.size, record.stored), []).append(record)
        alike, found = Counter((file.size, file.modified // 10**9) for file in files), {}
        for file in files:
            likeness = file.size, file.modified // 10**9
            records = known.get((file.key, *likeness)) or (
                known.get((b"", *likeness), []) if alike[likeness] == 1 else []
            )
            if len(records) == 1:
                found[file.key] = records[0]
        return found

    def report(self, folder: SortFolder, digests: Mapping[MailFile, bytes], also_learn: Collection[bytes] = ()) -> None:
        """Tells the observer. What the user has acted on is kept whole, since no --init may ever see it."""
        if not digests:
            return
        with self.user.transaction():
            before = {digest: self.user.record(digest) for digest in digests.values()}
            seen = (
                glimpse(before[digest], self.sighting(folder, file), time.time()) for file, digest in digests.items()
            )
            acted_on = note(self.user, before, (each for each in seen if each != before[each.digest]))
        lessons = [file for file, digest in digests.items() if digest in acted_on or digest in also_learn]
        read = () if self.is_dry else folder.read(lessons)
        if raws := {
            digests[file]: raw[:MESSAGE_BYTES] for file, raw in read if raw and digest_of(raw) == digests[file]
        }:
            with self.user.transaction():
                self.user.add_originals(raws)
            self._has_lessons = True

    def learn(self) -> None:
        if self._has_lessons and self.is_learning:
            from ..learning.retraining import retrain

            retrain(self.settings, self.user)
            self._has_lessons = False

    def keep(self, digests: Iterable[bytes]) -> None:
        """They are to stay where they are, even once the reason for that can no longer be seen."""
        self.user.put([self.user.record(digest)._replace(sorted=STAYS) for digest in digests])

    def copies_in(self, folder: SortFolder, digest: bytes, sizes: Collection[int]) -> Iterator[MailFile]:
        """Those that have one of these sizes, and are not marked as deleted."""
        candidates = [file for file in self._files(folder) if file.size in sizes and TRASHED not in file.flags]
        unread = None
        for file, raw in folder.read(candidates):
            if raw is None:
                unread = file
            elif digest_of(raw) == digest:
                yield file
        if unread:
            raise UnavailableError(f"cannot read {unread.path}. Try again later.")

    def holds(self, folder: SortFolder, digest: bytes, sizes: Collection[int]) -> bool | None:
        """Whether it has a copy now, or None if that cannot be told."""
        try:
            return any(self.copies_in(folder, digest, sizes))
        except OutageError:
            raise
        except BuryspamError:
            return None
