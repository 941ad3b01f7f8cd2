"""Private files, locks, and replacing a file so that a crash leaves either the old one or the new."""

import fcntl
import os
import time
from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager, suppress

from ..disk import remove, sync
from ..errors import BusyError, StorageError, cause

_held: set[tuple[int, str]] = set()


@contextmanager
def writing(path: str) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise StorageError(f"cannot write {path}: {cause(error)}. Check the disk and permissions.") from error


def open_private(path: str, flags: int = 0) -> int:
    """Creates the file and its directory, if need be, for the user alone."""
    os.makedirs(os.path.dirname(path), 0o700, exist_ok=True)
    return os.open(path, os.O_RDWR | os.O_CREAT | flags, 0o600)


def create_private(path: str) -> None:
    if not os.path.exists(path):
        with writing(path):
            os.close(open_private(path))


@contextmanager
def locked(path: str, patience: float | None = None) -> Iterator[None]:
    """Waits for `patience` seconds, or for ever. The kind of lock works over NFS and dies with its process.

    A process that holds the lock may take it again.
    """
    if (holder := (os.getpid(), path)) in _held:
        yield
        return
    with writing(path):
        descriptor = open_private(path)
    try:
        with writing(path):
            _acquire(descriptor, path, patience)
        _held.add(holder)
        yield
    finally:
        _held.discard(holder)
        os.close(descriptor)


def init_lock(state_dir: str) -> AbstractContextManager[None]:
    """Held for the whole of an --init, a backup or a restore."""
    return locked(os.path.join(state_dir, "init.lock"))


def sort_lock(state_dir: str, patience: float | None = None) -> AbstractContextManager[None]:
    """Held while mail is moved, and for a restore."""
    return locked(os.path.join(state_dir, "sort.lock"), patience)


def _acquire(descriptor: int, path: str, patience: float | None) -> None:
    if patience is None:
        fcntl.lockf(descriptor, fcntl.LOCK_EX)
        return
    deadline = time.monotonic() + patience
    while time.monotonic() < deadline:
        with suppress(BlockingIOError, PermissionError):
            fcntl.lockf(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
            return
        time.sleep(0.01)
    raise BusyError(f"{path} is held by another buryspam")


@contextmanager
def replacing(path: str, mode: int | None = None) -> Iterator[str]:
    """Gives an empty file to fill, which takes the place, owner and (by default) mode of `path` if all goes well."""
    path = os.path.realpath(path)
    # No file of the user's has such a name, and the next run clears away what a killed one left.
    draft = os.path.join(os.path.dirname(path), f".{os.path.basename(path)}.buryspam-draft")
    with writing(path):
        remove(draft)
        os.close(open_private(draft, os.O_EXCL))
        try:
            yield draft
            sync(draft)
            with suppress(FileNotFoundError):
                old = os.stat(path)
                with suppress(PermissionError):
                    os.chown(draft, old.st_uid, old.st_gid)
                mode = mode or old.st_mode & 0o7777
            os.chmod(draft, mode or 0o600)
            os.replace(draft, path)
        finally:
            remove(draft)
        sync(os.path.dirname(path))
