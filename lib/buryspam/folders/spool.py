"""The user's mailbox in the system's spool."""

import os
import pwd

_DIRECTORIES = ("/var/mail", "/var/spool/mail")


def spool_paths() -> list[str]:
    """Where it may be. Cron and delivery agents do not set $MAIL."""
    if named := os.environ.get("MAIL"):
        return [os.path.abspath(named)]
    try:
        return [os.path.join(directory, pwd.getpwuid(os.getuid()).pw_name) for directory in _DIRECTORIES]
    except KeyError:  # A container's user may have no name.
        return []


def is_spool(path: str) -> bool:
    return os.path.dirname(path) in _DIRECTORIES or path in spool_paths()


def is_emptied_spool(path: str) -> bool:
    """Mail readers remove a spool file that they have emptied, and the next delivery makes it again."""
    if not is_spool(path):
        return False
    try:
        os.lstat(path)
    except OSError as error:
        return isinstance(error, FileNotFoundError) and os.path.isdir(os.path.dirname(path))
    return False
