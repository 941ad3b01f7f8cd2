"""A folder on an IMAP server, as the sorter sees it."""

from collections.abc import Collection, Iterator, Sequence
from contextlib import suppress
from typing import Self

from ..errors import MissingInputError
from ..folders import BAD, GOOD, IGNORED, MailFile, validity_and_uid
from ..folders.stores import Stores
from ..learning.roots import Roots, folders_under
from ..settings.urls import read_url
from ..settings.values import is_url
from ..store.sortings import Mark
from .folder import SortFolder, UnconfirmedCopyError


class ServerFolder(SortFolder):
    is_remote = True

    def __init__(self, url: str, stores: Stores) -> None:
        self._mailbox = stores.mailbox(url)
        self.account = self._mailbox.url.account
        super().__init__(url, str(self._mailbox.url), self._mailbox.name, stores)

    def since(self, mark: Mark, again: Collection[bytes] = ()) -> tuple[list[MailFile], Mark]:
        last = mark.position
        before = [uid - 1 for validity, uid in map(validity_and_uid, again) if validity == mark.validity]
        validity, files = self._mailbox.listing(mark.validity, min([last, *before]))
        if validity != mark.validity:
            last = 0
        new = [file for uid, file in files.items() if uid > last or file.key in again]
        return new, Mark(validity, max([last, *files]))

    def stamp(self, file: MailFile) -> bytes:
        return file.key

    def lies_as_delivered(self, file: MailFile) -> bool:
        return False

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


def kinds_on_server(member: ServerFolder, roots: Roots, stores: Stores) -> dict[SortFolder, str]:
    """Of each folder of the account: as --init takes it, or else as the server's flags and its name say."""
    account = member.account
    urls = {kind: map(read_url, filter(is_url, some)) for kind, some in roots.items()}
    named = {
        kind: tuple(str(url._replace(account=account)) for url in some if url.account.owner == account.owner)
        for kind, some in urls.items()
    }
    folders = folders_under(named | {GOOD: (str(account),), BAD: (), IGNORED: ()}, stores)
    with suppress(MissingInputError):  # It is for --init to say that a folder has gone.
        folders += folders_under(named, stores)
    return {ServerFolder(folder.path, stores): folder.kind for folder in folders}
