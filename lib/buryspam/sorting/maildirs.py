"""A maildir, as the sorter sees it. No other kind of folder on disk can be changed safely while mail arrives."""

import os
import time
from collections.abc import Collection, Iterator, Sequence
from contextlib import suppress
from functools import cached_property
from typing import Self

from ..errors import BadInputError, MissingInputError, StorageError, cause
from ..folders import BAD, FILES, GOOD, MAILDIR, Folder, MailFile
from ..folders.finding import folder_at
from ..folders.listing import entries_of, files_of, is_maildir, is_maildir_part
from ..folders.moving import Destination, check_destination
from ..folders.names import is_inbox, kind_by_name, shown_name
from ..folders.stores import Stores
from ..learning.roots import Roots, folders_under
from ..settings.values import is_url
from ..store.cache import CachedFolder
from ..store.sortings import Mark
from .folder import SortFolder

_DELIVERY_SECONDS = 2  # From the writing of a file in tmp to its arrival in new.


class Maildir(SortFolder):
    judged_once = False

    def __init__(self, path: str, stores: Stores) -> None:
        location = os.path.realpath(path)
        super().__init__(path, location, shown_name(os.path.basename(location)), stores)

    @classmethod
    def source(cls, path: str, stores: Stores) -> Self:
        try:
            os.stat(path)
        except OSError as error:
            raise MissingInputError(f"cannot read {path}: {cause(error)}") from error
        if (found := folder_at(path).format) == MAILDIR:
            return cls(path, stores)
        if is_maildir_part(path):
            raise BadInputError(f"cannot sort {path}: it is part of a maildir. Name the directory above it.")
        reason = (
            "an MH folder or a plain directory, where a mail reader may be renumbering or indexing the files"
            if found == FILES
            else "a file, and rewriting an mbox can lose mail that arrives meanwhile"
        )
        raise BadInputError(f"cannot sort {path}: it is {reason}. Only a maildir can be changed safely.")

    @classmethod
    def target(cls, path: str, stores: Stores) -> Self:
        """It need not exist yet."""
        check_destination(path)
        return cls(path, stores)

    def since(self, mark: Mark, again: Collection[bytes] = ()) -> tuple[list[MailFile], Mark]:
        now = int(time.time()) - 1  # A file system's clock may lag a little.
        files = files_of(Folder(self.given, self.name, MAILDIR, GOOD))
        if mark.position:
            files = [file for file in files if file.key in again or _changed(file) >= mark.position * 10**9]
        return files, Mark(0, now)

    def stamp(self, file: MailFile) -> bytes:
        return b"%s %d" % (file.key, _changed(file))

    def lies_as_delivered(self, file: MailFile) -> bool:
        is_new = os.path.basename(os.path.dirname(file.path)) == "new"
        return is_new and _changed(file) - file.modified < _DELIVERY_SECONDS * 10**9

    def is_cached_as(self, cached: CachedFolder) -> bool:
        return not is_url(cached.path) and os.path.realpath(cached.path) == self.location

    def prepare_to_move(self) -> None:
        """A file's name is never given again."""

    def move(self, files: Sequence[MailFile], target: Self, resumed: Collection[bytes]) -> Iterator[MailFile]:
        for file in files:
            try:
                target._destination.receive(file.path)
            except OSError as error:
                if os.path.lexists(file.path):  # Or else a mail reader has moved it first.
                    why = f"cannot move {file.path} to {target.given}: {cause(error)}"
                    raise StorageError(f"{why}. No mail was lost.") from error
            else:
                yield file

    @cached_property
    def _destination(self) -> Destination:
        return Destination(self.given)


def kinds_on_disk(sources: Sequence[SortFolder], roots: Roots, stores: Stores) -> dict[SortFolder, str]:
    """Of each maildir: as --init takes it, or else, for an inbox that is sorted and its folders, as their names say."""
    kinds: dict[SortFolder, str] = {}
    for source in sources:
        with suppress(MissingInputError):
            below = [Maildir(each.path, stores) for each in entries_of(source.location) if each.name.startswith(".")]
            junk = [each for each in below if kind_by_name(each.name) == BAD and is_maildir(each.location)]
            kinds |= dict.fromkeys(junk, BAD)
            if kind := kind_by_name(source.name) or (GOOD if junk or is_inbox(source.name) else None):
                kinds[source] = kind
    local = {kind: tuple(each for each in some if not is_url(each)) for kind, some in roots.items()}
    with suppress(MissingInputError):  # It is for --init to say that a folder has gone.
        found = folders_under(local, stores)
        kinds |= {Maildir(folder.path, stores): folder.kind for folder in found if folder.format == MAILDIR}
    return kinds


def _changed(file: MailFile) -> int:
    """A move keeps the time of modification, but not that of the last change."""
    try:
        return os.lstat(file.path).st_ctime_ns
    except OSError:
        return 0
