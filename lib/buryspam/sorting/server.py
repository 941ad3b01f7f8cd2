"""A folder on an IMAP server, as the sorter sees it."""

from collections.abc import Collection, Iterator, Sequence
from contextlib import suppress
from typing import Self

from ..errors import MissingInputError
from ..folders import BAD, GOOD, IGNORED, MailFile
from ..folders.imap.finding import shown_name
from ..folders.imap.moving import Mover
from ..folders.stores import Stores
from ..learning.roots import Roots, folders_under
from ..settings.urls import read_url
from ..settings.values import is_url
from ..store.sortings import Mark
from .folder import SortFolder, UnconfirmedCopyError


class ServerFolder(SortFolder):
    is_remote = True

    def __init__(self, url: str, stores: Stores) -> None:
        self._mailbox = stores.servers.mailbox(url)
        self.account = self._mailbox.url.account
        self._session = stores.servers.session(self.account)
        super().__init__(url, str(self._mailbox.url), shown_name(self._mailbox.url.levels), stores)

    def since(self, mark: Mark, again: Collection[bytes] = ()) -> tuple[list[MailFile], Mark]:
        last = mark.position
        before = [uid - 1 for validity, uid in map(_numbers, again) if validity == mark.validity]
        validity, files = self._stores.servers.listing(self.path, mark.validity, min([last, *before]))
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
        self._session.select(self._mailbox, writable=True)

    def move(self, files: Sequence[MailFile], target: Self, resumed: Collection[bytes]) -> Iterator[MailFile]:
        by_uid = {_numbers(file.key)[1]: file for file in files}
        mover = Mover(self._session, self._mailbox, _numbers(files[0].key)[0], target._mailbox)
        moved, unconfirmed = mover.move(by_uid, begun={_numbers(key)[1] for key in resumed})
        yield from (by_uid[uid] for uid in moved)
        if unconfirmed:
            raise UnconfirmedCopyError(
                f"cannot find in {target.path} the copies of {len(unconfirmed):,} of the messages,"
                f" so they stay in {self.path}. Move them by hand."
            )

    def leaves_originals(self) -> bool:
        return not (self._session.offers("MOVE") or self._session.offers("UIDPLUS"))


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


def _numbers(key: bytes) -> tuple[int, int]:
    """A message's UIDVALIDITY and UID."""
    validity, uid = map(int, key.split(b":"))
    return validity, uid
