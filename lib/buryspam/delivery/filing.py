"""Files a message in a maildir or an mbox, and makes the folder if it is missing."""

import os
import re
import time
from collections.abc import Iterable, Iterator
from contextlib import suppress
from itertools import chain
from typing import IO

from ..disk import remove, sync
from ..errors import StorageError, cause
from ..folders import MAILDIR, MAILDIR_PARTS, Folder
from ..folders.destinations import inbox_of
from ..folders.writing import add_to_quota, create, is_over_quota
from ..judge.verdict import Verdict
from ..message.limits import MESSAGE_BYTES
from ..message.splice import line_ending, split_envelope
from ..settings import Settings
from ..settings.values import is_url
from .stamp import stamp
from .streams import write_all

_ENVELOPE = rb"From .*\d:\d\d"


class HeldMessage:
    """A whole message, which can be read more than once: no mbox stays locked for a slow sender, and a second folder
    can be tried. What is too large for memory waits in a file without a name.
    """

    def __init__(self, pieces: Iterator[bytes]) -> None:
        first = next(pieces)
        envelope, rest = split_envelope(first)
        self.envelope, first = (envelope, rest) if re.match(_ENVELOPE, envelope) else (b"", first)
        self._start: list[bytes] = []
        self._overflow: IO[bytes] | None = None
        self._overflow_sizes: list[int] = []  # So that each piece still ends where a line does.
        size = 0
        for piece in chain([first], pieces):
            size += len(piece)
            (self._start.append if size <= MESSAGE_BYTES else self._set_aside)(piece)

    def __iter__(self) -> Iterator[bytes]:
        """Without its envelope."""
        yield from self._start
        if self._overflow:
            self._overflow.seek(0)
            yield from map(self._overflow.read, self._overflow_sizes)

    def restamp(self, verdict: Verdict, flag: bool) -> None:
        """Our fields end the first piece. Before them is any `From ` line that was no true envelope."""
        line, fields = split_envelope(self._start[0])
        self._start[0] = line + stamp(verdict, flag, line_ending(fields))

    def _set_aside(self, piece: bytes) -> None:
        if not self._overflow:
            from tempfile import TemporaryFile

            self._overflow = TemporaryFile()  # noqa: SIM115  It lasts as long as the process.
        self._overflow_sizes.append(self._overflow.write(piece))


def file_in(folder: Folder, message: HeldMessage) -> None:
    """Either it is on the disk, once, or this raises StorageError and no part of it is."""
    try:
        if folder.format == MAILDIR:
            if not all(os.path.isdir(os.path.join(folder.path, part)) for part in MAILDIR_PARTS):
                create(folder)
            _add_to_maildir(folder.path, message)
        else:
            from .mbox import add_to_mbox

            if not os.path.exists(folder.path):
                create(folder)
            add_to_mbox(folder.path, message.envelope, message)
    except OSError as error:
        raise StorageError(f"cannot deliver to {folder.path}: {cause(error)}") from error


def put_in_inbox(settings: Settings, raw: bytes, location: str = "") -> None:
    """Adds a message of our own, unread, to the inbox at this path or URL, or else to the user's."""
    if not (location or settings.inbox) and settings.good_dirs and all(map(is_url, settings.good_dirs)):
        from ..settings.urls import read_url

        location = str(read_url(settings.good_dirs[0]).account)
    if not is_url(location):
        file_in(inbox_of(settings._replace(inbox=location or settings.inbox)), HeldMessage(iter([raw])))
        return
    from ..folders.stores import Stores

    with Stores(settings) as stores:
        mailbox = stores.servers.mailbox(location)
        stores.servers.session(mailbox.url.account).append(mailbox, raw)


def _add_to_maildir(path: str, message: Iterable[bytes]) -> None:
    """Returns once it is on the disk. After an OSError, no part of it is left."""
    name = _unique_name()
    draft = os.path.join(path, "tmp", name)
    descriptor = os.open(draft, os.O_WRONLY | os.O_CREAT | os.O_EXCL, 0o600)
    try:
        try:
            write_all(message, descriptor)
            os.fsync(descriptor)
            size = os.fstat(descriptor).st_size
        finally:
            os.close(descriptor)
        if is_over_quota(path, size):
            raise OSError("it is full, by the quota in its maildirsize")
        _publish(draft, os.path.join(path, "new", f"{name},S={size}"))  # The size spares quota checks a stat.
    except BaseException:
        remove(draft)
        raise
    add_to_quota(path, size)


def _publish(draft: str, target: str) -> None:
    os.rename(draft, target)
    try:
        sync(os.path.dirname(target))
    except OSError:
        # If a reader has taken it already, it is delivered, and to report a failure would bring a second copy.
        with suppress(FileNotFoundError):
            os.unlink(target)
            raise


def _unique_name() -> str:
    seconds, microseconds = divmod(time.time_ns() // 1000, 10**6)
    host = os.uname().nodename.replace("/", r"\057").replace(":", r"\072").replace(",", r"\054")
    return f"{seconds}.M{microseconds}P{os.getpid()}R{os.urandom(4).hex()}.{host}"
