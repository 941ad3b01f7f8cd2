"""The list entries that follow from corrections and from what delivery learns."""

from collections.abc import Container

from ...message.addresses import addresses_in, sender
from ...message.entity import Entity
from ...model import HAM, SPAM
from ...settings import Settings
from ...store.userdata import ALLOW, AUTOMATIC, BLOCK, CORRECTION, Listing, UserData
from .authenticity import is_doubtful
from .fields import RECIPIENT_FIELDS, posting_addresses
from .machines import is_bounce, is_daemon


def list_sender(
    user: UserData,
    entity: Entity,
    digest: bytes,
    label: str,
    origin: str,
    settings: Settings,
    known: Container[str] | None = (),
) -> None:
    """Replaces whatever entry came from this message.

    The `known` senders have good mail, and are never blocked. If they are None, anybody may be one.
    """
    user.remove_listings_from(digest)
    address = sender(entity)
    # Spam often claims to be from the very person it is sent to.
    is_own = address in settings.my_addresses or address in addresses_in(entity, *RECIPIENT_FIELDS)
    if is_own or not (address and settings.keeps_lists):
        return
    if label == HAM:
        user.add_listings([Listing(address, origin, ALLOW, digest)])
    elif known is not None and address not in known and not may_speak_for_others(entity):
        user.add_listings([Listing(address, origin, BLOCK, digest)])
    elif any((each.origin, each.list) == (origin, ALLOW) for each in user.listings(address)):
        user.add_listings([Listing(address, origin, source=digest)])  # On neither list: the method decides again.


def review_block(user: UserData, entity: Entity, digest: bytes, label: str | None) -> None:
    """Removes a correction's block if today's rules would not have made it."""
    if label == SPAM and may_speak_for_others(entity):
        user.remove_listings_from(digest)


def may_speak_for_others(entity: Entity) -> bool:
    """Whether From is a mailing list's address or a mailer daemon's, or may have been forged."""
    address = sender(entity)
    return is_daemon(address) or is_bounce(entity) or address in posting_addresses(entity) or is_doubtful(entity)


def lift_blocks(user: UserData, known: Container[str]) -> None:
    """Those that were not made by hand lapse once their sender has good mail, in a folder or by a correction."""
    learned = user.listings_from(CORRECTION, AUTOMATIC)
    rescued = {listing.address for listing in learned if listing.list == ALLOW}
    for listing in learned:
        if listing.list == BLOCK and (listing.address in known or listing.address in rescued):
            user.remove_listings_from(listing.source)
