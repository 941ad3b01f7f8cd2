"""The commands that we give a server. Each names its folder, and its messages by UID under one UIDVALIDITY.

OutageError means that the account cannot be used for now. Any other error is about the one folder, and the session
goes on.
"""

import os
import time
from collections.abc import Sequence

from ...errors import TemporaryError
from ..destinations import new_junk_names
from .fetching import Fetcher
from .finding import Mailbox, list_mailboxes


class Session(Fetcher):
    def mailboxes(self) -> list[Mailbox]:
        account = self.connection.account
        with self.connection.trying(f"list the folders of {account}") as client:
            found = self._listed = list_mailboxes(client, account)
        return found

    def offers(self, capability: str) -> bool:
        return self.connection.offers(capability)

    def create_junk(self) -> str:
        """Its URL. It is subscribed to, or many mail readers would hide it, and any good mail that went there."""
        account, taken = self.connection.account, {mailbox.name.lower() for mailbox in self.mailboxes()}
        with self.connection.trying(f"create a folder for spam in {account}") as client:
            personal = client.namespace().personal if client.has_capability("NAMESPACE") else None
            prefix = os.fsdecode(personal[0][0]) if personal else ""
            name = next(prefix + each for each in new_junk_names() if (prefix + each).lower() not in taken)
            client.create_folder(name)
            client.subscribe_folder(name)
        return next((str(mailbox.url) for mailbox in self.mailboxes() if mailbox.name == name), f"{account}/{name}")

    def append(self, mailbox: Mailbox, raw: bytes) -> None:
        """Adds a message, unread."""
        with self.connection.trying(f"put a message in {mailbox.url}") as client:
            client.append(mailbox.name, raw)

    def idle(self, seconds: float) -> None:
        """Waits, but only until the server has news of the open folder, if it can give any (RFC 2177)."""
        if not self.offers("IDLE"):
            time.sleep(seconds)
            return
        with self.connection.trying(f"wait for mail in {self.connection.account}") as client:
            client.idle()
            client.idle_check(seconds)
            client.idle_done()

    def transfer(self, source: Mailbox, validity: int, uids: Sequence[int], target: Mailbox, *, keep: bool) -> None:
        """COPY, or else MOVE."""
        action = f"move mail from {source.url} to {target.url}"
        for some in self._portions(source, validity, uids):
            with self.connection.trying(action) as client:
                client._imap.untagged_responses.pop("MESSAGELIMIT", None)
                (client.copy if keep else client.move)(some, target.name)
                if "MESSAGELIMIT" in client._imap.untagged_responses:
                    raise TemporaryError(f"cannot {action}: the server moved only some of it. Try again.")

    def delete(self, mailbox: Mailbox, validity: int, uids: Sequence[int]) -> None:
        """Without UIDPLUS they are only flagged: a bare EXPUNGE would also destroy what other clients have flagged."""
        for some in self._portions(mailbox, validity, uids):
            with self.connection.trying(f"remove the moved mail from {mailbox.url}") as client:
                client.add_flags(some, [b"\\Deleted"], silent=True)
                if client.has_capability("UIDPLUS"):
                    client.uid_expunge(some)

    def _portions(self, mailbox: Mailbox, validity: int, uids: Sequence[int]) -> list[Sequence[int]]:
        """Selects the folder for changing them. No portion is empty."""
        if uids:
            self._enter(mailbox, validity, writable=True)
        return self.connection.portions(uids)
