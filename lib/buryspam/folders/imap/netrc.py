"""Reads ~/.netrc. The standard parser keeps only a host's last entry, though two accounts may share a server."""

import os
import re
from collections.abc import Iterator

from ...errors import DeniedError, SettingsError, cause
from ...message.charsets import decode_text
from ...settings.urls import Account
from ...settings.values import full_path

# A comment, a macro up to its blank line, a keyword with its value, or a lone word.
_ITEM = re.compile(
    r"""(?sx) \#[^\n]* | macdef\s.*?(?:\n\n|\Z)
    | (machine|login|user|password|account|port) \s+ ("(?:\\.|[^"\\\n])*"(?!\S) | \S+) | \S+"""
)


def password_in_netrc(account: Account) -> str:
    """The `default` entry is passed over, or its password would go to any host that a URL names."""
    path = full_path("~/.netrc")
    try:
        with open(path, "rb") as file:
            text, is_private = decode_text(file.read()), not os.fstat(file.fileno()).st_mode & 0o077
    except FileNotFoundError:
        return ""
    except OSError as error:
        raise SettingsError(f"cannot read {path}: {cause(error)}") from error
    hosts = (account.host, f"{account.host}:{account.port}")
    entries = [each for each in _entries(text) if each.get("machine", "").lower() in hosts and each.get("password")]
    for login in (account.user, ""):
        for entry in entries:
            if entry.get("login", entry.get("user", "")) == login and _is_for_imap(entry, account):
                if not is_private:
                    raise DeniedError(f"{path} was not used, because others have access to it. Run chmod 600 on it.")
                return entry["password"]
    return ""


def _entries(text: str) -> Iterator[dict[str, str]]:
    entry: dict[str, str] = {}
    for item in _ITEM.finditer(re.sub("\r\n?", "\n", text).replace("\ufeff", "").rstrip("\x1a")):
        keyword, value = item.groups()
        if keyword == "machine" or item[0] == "default":
            yield entry
            entry = {}
        if keyword:
            is_quoted = len(value) > 1 and value[0] == value[-1] == '"'
            entry[keyword] = re.sub(r"\\(.)", r"\1", value[1:-1]) if is_quoted else value
    yield entry


def _is_for_imap(entry: dict[str, str], account: Account) -> bool:
    """Emacs and others add a port, to tell a host's services apart."""
    return entry.get("port", "imap") in ("imap", "imaps", str(account.port))
