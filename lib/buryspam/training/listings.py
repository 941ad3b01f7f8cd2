"""Keeps the sender lists: entries made by hand, and those that follow from corrections and from sent mail."""

from collections.abc import Sequence

from ..errors import BadInputError
from ..message.entity import Entity
from ..model import SPAM
from ..settings import Settings
from ..store.cache import CachedFolder
from ..store.userdata import ALLOW, AUTOMATIC, BLOCK, CORRECTION, HAND, OWN, SENT, UNLISTED, Listing, UserData

DELIVERY_FIELDS = ("delivered-to", "x-original-to", "envelope-to")
RECIPIENT_FIELDS = ("to", "cc", "bcc", *DELIVERY_FIELDS)


def edit_lists(settings: Settings, texts: Sequence[str], which: str | None) -> dict[str, bool]:
    """Puts all of the senders on one list, or on none, and tells for each whether there was anything to do."""
    from ..message.addresses import list_entry

    for text in texts:
        if not list_entry(text):
            raise BadInputError(f'"{text}" is not an address or an @domain. Nothing was changed.')
    entries = dict.fromkeys(map(list_entry, texts), True)
    with UserData.create(settings.state_dir) as user:
        user.begin()
        if which:
            user.add_listings(Listing(entry, HAND, which) for entry in entries)
        else:
            entries = {entry: _unlist(user, entry) for entry in entries}
        user.commit()
    return entries


def _unlist(user: UserData, entry: str) -> bool:
    """Whether it was listed. Sent mail would list it again, so that much is overruled and not removed."""
    origins = {listing.origin for listing in user.listings(entry)}
    user.remove_listings(entry, HAND, CORRECTION, AUTOMATIC)
    if SENT in origins:
        user.add_listings([Listing(entry, UNLISTED)])
    return bool(origins & {HAND, CORRECTION, AUTOMATIC}) or (SENT in origins and UNLISTED not in origins)


def list_sender(user: UserData, entity: Entity, digest: bytes, label: str, origin: str, settings: Settings) -> None:
    """Replaces whatever entry came from this message."""
    from ..message.addresses import addresses_in, sender

    user.remove_listings_from(digest)
    address = sender(entity)
    # Spam often claims to be from the very person it is sent to.
    is_own = address in settings.my_addresses or address in addresses_in(entity, *RECIPIENT_FIELDS)
    if settings.keeps_lists and address and not is_own:
        user.add_listings([Listing(address, origin, BLOCK if label == SPAM else ALLOW, digest)])


def note_correspondents(user: UserData, folders: Sequence[CachedFolder]) -> None:
    """Records the user's own addresses, and everyone that they have written to."""
    own: set[str] = set()
    recipients: set[str] = set()
    for folder in folders:
        for addresses in {place.addresses for place in folder.places}:
            mine, _, theirs = addresses.partition("\t")
            own.update(mine.split())
            recipients.update(theirs.split())
    user.add_listings(Listing(address, OWN) for address in own - user.addresses_from(OWN))
    user.add_listings(Listing(address, SENT, ALLOW) for address in recipients - user.addresses_from(SENT))
