"""The IMAP side of `Stores`: one session an account, opened when it is first needed."""

from collections.abc import Mapping, Sequence

from ...errors import MissingInputError, UsageError
from ...settings import Settings
from ...settings.urls import Account, Url, read_url
from .. import BAD, GOOD, Folder, MailFile
from ..listing import is_within
from ..names import is_doubtful_junk, is_live_junk
from .connection import Connection
from .finding import Mailbox, folders_among, mailbox_at
from .session import Listed, Session


class Servers:
    def __init__(self, settings: Settings) -> None:
        self._settings = settings
        self._sessions: dict[Account, Session] = {}
        self._mailboxes: dict[Account, list[Mailbox]] = {}
        self._by_url: dict[str, Mailbox] = {}

    def close(self) -> None:
        for session in self._sessions.values():
            session.connection.close()

    def session(self, account: Account) -> Session:
        if account not in self._sessions:
            self._sessions[account] = Session(Connection(account, self._settings))
        return self._sessions[account]

    def mailbox(self, url: str) -> Mailbox:
        if url not in self._by_url:
            parsed = _folder_url(url)
            self._by_url[url] = mailbox_at(self._mailboxes_of(parsed.account), parsed)
        return self._by_url[url]

    def find(self, patterns: Mapping[str, Sequence[str]]) -> list[Folder]:
        """An account of which folders are only ignored is not contacted."""
        urls = {kind: list(map(_folder_url, some)) for kind, some in patterns.items()}
        found: dict[Folder, Mailbox] = {}
        for account in sorted({url.account for kind in (GOOD, BAD) for url in urls.get(kind, ())}):
            its_own = {kind: [url for url in some if url.account == account] for kind, some in urls.items()}
            found |= folders_among(self._mailboxes_of(account), its_own)
        self._by_url |= {folder.path: mailbox for folder, mailbox in found.items()}
        return sorted(found)

    def live_junk(self, account: Account, folders: Sequence[Folder]) -> str | None:
        """The URL of the folder for new spam. The whole account is searched, as the user may have named only the inbox.

        A shared folder is never chosen, since others could read the good mail that went there.
        """
        named = [folder for folder in folders if is_within(folder.path, str(account))]
        found = (*self.find({GOOD: [str(account)]}), *named)
        live = []
        for folder in {each.name: each for each in found if not self.mailbox(each.path).is_shared}.values():
            is_marked = "\\junk" in self.mailbox(folder.path).attributes
            if folder.kind == BAD and (is_marked or is_live_junk(folder.name)):
                live.append((not is_marked, is_doubtful_junk(folder.name), folder.name, folder.path))
        return min(live)[-1] if live else None

    def create_junk(self, account: Account) -> str:
        self._mailboxes.pop(account, None)
        return self.session(account).create_junk()

    def listing(self, folder: str, validity: int = 0, after: int = 0) -> tuple[int, dict[int, MailFile]]:
        """As `Session.listing`, by UID."""
        mailbox = self.mailbox(folder)
        validity, entries = self.session(mailbox.url.account).listing(mailbox, validity, after)
        return validity, {entry.uid: _described(folder, validity, entry) for entry in entries}

    def files_at(self, url: str) -> list[MailFile]:
        """The messages of just this folder, or the one message that the URL names."""
        account, levels, wanted_validity, uid = read_url(url)
        if not uid:
            return list(self.listing(url)[1].values())
        validity, files = self.listing(str(Url(account, levels)), wanted_validity, uid - 1)
        if uid not in files or wanted_validity not in (0, validity):
            raise MissingInputError(f"cannot find the message {url}. It has been moved or deleted.")
        return [files[uid]]

    def contents(self, files: Sequence[MailFile], section: str = "") -> dict[str, bytes]:
        """By path, and empty for a message that the server did not give."""
        paths: dict[tuple[str, int], dict[int, str]] = {}
        for file in files:
            validity, uid = map(int, file.key.split(b":"))
            paths.setdefault((file.path.rpartition(";UIDVALIDITY=")[0], validity), {})[uid] = file.path
        found: dict[str, bytes] = {}
        for (folder, validity), by_uid in paths.items():
            mailbox = self.mailbox(folder)
            session = self.session(mailbox.url.account)
            contents = session.contents(mailbox, validity, list(by_uid), section)
            found |= {path: contents.get(uid, b"") for uid, path in by_uid.items()}
        return found

    def _mailboxes_of(self, account: Account) -> list[Mailbox]:
        if account not in self._mailboxes:
            self._mailboxes[account] = self.session(account).mailboxes()
        return self._mailboxes[account]


def _described(folder: str, validity: int, entry: Listed) -> MailFile:
    """Its key sorts by UID."""
    path, key = f"{folder};UIDVALIDITY={validity}/;UID={entry.uid}", b"%d:%010d" % (validity, entry.uid)
    return MailFile(path, key, entry.size, entry.time * 10**9, single=True, flags=entry.flags, gmail_id=entry.gmail_id)


def _folder_url(text: str) -> Url:
    if (url := read_url(text)).uid:
        raise UsageError(f"{text} is one message. Name its folder.")
    return url
