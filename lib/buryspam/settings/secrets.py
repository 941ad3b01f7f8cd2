"""The commands that give an IMAP password, token or tunnel, and where one may come from. Nothing here runs them."""

import os
import re
import stat
from collections.abc import Mapping, Sequence
from typing import NamedTuple

from ..errors import SettingsError
from .urls import Account, read_url


class SecretCommand(NamedTuple):
    account: str  # Its URL, or nothing if it serves any account.
    line: str  # For the shell.
    barred: str = ""  # Why it must not run.

    def __str__(self) -> str:
        return f"{self.account} {self.line}".lstrip()


def read_command(text: str) -> SecretCommand:
    """`COMMAND`, or `URL COMMAND`. A ValueError never quotes it, as it may hold the secret itself."""
    account, line = "", text
    if re.match("(?i)imaps?://", text):
        url, *rest = text.split(None, 1)
        account, line = str(read_url(url).account), "".join(rest)
    if line[:1] in ("'", '"') and line.find(line[0], 1) == len(line) - 1:
        line = line[1:-1]
    if not line or "\0" in line:
        raise ValueError("expected a command, or the URL of an account and then a command")
    return SecretCommand(account, line)


def command_for(account: Account, commands: Mapping[str, Sequence[SecretCommand]]) -> tuple[str, SecretCommand] | None:
    """With its key. One that names the account outranks one for any account. One that is barred is an error."""
    for wanted in (str(account), ""):
        for key, some in commands.items():
            if command := next((each for each in reversed(some) if each.account == wanted), None):
                if command.barred:
                    raise SettingsError(f"{key} was not run, because {command.barred}")
                return key, command
    return None


def environment_for(account: Account) -> dict[str, str]:
    return os.environ | {"BURYSPAM_IMAP_USER": account.user, "BURYSPAM_IMAP_HOST": account.host}


def reason_to_distrust(path: str, status: os.stat_result) -> str:
    """Why the commands of this rc file must not run, if they must not."""
    if not stat.S_ISREG(status.st_mode):
        return f"{path} is not a regular file. Keep it in a file of your own."
    if status.st_uid != os.geteuid():
        return f"{path} belongs to another user. Keep it in a file of your own."
    if status.st_mode & (stat.S_IWGRP | stat.S_IWOTH):
        return f"others can write to {path}. Run chmod go-w on it."
    # A Sieve script picks our arguments, and could name as --config a message that its author has stored. It cannot
    # pick our environment, in which Dovecot, unlike a shell, cron or systemd, sets USER and leaves out PATH.
    if "USER" in os.environ and "PATH" not in os.environ:
        return "PATH is not set, so a Sieve script may have chosen the options. Set PATH."
    return ""
