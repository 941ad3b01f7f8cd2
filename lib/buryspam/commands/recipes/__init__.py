"""The recipe for each delivery agent, filled in with the user's own paths."""

import json
import os
import shlex
from importlib.resources import files

from ...folders import MAILDIR, MBOX, Folder
from ...settings.values import full_path

SIEVE_PROGRAMS = "/usr/local/lib/dovecot/sieve"
RC_FILES = {
    "procmail": "~/.procmailrc",
    "maildrop": "~/.mailfilter",
    "sieve": "~/.dovecot.sieve",
    "fdm": "~/.fdm.conf",
    "getmail": "~/.config/getmail/getmailrc",
}


def agent_in_use() -> str:
    return next((agent for agent, path in RC_FILES.items() if os.path.exists(full_path(path))), "procmail")


def recipe(name: str, command: list[str], spam: Folder) -> str:
    """`command` is the program's full path and its arguments."""
    is_mbox = spam.format == MBOX
    # To procmail, a final / marks a maildir and a final /. an MH folder.
    ending = "" if is_mbox or name == "fdm" else "/." if spam.format != MAILDIR and name == "procmail" else "/"
    values = {
        "COMMAND": shlex.join(command),
        "PROGRAM": command[0],
        "ARGUMENTS": ", ".join(json.dumps(argument, ensure_ascii=False) for argument in command[1:]),
        "SPAM": spam.path + ending,
        "MAILBOX": spam.name,
        "FORMAT": MBOX if is_mbox else MAILDIR,
        "LOCK": ":" if is_mbox else "",
    }
    text = files(__name__).joinpath(f"{name}.txt").read_text()
    for key, value in values.items():
        text = text.replace(f"@{key}@", value)
    return text
