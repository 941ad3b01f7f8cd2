"""Looks a message's sender up in the site's block list and the user's lists."""

from collections.abc import Iterable
from contextlib import nullcontext
from typing import NamedTuple

from ...errors import StorageError, cause
from ...message.charsets import decode_text
from ...message.entity import Entity
from ...settings import Settings
from ...store.database import check_readable
from ...store.userdata import ALLOW, AUTOMATIC, BLOCK, CORRECTION, HAND, OWN, SENT, UNLISTED, Listing, UserData
from .machines import is_daemon

SITE, SITE_BLOCK = "site", "site-block"
ORIGINS = {
    SITE: "from the site's block list",
    HAND: "added by hand",
    SENT: "from your sent mail",
    CORRECTION: "from a correction",
    AUTOMATIC: "learned at delivery",
}


class SenderLists(NamedTuple):
    settings: Settings
    site_list: str  # The file's text, in lower case.
    user: UserData | None

    def deciding_entry(self, entity: Entity) -> Listing | None:
        if not (self.site_list or (self.user and self.user.has_listings())):
            return None
        from ...message.addresses import sender

        if not (address := sender(entity)):
            return None
        domain = "@" + address.partition("@")[2]
        for entry in site_entries(self.site_list, containing=domain[1:]):
            if entry in (address, domain):
                return Listing(entry, SITE, SITE_BLOCK)
        listing = effective(self.user.listings(address, domain), self.settings) if self.user else None
        if not listing or listing.list != ALLOW:
            return listing
        from .authenticity import is_forged

        return None if is_forged(entity) else listing


def is_by_hand(listing: Listing) -> bool:
    """Whether the user or the administrator made the entry on purpose."""
    return listing.origin in (HAND, SITE)


def effective(listings: list[Listing], settings: Settings) -> Listing | None:
    """Of the entries that match one sender, the one that holds. What the user did on purpose comes first."""
    by_hand = [listing for listing in listings if listing.origin == HAND]
    if by_hand:
        return min(by_hand, key=lambda listing: (listing.list != BLOCK, listing.address.startswith("@")))
    origins = {listing.origin for listing in listings}
    if not settings.keeps_lists or OWN in origins or any(each.address in settings.my_addresses for each in listings):
        return None
    for origin in (CORRECTION, AUTOMATIC) if UNLISTED in origins else (SENT, CORRECTION, AUTOMATIC):
        candidates = [listing for listing in listings if listing.origin == origin]
        if SENT in origins:  # Whoever the user has written to is never blocked, except by hand.
            candidates = [listing for listing in candidates if listing.list == ALLOW]
        if candidates:
            latest = max(candidates, key=lambda listing: listing.time)
            # Earlier releases stored blocks of mailer daemons.
            return None if not latest.list or (latest.list == BLOCK and is_daemon(latest.address)) else latest
    return None


def allowed_senders(entities: Iterable[Entity], settings: Settings) -> list[Listing]:
    """The allow entries that let mail like this through, each once."""
    with UserData.existing(settings.state_dir) or nullcontext() as user:
        lists = SenderLists(settings, "", user)
        deciding = filter(None, map(lists.deciding_entry, entities))
        return list(dict.fromkeys(listing for listing in deciding if listing.list == ALLOW))


def all_entries(settings: Settings) -> list[Listing]:
    """Those that hold, the site's first."""
    by_address: dict[str, list[Listing]] = {}
    if user := UserData.existing(settings.state_dir):
        with user:
            for listing in user.listings():
                by_address.setdefault(listing.address, []).append(listing)
    own = [entry for listings in by_address.values() if (entry := effective(listings, settings))]
    site = [Listing(entry, SITE, SITE_BLOCK) for entry in site_entries(read_site_list(settings.site_block_list))]
    return site + sorted(own, key=lambda entry: (entry.list != BLOCK, entry.address))


def read_site_list(path: str) -> str:
    try:
        check_readable(path)
        with open(path, "rb") as file:
            return decode_text(file.read()).lower()
    except (FileNotFoundError, NotADirectoryError):
        return ""
    except OSError as error:
        raise StorageError(f"cannot read the site's block list {path}: {cause(error)}") from error


def site_entries(text: str, containing: str = "") -> list[str]:
    """One address or domain a line. The list may be long, so only the lines that could match are parsed."""
    if containing not in text:
        return []
    from ...message.addresses import list_entry

    lines = (line.partition("#")[0].strip() for line in text.splitlines() if containing in line)
    return [entry for line in lines if (entry := list_entry(line if "@" in line else "@" + line))]
