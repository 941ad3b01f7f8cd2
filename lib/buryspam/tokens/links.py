"""The hosts that a browser would reach by a part's links, and whether an anchor's text names another.

Nothing is ever fetched. A wrapper rewrites every link in the mail that it passes, so its host tells only of the
recipient. A redirector is the sender's choice, so its host is evidence.
"""

import re
from binascii import a2b_base64
from collections import Counter
from contextlib import suppress
from functools import lru_cache

from ..message.mime import Part
from .sender import organisation

_MOST_LINKS = 5_000
# It starts at the colon, which is quick to search for. Only the web's schemes may do without their slashes.
_WRITTEN_LINK = r""":(?:(?:(?<=(?i:http):)|(?<=(?i:https):))[/\\]*+(?=[\w-]+\.\w)|//)([^\s<>"]+)"""
_BARE_NAME = r"(?i)(?:[\w-]{1,63}\.){1,8}(?!pdf|docx?|xlsx?|pptx?|txt|zip|png|jpe?g|gif|html?|php)[a-z]{2,12}(?:/\S*)?"
_SCHEME = r"(?:https?|ftp):/*|(?:[a-z][a-z0-9+.-]{0,20}:)?//+|(?=www\.)"

_MOST_REDIRECTS = 6
_LONGEST_LINK = 8192
_LONGEST_HOST = 253
# Browsers ignore some invisible characters in a host, and take three other dots for a full stop.
_UNSEEN, _DOTS = "\xad\u200b-\u200d\u2060\ufe00-\ufe0f\ufeff", "\u3002\uff0e\uff61"
_EMOJI = "[\u2600-\u27bf\U0001f300-\U0001faff]++(?=[\\w\ufe0f-]*\\.\\w)"  # Not one that follows the link.
_ASCII_HOST = r"\[[0-9a-f:.]+\]|[a-z0-9_.-]*"
_FOREIGN_HOST = f"(?:[\\w.\u0300-\u036f\u24b6-\u24e9\uff0d{_UNSEEN}{_DOTS}-]|{_EMOJI})*"
# In scripts without spaces, the sentence goes straight on after a link.
_SENTENCE_AFTER_HOST = "(\\.[a-z]{2,})[\u3002\u3040-\ud7a3][^.]*$"

# How the hosts of the wrappers end.
_WRAPPERS = (
    *(".safelinks.protection.outlook.com", ".safelinks.protection.outlook.de", ".safelinks.protection.office365.us"),
    *(".safelinks.protection.partner.outlook.cn", ".safelinks.protection.apps.mil", ".teams.cdn.office.net"),
    *(".urldefense.proofpoint.com", ".urldefense.com", ".urldefense.us", ".linkprotect.cudasvc.com", ".trendmicro.com"),
    *(".clicktime.symantec.com", ".fireeye.com", ".mimecast.com", ".mimecastprotect.com", ".protection.sophos.com"),
    *(".esvalabs.com", ".scanmail.trustwave.com", ".link.edgepilot.com", ".linklock.titanhq.com", ".vadesecure.com"),
    *(".inky.com", ".defend.egress.com", ".clicktime.cloud.postoffice.net", ".url-protection.com", ".url.avanan.click"),
    *(".safe.menlosecurity.com", ".secure-web.cisco.com", ".protect.checkpoint.com"),
)
_PARAMETERS = ("url", "u", "domain", "a", "o")  # The first of these that a wrapper has holds the link, or its host.
# URL Defense 3 and Check Point put the link between underscores, and Cisco and Menlo at the end of the path.
_IN_PATH = r"/v\d/(?:r\d+/)?_{2,3}(.+?)(?:__;|___\.|$)|(?:/[\w-]+)?/(https?(?:%3[Aa]|:).+)"
_NAMED_LINK = r"(?i)https?(?::|%3a|%253a)(?:/|%2f|%252f){2}([^&]+)"
_CACHED_PAGE = r"(?:^|=)/?(?:amp|[cv])/(?:s/)?([\w-]+\.[^&]+)"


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
        hosts = _hosts_reached(link)
        self._links_left -= max(1, len(hosts))
        return hosts


def _differ(shown: list[str], reached: list[str]) -> bool:
    return bool(shown and reached) and organisation(shown[0]) not in map(organisation, reached)


def _hosts_reached(link: str) -> list[str]:
    """The link is given from its host on. A wrapper gives only the host behind it, and any other redirector both."""
    hosts = []
    link = link[:_LONGEST_LINK]
    for _ in range(_MOST_REDIRECTS):
        authority = link.partition("/")[0].partition("?")[0].partition("#")[0].partition("\\")[0]
        host, rest = _host(authority), link[len(authority) :]
        if behind := _unwrapped(host, rest):
            link = re.sub(r"(?i)^(?:https?:|ftp:)?[/\\]*", "", behind)
            continue
        if host:
            hosts.append(host)
        if not (link := _onward_link(host, rest)):
            break
    return hosts


@lru_cache(maxsize=4096)
def _host(authority: str) -> str:
    written = authority.rpartition("@")[2].lower()  # What stands before an @ is a user name, put there to mislead.
    if "%" in written:
        written = _unquote(written[: 9 * _LONGEST_HOST]).lower()
    if not written.isascii():
        written = re.sub(_SENTENCE_AFTER_HOST, r"\1", written[: 3 * _LONGEST_HOST])
    found = re.match(_ASCII_HOST if written.isascii() else _FOREIGN_HOST, written)
    host = found[0].strip(".-") if found else ""
    # An address may also be written in octal, in hexadecimal, or with fewer than four numbers.
    if not host.isascii() or host.startswith("[") or host.rpartition(".")[2][:1].isdigit():
        from ada_url import URL

        with suppress(ValueError):
            host = str(URL(f"http://{host}/").hostname).strip(".")
    return host[:_LONGEST_HOST] if host.isascii() else ""


def _unwrapped(host: str, rest: str) -> str:
    """The link that a wrapper leads to, or nothing. `rest` is what follows the host."""
    if not f".{host}".endswith(_WRAPPERS):
        return ""
    if in_path := re.match(_IN_PATH, rest):
        return in_path[1] or _unquote(in_path[2])
    found = next(filter(None, (re.search(rf"(?i)[?&](?:amp;)?{name}=([^&#]+)", rest) for name in _PARAMETERS)), None)
    if not found:
        return ""
    if "urldefense" in host and rest.startswith("/v2/"):
        return _unquote(found[1].replace("-", "%").replace("_", "/"))
    return _from_base64(_unquote(found[1])) if host.endswith("sophos.com") else _unquote(found[1])


def _onward_link(host: str, rest: str) -> str:
    """The link that any other site seems to pass its visitors on to, from its host on, or nothing."""
    if host.endswith(".translate.goog"):
        return "-".join(piece.replace("-", ".") for piece in host.removesuffix(".translate.goog").split("--"))
    if host.endswith("bing.com") and (encoded := re.search(r"[?&;]u=a1([\w-]+)", rest)):
        rest = _from_base64(encoded[1])
    if ("ttp" in rest or "TTP" in rest) and (named := re.search(_NAMED_LINK, rest)):
        return named[1] if "://" in named[0][:8] else _unquote(_unquote(named[1]))
    is_cache = host.endswith(".ampproject.org") or ("google." in host and "amp/" in rest)
    cached = is_cache and re.search(_CACHED_PAGE, rest)
    return cached[1] if cached else ""


def _unquote(text: str) -> str:
    """Few messages need it, and the others are spared the import."""
    from urllib import parse

    return parse.unquote(text)


def _from_base64(text: str) -> str:
    try:
        return a2b_base64(text.replace("-", "+").replace("_", "/") + "==").decode(errors="replace")
    except ValueError:
        return ""
