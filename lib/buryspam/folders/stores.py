"""The one way to the user's mail, wherever it is kept."""

from collections.abc import Mapping, Sequence
from contextlib import ExitStack, closing
from typing import TYPE_CHECKING

from ..errors import MissingInputError
from ..settings import Settings
from ..settings.locations import is_url
from ..settings.urls import Account, Url, read_url
from . import BAD, GOOD, IMAP, Folder, MailFile
from .finding import find_folders
from .listing import files_of

if TYPE_CHECKING:
    from .imap.mailbox import Mailbox
    from .imap.server import Server

TASKS_AHEAD = 3  # For each worker. A task of fetched files holds megabytes until its turn comes.
WHOLE, HEADER, ORIGIN = "", "HEADER", "HEADER.FIELDS (FROM MESSAGE-ID)"  # Sections of a message, as IMAP names them.


class Stores(ExitStack[None]):
    """Holds a connection for each account that it has needed. Use it only in the process that made it."""

    def __init__(self, settings: Settings) -> None:
        super().__init__()
        self._settings = settings
        self._servers: dict[Account, Server] = {}

    def server(self, url: str) -> "Server":
        """That of the URL's account. Nothing of the network is imported until it is needed."""
        from .imap.connection import Connection
        from .imap.server import Server

        if (account := read_url(url).account) not in self._servers:
            self._servers[account] = Server(self.enter_context(closing(Connection(account, self._settings))))
        return self._servers[account]

    def mailbox(self, url: str) -> "Mailbox":
        return self.server(url).mailbox(read_url(url))

    def find(self, patterns: Mapping[str, Sequence[str]]) -> list[Folder]:
        """The folders at and below the paths and URLs of each kind. An account that is only ignored is left alone."""
        found = find_folders({kind: [each for each in some if not is_url(each)] for kind, some in patterns.items()})
        urls = {kind: list(map(read_url, filter(is_url, some))) for kind, some in patterns.items()}
        for account in sorted({url.account for kind in (GOOD, BAD) for url in urls.get(kind, ())}):
            its_own = {kind: [url for url in some if url.account == account] for kind, some in urls.items()}
            found += sorted(self.server(str(account)).find(its_own))
        return found

    def files_of(self, folder: Folder) -> list[MailFile]:
        return self.files_at(folder.path) if folder.format == IMAP else files_of(folder)

    def files_at(self, url: str) -> list[MailFile]:
        """The messages of just this folder, or the one message that the URL names."""
        account, levels, wanted_validity, uid = read_url(url)
        validity, files = self.mailbox(str(Url(account, levels))).listing(wanted_validity, max(uid - 1, 0))
        if uid and (uid not in files or wanted_validity not in (0, validity)):
            raise MissingInputError(f"cannot find the message {url}. It has been moved or deleted.")
        return [files[uid]] if uid else list(files.values())

    def fetched(self, files: Sequence[MailFile], section: str = WHOLE) -> Sequence[MailFile]:
        """The same files, ready for `reading.messages_of` in any process. A server gives only that section of each."""
        by_folder: dict[str, list[MailFile]] = {}
        for file in files:
            if is_url(file.path):
                by_folder.setdefault(file.path.rpartition(";UIDVALIDITY=")[0], []).append(file)
        contents: dict[str, bytes] = {}
        for folder, some in by_folder.items():
            contents |= self.mailbox(folder).contents(some, section)
        return [file._replace(content=contents[file.path]) if file.path in contents else file for file in files]
