"""The hosts that links lead to."""

import re

from ..message.mime import Part
from ..message.parameters import percent_decode

_AUTHORITY = re.compile(r"""://([^\s<>"/?#\\]+)""")
_HOST = re.compile(r"[\w.-]{1,253}")


def link_hosts(part: Part) -> list[str]:
    """Where HTML has links, its text is not asked: the text of a link may name any host."""
    if part.links:
        # Browsers drop line breaks from a link, take a backslash for a slash, and supply a missing scheme.
        links = ("".join(link.split()).replace("\\", "/") for link in dict.fromkeys(part.links))
        text = " ".join(":" + link if link.startswith("//") else link for link in links)
    else:
        text = part.text.replace(" www.", " ://www.").replace("\nwww.", " ://www.")
        text = "://" + text if text.startswith("www.") else text
    return [host for host in map(_host, _AUTHORITY.findall(text)) if host]


def _host(authority: str) -> str:
    host = authority.rpartition("@")[2][:800]  # What stands before an @ is a user name, put there to mislead.
    if "%" in host:
        host = percent_decode(host.encode(errors="replace")).decode(errors="replace")
    if not host.isascii():
        import unicodedata

        host = unicodedata.normalize("NFKC", host).replace("\u3002", ".").replace("\xad", "").replace("\u200b", "")
    found = _HOST.match(host)
    return found[0].strip(".-").lower() if found else ""
