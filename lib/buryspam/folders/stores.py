"""The one way to the user's mail, wherever it is kept."""

from collections.abc import Mapping, Sequence
from typing import Self

from ..settings import Settings
from . import Folder, MailFile
from .finding import find_folders
from .listing import files_of


class Stores:
    """Holds whatever has to stay open between calls. Use it only in the process that made it."""

    def __init__(self, settings: Settings) -> None:
        self._settings = settings

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        pass

    def find(self, patterns: Mapping[str, Sequence[str]]) -> list[Folder]:
        """The folders at and below the paths of each kind."""
        return find_folders(patterns)

    def files_of(self, folder: Folder) -> list[MailFile]:
        return files_of(folder)

    def fetched(self, files: Sequence[MailFile]) -> Sequence[MailFile]:
        """The same files, ready for `reading.messages_of` in any process."""
        return files
