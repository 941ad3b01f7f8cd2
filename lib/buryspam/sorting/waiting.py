"""Waits for mail to arrive, for --sort --wait. No lock is held meanwhile."""

import time
from collections.abc import Iterator, Sequence
from contextlib import suppress

from ..errors import MissingInputError, RefusedError, TemporaryError
from ..folders import GOOD, MAILDIR, Folder
from ..folders.listing import change_mark
from ..folders.stores import Stores
from ..settings.locations import is_url

_DISK_PAUSE = 0.5  # Seconds between looks at a maildir.
SERVER_PAUSE = 20.0  # And at a server. IDLE ends it early, but only for the first folder, and not on every server.


def arrivals(sources: Sequence[str], stores: Stores, deadline: float) -> Iterator[None]:
    """Yields at once, and then after each change. A look comes before its sort, so that no mail slips between them."""
    seen = None
    while seen is None or time.monotonic() < deadline:
        # The first folder is opened last, and so is the one that IDLE is about. With no time left, none is needed.
        marks = [_mark(source, stores) for source in reversed(sources) if time.monotonic() < deadline]
        if marks != seen:
            seen = marks
            yield
        else:
            _pause(sources[0], stores, max(deadline - time.monotonic(), 0))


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
