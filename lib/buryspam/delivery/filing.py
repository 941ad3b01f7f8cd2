"""Files a message in a maildir or an mbox, and makes the folder if it is missing."""

import errno
import fcntl
import os
import re
import stat
import time
from collections.abc import Iterable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from itertools import chain, islice
from typing import IO

from ..disk import remove, sync
from ..errors import StorageError, cause
from ..folders import MAILDIR, MAILDIR_PARTS, Folder
from ..folders.destinations import inbox_of
from ..folders.writing import add_to_quota, create, is_over_quota, take_dot_lock
from ..judge.verdict import Verdict
from ..message.entity import BYTE_ORDER_MARK
from ..message.limits import MESSAGE_BYTES
from ..message.splice import line_ending, split_envelope
from ..settings import Settings
from ..settings.values import is_url
from .stamp import stamp
from .streams import write_all

_ENVELOPE = rb"From .*\d:\d\d"
PATIENCE, _STALE_AFTER = 20.0, 500  # Seconds, for the lock on an mbox. They are Postfix's figures.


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
            if not os.path.exists(folder.path):
                create(folder)
            _add_to_mbox(folder.path, message)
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
    """Names sort in the order of delivery."""
    seconds, microseconds = divmod(time.time_ns() // 1000, 10**6)
    host = os.uname().nodename.replace("/", r"\057").replace(":", r"\072").replace(",", r"\054")
    return f"{seconds}.M{microseconds:06}P{os.getpid()}R{os.urandom(4).hex()}.{host}"


def _add_to_mbox(path: str, message: HeldMessage) -> None:
    """Returns once it is on the disk, in the reversible "mboxrd" form (RFC 4155). After an OSError, nothing changed."""
    separator = message.envelope or _envelope_for(b"".join(islice(message, 2)))  # Our fields, and the next piece.
    with _locked(path) as descriptor:
        before = os.fstat(descriptor)
        if not _is_mbox(descriptor, before):
            raise OSError('it is not an mbox, which is a plain file that starts with a "From " line')
        gap = _gap_after(os.pread(descriptor, 3, max(before.st_size - 3, 0)))
        try:
            write_all(chain([gap + separator], _quoted(message)), descriptor)
            os.fsync(descriptor)
        except BaseException:
            os.ftruncate(descriptor, before.st_size)
            raise
        with suppress(OSError):  # Shells and mail readers see new mail in a file that was written since it was read.
            os.utime(descriptor, ns=(before.st_atime_ns, os.fstat(descriptor).st_mtime_ns))


def _envelope_for(start: bytes) -> bytes:
    """Some servers give the sender only in Return-Path."""
    sender = re.search(rb"(?im)^Return-Path: *<([!-;=?-~]+)>", re.split(rb"\n\r?\n", start, maxsplit=1)[0])
    return b"From %s %s\n" % (sender[1] if sender else b"MAILER-DAEMON", time.asctime().encode())


def _is_mbox(descriptor: int, status: os.stat_result) -> bool:
    """An empty file is one, and so is what a writer left that was killed within its first word."""
    if not stat.S_ISREG(status.st_mode):
        return False
    return b"From ".startswith(os.pread(descriptor, 64, 0).removeprefix(BYTE_ORDER_MARK).lstrip()[:5])


def _gap_after(end: bytes) -> bytes:
    """What is lacking of the empty line before a separator, since the last writer may have been cut short."""
    if not end or end.endswith((b"\n\n", b"\n\r\n")):
        return b""
    return b"\n" if end.endswith(b"\n") else b"\n\n"


def _quoted(message: Iterable[bytes]) -> Iterator[bytes]:
    """With one more ">" before each line that could be taken for a separator, and an empty line at the end."""
    last = b"\n"
    for piece in filter(None, message):
        yield re.sub(rb"\n(?=>*From )", b"\n>", last + piece)[1:] if b"From " in piece else piece
        last = piece[-1:]
    yield b"\n" if last == b"\n" else b"\n\n"


@contextmanager
def _locked(path: str) -> Iterator[int]:
    """Gives a descriptor that appends. As servers and mail readers do, it locks with fcntl and with NAME.lock."""
    deadline = time.monotonic() + PATIENCE
    while time.monotonic() < deadline:
        # Neither lock is held while waiting for the other, since other programs take them in either order.
        with ExitStack() as held:
            descriptor = os.open(path, os.O_RDWR | os.O_APPEND | os.O_NOCTTY)
            held.callback(_quietly_close, descriptor)
            is_locked = _take_fcntl_lock(descriptor) and take_dot_lock(path + ".lock", held, _STALE_AFTER)
            # A mail reader may have put a new file in its place while we waited.
            if is_locked and os.path.samestat(os.stat(path), os.fstat(descriptor)):
                yield descriptor
                return
        time.sleep(0.05)
    raise TimeoutError(f"another program has it locked, or has left {os.path.basename(path)}.lock behind")


def _take_fcntl_lock(descriptor: int) -> bool:
    try:
        fcntl.lockf(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except (BlockingIOError, PermissionError):
        return False
    except OSError as error:
        if error.errno != errno.ENOLCK:  # NFS without a lock service, which is what dot locks are for.
            raise
    return True


def _quietly_close(descriptor: int) -> None:
    with suppress(OSError):  # The message is stored by now, and must not be reported as lost.
        os.close(descriptor)
