"""Which folder new mail goes to, and which new spam: the one rule of --deliver, --setup and --status.

Either may be yet to create. `layouts` is imported only when it must be, as most deliveries need no search.
"""

import os
from collections.abc import Collection

from ..settings import Settings
from ..settings.locations import full_path
from . import BAD, GOOD, MAILDIR, MBOX, Folder


def inbox_of(settings: Settings, formats: Collection[str] | None = None) -> Folder:
    """The one in the settings; or ~/Maildir; or the likeliest of the user's folders; or the spool.

    `formats` are those of the user's own agent, if that and not --deliver is to file the mail.
    """
    if settings.inbox:
        return _named_folder(settings.inbox, GOOD, settings.spam_folder)
    maildir = Folder(full_path("~/Maildir"), "Maildir", MAILDIR, GOOD)
    if os.path.isdir(os.path.join(maildir.path, "cur")) and maildir.path in (settings.good_dirs or [maildir.path]):
        return maildir
    from .layouts import likeliest_inbox

    return likeliest_inbox(settings, formats) or maildir


def known_inbox(settings: Settings) -> Folder | None:
    """Nothing if it is only a guess: neither named nor there."""
    inbox = inbox_of(settings)
    return inbox if settings.inbox or os.path.exists(inbox.path) else None


def spam_folder_of(
    settings: Settings, inbox: Folder, formats: Collection[str] | None = None, *, in_account: bool = False
) -> Folder:
    """The one in the settings; or the live one beside the inbox; or one in bad_dirs; or a new one beside the inbox.

    Sieve can reach only folders `in_account`, by the name that the folder is given here.
    """
    if settings.spam_folder and not in_account:
        return _named_folder(settings.spam_folder, BAD, inbox.path)
    from .layouts import likeliest_junk

    return likeliest_junk(settings, inbox, formats, () if in_account else settings.bad_dirs)


def _named_folder(path: str, kind: str, other: str) -> Folder:
    if os.path.exists(path):
        return Folder(path, os.path.basename(path), MAILDIR if os.path.isdir(path) else MBOX, kind)
    from .layouts import format_to_create

    return Folder(path, os.path.basename(path), format_to_create(path, other), kind)
