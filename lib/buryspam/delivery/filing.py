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

from ..disk import sync
from ..errors import StorageError, cause
from ..folders import MAILDIR, Folder
from ..folders.writing import add_to_quota, create_if_missing, drafted, is_over_quota, quietly, take_dot_lock
from ..judge.verdict import Verdict
from ..message.entity import BYTE_ORDER_MARK
from ..message.limits import MESSAGE_BYTES
from ..message.splice import line_ending, split_envelope
from .stamp import stamp
from .streams import blocks_of, write_all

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
        self._start, self._overflow = [first], None
        for piece in pieces:
            self._start.append(piece)
            if sum(map(len, self._start)) > MESSAGE_BYTES:
                from tempfile import TemporaryFile

                self._overflow = TemporaryFile()  # noqa: SIM115  It lasts as long as the process.
                self._overflow.writelines(pieces)

    def __iter__(self) -> Iterator[bytes]:
        """Without its envelope."""
        yield from self._start
        if self._overflow:
            self._overflow.seek(0)
            yield from blocks_of(self._overflow)

    def restamp(self, verdict: Verdict, flag: bool) -> None:
        """Our fields end the first piece. Before them is any `From ` line that was no true envelope."""
        line, fields = split_envelope(self._start[0])
        self._start[0] = line + stamp(verdict, flag, line_ending(fields))


def file_in(folder: Folder, message: HeldMessage) -> None:
    """Either it is on the disk, once, or this raises StorageError and no part of it is."""
    try:
        create_if_missing(folder)
        (_add_to_maildir if folder.format == MAILDIR else _add_to_mbox)(folder.path, message)
    except OSError as error:
        raise StorageError(f"cannot deliver to {folder.path}: {cause(error)}") from error


def _add_to_maildir(path: str, message: HeldMessage) -> None:
    with drafted(path, message) as draft:
        if is_over_quota(path, size := os.path.getsize(draft)):
            raise OSError("it is full, by the quota in its maildirsize")
        # The size in its name spares quota checks a stat.
        os.rename(draft, target := os.path.join(path, "new", f"{os.path.basename(draft)},S={size}"))
    try:
        sync(os.path.dirname(target))
    except OSError:
        # If a reader has taken it already, it is delivered, and to report a failure would bring a second copy.
        with suppress(FileNotFoundError):
            os.unlink(target)
            raise
    add_to_quota(path, size)


def _add_to_mbox(path: str, message: HeldMessage) -> None:
    """In the reversible "mboxrd" form (RFC 4155)."""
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
            held.callback(quietly, os.close, descriptor)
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
