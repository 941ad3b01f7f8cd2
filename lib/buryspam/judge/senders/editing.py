"""The list entries that the user makes and removes by hand."""

from collections.abc import Sequence

from ...errors import BadInputError
from ...message.addresses import list_entry
from ...settings import Settings
from ...store.userdata import AUTOMATIC, CORRECTION, HAND, SENT, UNLISTED, Listing, UserData


def edit_lists(settings: Settings, texts: Sequence[str], which: str | None) -> dict[str, bool]:
    """Puts all of the senders on one list, or on none, and tells for each whether there was anything to do."""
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
