"""The hosts that links lead to."""

import re

from ..message.mime import Part
from ..message.parameters import percent_decode

_AUTHORITY = re.compile(r"""://([^\s<>"/?#\\]+)""")
_HOST = re.compile(r"[\w.-]{1,253}")


def link_hosts(part: Part) -> list[str]:
    """Where HTML has anchors, its text is not asked: the text of an anchor may name any host."""
    text = "" if part.has_anchors else part.text
    if "www." in text or "WWW." in text:
        text = re.sub(r"(www\.|WWW\.)(?<![\w/.@-]....)", r"://\1", text)
    # Browsers drop line breaks from a link, take a backslash for a slash, and supply a missing scheme.
    links = ("".join(link.split()).replace("\\", "/") for link in dict.fromkeys(part.links))
    text = " ".join([text, *(":" + link if link.startswith("//") else link for link in links)])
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
