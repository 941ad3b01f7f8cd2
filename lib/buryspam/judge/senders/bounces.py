"""Tells a bounce of the user's own mail from backscatter, which returns spam that only claimed to be theirs."""

import re

from ...folders import SENT
from ...folders.newest import is_among_newest, newest_on_servers
from ...message.ids import bare_id
from ...message.mime import Message
from ...settings import Settings
from ...settings.values import is_url
from ...store.userdata import UserData
from .machines import is_delivery_report

# One that quoted-printable has broken or escaped does not match.
_QUOTED_ID = rb"(?im)^[> \t]{0,9}Message-ID:\s{0,99}<(?![^<>]{0,500}=3D)([^<>\s]{1,500})>"


def returned_id(bounce: Message) -> str:
    """The Message-ID of the message that bounced, or nothing.

    Only the first that is quoted counts, since the returned message may itself quote any other.
    """
    entity = bounce.entity
    if match := re.search(_QUOTED_ID, entity.body) or re.search(_QUOTED_ID, bounce.text.encode(errors="replace")):
        return bare_id(match[1])
    # A report need not return anything of the message (RFC 6522 section 3).
    return bare_id(entity.first("in-reply-to") or entity.first("references")) if is_delivery_report(entity) else ""


class SentMail:
    """What the user has sent. Without `may_connect`, a server's part of it is known only as of the last --init."""

    def __init__(self, user: UserData, settings: Settings, *, may_connect: bool) -> None:
        self._user, self._settings = user, settings
        # Servers are asked only once, since backscatter comes in floods and they limit logins.
        self._on_servers: set[str] | None = None if may_connect else set()

    def has(self, message_id: str) -> bool:
        if self._user.has_sent(message_id):
            return True
        # A bounce comes within seconds, long before an --init has seen the original.
        folders = self._user.roots(SENT)
        if any(is_among_newest(folder, message_id) for folder in folders if not is_url(folder)):
            return True
        if self._on_servers is None:
            self._on_servers = newest_on_servers(list(filter(is_url, folders)), self._settings)
        return message_id in self._on_servers
