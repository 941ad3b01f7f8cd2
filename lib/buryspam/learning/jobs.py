"""What the scan asks of a worker, in which order, and what it gets back."""

from collections.abc import Iterator, Sequence
from itertools import groupby
from typing import NamedTuple

from ..folders import MailFile
from ..settings.values import is_url
from ..store.cache import Place

_FILES_PER_TASK, _BYTES_PER_TASK = 64, 2**21
_FIRST_BAND = 128  # Messages.


class Job(NamedTuple):
    """One file to read, or every nth message of it."""

    folder: int
    kind: str
    file: MailFile
    stamp: str
    share: int = 0
    shares: int = 1
    checksum: bytes = b""  # If the server knows the message by one name in all its folders.
    twins: tuple["Job", ...] = ()  # The same message in other folders, which one fetch serves too.
    header_only: bool = False

    @property
    def is_remote(self) -> bool:
        return is_url(self.file.path)

    @property
    def copies(self) -> tuple["Job", ...]:
        return self, *self.twins


class Reading(NamedTuple):
    places: list[Place]
    tokens: list[tuple[bytes, bytes]]  # Packed, by digest.
    read: int = 0  # Messages that were not known.
    fault: str = ""


def tasks_of(jobs: Sequence[Job]) -> Iterator[list[Job]]:
    """Each is from one folder, and is small enough to be fetched whole. Mail on this machine comes first."""
    in_order = [*(job for job in jobs if not job.is_remote), *_in_bands([job for job in jobs if job.is_remote])]
    for _, alike in groupby(in_order, lambda job: (job.folder, job.header_only)):
        task: list[Job] = []
        size = 0
        for job in alike:
            if task and (len(task) == _FILES_PER_TASK or size >= _BYTES_PER_TASK or job.shares > 1):
                yield task
                task, size = [], 0
            task.append(job)
            size += job.file.size
        yield task


def _in_bands(jobs: Sequence[Job]) -> list[Job]:
    """The newest come first, since a server may stop us at any point. Each band is as large as all the newer ones.

    Opening a folder costs time, so a band is fetched folder by folder. The smallest come first, as spam often is.
    """
    batches: dict[tuple[int, int, bool], list[Job]] = {}
    for rank, job in enumerate(sorted(jobs, key=lambda job: (job.file.modified, job.file.key), reverse=True)):
        batches.setdefault(((rank // _FIRST_BAND).bit_length(), job.folder, job.header_only), []).append(job)
    return [job for key in sorted(batches, key=lambda key: (key[0], len(batches[key]))) for job in batches[key]]
