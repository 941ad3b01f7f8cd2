"""The header fields that name a message's recipients and its mailing list."""

import re

from ...message.entity import Entity

DELIVERY_FIELDS = ("delivered-to", "x-original-to", "envelope-to")
RECIPIENT_FIELDS = ("to", "cc", "bcc", *DELIVERY_FIELDS)
MAILING_LIST_FIELDS = ("list-post", "x-beenthere", "mailing-list", "x-mailing-list", "list-id")
_LISTED_ADDRESS = r"[\w.+=-]{1,64}@[\w.-]{1,253}"


def posting_addresses(entity: Entity) -> list[str]:
    """Of the mailing list that the message came through. Most lists' List-Id is that address with a dot for the @."""
    found = []
    for name, value in entity.fields:
        if name in MAILING_LIST_FIELDS:
            text = value[:500].decode("latin-1").lower()
            text = text.rpartition("<")[2].replace(".", "@", 1) if name == "list-id" else text.replace("%40", "@")
            found += re.findall(_LISTED_ADDRESS, text)[:1]
    return list(dict.fromkeys(found))
