"""Finds out what the folders hold now, reading only the files that the cache does not know.

What cannot be read has not gone: it counts as it did before.

Gmail limits the downloads of each day. Every label is a folder there, but a message has one ID under all of them. So it
is fetched once, and not again when its labels change. Of sent mail only the header is fetched, and of discards nothing.
"""

import os
import time
from collections.abc import Iterable, Iterator, Mapping, Sequence
from functools import cache, cached_property
from itertools import groupby
from typing import Self

from ..errors import BuryspamError, MissingInputError, OutageError
from ..folders import ALL_MAIL, DISCARDS, IGNORED, IMAP, LABELS, MBOX, SENT, Folder, MailFile, MarksError
from ..folders.stores import HEADER, TASKS_AHEAD, WHOLE, Stores
from ..parallel import batches_by_size, cores, parallel_map
from ..progress import Progress, no_progress
from ..settings.locations import is_url
from ..settings.urls import read_url
from ..store.cache import UNSAVED, CachedFolder, Fault, Place
from ..store.retries import NIGHTLY, Failures
from .labelled import Samples
from .observer import Look
from .reader import AS_SENT, Job, JobReader, Reading, checksum_of
from .roots import check_none_vanished, choose_roots, folders_under, local_roots

_SHARED_FILE_BYTES = 2**20  # From this size, an mbox is shared out among the cores.
_FILES_PER_TASK = 64

_Listings = Mapping[Folder, list[MailFile] | None]  # A folder that could not be listed has None.


class Survey:
    """One look at all the folders that --init learns from. The tokens of new mail go into the cache.

    A `previous` one spares reading again what it has read. Without `may_connect`, servers hold what they held.
    """

    def __init__(
        self, samples: Samples, progress: Progress = no_progress, previous: Self | None = None, may_connect: bool = True
    ) -> None:
        settings, self._cache, started = samples.settings, samples.cache, time.time()
        self.roots, self.cached = choose_roots(settings, samples.user), {each.path: each for each in samples.folders}
        self.paths: dict[tuple[str, bytes], MailFile] = {}  # By folder and key.
        self.read = 0
        self.faults: dict[str, Fault] = {}  # Of each file or folder that could not be read, by path.
        self.earlier_faults = self._cache.faults()
        self.unlisted: list[BuryspamError] = []  # Why each folder of ham or spam on a server could not be listed.
        self.interruption: BuryspamError | None = None  # Why a server stopped giving mail.
        self.waiting = 0  # How many messages that left unread.

        self._known = previous._found if previous else self.cached
        self._found: dict[str, CachedFolder] = {}
        self._by_checksum = _by_checksum(self._known.values())
        self._reader = JobReader(self._by_checksum, self._cache.digests())
        self._stopped: set[str] = set()  # The accounts that give no more mail.
        self._superseded: dict[tuple[str, bytes], list[Place]] = {}  # What each changed file held.
        roots = self.roots if may_connect else local_roots(self.roots)
        with Stores(settings) as self._stores:
            folders = folders_under(roots, self._stores)
            check_none_vanished(roots, folders, self.cached)
            listings = self._without_repeats(self._listings(folders))
            jobs = [job for folder, files in listings.items() for job in self._compare(folder, files)]
            if undone := self._read_new(jobs, progress):
                self._stand_in_for(undone)
        for folder in self._found.values():
            folder.places.sort(key=lambda place: (place.file, place.offset))
        unreached = [each for each in self.cached.values() if each.format == IMAP and not may_connect]
        self.folders = [*self._found.values(), *unreached]
        self.look = Look(self.folders, started, [each for each in self.cached.values() if each.serial != UNSAVED])

    @cached_property
    def learnable(self) -> set[bytes]:
        """The messages whose tokens the cache is to keep."""
        return {place.digest for each in self.folders for place in each.places if place.is_learnable(each.kind)}

    def _listings(self, folders: Sequence[Folder]) -> _Listings:
        listings: dict[Folder, list[MailFile] | None] = dict.fromkeys(folders)
        refusals = {}
        for folder in folders:
            try:
                is_needed = folder.kind != IGNORED or folder.role == DISCARDS
                listings[folder] = self._stores.files_of(folder) if is_needed else []
            except OutageError:
                raise
            except BuryspamError as error:
                if folder.format == IMAP:
                    refusals[folder] = error
                elif folder.kind != IGNORED and not isinstance(error, MarksError):
                    raise
                self._add_fault(folder.path, str(error).partition(": ")[2] or str(error))
        for folder, refusal in refusals.items():
            # Where no folder at all shows any mail, the fault is the account's.
            if not any(files and _account(each.path) == _account(folder.path) for each, files in listings.items()):
                raise refusal
        self.unlisted = [refusal for folder, refusal in refusals.items() if folder.kind in LABELS]
        return listings

    def _without_repeats(self, listings: _Listings) -> _Listings:
        """Gmail's All Mail keeps only what lies in no other folder, so that sent mail and drafts are not fetched."""
        elsewhere: set[bytes] = set()
        for folder, files in listings.items():
            if files is None and folder.path in self._known:
                elsewhere.update(place.checksum.removesuffix(AS_SENT) for place in self._known[folder.path].places)
            elif files and folder.role != ALL_MAIL:
                elsewhere.update(_gmail_id(folder.path, file) for file in files if file.gmail_id)
        for folder, files in listings.items():
            if files and folder.role == ALL_MAIL:
                files[:] = [file for file in files if _gmail_id(folder.path, file) not in elsewhere]
        return listings

    def _compare(self, folder: Folder, files: list[MailFile] | None) -> Iterator[Job]:
        """Takes over what is known of the folder, and gives the jobs for the rest."""
        cached = self._known.get(folder.path, CachedFolder(*folder, []))
        if files is None:
            self._found[folder.path] = cached._replace(places=list(cached.places))
            return
        found = self._found[folder.path] = CachedFolder(*folder, [], _serial(folder, files))
        known: dict[bytes, list[Place]] = {}
        for place in cached.places if (cached.kind == SENT) == (folder.kind == SENT) else ():
            known.setdefault(place.file, []).append(place)
        for file in files:
            self.paths[folder.path, file.key] = file
            job, places = Job(folder.path, folder.kind, file), known.get(file.key, [])
            if places and places[0].stamp == job.stamp:
                places = places if places[0].flags == file.flags else list(map(job.holding, places))
                if all(self._reader.is_enough(place, folder.kind) for place in places):
                    found.places.extend(places)
                    continue
            self._superseded[folder.path, file.key] = places
            if file.gmail_id:
                job = job._replace(checksum=_gmail_id(folder.path, file) + (AS_SENT if folder.kind == SENT else b""))
            shares = cores() if not file.single and file.size >= _SHARED_FILE_BYTES else 1
            yield from (job._replace(share=share, shares=shares) for share in range(shares))

    def _read_new(self, jobs: Sequence[Job], progress: Progress) -> list[Job]:
        """Gives the jobs that could not be done."""
        undone = dict.fromkeys(job for job in jobs if not self._take_by_id(job))
        # Of the copies that have one ID, one is fetched and the others follow it.
        fetches = {job.checksum or job: job for job in reversed(undone)}.values()
        due = [job for job in fetches if not is_url(job.folder) or self._failures(job.file.path).is_due(NIGHTLY)]
        tasks = _tasks_of(due)
        results = parallel_map(self._reader.read_all, map(self._fetched, tasks), len(tasks), TASKS_AHEAD)
        for number, (task, readings) in enumerate(zip(tasks, results, strict=True), 1):
            self.waiting += len(task) - len(readings)
            for job, reading in zip(task, readings, strict=False):
                if self._take(job, reading):
                    del undone[job]
            # What a server has given is saved at once, so that a run that is cut off can go on from here.
            given = [place for each in readings if not each.fault for place in each.places if is_url(task[0].folder)]
            self._cache.add_tokens({digest: packed for each in readings for digest, packed in each.tokens.items()})
            self._cache.add_places(self._found[task[0].folder]._replace(places=given))
            progress("Reading mail", number, len(tasks))
        return [job for job in undone if not self._take_by_id(job)]

    def _take_by_id(self, job: Job) -> bool:
        """Whether Gmail's ID for the message has spared fetching it."""
        place = self._by_checksum.get(job.checksum) or (Place(checksum=job.checksum) if job.kind == IGNORED else None)
        if not (job.checksum and place and self._reader.is_enough(job.holding(place), job.kind)):
            return False
        self._found[job.folder].places.append(job.holding(place))
        return True

    def _fetched(self, task: Sequence[Job]) -> Sequence[Job]:
        """Nothing, once their server has failed. To raise would lose what the workers hold."""
        if (account := _account(task[0].folder)) not in self._stopped:
            try:
                section = HEADER if task[0].checksum and task[0].kind == SENT else WHOLE
                files = self._stores.fetched([job.file for job in task], section)
                return [job._replace(file=file) for job, file in zip(task, files, strict=True)]
            except BuryspamError as error:
                self.interruption = self.interruption or error
                self._stopped.add(account)
        return []

    def _take(self, job: Job, reading: Reading) -> bool:
        """Whether the whole file was read. If not, the part that was counts until it is read again."""
        folder = self._found[job.folder]
        self.read += 0 if folder.kind == IGNORED else reading.read
        self._reader.tokenized.update(reading.tokens)
        if not reading.fault:
            folder.places.extend(reading.places)
            self._by_checksum.update((job.checksum, place) for place in reading.places if job.checksum and place.digest)
            return True
        if not reading.places and folder.format == MBOX and folder.kind != IGNORED:
            raise MissingInputError(f"cannot read the folder {folder.path}: {reading.fault}")
        folder.places.extend(place._replace(stamp="") for place in reading.places)
        self._add_fault(job.file.path, reading.fault)
        return False

    def _stand_in_for(self, undone: Sequence[Job]) -> None:
        """Each file holds what it held before. On a server it may have a new UID, but it keeps its size and date."""
        found = {place.digest for folder in self._found.values() for place in folder.places}
        remote = (each for each in self._known.values() if each.format == IMAP and each.kind in LABELS)
        strays = {place.stamp: [place] for folder in remote for place in folder.places if place.digest not in found}
        held: dict[str, dict[bytes, list[Place]]] = {}
        for job in undone:
            if fault := self.earlier_faults.get(job.file.path):  # It still stands if the file was not tried.
                self.faults.setdefault(job.file.path, fault)
            if places := self._superseded[job.folder, job.file.key] or strays.get(job.stamp):
                stand_ins = [job.holding(each)._replace(stamp="") for each in places]
                held.setdefault(job.folder, {})[job.file.key] = stand_ins
        for path, by_key in held.items():
            others = [place for place in self._found[path].places if place.file not in by_key]
            self._found[path].places[:] = others + [place for places in by_key.values() for place in places]

    def _failures(self, path: str) -> Failures:
        return self.earlier_faults[path].failures if path in self.earlier_faults else Failures()

    def _add_fault(self, path: str, cause: str) -> None:
        self.faults[path] = Fault(cause, self._failures(path).and_now())


def _by_checksum(folders: Iterable[CachedFolder]) -> dict[bytes, Place]:
    """Less is kept of a copy that is not learned, so any other takes its place."""
    known = [(place, each.kind) for each in folders for place in each.places if place.checksum and place.digest]
    return {place.checksum: place for place, _ in sorted(known, key=lambda pair: Place.is_learnable(*pair))}


def _tasks_of(jobs: Iterable[Job]) -> list[list[Job]]:
    """Each is from one folder, and is small enough to be fetched whole.

    A server may stop us at any point, so each folder gives its newest mail in turn. To open one costs time, so the
    turns double in length.
    """
    turns: dict[int, list[list[Job]]] = {}
    for _, alike in groupby(sorted(jobs, key=lambda job: (job.folder, -job.file.modified)), lambda job: job.folder):
        for number, task in enumerate(batches_by_size(alike, lambda job: job.file.size, _FILES_PER_TASK)):
            turns.setdefault(number.bit_length(), []).append(task)
    return [task for turn in turns.values() for task in turn]


def _gmail_id(folder: str, file: MailFile) -> bytes:
    """As a checksum. An ID holds only within its account."""
    return checksum_of(ascii((_account(folder), file.gmail_id, file.size)).encode())


@cache
def _account(folder: str) -> str:
    return read_url(folder).account.owner if is_url(folder) else ""


def _serial(folder: Folder, files: Sequence[MailFile]) -> str:
    if folder.format == IMAP:
        return files[0].key.partition(b":")[0].decode() if files else ""
    return str(os.stat(folder.path).st_ino) if os.path.exists(folder.path) else ""
