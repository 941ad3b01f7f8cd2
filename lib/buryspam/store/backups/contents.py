"""What a backup holds, as it is told to the user."""

from collections.abc import Container
from typing import NamedTuple

from ..evidence import GONE
from ..userdata import UserData
from .archive import IMPORTED, RC, WORDS


class Contents(NamedTuple):
    corrections: int
    remembered: int
    listed: int
    settings: bool
    imported: bool
    word_file: bool


def contents_of(user: UserData, members: Container[str]) -> Contents:
    listed = {listing.address for listing in user.listings() if listing.list}
    counts = len(user.labels()), len(user.evidence(GONE)), len(listed)
    return Contents(*counts, RC in members, IMPORTED in members, WORDS in members)
