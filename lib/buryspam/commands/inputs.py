"""Reads the messages that a command line names."""

from collections.abc import Iterator
from io import BufferedReader, FileIO

from ..errors import UsageError, reading
from ..folders.finding import folders_directly_in
from ..folders.listing import files_of
from ..folders.reading import messages_in, messages_of, read_messages
from ..folders.stores import Stores
from ..parallel import batches_by_size
from ..settings import Settings
from ..settings.locations import is_url

STDIN = "-"


def name_of(path: str) -> str:
    return "standard input" if path == STDIN else path


def is_one_on_server(path: str) -> bool:
    return is_url(path) and "/;UID=" in path


def read_one(path: str, settings: Settings) -> bytes:
    """As much of one message as is analysed, and a byte more if it has one."""
    if is_url(path) and not is_one_on_server(path):
        raise UsageError(f"{path} is a folder. Name one message of it, as --classify shows them.")
    return b"".join(read_all(path, settings, single=True))


def read_all(path: str, settings: Settings, *, single: bool = False) -> Iterator[bytes]:
    """A folder's subfolders are left out: a maildir of good mail often holds the spam folder."""
    with reading(name_of(path)), Stores(settings) as stores:
        if path == STDIN:
            messages = messages_in(BufferedReader(FileIO(0, closefd=False)), single)
        elif is_url(path):
            batches = map(stores.fetched, batches_by_size(stores.files_at(path), lambda file: file.size))
            messages = (stored for files in batches for file in files for stored in messages_of(file))
        elif single:
            messages = read_messages(path, single)
        else:
            files = (file for folder in folders_directly_in(path) for file in files_of(folder))
            messages = (stored for file in files for stored in messages_of(file))
        yield from (stored.raw for stored in messages)
