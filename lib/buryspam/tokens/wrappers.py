"""Services that rewrite every link in the mail they pass. They tell of the recipient, and hide where the link leads."""

import re
from binascii import a2b_base64
from urllib.parse import unquote

# By the end of its host's name: the parameter that holds the link, or at least its host.
_PARAMETERS = {
    ".safelinks.protection.outlook.com": "url",
    ".safelinks.protection.office365.us": "url",
    ".safelinks.protection.partner.outlook.cn": "url",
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
    ".secure-web.cisco.com": "",
    ".protect.checkpoint.com": "",
}
_SUFFIXES = tuple(_PARAMETERS)
# URL Defense 3 and Check Point put the link between underscores, and Cisco at the end of the path.
_IN_PATH = r"/v\d/(?:r\d+/)?_{2,3}(.+?)(?:__;|___\.|$)|/[\w-]+/(https?%3[Aa].+)"


def unwrapped(host: str, rest: str) -> str:
    """The link that a wrapper leads to, or nothing. `rest` is what follows the host."""
    if not (dotted := "." + host).endswith(_SUFFIXES):
        return ""
    if in_path := re.match(_IN_PATH, rest):
        return in_path[1] or unquote(in_path[2])
    name = next(name for suffix, name in _PARAMETERS.items() if dotted.endswith(suffix))
    found = re.search(rf"[?&](?:amp;)?{name}=([^&#]+)", rest)
    if not found:
        return ""
    if "urldefense" in host and rest.startswith("/v2/"):
        return unquote(found[1].replace("-", "%").replace("_", "/"))
    return _from_base64(unquote(found[1])) if host.endswith("sophos.com") else unquote(found[1])


def _from_base64(text: str) -> str:
    try:
        return a2b_base64(text.replace("-", "+").replace("_", "/") + "==").decode(errors="replace")
    except ValueError:
        return ""
