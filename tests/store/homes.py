"""Homes that the releases really wrote, by the script released/make.

Each was trained on 31 ham and 30 spam, of which SECRET and 25 spams then went. It has three corrections and two list
entries. --sort has moved spam 50 and 51 to Junk, and the user has since rescued the first.
"""

import sqlite3
import tarfile
from contextlib import closing
from pathlib import Path

from support import ham, message

RELEASES = ("720125d", "e836e71", "04a22b6")
FORMER_HOME = "/tmp/buryspam-former-home"
SECRET = ham(30) + b"Your password is xyzzyplugh\n"
BOUNCE = message("cash prize casino", sender="mailer-daemon@offers.example")
_PATHS = {"user.db": [("roots", "pattern")], "memory.db": [("messages", "folder")], "sort.db": [("watched", "folder")]}


def unpack_home(release, home):
    """Gives its state directory. The first two releases stored whole paths, and those are made to lead here."""
    with tarfile.open(Path(__file__).with_name("released") / f"{release}.tar.xz") as archive:
        archive.extractall(home)
    for name, columns in _PATHS.items():
        if (path := home / ".buryspam" / name).exists():
            with closing(sqlite3.connect(path, isolation_level=None)) as database:
                for table, column in columns:
                    moved = f"CAST(replace({column}, ?, ?) AS BLOB)"
                    database.execute(f"UPDATE {table} SET {column} = {moved}", (FORMER_HOME, str(home)))
    return home / ".buryspam"
