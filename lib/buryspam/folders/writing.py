"""Makes folders and drafts on disk, and keeps up what other programs expect there: locks, subscriptions, the quota."""

import os
import re
import time
from collections.abc import Callable, Iterable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from typing import Any

from ..disk import remove, sync
from ..settings.locations import full_path
from . import FILES, MAILDIR, MAILDIR_PARTS, MBOX, Folder

_QUOTA_FILE = "maildirsize"
_LONGEST_QUOTA_FILE = 5120  # Bytes, as Courier's Maildir++ lays down.


def create(folder: Folder) -> None:
    """Makes whatever is missing of it, for good, and subscribes to it. Raises OSError."""
    directory, name = os.path.split(folder.path)
    changed = [folder.path if folder.format == MAILDIR else directory]
    while not os.path.lexists(changed[-1]):
        changed.append(os.path.dirname(changed[-1]))
    is_dotted = folder.format == MAILDIR and name.startswith(".") and directory != full_path("~")
    is_subfolder = is_dotted and _may_be_maildir(directory)  # Of a Maildir++, as ~/.maildir is not.
    if folder.format != MAILDIR:
        _touch(os.path.join(folder.path, ".mh_sequences") if folder.format == FILES else folder.path)
    elif not _may_be_maildir(folder.path):
        raise OSError("it is a directory of other things, and not a maildir")
    else:
        for maildir in [directory, folder.path] if is_subfolder else [folder.path]:
            for part in ("", *MAILDIR_PARTS):
                os.makedirs(os.path.join(maildir, part), 0o700, exist_ok=True)
        if is_subfolder:
            _touch(os.path.join(folder.path, "maildirfolder"))  # By this, agents find the quota above it.
    with suppress(OSError):  # It is better hidden than missing.
        _subscribe(folder, is_subfolder)
    for path in changed:
        sync(path)


def create_if_missing(folder: Folder) -> None:
    parts = [os.path.join(folder.path, part) for part in MAILDIR_PARTS] if folder.format == MAILDIR else [folder.path]
    if not all(map(os.path.exists, parts)):
        create(folder)


@contextmanager
def drafted(maildir: str, pieces: Iterable[bytes]) -> Iterator[str]:
    """Gives a file in the maildir's tmp that is whole and on the disk, to be put in place. Names sort by time."""
    seconds, microseconds = divmod(time.time_ns() // 1000, 10**6)
    host = os.uname().nodename.replace("/", r"\057").replace(":", r"\072").replace(",", r"\054")
    path = os.path.join(maildir, "tmp", f"{seconds}.M{microseconds:06}P{os.getpid()}R{os.urandom(4).hex()}.{host}")
    descriptor = os.open(path, os.O_WRONLY | os.O_CREAT | os.O_EXCL, 0o600)
    try:
        with open(descriptor, "wb") as file:
            file.writelines(pieces)
            file.flush()
            os.fsync(descriptor)
        yield path
    finally:
        quietly(os.unlink, path)


def is_over_quota(maildir: str, size: int = 1) -> bool:
    """Whether a message of this size would pass a Maildir++ quota. Raises OSError if the quota cannot be read."""
    if not (path := _quota_file(maildir)):
        return False
    with open(path, "rb") as file:
        limits, _, changes = file.read().partition(b"\n")
    # Many mail readers delete mail without a word in the file, so only a new count may hold mail up.
    if len(changes) >= _LONGEST_QUOTA_FILE or not _fits(size, limits, changes):
        sizes = list(_message_sizes(top := os.path.dirname(path)))
        changes = b"%d %d\n" % (sum(sizes), len(sizes))
        with suppress(OSError), drafted(top, [limits, b"\n", changes]) as draft:
            os.replace(draft, path)
    return not _fits(size, limits, changes)


def add_to_quota(maildir: str, size: int) -> None:
    with suppress(OSError):  # The message is stored by now, and must not be reported as lost.
        if path := _quota_file(maildir):
            _append(path, b"%d 1\n" % size)


def take_dot_lock(lock: str, held: ExitStack, stale_after: float) -> bool:
    """Only the group "mail" may make files in the system's spool. There we heed other programs' locks and make none."""
    if _is_stale(lock, stale_after):
        try:
            remove(lock)
        except PermissionError:
            return True
    try:
        descriptor = os.open(lock, os.O_WRONLY | os.O_CREAT | os.O_EXCL, 0o644)
    except FileExistsError:
        return False
    except PermissionError:
        return not os.path.lexists(lock)
    held.callback(quietly, os.unlink, lock)
    with open(descriptor, "w") as file:
        file.write(f"{os.getpid()}:{os.uname().nodename}")  # As Dovecot does.
    return True


def quietly(tidy: Callable[[Any], None], what: object) -> None:
    """For tidying up. The message may be stored by now, and must not be reported as lost."""
    with suppress(OSError):
        tidy(what)


def _is_stale(lock: str, stale_after: float) -> bool:
    """Whether it is old, or names a process of this machine that has ended."""
    try:
        if abs(time.time() - os.lstat(lock).st_mtime) > stale_after:
            return True
        with open(os.open(lock, os.O_RDONLY | os.O_NONBLOCK), "rb") as file:
            process, _, host = (file.read(300) or b"").strip().partition(b":")
        if process.isdigit() and len(process) < 10 and host == os.uname().nodename.encode():
            os.kill(int(process), 0)
    except OSError as error:
        return isinstance(error, ProcessLookupError)
    return False


def _may_be_maildir(path: str) -> bool:
    """Whether it is one, or holds nothing that one would not."""
    if not os.path.isdir(path) or os.path.isdir(os.path.join(path, "cur")):
        return True
    return all(re.match(r"\.|(?:new|tmp|subscriptions)$|dovecot|courier|maildir", name) for name in os.listdir(path))


def _subscribe(folder: Folder, is_subfolder: bool) -> None:
    """Or many mail readers would hide it. Dovecot's newer lists start with a version, and have tabs for dots."""
    directory, name = os.path.split(folder.path)
    present = os.listdir(directory)
    lists = {".subscriptions" if folder.format == MBOX else "subscriptions": name.removeprefix(".")}
    if is_subfolder and "courierimapuiddb" in present:
        lists["courierimapsubscribed"] = "INBOX" + name
    for file_name, mailbox in lists.items():
        path, text = os.path.join(directory, file_name), b""
        with suppress(FileNotFoundError), open(path, "rb") as file:
            text = file.read()
        is_newer = text.startswith(b"V\t2\n")
        line = os.fsencode(mailbox.replace(".", "\t") if is_newer and is_subfolder else mailbox)
        # Elsewhere no server may be at work, and a file of that name may be the user's own.
        is_served = is_subfolder or is_newer or (folder.format == MBOX and ".imap" in present)
        if is_served and line not in text.splitlines():
            _append(path, line + b"\n" if text.endswith(b"\n") or not text else b"\n" + line + b"\n")


def _quota_file(maildir: str) -> str:
    directory, name = os.path.split(maildir)
    tops = [maildir, directory] if name.startswith(".") else [maildir]
    return next(filter(os.path.isfile, (os.path.join(top, _QUOTA_FILE) for top in tops)), "")


def _fits(size: int, limits: bytes, changes: bytes) -> bool:
    """`limits` are as in `1000000S,500C`, where 0 means none. Each change is a number of bytes, and one of messages."""
    rows = [(size, 1), *re.findall(rb"(?m)^ *(-?\d{1,20}) +(-?\d{1,20})", changes)]
    used = {b"S": sum(int(row[0]) for row in rows), b"C": sum(int(row[1]) for row in rows)}
    return all(used[unit] <= int(limit) for limit, unit in re.findall(rb"([1-9]\d{0,19})([SC])", limits))


def _message_sizes(top: str) -> Iterator[int]:
    """Of all the folders but Trash, which Maildir++ does not count."""
    for folder in ["", *(name for name in os.listdir(top) if name.startswith(".") and name != ".Trash")]:
        for part in filter(os.path.isdir, (os.path.join(top, folder, "new"), os.path.join(top, folder, "cur"))):
            for entry in os.scandir(part):
                with suppress(FileNotFoundError):
                    yield int(named[1]) if (named := re.search(r",S=(\d+)", entry.name)) else entry.stat().st_size


def _touch(path: str) -> None:
    if not os.path.lexists(path):
        os.makedirs(os.path.dirname(path), 0o700, exist_ok=True)
        _append(path, b"")


def _append(path: str, data: bytes) -> None:
    with open(os.open(path, os.O_WRONLY | os.O_CREAT | os.O_APPEND, 0o600), "wb") as file:
        file.write(data)
