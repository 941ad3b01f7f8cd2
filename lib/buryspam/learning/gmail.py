"""Decides how little of a Gmail account has to be fetched, since Gmail limits the downloads of each day.

Every label is a folder, but a message has one ID under all of them. So it is fetched once, and not again when its
labels change. Mail that will not be learned is known only in outline: sent mail by its header, and the rest by its ID.
An outline has its checksum for a digest, and its own kind, so that it cannot pass for ham where All Mail repeats it.
"""

from collections.abc import Iterable, Sequence
from hashlib import sha256
from typing import NamedTuple

from ..folders import ALL_MAIL, IGNORED, IMAP, LABELS, SENT, TRASHED
from ..settings.urls import read_url
from ..store.cache import CachedFolder, Place
from ..store.records import GONE, TRASH
from .jobs import Job
from .sightings import Copy, copies_in, whereabouts


class Fetches(NamedTuple):
    known: list[tuple[Job, Place]]  # What needs no fetch.
    jobs: list[Job]  # One for each message.


class _Earlier(NamedTuple):
    kind: str  # That it was read as.
    place: Place


def is_outline(place: Place) -> bool:
    return bool(place.digest) and place.digest == place.checksum


def plan(jobs: Sequence[Job], found: Sequence[CachedFolder], cached: Iterable[CachedFolder]) -> Fetches:
    """`jobs` are for the copies that are new or known only in outline, and `found` holds the others."""
    messages = _by_message(jobs, found)
    outlines, earlier = _outlines(messages, found), _earlier_readings(messages, cached)
    result = Fetches([], [])
    for checksum, copies in messages.items():
        whole = [each for each in earlier[checksum] if not is_outline(each.place)]
        if whole or whereabouts(outlines[checksum]) not in (GONE, TRASH):
            known = whole
        elif any(copy.kind == SENT for copy in outlines[checksum]):
            copies, known = [job._replace(kind=SENT, header_only=True) for job in copies], earlier[checksum]
        else:
            copies = [job._replace(kind=IGNORED) for job in copies]
            known = [_Earlier(IGNORED, _bare_outline(copies[0])._replace(kind=IGNORED))]
        places = [(job, place) for job in copies if (place := _carried_over(known, job))]
        if len(places) == len(copies):
            result.known.extend(places)
        else:  # From All Mail if it is there, so that few folders have to be opened.
            first, *twins = sorted(copies, key=lambda job: found[job.folder].role != ALL_MAIL)
            result.jobs.append(first._replace(twins=tuple(twins)))
    return result


def as_planned(place: Place, job: Job) -> Place:
    """A place that has been read for one of the plan's jobs."""
    place = place._replace(checksum=job.checksum)
    return place._replace(digest=job.checksum, kind=job.kind) if job.header_only else place


def _by_message(jobs: Iterable[Job], found: Sequence[CachedFolder]) -> dict[bytes, list[Job]]:
    """An ID holds only within its account."""
    owners = [read_url(folder.path).account.owner if folder.format == IMAP else "" for folder in found]
    messages: dict[bytes, list[Job]] = {}
    for job in jobs:
        checksum = sha256(ascii((owners[job.folder], job.file.gmail_id, job.file.size)).encode()).digest()[:16]
        messages.setdefault(checksum, []).append(job._replace(checksum=checksum))
    return messages


def _outlines(messages: dict[bytes, list[Job]], found: Sequence[CachedFolder]) -> dict[bytes, list[Copy]]:
    """By checksum. `found` has outlines only in the folders that could not be listed."""
    folders = [folder._replace(places=list(filter(is_outline, folder.places))) for folder in found]
    for copies in messages.values():
        for job in copies:
            folders[job.folder].places.append(_bare_outline(job))
    return copies_in(folders)


def _earlier_readings(checksums: Iterable[bytes], cached: Iterable[CachedFolder]) -> dict[bytes, list[_Earlier]]:
    earlier: dict[bytes, list[_Earlier]] = {checksum: [] for checksum in checksums}
    for folder in cached:
        for place in folder.places:
            if place.checksum in earlier and place.stamp and not place.has(TRASHED):
                earlier[place.checksum].append(_Earlier(place.kind or folder.kind, place))
    return earlier


def _carried_over(earlier: Sequence[_Earlier], job: Job) -> Place | None:
    """Only a message that was read as ham or spam has tokens, and only one that was read as sent has recipients."""
    for kind, place in sorted(earlier, key=lambda each: each.kind != job.kind):
        if job.kind in (kind, IGNORED) or (kind in LABELS and job.kind in LABELS):
            addresses = place.addresses if kind == job.kind else ""
            return place._replace(file=job.file.key, stamp=job.stamp, flags=job.file.flags, addresses=addresses)
    return None


def _bare_outline(job: Job) -> Place:
    file = job.file
    return Place(file.key, job.stamp, 0, job.checksum, job.checksum, file.size, flags=file.flags)
