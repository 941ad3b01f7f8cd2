"""What the folders of one --sort share: the way to the observer, and what comes of the run."""

import time
from collections import Counter
from collections.abc import Collection, Iterator, Mapping, Sequence
from functools import cache
from typing import NamedTuple

from ..errors import BuryspamError, OutageError, UnavailableError
from ..folders import LABELS, TRASHED, MailFile
from ..learning.observer import glimpse, note
from ..learning.retraining import retrain
from ..learning.sightings import Sighting
from ..message.limits import MESSAGE_BYTES
from ..parallel import batches
from ..settings import Settings
from ..store.records import STAYS, Record
from ..store.sortings import Sortings
from ..store.userdata import UserData
from .backlog import Backlog, Warn
from .folder import SortFolder, digest_of

_WATCHED_PER_COMMIT = 100  # Few, since a server that throttles us may stop each run early.


class Request(NamedTuple):
    sources: Sequence[str]
    targets: Mapping[str, str]  # The path or URL for each status that has one.
    is_dry: bool = False
    again: bool = False  # Whether to judge old mail again.
    wait: float = 0  # For how many seconds to go on sorting mail as it arrives.


class Moved(NamedTuple):
    path: str  # That it had.
    status: str
    to: str


class Outcome:
    def __init__(self) -> None:
        self.tally: Counter[str] = Counter()  # By status.
        self.moved: list[Moved] = []
        self.rescued = 0
        self.leaves_originals = False  # Whether the store only marks them as deleted.
        self.faults: list[BuryspamError] = []  # Of the folders that could not be sorted, while others were.
        self.is_waiting = False  # Whether nothing was done, since the first training still waits for mail.


class Run:
    """In a dry run, `user` is a copy that is thrown away."""

    def __init__(self, settings: Settings, request: Request, user: UserData, warn: Warn) -> None:
        self.settings, self.request, self.user, self.sortings, self.warn = settings, request, user, Sortings(user), warn
        self.targets: Mapping[str, SortFolder] = {}  # By status.
        self.kinds: Mapping[SortFolder, str] = {}  # What --init takes each folder of the store for.
        self.stays: dict[bytes, bool] = {}  # Of each message that has been met, whether it must stay where it is.
        self.outcome = Outcome()
        self._files = cache(lambda folder: folder.files())
        self._has_lessons = False

    def among(self, folder: SortFolder) -> str:
        return LABELS.get(self.kinds.get(folder, ""), "")

    def sighting(self, folder: SortFolder, file: MailFile) -> Sighting:
        return Sighting(folder.location, self.among(folder), file.flags, file.key, *likeness(file))

    def recognised(self, folder: SortFolder, files: Sequence[MailFile]) -> dict[MailFile, Record]:
        """Those that need not be read. One that we have moved here is known by its size and date alone."""
        known: dict[tuple[bytes, int, int], list[Record]] = {}
        for record in self.user.records_in(folder.location).values() if files else ():
            known.setdefault((record.key, record.size, record.stored), []).append(record)
        alike, found = Counter(map(likeness, files)), {}
        for file in files:
            keys = (file.key, b"") if alike[likeness(file)] == 1 else (file.key,)
            if len(records := [each for key in keys for each in known.get((key, *likeness(file)), [])]) == 1:
                found[file] = records[0]
        return found

    def watch(self, folder: SortFolder, backlog: Backlog) -> None:
        """Follows what comes into a spam folder, so that it is learned, and is known if it leaves."""
        files, moving = [file for file in backlog.take() if TRASHED not in file.flags], self.sortings.moving()
        known = {file: record.digest for file, record in self.recognised(folder, files).items()}
        for some in batches(files, _WATCHED_PER_COMMIT):
            contents = folder.read([file for file in some if file not in known])
            known |= (read := {file: digest_of(raw) for file, raw in contents if raw is not None})
            # What a first look finds may be years of mail, which is for --init to learn.
            new = () if backlog.is_first_look else {each for each in read.values() if not self.user.record(each).seen}
            self.report(folder, {file: each for file in some if (each := known.get(file)) and each not in moving}, new)
            backlog.fail_to_read({file: "it is damaged, or is refused" for file in some if file not in known})
            backlog.reach(some[-1])
        backlog.close()

    def report(self, folder: SortFolder, digests: Mapping[MailFile, bytes], also_learn: Collection[bytes] = ()) -> None:
        """Tells the observer. What the user has acted on is kept whole, since no --init may ever see it."""
        if not digests:
            return
        with self.user.transaction():
            before, now = {digest: self.user.record(digest) for digest in digests.values()}, time.time()
            seen = (glimpse(before[digest], self.sighting(folder, file), now) for file, digest in digests.items())
            acted_on = note(self.user, before, (each for each in seen if each != before[each.digest]))
        lessons = [file for file, digest in digests.items() if digest in acted_on or digest in also_learn]
        for file, raw in () if self.request.is_dry else folder.read(lessons):
            if raw and digest_of(raw) == digests[file]:
                self.user.add_originals({digests[file]: raw[:MESSAGE_BYTES]})
                self._has_lessons = True

    def learn(self) -> None:
        if self._has_lessons:
            retrain(self.settings, self.user)
        self._has_lessons = False

    def keep(self, *digests: bytes) -> None:
        """They are to stay where they are, even once the reason for that can no longer be seen."""
        self.stays |= dict.fromkeys(digests, True)
        with self.user.transaction():
            self.user.put([self.user.record(digest)._replace(sorted=STAYS) for digest in digests])

    def copies_in(self, folder: SortFolder, digest: bytes, sizes: Collection[int]) -> Iterator[MailFile]:
        """Those that have one of these sizes, and are not marked as deleted."""
        candidates = [file for file in self._files(folder) if file.size in sizes and TRASHED not in file.flags]
        digests = {file: None if raw is None else digest_of(raw) for file, raw in folder.read(candidates)}
        yield from (file for file in candidates if digests[file] == digest)
        if unreadable := [file for file in candidates if digests[file] is None]:
            raise UnavailableError(f"cannot read {unreadable[0].path}. Try again later.")

    def holds(self, folder: SortFolder, digest: bytes, sizes: Collection[int]) -> bool | None:
        """Whether it has a copy now, or None if that cannot be told."""
        try:
            return any(self.copies_in(folder, digest, sizes))
        except OutageError:
            raise
        except BuryspamError:
            return None


def likeness(file: MailFile) -> tuple[int, int]:
    """Its size and its date, which a move keeps."""
    return file.size, file.modified // 10**9
