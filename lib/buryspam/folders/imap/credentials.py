"""Finds the secret for an account: from a command of the rc file, from ~/.netrc, or by asking. It is never stored."""

import os
import subprocess
from getpass import getpass
from typing import NamedTuple

from ...errors import SettingsError, TemporaryError
from ...settings import Settings
from ...settings.secrets import SecretCommand
from ...settings.urls import Account
from .netrc import password_in_netrc

_TOKEN_KEY, _PASSWORD_KEY = "imap_token_command", "imap_password_command"
_CLEAR_LINE = "\r\x1b[K"  # A progress bar may be on it.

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
    """A command that names the account outranks one for any account, and then a token outranks a password."""
    commands = {_TOKEN_KEY: settings.imap_token_command, _PASSWORD_KEY: settings.imap_password_command}
    for wanted in (str(account), ""):
        for key, some in commands.items():
            if command := next((each for each in reversed(some) if each.account == wanted), None):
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
    if command.barred:
        raise SettingsError(f"{key} was not run, because {command.barred}")
    attended = os.isatty(2)
    try:
        done = subprocess.run(
            command.line,
            shell=True,
            env=os.environ | {"BURYSPAM_IMAP_USER": account.user, "BURYSPAM_IMAP_HOST": account.host},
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
