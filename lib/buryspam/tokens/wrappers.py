"""Links that lead to other links.

A wrapper rewrites every link in the mail that it passes, so its host tells only of the recipient. A redirector is the
sender's choice, so its host is evidence.
"""

import re
from binascii import a2b_base64

# By the end of its host's name: the parameter that holds the link, or at least its host.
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


def unwrapped(host: str, rest: str) -> str:
    """The link that a wrapper leads to, or nothing. `rest` is what follows the host."""
    if not (dotted := "." + host).endswith(_SUFFIXES):
        return ""
    if in_path := re.match(_IN_PATH, rest):
        return in_path[1] or unquote(in_path[2])
    name = next(name for suffix, name in _PARAMETERS.items() if dotted.endswith(suffix))
    found = re.search(rf"(?i)[?&](?:amp;)?{name}=([^&#]+)", rest)
    if not found:
        return ""
    if "urldefense" in host and rest.startswith("/v2/"):
        return unquote(found[1].replace("-", "%").replace("_", "/"))
    return _from_base64(unquote(found[1])) if host.endswith("sophos.com") else unquote(found[1])


def onward_link(host: str, rest: str) -> str:
    """The link that any other site seems to pass its visitors on to, from its host on, or nothing."""
    if host.endswith(".translate.goog"):
        return "-".join(piece.replace("-", ".") for piece in host.removesuffix(".translate.goog").split("--"))
    if host.endswith("bing.com") and (encoded := re.search(r"[?&;]u=a1([\w-]+)", rest)):
        rest = _from_base64(encoded[1])
    if ("ttp" in rest or "TTP" in rest) and (named := re.search(_NAMED_LINK, rest)):
        return named[1] if "://" in named[0][:8] else unquote(unquote(named[1]))
    is_cache = host.endswith(".ampproject.org") or ("google." in host and "amp/" in rest)
    cached = is_cache and re.search(_CACHED_PAGE, rest)
    return cached[1] if cached else ""


def unquote(text: str) -> str:
    """Few messages need it, and the others are spared the import."""
    from urllib import parse

    return parse.unquote(text)


def _from_base64(text: str) -> str:
    try:
        return a2b_base64(text.replace("-", "+").replace("_", "/") + "==").decode(errors="replace")
    except ValueError:
        return ""
