"""A look at the folders between two runs of --init."""

from collections.abc import Iterable, Mapping
from contextlib import suppress
from functools import partial
from heapq import nlargest

from ..errors import BuryspamError
from ..folders import GOOD, READ
from ..folders.stores import ORIGIN, Stores
from ..message.addresses import sender
from ..message.mime import Reader
from ..settings import Settings
from ..store.cache import CachedFolder
from ..store.userdata import UserData
from .jobs import Job
from .roots import choose_roots, folders_under, last_roots
from .scan import survey

_WITNESSES = 3  # Messages of one sender. Any one that counts as ham shows that the sender is no stranger.


def glance(
    settings: Settings, user: UserData, cached: Mapping[str, CachedFolder], messages: Iterable[bytes]
) -> list[CachedFolder] | None:
    """As they are at this moment, so that --init can tell a later move from an earlier one. None if that fails.

    Of the new mail on a server, there is only what bears on these messages.
    """
    with suppress(BuryspamError), Stores(settings) as stores:
        roots = last_roots(settings, user) if user.roots(GOOD) else choose_roots(settings, user)
        choose = partial(_bearing_on, messages, stores)
        return survey(stores, folders_under(roots, stores), cached, choose=choose).folders
    return None


def _bearing_on(messages: Iterable[bytes], stores: Stores, jobs: list[Job]) -> list[Job]:
    """Those that may be the messages themselves, and a little good mail from each of their senders."""
    origins = set(map(_origin, messages))
    good_mail: dict[str, list[Job]] = {address: [] for address, _ in origins if address}
    chosen = []
    for job, file in zip(jobs, stores.fetched([job.file for job in jobs], ORIGIN), strict=True):
        address, _ = origin = _origin(file.content or b"")
        if origin in origins:
            chosen.append(job)
        elif address in good_mail and any(copy.kind == GOOD for copy in job.copies):
            good_mail[address].append(job)
    for some in good_mail.values():
        chosen += nlargest(_WITNESSES, some, key=lambda job: (READ in job.file.flags, job.file.modified))
    return chosen


def _origin(raw: bytes) -> tuple[str, bytes]:
    entity = Reader(raw).entity
    return sender(entity), b"".join(entity.first("message-id").split())
