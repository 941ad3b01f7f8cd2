"""--sort --wait: sorts again whenever mail arrives, until the time is up. It holds no lock while it waits."""

import os
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress

from ..errors import BuryspamError, MissingInputError, RefusedError, TemporaryError
from ..folders import GOOD, MAILDIR, Folder
from ..folders.listing import change_mark
from ..folders.stores import Stores
from ..progress import Progress
from ..settings import Settings
from ..settings.values import is_url
from .run import Request
from .session import SortReport, sort

_DISK_PAUSE = 0.5  # Seconds between looks at a maildir.
SERVER_PAUSE = 20.0  # And at a server. IDLE ends it early, but only for the first folder, and not on every server.
_LONGEST_RETRY = 60.0


def keep_sorting(
    settings: Settings, request: Request, progress: Progress, warn: Callable[[str], None], seconds: float
) -> SortReport:
    """Gives the sum of all the sorts. A fault that may pass counts only if it still stands when the time is up."""
    deadline, pause = time.monotonic() + seconds, 1.0
    total: SortReport | None = None
    while True:
        is_last_try = time.monotonic() >= deadline
        try:
            with Stores(settings) as stores:
                for _ in _arrivals(request.sources, stores, deadline):
                    latest = sort(settings, request, progress, warn, stores)
                    total, request = _joined(total, latest) if total else latest, request._replace(again=False)
        except BuryspamError as error:
            if error.exit_code == os.EX_TEMPFAIL and not is_last_try:
                time.sleep(max(min(pause, deadline - time.monotonic()), 0))
                pause = min(2 * pause, _LONGEST_RETRY)
                continue
            if not total:
                raise
            total.faults.append(error)
        if total:
            return total


def _arrivals(sources: Sequence[str], stores: Stores, deadline: float) -> Iterator[None]:
    """Yields at once, and then after each change. A look comes before its sort, so that no mail slips between them."""
    seen = None
    while True:
        # The first folder is opened last, and so is the one that IDLE is about.
        if (marks := [_mark(source, stores) for source in reversed(sources)]) != seen:
            seen = marks
            yield
        elif (left := deadline - time.monotonic()) > 0:
            _pause(sources[0], stores, left)
            continue
        if time.monotonic() >= deadline:
            return


def _mark(source: str, stores: Stores) -> object:
    """Something that changes when the folder gets mail."""
    if not is_url(source):
        return change_mark(Folder(source, "", MAILDIR, GOOD))
    with suppress(MissingInputError, RefusedError):  # It is for the sort to say so.
        state = stores.mailbox(source).select()
        return state.validity, state.next_uid if state.next_uid > 1 else state.messages
    return None


def _pause(source: str, stores: Stores, at_most: float) -> None:
    if not is_url(source):
        time.sleep(min(_DISK_PAUSE, at_most))
        return
    try:
        stores.mailbox(source).idle(min(SERVER_PAUSE, at_most))
    except MissingInputError:  # It is for the sort to say so.
        time.sleep(min(SERVER_PAUSE, at_most))
    except RefusedError as error:  # The connection may be left in IDLE, so only a new one will do.
        raise TemporaryError(str(error)) from error


def _joined(earlier: SortReport, latest: SortReport) -> SortReport:
    return latest._replace(
        tally=earlier.tally + latest.tally,
        moved=earlier.moved + latest.moved,
        rescued=earlier.rescued + latest.rescued,
        leaves_originals=earlier.leaves_originals or latest.leaves_originals,
    )
