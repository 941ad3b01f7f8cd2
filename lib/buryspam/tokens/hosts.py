"""The hosts that a browser would reach by one link, told from the link alone: nothing is ever fetched."""

import re
from functools import lru_cache

from .wrappers import onward_link, unquote, unwrapped

_MOST_REDIRECTS = 6
_LONGEST_LINK = 8192
_LONGEST_HOST = 253
_AUTHORITY = re.compile(r"[^/?#\\]*")
# Browsers ignore some invisible characters in a host, and take three other dots for a full stop.
_UNSEEN, _DOTS = "\xad\u200b-\u200d\u2060\ufe00-\ufe0f\ufeff", "\u3002\uff0e\uff61"
_EMOJI = "[\u2600-\u27bf\U0001f300-\U0001faff]++(?=[\\w\ufe0f-]*\\.\\w)"  # Not one that follows the link.
_ODD_HOST = f"\\[[0-9a-f:.]+\\]|(?:[\\w.\u0300-\u036f\u24b6-\u24e9\uff0d{_UNSEEN}{_DOTS}-]|{_EMOJI})+"
_PLAIN_HOST = re.compile(r"[a-z0-9_.-]*")


def hosts_reached(link: str) -> list[str]:
    """The link is given from its host on. A wrapper gives only the host behind it, and any other redirector both."""
    hosts = []
    link = link[:_LONGEST_LINK]
    for _ in range(_MOST_REDIRECTS):
        authority = link[: _AUTHORITY.match(link).end()]  # type: ignore[union-attr]
        host, rest = _host(authority), link[len(authority) :]
        if behind := unwrapped(host, rest):
            link = re.sub(r"(?i)^(?:https?:|ftp:)?[/\\]*", "", behind)
            continue
        if host:
            hosts.append(host)
        if not (link := onward_link(host, rest)):
            break
    return hosts


@lru_cache(maxsize=4096)
def _host(authority: str) -> str:
    written = authority.rpartition("@")[2].lower()  # What stands before an @ is a user name, put there to mislead.
    host = written[: _PLAIN_HOST.match(written).end()]  # type: ignore[union-attr]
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
        written = unquote(written[: 9 * _LONGEST_HOST]).lower()
    # In scripts without spaces, the sentence goes straight on after a link.
    written = re.sub("(\\.[a-z]{2,})[\u3002\u3040-\ud7a3][^.]*$", r"\1", written[: 3 * _LONGEST_HOST])
    found = re.match(_ODD_HOST, written)
    host = found[0].strip(".-") if found else ""
    if not host or (_PLAIN_HOST.fullmatch(host) and not _is_odd_number(host)):
        return host
    from ada_url import URL

    try:
        return str(URL(f"http://{host}/").hostname).strip(".")
    except ValueError:
        return ""
