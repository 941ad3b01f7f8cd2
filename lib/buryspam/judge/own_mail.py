"""The user's own mail: their addresses, whom they have written to, and which messages answer theirs or return it."""

import re
import time
from collections.abc import Iterable
from itertools import takewhile

from ..folders import GOOD, SENT
from ..message.addresses import addresses_in, sender
from ..message.entity import Entity, bare_id
from ..message.mime import Message
from ..settings import Settings
from ..settings.locations import is_url
from ..store.userdata import ALLOW, OWN, WRITTEN_TO, Listing, UserData
from ..tokens.sender import is_delivery_report

_DELIVERY_FIELDS = ("delivered-to", "x-original-to", "envelope-to")
_AUTOMATIC_FIELDS = ("x-autoreply", "x-autorespond", "x-ms-exchange-inbox-rules-loop")
# One that quoted-printable has broken or escaped does not match.
_QUOTED_ID = rb"(?im)^[> \t]{0,9}Message-ID:\s{0,99}<(?![^<>]{0,500}=3D)([^<>\s]{1,500})>"
_UNSUBSCRIBING = rb"(?i)(?:please )?(?:unsubscribe|remove me|(?:remove|stop)\W*$)"
_RECENT = 30 * 86400  # Spammers collect older Message-IDs from archives and from stolen mailboxes.


class SentMail:
    """What the user has sent. Without `may_connect`, a server's part of it is known only as of the last --init."""

    def __init__(self, user: UserData, settings: Settings, *, may_connect: bool) -> None:
        self._user, self._settings = user, settings
        # Servers are asked only once, since backscatter comes in floods and they limit logins.
        self._on_servers: set[str] | None = None if may_connect else set()

    def returned_by(self, bounce: Message) -> str:
        """The Message-ID of the message that bounced, if the user sent it, however long ago."""
        returned = returned_id(bounce)
        is_own = returned and (self._user.sent_time(returned) is not None or self._is_among_newest(returned))
        return returned if is_own else ""

    def has_recent(self, message_id: str) -> bool:
        sent = self._user.sent_time(message_id)
        return self._is_among_newest(message_id) if sent is None else time.time() - sent < _RECENT

    def _is_among_newest(self, message_id: str) -> bool:
        """A bounce or an answer often comes long before an --init has seen the original."""
        from ..folders.newest import is_among_newest, newest_on_servers

        folders = self._user.roots(SENT)
        if any(is_among_newest(folder, message_id) for folder in folders if not is_url(folder)):
            return True
        if self._on_servers is None:
            self._on_servers = newest_on_servers(list(filter(is_url, folders)), self._settings)
        return message_id in self._on_servers


def returned_id(bounce: Message) -> str:
    """The Message-ID of the message that bounced, or nothing.

    Only the first that is quoted counts, since the returned message may itself quote any other.
    """
    entity = bounce.entity
    if match := re.search(_QUOTED_ID, entity.body) or re.search(_QUOTED_ID, bounce.text.encode(errors="replace")):
        return bare_id(match[1])
    # A report need not return anything of the message (RFC 6522 section 3).
    return bare_id(entity.first("in-reply-to") or entity.first("references")) if is_delivery_report(entity) else ""


def correspondents(entity: Entity, kind: str) -> str:
    """The user's own addresses; in sent mail, its recipients follow after a tab. `kind` is that of its folder."""
    if kind == SENT:
        # Neither allows anybody, and the From of what was forwarded automatically is not the user's.
        if _is_automatic(entity) or re.match(_UNSUBSCRIBING, entity.first("subject")):
            return ""
        if resent_by := addresses_in(entity, "resent-from"):  # From and To are then someone else's.
            return f"{resent_by[0]}\t{' '.join(addresses_in(entity, 'resent-to', 'resent-cc', 'resent-bcc'))}"
        return f"{sender(entity)}\t{' '.join(addresses_in(entity, 'to', 'cc', 'bcc'))}"
    # A sender can write any field below the first Received.
    on_top = takewhile(lambda field: field[0] != "received", entity.fields if kind == GOOD else [])
    topmost = [field for field in on_top if field[0] in _DELIVERY_FIELDS][:1]
    return " ".join(addresses_in(entity._replace(fields=topmost), *_DELIVERY_FIELDS))


def list_correspondents(user: UserData, found: Iterable[tuple[str, int]]) -> None:
    """Records the user's own addresses, and allows everyone that they have written to, as of the latest letter.

    For each message, `found` has what `correspondents` gave, and its time.
    """
    own, latest, now = set[str](), dict[str, int](), time.time()
    for addresses, sent in found:
        senders, _, recipients = addresses.partition("\t")
        own.update(senders.split())
        for address in recipients.split():
            latest[address] = max(sent if sent <= now else 0, latest.get(address, 0))
    noted = {each.address: each.time for each in user.listings_from(WRITTEN_TO)}
    user.add_listings(Listing(address, OWN) for address in own - user.addresses_from(OWN))
    user.add_listings(
        Listing(address, WRITTEN_TO, ALLOW, time=min(sent + 1, now) if sent else now)  # Its date is rounded down.
        for address, sent in latest.items()
        if sent > noted.get(address, -1)
    )


def answered_id(entity: Entity) -> str:
    """The Message-ID that a person answered with this message. A program answers spam too."""
    answered = bare_id(entity.first("in-reply-to"))
    return "" if answered and _is_automatic(entity) else answered


def _is_automatic(entity: Entity) -> bool:
    """Whether a program sent it in the user's name (RFC 3834 and RFC 8098), and so perhaps to a spammer."""
    signs = {"auto-submitted": b"auto-", "content-type": b"multipart/report", "precedence": b"auto_reply"}
    has_sign = any(entity.first(name).strip().lower().startswith(sign) for name, sign in signs.items())
    return has_sign or bool(entity.all(*_AUTOMATIC_FIELDS))
