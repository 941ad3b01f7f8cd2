"""Reads and writes the URLs of IMAP folders (RFC 5092). A bad one raises ValueError, whose text never quotes it."""

import os
import re
from typing import NamedTuple

_PORTS = {"imap": 143, "imaps": 993}
_URL = r"(?is)(imaps?)://([^/]+)@([\w.-]+|\[[0-9a-f:.]+\])(?::([0-9]{1,5}))?(/.*)?"
_MESSAGE = r"(?is)(.*?)(?:;UIDVALIDITY=([0-9]{1,10}))?/;UID=([0-9]{1,10})"


class Account(NamedTuple):
    scheme: str
    user: str
    host: str
    port: int

    def __str__(self) -> str:
        host = f"[{self.host}]" if ":" in self.host else self.host
        port = "" if self.port == _PORTS[self.scheme] else f":{self.port}"
        return f"{self.scheme}://{_escaped(self.user, ': ')}@{host}{port}"

    @property
    def owner(self) -> str:
        """The same by whichever scheme and port the account is reached."""
        return f"{_escaped(self.user, ': ')}@{self.host}"


class Url(NamedTuple):
    account: Account
    levels: tuple[str, ...] = ()  # Of the folder's name. With none, it is the whole account.
    validity: int = 0
    uid: int = 0  # If it names one message.

    def __str__(self) -> str:
        """The one spelling of it. Spaces and accents are left as they are, for people to read."""
        folder = "/".join([str(self.account), *map(_escaped, self.levels)])
        validity = f";UIDVALIDITY={self.validity}" if self.validity else ""
        return f"{folder}{validity}/;UID={self.uid}" if self.uid else folder


def read_url(text: str) -> Url:
    if not (match := re.fullmatch(_URL, text)):
        raise ValueError("an IMAP URL has the form imaps://USER@HOST[:PORT]/FOLDER")
    scheme, user, host, port, path = match.groups("")
    if ":" in user:
        raise ValueError("a URL must not hold a password, which others could read. Use imap_password_command.")
    account = Account(scheme.lower(), _unescaped(user), host.strip("[]").lower(), int(port or _PORTS[scheme.lower()]))
    if not (account.user.isprintable() and 0 < account.port < 2**16):
        raise ValueError("the user or the port of an IMAP URL is not a possible one")
    validity = uid = "0"
    if message := re.fullmatch(_MESSAGE, path):
        path, validity, uid = message.groups("0")
    levels = [_unescaped(level) for level in path.split("/") if level]
    if levels and levels[0].upper() == "INBOX":  # The one name whose case does not matter.
        levels[0] = "INBOX"
    return Url(account, tuple(levels), int(validity), int(uid))


def _escaped(text: str, also: str = "") -> str:
    parts = (
        "%" + character.encode(errors="surrogateescape").hex("%").upper()
        if character in "%/;" + also or not character.isprintable()
        else character
        for character in text
    )
    return os.fsdecode("".join(parts).encode())  # Like a path, it can then be stored whatever the locale.


def _unescaped(text: str) -> str:
    try:
        data = os.fsencode(text)
        data.decode()
    except UnicodeError:  # It was typed in a locale that is not UTF-8, or read from a file in one.
        data = text.encode(errors="surrogateescape")
    data = re.sub(rb"%([0-9A-Fa-f]{2})", lambda escape: bytes([int(escape[1], 16)]), data)
    return data.decode(errors="replace")
