"""Reads the messages that a command line names."""

import os
import sys

from ..errors import MissingInputError, cause
from ..folders.reading import read_messages
from ..message.limits import MESSAGE_BYTES

STDIN = "-"


def read_one(path: str) -> bytes:
    """As much of one message as is analysed, and a byte more if it has one."""
    if path == STDIN:
        raw = sys.stdin.buffer.read(MESSAGE_BYTES + 1)
        while len(raw) > MESSAGE_BYTES and sys.stdin.buffer.read(2**20):
            pass
        return raw
    try:
        return b"".join(stored.raw for stored in read_messages(path, single=True))
    except OSError as error:
        raise MissingInputError(f"cannot read the message {path}: {cause(error)}") from error


def require(path: str) -> None:
    try:
        os.stat(path)
    except OSError as error:
        raise MissingInputError(f"cannot read {path}: {cause(error)}") from error
