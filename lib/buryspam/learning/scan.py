"""Finds out what the folders hold now, reading only the files that the cache does not know.

What cannot be read has not gone: it counts as it did before.
"""

import os
from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import NamedTuple

from ..errors import BuryspamError, MissingInputError, OutageError
from ..folders import DISCARDS, GOOD, IGNORED, IMAP, LABELS, MBOX, TRASHED, Folder, MailFile, MarksError
from ..folders.stores import HEADER, TASKS_AHEAD, WHOLE, Stores
from ..parallel import cores, parallel_map
from ..progress import Progress, no_progress
from ..settings.urls import read_url
from ..store.cache import Cache, CachedFolder, Fault, Place
from ..store.retries import NIGHTLY, Failures
from . import gmail
from .jobs import Job, Reading, tasks_of

_SHARED_FILE_BYTES = 2**20  # From this size, an mbox is shared out among the cores.


class Survey(NamedTuple):
    folders: list[CachedFolder]
    paths: dict[tuple[str, bytes], MailFile]  # By folder and key. A folder that could not be listed has none.
    read: int
    faults: dict[str, Fault]  # Of each file or folder that could not be read, by path.
    new_faults: list[str]  # Those that the last --init did not have.
    unlisted: list[BuryspamError]  # Why each folder of ham or spam that could not be listed was not.
    interruption: BuryspamError | None  # Why a server stopped giving mail. Only new mail is missing for it.
    waiting: int  # How many messages that left unread.


def survey(
    stores: Stores,
    folders: Sequence[Folder],
    cached: Mapping[str, CachedFolder],
    cache: Cache | None = None,
    progress: Progress = no_progress,
) -> Survey:
    """The tokens of new mail go into the cache. Without one, new mail is only identified."""
    scan = _Scan(stores, cached, cache)
    for folder in folders:
        scan.compare(folder)
    scan.check_accounts()
    scan.plan()
    scan.read_changes(progress)
    return scan.finish()


def tokenized(folders: Sequence[CachedFolder]) -> set[bytes]:
    """The messages whose tokens a survey expects the cache to keep."""
    places = ((each.kind, place) for each in folders if each.kind in LABELS for place in each.places if place.digest)
    return {place.digest for kind, place in places if kind != GOOD or _is_learnable(place)}


def _is_learnable(place: Place) -> bool:
    """Of one in a good folder."""
    return (not place.kind or place.kind in LABELS) and not place.has(TRASHED)


class _Scan:
    def __init__(self, stores: Stores, cached: Mapping[str, CachedFolder], cache: Cache | None) -> None:
        self._stores, self._cached, self._cache = stores, cached, cache
        self._found: list[CachedFolder] = []
        self._paths: dict[tuple[str, bytes], MailFile] = {}
        self._superseded: dict[tuple[int, bytes], list[Place]] = {}  # What each changed file held, by folder and key.
        self._earlier_faults = cache.faults() if cache else {}
        self._faults: dict[str, Fault] = {}  # By path.
        self._unlisted: dict[Folder, BuryspamError] = {}
        self._interruptions: dict[str, BuryspamError] = {}  # By account.
        self._jobs: list[Job] = []
        self._unread: list[Job] = []  # Those that failed, or were not tried.
        self._waiting: list[Job] = []  # Those that an interruption has left.
        self._read = 0

    def compare(self, folder: Folder) -> None:
        """Takes over what the cache knows of the folder, and makes jobs of the rest."""
        number, cached = len(self._found), self._cached.get(folder.path)
        if (files := self._files_of(folder)) is None:
            self._found.append(cached._replace(places=list(cached.places)) if cached else CachedFolder(*folder, []))
            return
        self._found.append(found := CachedFolder(*folder, [], _serial(folder, files)))
        known = _places_by_file(cached, folder)
        for file in files:
            self._paths[folder.path, file.key] = file
            stamp, places = f"{file.size}:{file.modified}", known.get(file.key, [])
            if places and places[0].stamp == stamp and _is_still_enough(places[0], file):
                is_same = places[0].flags == file.flags
                found.places.extend(places if is_same else [place._replace(flags=file.flags) for place in places])
                continue
            if places:
                self._superseded[number, file.key] = places
            shares = cores() if not file.single and file.size >= _SHARED_FILE_BYTES else 1
            self._jobs += [Job(number, folder.kind, file, stamp, share, shares) for share in range(shares)]

    def check_accounts(self) -> None:
        """Where no folder at all shows any mail, the fault is the account's."""
        listed = {path for path, _ in self._paths} if self._unlisted else set()
        working = {_account(folder) for folder in self._found if folder.path in listed}
        for folder, error in self._unlisted.items():
            if _account(folder) not in working:
                raise error

    def plan(self) -> None:
        """Leaves only the jobs that have to be done."""
        local = [job for job in self._jobs if not job.is_remote]
        remote = [job for job in self._jobs if job.is_remote and not job.file.gmail_id]
        if labelled := [job for job in self._jobs if job.file.gmail_id]:
            known, unknown = gmail.plan(labelled, self._found, self._cached.values())
            remote += unknown
            for job, place in known:
                self._found[job.folder].places.append(place)
        is_due = {job.file.path: self._failures(job.file.path).is_due(NIGHTLY) for job in remote}
        self._unread += [copy for job in remote if not is_due[job.file.path] for copy in job.copies]
        self._jobs = local + [job for job in remote if is_due[job.file.path]]

    def read_changes(self, progress: Progress) -> None:
        if not (tasks := list(tasks_of(self._jobs))):
            return
        done, total = 0, sum(job.file.size // job.shares for job in self._jobs)
        results = parallel_map(self._reader(), map(self._fetched, tasks), len(tasks), TASKS_AHEAD)
        for task, readings in zip(tasks, results, strict=True):
            if not readings:
                self._waiting += task
                continue
            self._take(task, readings)
            done += sum(job.file.size // job.shares for job in task)
            progress("Reading mail", done, total)

    def finish(self) -> Survey:
        waiting = [copy for job in self._waiting for copy in job.copies]
        self._stand_in_for(self._unread)
        interruption = next(iter(self._interruptions.values()), None)
        if interruption and (not self._cache or self._may_hold_known_mail(waiting)):
            raise interruption
        self._stand_in_for(waiting)
        for folder in self._found:
            folder.places.sort(key=lambda place: (place.file, place.offset))
        unlisted = [error for folder, error in self._unlisted.items() if folder.kind in LABELS]
        faults = self._faults, [path for path in self._faults if path not in self._earlier_faults]
        return Survey(self._found, self._paths, self._read, *faults, unlisted, interruption, len(self._waiting))

    def _files_of(self, folder: Folder) -> list[MailFile] | None:
        """None if it cannot be listed, and that need not stop the run."""
        try:
            return self._stores.files_of(folder) if folder.kind != IGNORED or folder.role == DISCARDS else []
        except OutageError:
            raise
        except BuryspamError as error:
            if folder.format == IMAP:
                self._unlisted[folder] = error
            elif folder.kind != IGNORED and not isinstance(error, MarksError):
                raise
            self._add_fault(folder.path, str(error).partition(": ")[2] or str(error))
            return None

    def _add_fault(self, path: str, cause: str) -> None:
        self._faults[path] = Fault(cause, self._failures(path).and_now())

    def _failures(self, path: str) -> Failures:
        return self._earlier_faults[path].failures if path in self._earlier_faults else Failures()

    def _reader(self) -> Callable[[Sequence[Job]], list[Reading]]:
        from .reader import JobReader  # With nothing new, the whole of message parsing stays unloaded.

        moved = {
            (number, place.checksum): place
            for (number, _), places in self._superseded.items()
            for place in places
            if place.checksum
        }
        reader = JobReader(moved, self._cache.digests() if self._cache else None)
        return lambda jobs: list(map(reader.read, jobs))

    def _fetched(self, task: Sequence[Job]) -> Sequence[Job]:
        """With their twins, or nothing once their server has failed. To raise would lose what the workers hold."""
        if (account := _account(self._found[task[0].folder])) in self._interruptions:
            return []
        try:
            files = self._stores.fetched([job.file for job in task], HEADER if task[0].header_only else WHOLE)
        except BuryspamError as error:
            self._interruptions[account] = error
            return []
        return [
            copy._replace(file=copy.file._replace(content=file.content), twins=()) if job.is_remote else job
            for job, file in zip(task, files, strict=True)
            for copy in job.copies
        ]

    def _take(self, task: Sequence[Job], readings: Sequence[Reading]) -> None:
        remote: dict[int, list[Place]] = {}
        each_reading = iter(readings)
        for job in task:
            counts = [0]
            for copy, reading in zip(job.copies, each_reading, strict=False):
                folder = self._found[copy.folder]
                places = [gmail.as_planned(each, copy) for each in reading.places] if job.checksum else reading.places
                folder.places.extend(places)
                if folder.format == IMAP:
                    remote.setdefault(copy.folder, []).extend(places)
                if reading.fault:
                    self._fail(copy, job.file.path, reading)
                counts.append(reading.read if folder.kind != IGNORED else 0)
            self._read += max(counts)
        if self._cache:
            self._cache.add_tokens(packed for reading in readings for packed in reading.tokens)
            for number, places in remote.items():  # So that a run that is cut off can go on from here.
                self._cache.add_places(self._found[number]._replace(places=places))

    def _fail(self, job: Job, path: str, reading: Reading) -> None:
        """`path` is that of the copy that was fetched, so that a message is named once whatever its labels."""
        folder = self._found[job.folder]
        if not reading.places and folder.format == MBOX and folder.kind != IGNORED:
            raise MissingInputError(f"cannot read the folder {path}: {reading.fault}")
        self._add_fault(path, reading.fault)
        self._unread.append(job)

    def _stand_in_for(self, unread: Sequence[Job]) -> None:
        """Each file holds what it held before. On a server it may have a new UID, but it keeps its size and date."""
        strays = {place.stamp: place for place in self._missing()} if any(job.is_remote for job in unread) else {}
        held: dict[int, dict[bytes, list[Place]]] = {}
        for job in unread:
            if fault := self._earlier_faults.get(job.file.path):  # It still stands if the file was not tried.
                self._faults.setdefault(job.file.path, fault)
            stray = [strays[job.stamp]] if job.is_remote and job.stamp in strays else []
            if places := self._superseded.get((job.folder, job.file.key), stray):
                changes = job.file.key, job.file.flags
                held.setdefault(job.folder, {})[job.file.key] = [_to_read_again(place, *changes) for place in places]
        for number, by_key in held.items():
            places = self._found[number].places
            places[:] = [place for place in places if place.file not in by_key]
            places.extend(place for some in by_key.values() for place in some)

    def _may_hold_known_mail(self, unread: Sequence[Job]) -> bool:
        """Whether mail that seems to have gone may only have been moved. On Gmail, its ID would show that."""
        checksums = {b"", *(job.checksum for job in unread)}
        return any(place.checksum in checksums for place in self._missing())

    def _missing(self) -> Iterator[Place]:
        """The ham and spam that the cache knew on a server, and that has been found nowhere."""
        found = {b"", *(place.digest for folder in self._found for place in folder.places)}
        for folder in self._cached.values():
            if folder.format == IMAP and folder.kind in LABELS:
                yield from (place for place in folder.places if place.digest not in found and not place.kind)


def _account(folder: Folder | CachedFolder) -> str:
    return read_url(folder.path).account.owner if folder.format == IMAP else ""


def _serial(folder: Folder, files: Sequence[MailFile]) -> str:
    if folder.format == IMAP:
        return files[0].key.partition(b":")[0].decode() if files else ""
    return str(os.stat(folder.path).st_ino) if os.path.exists(folder.path) else ""


def _is_still_enough(place: Place, file: MailFile) -> bool:
    """For an outline, that depends on the message's other labels. And the cache keeps little of deleted mail."""
    is_undeleted = TRASHED in place.flags and TRASHED not in file.flags
    return not (is_undeleted or (place.kind and gmail.is_outline(place)))


def _to_read_again(place: Place, key: bytes, flags: str) -> Place:
    return place._replace(file=key, stamp="", flags=flags)


def _places_by_file(cached: CachedFolder | None, folder: Folder) -> dict[bytes, list[Place]]:
    """Nothing if the folder has become one of a kind that is read for other things."""
    places: dict[bytes, list[Place]] = {}
    if cached and (cached.kind == folder.kind or _is_all_tokenized(cached, folder.kind)):
        for place in cached.places:
            places.setdefault(place.file, []).append(place)
    return places


def _is_all_tokenized(cached: CachedFolder, new_kind: str) -> bool:
    return (
        cached.kind in LABELS
        and new_kind in LABELS
        and not any(each.kind or each.has(TRASHED) for each in cached.places)
    )
