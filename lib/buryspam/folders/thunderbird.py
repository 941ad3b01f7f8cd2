"""Finds the mail accounts among all else that Thunderbird keeps."""

import os
import re

from ..errors import MissingInputError, cause
from .listing import entries_of

# Feeds, and the saved searches behind the unified folders, lie beside the mail accounts.
_NOT_MAIL = re.compile(r"(?:Feeds|News & Blogs|smart mailboxes)(?:-\d+)?")
_SERVER_SETTING = re.compile(r'user_pref\("mail\.server\.(\w+)\.(type|directory-rel)",\s*"(.*)"\);')
_STORES = ("Mail", "ImapMail")
_MAIL_SERVERS = ("imap", "pop3", "none", "movemail")


def is_thunderbird(directory: str) -> bool:
    """Whether it is a profile, or the directory that lists them."""
    return _has(directory, "profiles.ini") or (_has(directory, "prefs.js") and _has(directory, *_STORES))


def accounts_in(directory: str) -> list[str]:
    """The directory of each mail account of a profile, or of every profile. Some may lie elsewhere."""
    profiles = profiles_in(directory) if _has(directory, "profiles.ini") else [directory]
    return [account for profile in profiles for account in _accounts(profile)]


def profiles_in(directory: str) -> list[str]:
    """A path that is not relative is absolute, so `IsRelative` adds nothing."""
    paths = re.findall(r"(?m)^Path\s*=\s*(.*\S)", _text(os.path.join(directory, "profiles.ini")))
    return [os.path.normpath(os.path.join(directory, path)) for path in paths]


def is_server_copy(path: str) -> bool:
    """Thunderbird's copy of an IMAP folder. It would never show what another program added."""
    return "ImapMail" in path.split(os.sep)


def _accounts(profile: str) -> list[str]:
    if not os.path.lexists(profile):
        return []
    stores = [entry.path for entry in entries_of(profile) if entry.name in _STORES]
    found = [entry.path for store in stores for entry in entries_of(store) if entry.is_dir()]
    is_mail = {path: not _looks_like_feeds(path) for path in found} | _declared(profile)
    return [path for path in sorted(is_mail) if is_mail[path] and os.path.isdir(path)]


def _looks_like_feeds(account: str) -> bool:
    return bool(_NOT_MAIL.fullmatch(os.path.basename(account))) or _has(account, "feeds.json", "feeds.rdf")


def _declared(profile: str) -> dict[str, bool]:
    """Whether each account in the preferences is one for mail, by its directory."""
    text = _text(os.path.join(profile, "prefs.js")) if _has(profile, "prefs.js") else ""
    settings = {(server, key): value for server, key, value in _SERVER_SETTING.findall(text)}
    declared = {}
    for (server, key), value in settings.items():
        if key == "directory-rel" and (server, "type") in settings:
            path = os.path.normpath(os.path.join(profile, value.removeprefix("[ProfD]")))
            declared[path] = settings[server, "type"] in _MAIL_SERVERS and not _looks_like_feeds(path)
    return declared


def _has(directory: str, *names: str) -> bool:
    return any(os.path.exists(os.path.join(directory, name)) for name in names)


def _text(path: str) -> str:
    try:
        with open(path, "rb") as file:
            return os.fsdecode(file.read())
    except OSError as error:
        raise MissingInputError(f"cannot read Thunderbird's {path}: {cause(error)}") from error
