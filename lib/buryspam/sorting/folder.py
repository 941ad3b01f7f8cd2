"""The two kinds of folder that can be changed safely while mail arrives: a maildir, and one on an IMAP server."""

import os
import time
from abc import ABC, abstractmethod
from collections.abc import Collection, Iterator, Sequence
from contextlib import suppress
from functools import cached_property
from typing import Self

from ..errors import BadInputError, MissingInputError, StorageError, UnavailableError, cause, reading
from ..folders import BAD, GOOD, IGNORED, MAILDIR, Folder, MailFile, validity_and_uid
from ..folders.finding import folder_at
from ..folders.listing import entries_of, files_of, is_maildir, is_maildir_part
from ..folders.moving import Destination, check_destination
from ..folders.names import is_inbox, kind_by_name, shown_name
from ..folders.reading import is_mail, messages_of
from ..folders.stores import Stores
from ..learning.roots import Roots, folders_under, local_roots
from ..message.mime import Reader
from ..parallel import batches_by_size
from ..settings.locations import is_url
from ..settings.urls import read_url
from ..store.paths import real_location
from ..store.sortings import Mark
from ..tokens.identity import identity

_MOMENT = 2 * 10**9  # In nanoseconds: longer than a delivery takes, and than a tick of any file system's clock.


class UnconfirmedCopyError(UnavailableError):
    """The store claims to have copied mail that it cannot show. Another try would only make another unseen copy."""


class SortFolder(ABC):
    """Two are equal if they are one folder, however each was spelled."""

    def __init__(self, given: str, path: str, name: str, stores: Stores) -> None:
        self.given = given  # As the user spelled it.
        self.path, self.location = path, real_location(path)  # The first is a URL, on a server.
        self.name = name  # As a mail reader shows it.
        self.stores, self.is_remote = stores, is_url(path)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, SortFolder) and other.location == self.location

    def __hash__(self) -> int:
        return hash(self.location)

    @abstractmethod
    def kinds(self, sources: Sequence["SortFolder"], roots: Roots) -> dict["SortFolder", str]:
        """Of each folder of this one's store: as --init takes it, or else as its flags and its name say."""

    @abstractmethod
    def since(self, mark: Mark, again: Collection[bytes] = ()) -> tuple[list[MailFile], Mark]:
        """The messages that came after the mark or have one of these keys, and the mark that follows them."""

    @abstractmethod
    def move(self, files: Sequence[MailFile], target: Self, resumed: Collection[bytes]) -> Iterator[MailFile]:
        """Gives each once it is in the target. An earlier run may have got anywhere with the `resumed` keys."""

    def stamp(self, file: MailFile) -> bytes:
        """Its key up to a space. It differs once the message has left the folder and come back."""
        return file.key

    def lies_as_delivered(self, file: MailFile) -> bool:
        """Whether the store shows that nobody has touched the message since it came."""
        return False

    def prepare_to_move(self) -> None:  # noqa: B027  A file's name is never given again.
        """From now on, a key stands for the same message until that has been moved."""

    def leaves_originals(self) -> bool:
        """Whether a message that is moved from here is only marked as deleted."""
        return False

    def files(self) -> list[MailFile]:
        return self.since(Mark())[0]

    def read(self, files: Sequence[MailFile]) -> Iterator[tuple[MailFile, bytes | None]]:
        """Each with its bytes, or with None if it has gone or cannot be read."""
        for some in batches_by_size(files, lambda file: file.size):
            for file, fetched in zip(some, self.stores.fetched(some), strict=True):
                raw = None
                with suppress(OSError):
                    raw = b"".join(stored.raw for stored in messages_of(fetched))
                yield file, raw


class Maildir(SortFolder):
    def __init__(self, path: str, stores: Stores) -> None:
        location = os.path.realpath(path)
        super().__init__(path, location, shown_name(os.path.basename(location)), stores)

    def kinds(self, sources: Sequence[SortFolder], roots: Roots) -> dict[SortFolder, str]:
        kinds: dict[SortFolder, str] = {}
        for source in sources:
            below = [Maildir(each.path, self.stores) for each in entries_of(source.location) if each.name[0] == "."]
            junk = [each for each in below if kind_by_name(each.name) == BAD and is_maildir(each.location)]
            kinds |= dict.fromkeys(junk, BAD)
            if kind := kind_by_name(source.name) or (GOOD if junk or is_inbox(source.name) else None):
                kinds[source] = kind
        maildirs = (folder for folder in _present_under(local_roots(roots), self.stores) if folder.format == MAILDIR)
        return kinds | {Maildir(folder.path, self.stores): folder.kind for folder in maildirs}

    def since(self, mark: Mark, again: Collection[bytes] = ()) -> tuple[list[MailFile], Mark]:
        """It goes by the file system's own clock, which over NFS is not ours."""
        statuses = [os.stat(part) for name in ("cur", "new") if os.path.isdir(part := os.path.join(self.path, name))]
        inode = statuses[0].st_ino % 2**63 if statuses else 0
        changed = max((status.st_ctime_ns for status in statuses), default=0)
        if mark == Mark(inode, changed) and not again:
            return [], mark
        files = files_of(Folder(self.given, self.name, MAILDIR, GOOD))
        if mark.validity == inode and 0 < mark.position <= changed:
            files = [file for file in files if file.key in again or _changed(file) >= mark.position - _MOMENT]
        # More may come within the same tick, so such a mark must not pass for that of an unchanged folder.
        return files, Mark(inode, changed - 1 if abs(time.time_ns() - changed) < _MOMENT else changed)

    def stamp(self, file: MailFile) -> bytes:
        return b"%s %d" % (file.key, _changed(file))

    def lies_as_delivered(self, file: MailFile) -> bool:
        is_new = os.path.basename(os.path.dirname(file.path)) == "new"
        return is_new and _changed(file) - file.modified < _MOMENT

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


class ServerFolder(SortFolder):
    def __init__(self, url: str, stores: Stores) -> None:
        self._mailbox = stores.mailbox(url)
        super().__init__(url, str(self._mailbox.url), self._mailbox.name, stores)

    def kinds(self, sources: Sequence[SortFolder], roots: Roots) -> dict[SortFolder, str]:
        account = self._mailbox.url.account
        urls = {kind: map(read_url, filter(is_url, some)) for kind, some in roots.items()}
        named = {
            kind: tuple(str(url._replace(account=account)) for url in some if url.account.owner == account.owner)
            for kind, some in urls.items()
        }
        by_name = folders_under(named | {GOOD: (str(account),), BAD: (), IGNORED: ()}, self.stores)
        folders = by_name + _present_under(named, self.stores)
        return {ServerFolder(each.path, self.stores): each.kind for each in folders}

    def since(self, mark: Mark, again: Collection[bytes] = ()) -> tuple[list[MailFile], Mark]:
        before = [uid - 1 for validity, uid in map(validity_and_uid, again) if validity == mark.validity]
        validity, files = self._mailbox.listing(mark.validity, min([mark.position, *before]))
        last = mark.position if validity == mark.validity else 0
        wanted = [file for uid, file in files.items() if uid > last or file.key in again]
        return wanted, Mark(validity, max([last, *files]))

    def prepare_to_move(self) -> None:
        """Every server keeps the UIDs that it gives in a folder that is open for writing."""
        self._mailbox.select(writable=True)

    def move(self, files: Sequence[MailFile], target: Self, resumed: Collection[bytes]) -> Iterator[MailFile]:
        by_key = {file.key: file for file in files}
        moved, unconfirmed = self._mailbox.move(by_key, target._mailbox, resumed)
        yield from (by_key[key] for key in moved)
        if unconfirmed:
            raise UnconfirmedCopyError(
                f"cannot find in {target.path} the copies of {len(unconfirmed):,} of the messages,"
                f" so they stay in {self.path}. Move them by hand."
            )

    def leaves_originals(self) -> bool:
        return self._mailbox.leaves_originals()


def source_at(name: str, stores: Stores) -> SortFolder:
    if is_url(name):
        return ServerFolder(name, stores)
    with reading(name):
        os.stat(name)
    if folder_at(name).format == MAILDIR:
        return Maildir(name, stores)
    if is_maildir_part(name):
        raise BadInputError(f"cannot sort {name}: it is part of a maildir. Name the directory above it.")
    why = "a file, and rewriting an mbox can lose mail that arrives meanwhile"
    if os.path.isdir(name):
        why = "an MH folder or a plain directory, where a mail reader may be renumbering or indexing the files"
    raise BadInputError(f"cannot sort {name}: it is {why}. Only a maildir can be changed safely.")


def target_at(name: str, stores: Stores) -> SortFolder:
    """A maildir need not exist yet."""
    if is_url(name):
        return ServerFolder(name, stores)
    check_destination(name)
    return Maildir(name, stores)


def _present_under(roots: Roots, stores: Stores) -> list[Folder]:
    """It is for --init to say that a folder has gone."""
    with suppress(MissingInputError):
        return folders_under(roots, stores)
    return []


def _changed(file: MailFile) -> int:
    """A move keeps the time of modification, but not that of the last change."""
    try:
        return os.lstat(file.path).st_ctime_ns
    except OSError:
        return 0


def digest_of(raw: bytes | None) -> bytes:
    """Empty if it is not mail."""
    entity = Reader(raw or b"").entity
    return identity(entity) if is_mail(entity) else b""
