"""Appends a message to an mbox, in the reversible "mboxrd" form (RFC 4155).

It is locked as mail servers, procmail and mail readers do: with fcntl, and with a file NAME.lock beside it.
"""

import errno
import fcntl
import os
import re
import stat
import time
from collections.abc import Iterable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from itertools import chain, islice

from ..folders.writing import take_dot_lock
from ..message.entity import BYTE_ORDER_MARK
from .streams import write_all

PATIENCE = 20.0  # Seconds. This and the next are Postfix's figures.
_STALE_AFTER = 500


def add_to_mbox(path: str, envelope: bytes, message: Iterable[bytes]) -> None:
    """Returns once it is on the disk. After an OSError, the file is as it was. `message` may be read twice."""
    separator = envelope or _envelope_for(b"".join(islice(message, 2)))  # Our fields, and the next piece.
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
    """Gives a descriptor that appends. Raises TimeoutError if another program keeps the mbox for too long."""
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
