"""Reads the messages that a command line names."""

import os
from collections.abc import Iterator

from ..errors import MissingInputError, cause
from ..folders.reading import messages_in, read_messages

STDIN = "-"


def read_one(path: str) -> bytes:
    """As much of one message as is analysed, and a byte more if it has one."""
    return b"".join(read_all(path, single=True))


def read_all(path: str, single: bool) -> Iterator[bytes]:
    try:
        if path == STDIN:
            with open(0, "rb", closefd=False) as stdin:
                yield from (stored.raw for stored in messages_in(stdin, single))
        else:
            yield from (stored.raw for stored in read_messages(path, single))
    except OSError as error:
        raise MissingInputError(f"cannot read {path}: {cause(error)}") from error


def require(path: str) -> None:
    try:
        os.stat(path)
    except OSError as error:
        raise MissingInputError(f"cannot read {path}: {cause(error)}") from error
