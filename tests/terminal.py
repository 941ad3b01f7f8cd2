"""Runs the command as a person at a terminal does."""

import os
import pty
import subprocess
from contextlib import suppress

from support import COMMAND


def at_a_terminal(*arguments, typed=b"", after=""):
    """What it showed. The typing waits until it has shown `after`."""
    ours, theirs = pty.openpty()
    options = {"stdin": theirs, "stdout": theirs, "stderr": theirs, "env": os.environ | {"TERM": "xterm"}}
    with subprocess.Popen([*COMMAND, *arguments], start_new_session=True, **options):
        os.close(theirs)
        shown = b""
        with suppress(OSError):
            while after.encode() not in shown:
                shown += os.read(ours, 4096)
            os.write(ours, typed)
            while data := os.read(ours, 4096):
                shown += data
    os.close(ours)
    return shown.decode()
