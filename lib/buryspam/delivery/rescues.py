"""Tells when the user has taken a message out of the spam folder, whoever put it there."""

from collections.abc import Callable, Mapping
from functools import cached_property

from ..folders import TRASHED, MailFile
from ..folders.imap.servers import Servers
from ..folders.imap.session import Mailbox
from ..model import SPAM
from ..store.sortings import Likeness, Sortings

Learned = Callable[[Mailbox], Mapping[bytes, bytes]]  # The key of each message that the last --init found there.


class SpamWatch:
    """The provider's own filter also files mail there, and --init learns that as spam, rightly or not."""

    def __init__(self, mailbox: Mailbox, servers: Servers, sortings: Sortings, learned: Learned) -> None:
        self._mailbox, self._servers, self._sortings, self._learned = mailbox, servers, sortings, learned
        self._url = str(mailbox.url)

    def look(self) -> None:
        """Notes what has come into the folder. No message is fetched."""
        validity, files = self._servers.listing(self._url, *self._sortings.watched_to(self._url))
        if files:
            self._sortings.begin()
            self._sortings.add_sightings(self._url, validity, max(files), map(likeness_of, files.values()))
            self._sortings.commit()

    def has_given_back(self, file: MailFile, digest: bytes) -> bool:
        """Whether this very message, and not a later twin, is one that we called spam, and has left the folder."""
        return self._sortings.has_verdict(digest, SPAM, likeness_of(file)) and likeness_of(file) not in self._present

    def has_lost(self, file: MailFile, digest: bytes) -> bool:
        """Whether this message, which we have not judged, was in the folder, and is there no longer."""
        if self._sortings.has_sighted(self._url, likeness_of(file)):
            return likeness_of(file) not in self._present
        keys = self._learned(self._mailbox)
        return digest in keys and not {keys[digest], likeness_of(file)} & self._present

    @cached_property
    def _present(self) -> set[bytes | Likeness]:
        files = [file for file in self._servers.listing(self._url)[1].values() if TRASHED not in file.flags]
        return {*(file.key for file in files), *map(likeness_of, files)}


def likeness_of(file: MailFile) -> Likeness:
    return file.size, file.modified // 10**9
