"""Where desktop mail clients keep their own mail, and which of all that Thunderbird keeps is mail."""

import os
import re
from collections.abc import Sequence

from ..errors import reading
from ..settings.locations import full_path
from . import FILES, Folder
from .flags import text_of
from .listing import entries_of, is_within

THUNDERBIRD, EVOLUTION, KMAIL, CLAWS_MAIL, SYLPHEED = "Thunderbird", "Evolution", "KMail", "Claws Mail", "Sylpheed"
_SETTINGS_OF_MH_CLIENTS = {CLAWS_MAIL: "~/.claws-mail", SYLPHEED: "~/.sylpheed-2.0"}
_FLATPAKS = ("org.mozilla.Thunderbird", "org.mozilla.thunderbird", "net.thunderbird.Thunderbird")
_STORES = {
    THUNDERBIRD: (
        "~/.thunderbird",
        "~/.config/thunderbird",
        "~/snap/thunderbird/common/.thunderbird",
        *(f"~/.var/app/{name}/.thunderbird" for name in _FLATPAKS),
        "~/Library/Thunderbird",
    ),
    EVOLUTION: ("~/.local/share/evolution/mail/local",),
    KMAIL: ("~/.local/share/local-mail", "~/.local/share/akonadi_maildir_resource_0"),
}
# Feeds, and the saved searches behind the unified folders, lie beside the mail accounts.
_NOT_MAIL = re.compile(r"(?:Feeds|News & Blogs|smart mailboxes)(?:-\d+)?")
_ACCOUNT_STORES = ("Mail", "ImapMail")
_ACCOUNT_DIRECTORY = r'"mail\.server\.(\w+)\.directory-rel",\s*"(?:\[ProfD\])?(.*)"\);'
_MAIL_ACCOUNT = r'"mail\.server\.(\w+)\.type",\s*"(?:imap|pop3|none|movemail)"'


def client_places() -> list[str]:
    """The stores that exist, with those of Thunderbird's profiles and accounts, some of which may lie elsewhere."""
    places = []
    for directory in map(full_path, _STORES[THUNDERBIRD]):
        if _has(directory, "profiles.ini") and (accounts := accounts_in(directory)):
            places += [directory, *filter(is_thunderbird, _profiles_in(directory)), *accounts]
    return places + list(filter(os.path.isdir, map(full_path, _STORES[EVOLUTION] + _STORES[KMAIL])))


def clients_among(folders: Sequence[Folder]) -> list[str]:
    """Those that keep any of these folders. An MH folder does not show whose it is, so its user's settings must."""
    clients = {client_keeping(folder.path) for folder in folders}
    if any(folder.format == FILES for folder in folders):
        clients |= {client for client, path in _SETTINGS_OF_MH_CLIENTS.items() if os.path.isdir(full_path(path))}
    return sorted(filter(None, clients))


def client_keeping(path: str) -> str | None:
    """The client whose folder this is, if any. A profile of Thunderbird's may lie anywhere."""
    for client, stores in _STORES.items():
        if any(is_within(path, full_path(store)) for store in stores):
            return client
    while (above := os.path.dirname(path)) != path and above != full_path("~"):
        if is_thunderbird(path := above):
            return THUNDERBIRD
    return None


def is_thunderbird(directory: str) -> bool:
    """Whether it is a profile, or the directory that lists them."""
    return _has(directory, "profiles.ini") or (_has(directory, "prefs.js") and _has(directory, *_ACCOUNT_STORES))


def accounts_in(directory: str) -> list[str]:
    """The directory of each mail account of a profile, or of every profile. Some may lie elsewhere."""
    profiles = _profiles_in(directory) if _has(directory, "profiles.ini") else [directory]
    return [account for profile in profiles for account in _accounts(profile)]


def _profiles_in(directory: str) -> list[str]:
    """A path that is not relative is absolute, so `IsRelative` adds nothing."""
    paths = re.findall(r"(?m)^Path\s*=\s*(.*\S)", _text(os.path.join(directory, "profiles.ini")))
    return [os.path.normpath(os.path.join(directory, path)) for path in paths]


def _accounts(profile: str) -> list[str]:
    """Those in the usual directories, and those that the preferences name, unless they are for news or feeds."""
    stores = [os.path.join(profile, name) for name in _ACCOUNT_STORES if _has(profile, name)]
    is_mail = {entry.path: True for store in stores for entry in entries_of(store)}
    preferences = _text(os.path.join(profile, "prefs.js"))
    mail_servers = re.findall(_MAIL_ACCOUNT, preferences)
    for server, path in re.findall(_ACCOUNT_DIRECTORY, preferences):
        is_mail[os.path.normpath(os.path.join(profile, path))] = server in mail_servers
    return [path for path in sorted(is_mail) if is_mail[path] and os.path.isdir(path) and not _has_feeds(path)]


def _has_feeds(account: str) -> bool:
    return bool(_NOT_MAIL.fullmatch(os.path.basename(account))) or _has(account, "feeds.json", "feeds.rdf")


def _has(directory: str, *names: str) -> bool:
    return any(os.path.exists(os.path.join(directory, name)) for name in names)


def _text(path: str) -> str:
    with reading(f"Thunderbird's {path}"):
        return text_of(path)
