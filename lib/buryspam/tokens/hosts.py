"""The hosts that a browser would reach by one link, told from the link alone: nothing is ever fetched.

A wrapper rewrites every link in the mail that it passes, so its host tells only of the recipient. A redirector is the
sender's choice, so its host is evidence.
"""

import re
from binascii import a2b_base64
from functools import lru_cache

_MOST_REDIRECTS = 6
_LONGEST_LINK = 8192
_LONGEST_HOST = 253
# Browsers ignore some invisible characters in a host, and take three other dots for a full stop.
_UNSEEN, _DOTS = "\xad\u200b-\u200d\u2060\ufe00-\ufe0f\ufeff", "\u3002\uff0e\uff61"
_EMOJI = "[\u2600-\u27bf\U0001f300-\U0001faff]++(?=[\\w\ufe0f-]*\\.\\w)"  # Not one that follows the link.
_ODD_HOST = f"\\[[0-9a-f:.]+\\]|(?:[\\w.\u0300-\u036f\u24b6-\u24e9\uff0d{_UNSEEN}{_DOTS}-]|{_EMOJI})+"
_IN_PLAIN_HOST = "abcdefghijklmnopqrstuvwxyz0123456789_.-"

# For each wrapper, by the end of its host's name: the parameter that holds the link, or at least its host.
_PARAMETERS = {
    ".safelinks.protection.outlook.com": "url",
    ".safelinks.protection.office365.us": "url",
    ".safelinks.protection.partner.outlook.cn": "url",
    ".safelinks.protection.outlook.de": "url",
    ".safelinks.protection.apps.mil": "url",
    ".teams.cdn.office.net": "url",
    ".urldefense.proofpoint.com": "u",
    ".urldefense.com": "u",
    ".urldefense.us": "u",
    ".linkprotect.cudasvc.com": "a",
    ".trendmicro.com": "url",
    ".clicktime.symantec.com": "u",
    ".fireeye.com": "u",
    ".mimecast.com": "domain",
    ".mimecastprotect.com": "domain",
    ".protection.sophos.com": "u",
    ".esvalabs.com": "u",
    ".scanmail.trustwave.com": "u",
    ".link.edgepilot.com": "u",
    ".linklock.titanhq.com": "url",
    ".vadesecure.com": "u",
    ".inky.com": "domain",
    ".defend.egress.com": "domain",
    ".clicktime.cloud.postoffice.net": "u",
    ".url-protection.com": "o",
    ".url.avanan.click": "",
    ".safe.menlosecurity.com": "",
    ".secure-web.cisco.com": "",
    ".protect.checkpoint.com": "",
}
_SUFFIXES = tuple(_PARAMETERS)
# URL Defense 3 and Check Point put the link between underscores, and Cisco and Menlo at the end of the path.
_IN_PATH = r"/v\d/(?:r\d+/)?_{2,3}(.+?)(?:__;|___\.|$)|(?:/[\w-]+)?/(https?(?:%3[Aa]|:).+)"
_NAMED_LINK = r"(?i)https?(?::|%3a|%253a)(?:/|%2f|%252f){2}([^&]+)"
_CACHED_PAGE = r"(?:^|=)/?(?:amp|[cv])/(?:s/)?([\w-]+\.[^&]+)"


def hosts_reached(link: str) -> list[str]:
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
    host = written.removesuffix(written.lstrip(_IN_PLAIN_HOST))
    following = written[len(host) : len(host) + 1]
    host = host.strip(".-")
    if following > "\x7f" or following in ("%", "[") or _is_odd_number(host):
        host = _as_browser_reads(written) or host
    return host[:_LONGEST_HOST]


def _is_odd_number(host: str) -> bool:
    """An address may also be written in octal, in hexadecimal, or with fewer than four numbers."""
    if not host[:1].isdigit():
        return False
    labels = host.split(".")
    is_usual = len(labels) == 4 and all(label.isdigit() and (label == "0" or label[0] != "0") for label in labels)
    return not is_usual and (labels[-1].isdigit() or labels[-1].startswith("0x"))


def _as_browser_reads(written: str) -> str:
    if "%" in written:
        written = _unquote(written[: 9 * _LONGEST_HOST]).lower()
    # In scripts without spaces, the sentence goes straight on after a link.
    written = re.sub("(\\.[a-z]{2,})[\u3002\u3040-\ud7a3][^.]*$", r"\1", written[: 3 * _LONGEST_HOST])
    found = re.match(_ODD_HOST, written)
    host = found[0].strip(".-") if found else ""
    if not host or (not host.strip(_IN_PLAIN_HOST) and not _is_odd_number(host)):
        return host
    from ada_url import URL

    try:
        return str(URL(f"http://{host}/").hostname).strip(".")
    except ValueError:
        return ""


def _unwrapped(host: str, rest: str) -> str:
    """The link that a wrapper leads to, or nothing. `rest` is what follows the host."""
    if not (dotted := "." + host).endswith(_SUFFIXES):
        return ""
    if in_path := re.match(_IN_PATH, rest):
        return in_path[1] or _unquote(in_path[2])
    name = next(name for suffix, name in _PARAMETERS.items() if dotted.endswith(suffix))
    found = re.search(rf"(?i)[?&](?:amp;)?{name}=([^&#]+)", rest)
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
