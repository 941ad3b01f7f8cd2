"""The hosts that a part's links lead to, and whether an anchor's text names another."""

import re
from collections import Counter

from ..message.parts import Part
from .hosts import hosts_reached
from .sender import organisation

_MOST_LINKS = 5_000
# It starts at the colon, which is quick to search for. Only the web's schemes may do without their slashes.
_WRITTEN_LINK = r""":(?:(?:(?<=(?i:http):)|(?<=(?i:https):))[/\\]*+(?=[\w-]+\.\w)|//)([^\s<>"]+)"""
_BARE_NAME = r"(?i)(?:[\w-]{1,63}\.){1,8}(?!pdf|docx?|xlsx?|pptx?|txt|zip|png|jpe?g|gif|html?|php)[a-z]{2,12}(?:/\S*)?"
_SCHEME = r"(?:https?|ftp):/*|(?:[a-z][a-z0-9+.-]{0,20}:)?//+|(?=www\.)"


class LinkReader:
    """Reads the links of one message, up to a limit."""

    def __init__(self) -> None:
        self._links_left = _MOST_LINKS

    def marks(self, part: Part) -> list[str]:
        """An anchor's text may name any host, so it is no link."""
        reached = {target: self._hosts_of_target(target) for target in dict.fromkeys(part.links)}
        hosts = self._hosts_in_text(part.text)
        named: list[str] = []
        is_misleading = False
        for target, text in part.anchors:
            if "." in text:
                written = self._hosts_in_text(text)
                named += written
                is_misleading |= _differ(written or self._bare_host(text.strip()), reached.get(target, []))
        if named:
            hosts = list((Counter(hosts) - Counter(named)).elements())
        hosts += [host for each in reached.values() for host in each]
        return ["url:" + host for host in hosts] + (["mark:misleading-link"] if is_misleading else [])

    def _hosts_in_text(self, text: str) -> list[str]:
        for www in ("www", "WWW"):  # One at a time, since a pattern with a fixed start is quick to search for.
            if www in text:
                text = re.sub(www + r"\.(?<![\w/.@%=_-]....)(?<!2[Ff]....)", f" ://{www}.", text)
        if ":/" not in text and "ttp" not in text and "TTP" not in text:
            return []
        return [host for link in re.findall(_WRITTEN_LINK, text) for host in self._hosts(link)]

    def _hosts_of_target(self, target: str) -> list[str]:
        """Browsers drop line breaks from a link, take a backslash for a slash, and supply missing slashes."""
        link = "".join(target.split()).lstrip("\0\1\2\3\4\5\6\7\10").replace("\\", "/")
        scheme = re.match(_SCHEME, link.lower())
        return self._hosts(link[scheme.end() :]) if scheme else self._hosts_in_text(link[:2048])

    def _bare_host(self, text: str) -> list[str]:
        return self._hosts(text) if " " not in text and re.fullmatch(_BARE_NAME, text) else []

    def _hosts(self, link: str) -> list[str]:
        if self._links_left <= 0:
            return []
        hosts = hosts_reached(link)
        self._links_left -= max(1, len(hosts))
        return hosts


def _differ(shown: list[str], reached: list[str]) -> bool:
    return bool(shown and reached) and organisation(shown[0]) not in map(organisation, reached)
