"""Finds the secret for an account: from a command of the rc file, from ~/.netrc, or by asking. It is never stored."""

import os
import re
import subprocess
from collections.abc import Iterator
from getpass import getpass
from typing import NamedTuple

from ...errors import DeniedError, SettingsError, TemporaryError, cause
from ...message.charsets import decode_text
from ...settings import Settings
from ...settings.locations import full_path
from ...settings.secrets import SecretCommand, command_for, environment_for
from ...settings.urls import Account

_TOKEN_KEY, _PASSWORD_KEY = "imap_token_command", "imap_password_command"
_CLEAR_LINE = "\r\x1b[K"  # A progress bar may be on it.
# A comment, a macro up to its blank line, a keyword with its value, or a lone word.
_NETRC_ITEM = re.compile(
    r"""(?sx) \#[^\n]* | macdef\s.*?(?:\n\n|\Z)
    | (machine|login|user|password|account|port) \s+ ("(?:\\.|[^"\\\n])*"(?!\S) | \S+) | \S+"""
)

_typed: dict[Account, str] = {}  # One run may connect several times, and should ask once.


class Secret(NamedTuple):
    text: str
    source: str  # To tell the user where a wrong one came from.

    def __repr__(self) -> str:
        return f"<the secret from {self.source}>"

    @property
    def is_token(self) -> bool:
        return self.source == _TOKEN_KEY


def secret_for(account: Account, settings: Settings) -> Secret:
    """Between commands for the same accounts, a token outranks a password."""
    commands = {_TOKEN_KEY: settings.imap_token_command, _PASSWORD_KEY: settings.imap_password_command}
    if found := command_for(account, commands):
        key, command = found
        return Secret(_output_of(command, key, account, settings.imap_timeout), key)
    if password := password_in_netrc(account):
        return Secret(password, "~/.netrc")
    if password := _asked(account):
        return Secret(password, "the prompt")
    raise SettingsError(f"no password for {account}. Set {_PASSWORD_KEY} in the rc file, or add it to ~/.netrc.")


def was_typed(account: Account) -> bool:
    return account in _typed


def _output_of(command: SecretCommand, key: str, account: Account, timeout: int) -> str:
    """The first line, as pass keeps notes below it. Its stderr might hold a secret, so only a person sees that."""
    attended = os.isatty(2)
    try:
        done = subprocess.run(
            command.line,
            shell=True,
            env=environment_for(account),
            stdin=None if os.isatty(0) else subprocess.DEVNULL,  # gpg asks there, but it may also hold a message.
            stdout=subprocess.PIPE,
            stderr=None if attended else subprocess.DEVNULL,
            timeout=None if attended else timeout,
            check=False,
        )
    except subprocess.TimeoutExpired:
        raise TemporaryError(f"{key} gave no answer for {account} in {timeout} s. Is the keyring locked?") from None
    line = done.stdout.partition(b"\n")[0].removesuffix(b"\r")
    if done.returncode or not line:
        outcome = f"ended with status {done.returncode}" if done.returncode else "printed nothing"
        raise SettingsError(f"{key} {outcome} for {account}. Run it by hand to see why.")
    return line.decode(errors="surrogateescape")


def _asked(account: Account) -> str:
    if account not in _typed and os.isatty(0):
        try:
            _typed[account] = getpass(f"{_CLEAR_LINE}Password for {account}: ")
        except EOFError:
            return ""
    return _typed.get(account, "")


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
    entries = [entry for entry in _netrc_entries(text) if entry.get("password") and _is_for(entry, account)]
    for login in (account.user, ""):
        for entry in entries:
            if entry.get("login", entry.get("user", "")) == login:
                if not is_private:
                    raise DeniedError(f"{path} was not used, because others have access to it. Run chmod 600 on it.")
                return entry["password"]
    return ""


def _netrc_entries(text: str) -> Iterator[dict[str, str]]:
    """The standard parser keeps only a host's last entry, though two accounts may share a server."""
    entry: dict[str, str] = {}
    for item in _NETRC_ITEM.finditer(re.sub("\r\n?", "\n", text).replace("\ufeff", "").rstrip("\x1a")):
        keyword, value = item.groups()
        if keyword == "machine" or item[0] == "default":
            yield entry
            entry = {}
        if keyword:
            is_quoted = len(value) > 1 and value[0] == value[-1] == '"'
            entry[keyword] = re.sub(r"\\(.)", r"\1", value[1:-1]) if is_quoted else value
    yield entry


def _is_for(entry: dict[str, str], account: Account) -> bool:
    """Emacs and others add a port, to tell a host's services apart."""
    is_its_host = entry.get("machine", "").lower() in (account.host, f"{account.host}:{account.port}")
    return is_its_host and entry.get("port", "imap") in ("imap", "imaps", str(account.port))
