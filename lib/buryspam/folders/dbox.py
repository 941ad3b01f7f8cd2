"""Knows Dovecot's own formats, sdbox and mdbox, in order to refuse them: only its indexes say which mail is where."""

import os

from ..errors import BadInputError

ADVICE = (
    "it is in Dovecot's sdbox or mdbox format. Export it with `doveadm backup -u USER maildir:DIR`, which overwrites"
    " DIR, and name that directory. If doveadm objects to the separator, put `-o namespace/inbox/separator=/` first."
)
_SIGNS = ("dbox-Mails", "mailboxes/INBOX/dbox-Mails", "storage/m.1", "storage/dovecot.map.index.log")


def refuse_dbox(directory: str) -> None:
    is_part = os.path.basename(directory) == "dbox-Mails" or _has(directory, "dovecot.map.index.log")
    if is_part or any(_has(directory, sign) for sign in _SIGNS):
        raise BadInputError(f"cannot read {directory}: {ADVICE}")


def _has(directory: str, name: str) -> bool:
    return os.path.exists(os.path.join(directory, name))
