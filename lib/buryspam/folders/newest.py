"""Looks among the newest messages of a folder by Message-ID. On disk, that is quick enough for a delivery to wait."""

import heapq
import os
from collections.abc import Iterator, Sequence
from contextlib import suppress
from io import BufferedReader, FileIO

from ..errors import BuryspamError
from ..message.entity import bare_id
from ..message.mime import Reader
from ..settings import Settings
from .compression import decompressed

_NEWEST_FILES = 200
_NEWEST_BYTES = 48 * 2**20  # Of an mbox. Mail often bounces for its size, so this holds a message of 35 MB.
_HEADER_BYTES = 2**15
_BLOCK = 2**20


def is_among_newest(folder: str, message_id: str) -> bool:
    """Whether a local folder has the message. False also where the folder cannot be read."""
    wanted = message_id.encode("latin-1")
    with suppress(OSError):
        starts = _mentions_near_end(folder, wanted) if os.path.isfile(folder) else _starts_of(_newest_files(folder))
        return any(wanted in start and _id_of(start) == message_id for start in starts)
    return False


def newest_on_servers(folders: Sequence[str], settings: Settings) -> set[str]:
    """The Message-IDs in as many of the folders as can be read. SEARCH would not do: its index may lag behind."""
    from .stores import ORIGIN, Stores

    found: set[str] = set()
    # One fault ends it all, so that a wrong password is not tried again.
    with suppress(BuryspamError), Stores(settings) as stores:
        for folder in folders:
            newest = heapq.nlargest(_NEWEST_FILES, stores.files_at(folder), key=lambda file: file.key)
            found.update(_id_of(file.content) for file in stores.fetched(newest, ORIGIN) if file.content)
    return found


def _newest_files(folder: str) -> list[str]:
    """A maildir's names begin with the time, which spares asking for that of each file."""
    if parts := [path for part in ("new", "cur") if os.path.isdir(path := os.path.join(folder, part))]:
        named = heapq.nlargest(_NEWEST_FILES, ((name, part) for part in parts for name in os.listdir(part)))
        return [os.path.join(part, name) for name, part in named]
    dated = ((entry.stat().st_mtime, entry.path) for entry in os.scandir(folder) if entry.is_file())
    return [path for _, path in heapq.nlargest(_NEWEST_FILES, dated)]


def _starts_of(paths: Sequence[str]) -> Iterator[bytes]:
    for path in filter(os.path.isfile, paths):
        with suppress(OSError), BufferedReader(FileIO(path)) as file, decompressed(file) as stream:
            yield stream.read(_HEADER_BYTES)


def _mentions_near_end(mbox: str, wanted: bytes) -> Iterator[bytes]:
    """The start of each message that has this text, from the last one back."""
    with open(mbox, "rb") as file:
        size = file.seek(0, os.SEEK_END)
        for end in range(size, max(size - _NEWEST_BYTES, 0), -_BLOCK):
            # Blocks overlap, so that each header is whole in one of them.
            start = file.seek(max(end - _BLOCK - _HEADER_BYTES, 0))
            block = b"\n" + file.read(end - start)
            at = len(block)
            while (at := block.rfind(wanted, 0, at)) > 0 and (at := block.rfind(b"\nFrom ", 0, at) + 1):
                yield block[at : at + _HEADER_BYTES]


def _id_of(start: bytes) -> str:
    return bare_id(Reader(start).entity.first("message-id"))
