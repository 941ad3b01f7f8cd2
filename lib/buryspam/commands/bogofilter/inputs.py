"""The messages that a call is about."""

import os
from collections.abc import Iterator
from contextlib import contextmanager
from io import BufferedIOBase, BytesIO
from typing import NamedTuple

from ...delivery.streams import head_and_blocks
from ...errors import MissingInputError, cause
from .options import Options


class Input(NamedTuple):
    path: str  # Empty unless it is one of many.
    head: bytes  # As much as is analysed.
    blocks: Iterator[bytes]  # All of it, for passing through.
    fault: str = ""


def inputs(options: Options) -> Iterator[Input]:
    """A path that cannot be read still gets an item, since Claws Mail waits for an answer to each."""
    if not options.is_bulk:
        for path in _files_at(options.input):
            with _opened(path) as file:
                yield from _messages(file, "" if path == options.input else path, options)
        return
    with _opened(options.input) as source:
        lines = (os.fsdecode(line.rstrip(b"\r\n")) for line in source)
        for named in options.paths if "B" in options.letters else filter(None, lines):
            try:
                for path in _files_at(named):
                    with _opened(path) as file:
                        yield from _messages(file, path, options)
            except MissingInputError as error:
                yield Input(named, b"", iter(()), str(error))


def _messages(file: BufferedIOBase, path: str, options: Options) -> Iterator[Input]:
    may_be_mbox = "M" in options.letters or options.register or options.unregister
    if not may_be_mbox:
        yield Input(path, *head_and_blocks(file))
    elif "p" not in options.letters:
        from ...folders.reading import messages_in

        yield from (Input(path, stored.raw, iter(())) for stored in messages_in(file, single=False))
    else:
        from ...folders.reading import split_mbox

        data = file.read()  # It is cut at the messages' starts alone, so that every byte comes out.
        starts = [message[0] for message in split_mbox(BytesIO(data), 1)] if data.startswith(b"From ") else []
        for start, end in zip([0, *starts[1:]], [*starts[1:], len(data)], strict=True):
            yield Input(path, *head_and_blocks(BytesIO(data[start:end])))


def _files_at(path: str) -> list[str]:
    if not os.path.isdir(path):
        return [path]
    from ...folders.finding import folder_at
    from ...folders.listing import files_of

    return [file.path for file in files_of(folder_at(path))]


@contextmanager
def _opened(path: str) -> Iterator[BufferedIOBase]:
    try:
        with open(path or 0, "rb", closefd=bool(path)) as file:
            yield file
    except OSError as error:
        raise MissingInputError(f"cannot read {path or 'standard input'}: {cause(error)}") from error
