"""What a stored message shows of the user's own addresses, and of the people that they write to."""

from collections.abc import Iterable

from ...folders import GOOD, SENT
from ...message.addresses import addresses_in, sender
from ...message.entity import Entity
from ...message.ids import bare_id
from ...store.userdata import ALLOW, OWN, Listing, UserData
from ...store.userdata import SENT as WRITTEN_TO
from .fields import DELIVERY_FIELDS
from .machines import is_automatic


def correspondents(entity: Entity, kind: str) -> str:
    """The user's own addresses; in sent mail, its recipients follow after a tab. `kind` is that of its folder."""
    if kind == SENT:
        if is_automatic(entity):  # It allows nobody, and if it was forwarded its From is not the user's.
            return ""
        if resent_by := addresses_in(entity, "resent-from"):  # From and To are then someone else's.
            return f"{resent_by[0]}\t{' '.join(addresses_in(entity, 'resent-to', 'resent-cc', 'resent-bcc'))}"
        return f"{sender(entity)}\t{' '.join(addresses_in(entity, 'to', 'cc', 'bcc'))}"
    # Only the topmost of these is sure to be from the user's own server.
    topmost = next(([field] for field in entity.fields if field[0] in DELIVERY_FIELDS), []) if kind == GOOD else []
    return " ".join(addresses_in(entity._replace(fields=topmost), *DELIVERY_FIELDS)) if topmost else ""


def recipients_in(addresses: str) -> list[str]:
    """`addresses` is what `correspondents` gave."""
    return addresses.partition("\t")[2].split()


def list_correspondents(user: UserData, found: Iterable[str]) -> None:
    """Records the user's own addresses, and allows everyone that they have written to."""
    distinct = set(found)
    own = {address for addresses in distinct for address in addresses.partition("\t")[0].split()}
    recipients = {address for addresses in distinct for address in recipients_in(addresses)}
    user.add_listings(Listing(address, OWN) for address in own - user.addresses_from(OWN))
    user.add_listings(Listing(address, WRITTEN_TO, ALLOW) for address in recipients - user.addresses_from(WRITTEN_TO))


def answered_id(entity: Entity) -> str:
    """The Message-ID that a person answered with this message. A program answers spam too."""
    answered = bare_id(entity.first("in-reply-to"))
    return "" if answered and is_automatic(entity) else answered
