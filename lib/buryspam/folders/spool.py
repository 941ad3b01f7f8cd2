"""The user's mailbox in the system's spool."""

import os

from ..settings.locations import SPOOLS, user_name


def spool_paths() -> list[str]:
    """Where it may be. Cron and delivery agents do not set $MAIL."""
    if named := os.environ.get("MAIL"):
        return [os.path.abspath(named)]
    name = user_name()
    return [os.path.join(directory, name) for directory in SPOOLS if name]


def is_spool(path: str) -> bool:
    return os.path.dirname(path) in SPOOLS or path in spool_paths()


def is_emptied_spool(path: str) -> bool:
    """Mail readers remove a spool file that they have emptied, and the next delivery makes it again."""
    if not is_spool(path):
        return False
    try:
        os.lstat(path)
    except OSError as error:
        return isinstance(error, FileNotFoundError) and os.path.isdir(os.path.dirname(path))
    return False
