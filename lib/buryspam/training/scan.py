"""Finds out what the folders hold now, reading only the files that the cache does not know."""

from collections.abc import Callable, Mapping, Sequence
from typing import NamedTuple

from ..errors import MissingInputError
from ..folders import IGNORED, LABELS, MBOX, SENT, Folder, MailFile
from ..folders.stores import Stores
from ..parallel import batches, cores, parallel_map
from ..store.cache import Cache, CachedFolder, Place
from . import Progress, no_progress

_FILES_PER_TASK = 64
_SHARED_FILE_BYTES = 2**20  # From this size, an mbox is shared out among the cores.


class Job(NamedTuple):
    """One file to read, or every nth message of it."""

    folder: int
    kind: str
    file: MailFile
    stamp: str
    share: int = 0
    shares: int = 1


class Reading(NamedTuple):
    places: list[Place]
    tokens: list[tuple[bytes, bytes]]  # Packed, by digest.
    read: int = 0  # Messages that were not known.
    fault: str = ""


class Survey(NamedTuple):
    folders: list[CachedFolder]
    paths: dict[tuple[str, bytes], MailFile]  # By folder and key.
    read: int
    faults: dict[str, str]  # Why each file that could not be read was not.


def survey(
    stores: Stores,
    folders: Sequence[Folder],
    cached: Mapping[str, CachedFolder],
    cache: Cache | None = None,
    progress: Progress = no_progress,
) -> Survey:
    """The tokens of new mail go into the cache. Without one, new mail is only identified."""
    found = [CachedFolder(*folder[:4], []) for folder in folders]
    paths: dict[tuple[str, bytes], MailFile] = {}
    jobs: list[Job] = []
    moved: dict[tuple[int, bytes], Place] = {}  # The messages of changed mbox files, by checksum.
    for number, folder in enumerate(folders):
        known = _places_by_file(cached.get(folder.path), folder)
        for file in stores.files_of(folder) if folder.kind != IGNORED else ():
            paths[folder.path, file.key] = file
            stamp, places = f"{file.size}:{file.modified}", known.get(file.key, [])
            if places and places[0].stamp == stamp:
                found[number].places.extend(places)
                continue
            moved |= {(number, place.checksum): place for place in places if place.checksum}
            shares = cores() if not file.single and file.size >= _SHARED_FILE_BYTES else 1
            jobs += [Job(number, folder.kind, file, stamp, share, shares) for share in range(shares)]
    read, faults = _run(jobs, _reader(moved, cache), found, cache, progress) if jobs else (0, {})
    return Survey(found, paths, read, faults)


def labels_of(folders: Sequence[CachedFolder]) -> dict[bytes, set[str]]:
    """The labels of the folders in which each message lies."""
    labels: dict[bytes, set[str]] = {}
    for folder in folders:
        if label := LABELS.get(folder.kind):
            for place in folder.places:
                labels.setdefault(place.digest, set()).add(label)
    labels.pop(b"", None)
    return labels


def times_of(folders: Sequence[CachedFolder]) -> dict[bytes, int]:
    return {place.digest: place.time or 0 for folder in folders for place in folder.places}


def _places_by_file(cached: CachedFolder | None, folder: Folder) -> dict[bytes, list[Place]]:
    places: dict[bytes, list[Place]] = {}
    if cached and (cached.kind == SENT) == (folder.kind == SENT):  # Sent mail is read for other things.
        for place in cached.places:
            places.setdefault(place.file, []).append(place)
    return places


def _reader(moved: Mapping[tuple[int, bytes], Place], cache: Cache | None) -> Callable[[Sequence[Job]], list[Reading]]:
    from .reader import JobReader  # With nothing new, the whole of message parsing stays unloaded.

    reader = JobReader(moved, cache.digests() if cache else None)
    return lambda jobs: list(map(reader.read, jobs))


def _run(
    jobs: list[Job],
    work: Callable[[Sequence[Job]], list[Reading]],
    found: list[CachedFolder],
    cache: Cache | None,
    progress: Progress,
) -> tuple[int, dict[str, str]]:
    tasks: list[Sequence[Job]] = [[job] for job in jobs if job.shares > 1]
    tasks += batches([job for job in jobs if job.shares == 1], _FILES_PER_TASK)
    read, faults = 0, {}
    done, total = 0, sum(job.file.size // job.shares for job in jobs)
    for task, readings in zip(tasks, parallel_map(work, tasks, len(tasks)), strict=True):
        for job, reading in zip(task, readings, strict=True):
            if reading.fault and not reading.places and found[job.folder].format == MBOX:
                raise MissingInputError(f"cannot read the folder {job.file.path}: {reading.fault}")
            if reading.fault:
                faults[job.file.path] = reading.fault
            found[job.folder].places.extend(reading.places)
            read += reading.read
            done += job.file.size // job.shares
        if cache:
            cache.add_tokens(packed for reading in readings for packed in reading.tokens)
        progress("Reading mail", done, total)
    for folder in found:
        folder.places.sort(key=lambda place: (place.file, place.offset))
    return read, faults
