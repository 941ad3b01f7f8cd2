"""Finds the user's mail, chooses how new mail is to be filtered, and creates the folders that this needs."""

import os
import re
import shlex
from collections.abc import Mapping, Sequence
from contextlib import nullcontext
from typing import NamedTuple

from ..errors import UsageError
from ..folders import BAD, FILES, GOOD, IMAP, MAILDIR, MBOX, Folder
from ..folders.clients import clients_among
from ..folders.destinations import inbox_of, spam_folder_of
from ..folders.finding import covers
from ..folders.names import shown_name
from ..folders.spool import is_spool
from ..folders.stores import Stores
from ..folders.writing import create
from ..learning.roots import Roots, folders_under, last_roots, widened_roots
from ..settings import Settings
from ..settings.secrets import SecretCommand
from ..settings.urls import Account, read_url
from ..settings.values import full_path, user_name
from ..store.files import writing
from ..store.userdata import SPAM_TO, UserData
from . import machine

RC_FILES = {
    "procmail": "~/.procmailrc",
    "maildrop": "~/.mailfilter",
    "sieve": "~/.dovecot.sieve",
    "fdm": "~/.fdm.conf",
    "getmail": "~/.config/getmail/getmailrc",
}
_SYNCERS_RC_FILES = ("~/.mbsyncrc", "~/.config/isyncrc", "~/.offlineimaprc", "~/.config/offlineimap/config")
_DOVECOT_TUNNEL = 'exec imap -u "$BURYSPAM_IMAP_USER"'


class Choice(NamedTuple):
    """Either an agent runs the filter, or a schedule sorts, or only desktop clients do; or nothing here can."""

    agent: str | None = None
    inbox: Folder | None = None  # The agent's two folders. The spam folder has the name by which the agent knows it.
    junk: Folder | None = None
    sorts: Mapping[str, str] = {}  # The spam folder of each inbox that is to be sorted.
    clients: Sequence[str] = ()
    created: Sequence[str] = ()
    asked: Sequence[str] = ()  # The accounts whose password was typed.
    is_guess: bool = False

    def junk_paths(self) -> list[str]:
        return [self.junk.path] if self.junk else list(self.sorts.values())


def choose(stated: Settings, named: Roots, agent: str | None) -> tuple[Choice, Settings, list[Folder]]:
    """With the settings that go with it. `named` has the command line's folders, and `stated` is without them."""
    if agent == "dovecot" or (agent in (None, "sieve") and not named[GOOD] and _needs_dovecot(stated)):
        stated, account = _through_dovecot(stated)
        agent, named = "sieve", named | {GOOD: (account, *named[GOOD])}
    if not (stated.inbox or stated.good_dirs or named[GOOD]):
        stated = stated._replace(inbox=_postfix_inbox())
    with UserData.existing(stated.state_dir) or nullcontext() as user:
        roots = widened_roots(named, stated, user) | {SPAM_TO: last_roots(stated, user)[SPAM_TO]}
    settings = stated._replace(good_dirs=roots[GOOD], bad_dirs=named[BAD] or stated.bad_dirs)
    with Stores(settings) as stores:
        folders = folders_under(roots, stores) if roots[GOOD] or roots[BAD] else []
        choice = _choice(agent, folders, settings, stores)
    is_ours_to_add = bool(stated.inbox) and not (named[GOOD] or stated.good_dirs)
    if choice.inbox and (is_ours_to_add or choice.inbox.path in choice.created):
        roots[GOOD] += _unnamed([choice.inbox.path], roots, folders)
    bad_dirs = roots[BAD] + _unnamed(choice.junk_paths(), roots, folders)
    settings = settings._replace(good_dirs=roots[GOOD], bad_dirs=bad_dirs)
    if choice.agent in machine.MAIL_SERVERS and choice.inbox and choice.junk:
        # Written down, so that mail does not go elsewhere on the day that some other folder appears.
        settings = settings._replace(inbox=choice.inbox.path, spam_folder=choice.junk.path)
    return choice, settings, folders


def formats_written_by(agent: str) -> tuple[str, ...]:
    """getmail files nothing, so any folder will do for the user to move spam to."""
    return (MAILDIR, MBOX, FILES) if agent in ("procmail", "getmail") else (MAILDIR, MBOX)


def _postfix_inbox() -> str:
    """Where it has been putting the user's mail, if that is in their home. It may be none of the usual places."""
    path = full_path(f"~/{name}") if (name := machine.postfix_setting("home_mailbox")) else ""
    return path if os.path.exists(path) and not os.path.exists(full_path("~/.forward")) else ""


def _needs_dovecot(stated: Settings) -> bool:
    """Whether mail is learned through it already, or lies in a format that only it can read."""
    if stated.good_dirs:
        return any(command.line.endswith(_DOVECOT_TUNNEL) for command in stated.imap_tunnel_command)
    return bool(re.search(r"(?m)^mail_(location|driver) = [ms]?dbox", machine.configuration("dovecot")))


def _through_dovecot(stated: Settings) -> tuple[Settings, str]:
    """The settings with a tunnel to the user's account, and its URL. Dovecot too names a virtual user in $USER."""
    if not (doveadm := machine.installed("doveadm")):
        raise UsageError("--agent dovecot needs Dovecot on this machine. For another, name the account with --good.")
    account = str(Account("imap", os.environ.get("USER") or user_name(), "localhost", 143))
    if all(command.account != account for command in stated.imap_tunnel_command):
        tunnel = SecretCommand(account, f"{shlex.quote(doveadm)} {_DOVECOT_TUNNEL}")
        stated = stated._replace(imap_tunnel_command=(*stated.imap_tunnel_command, tunnel))
    return stated, account


def _choice(agent: str | None, folders: Sequence[Folder], settings: Settings, stores: Stores) -> Choice:
    urls = [folder.path for folder in folders if folder.format == IMAP and folder.kind == GOOD]
    if urls and not agent:
        return _on_server(urls, folders, stores)
    if urls and agent == "sieve":  # The server names its own mailboxes, whatever format it keeps them in.
        sorting = _on_server(urls[:1], folders, stores)
        [(inbox, junk)] = sorting.sorts.items()
        name = shown_name(stores.servers.mailbox(junk).name)
        return Choice(agent, Folder(inbox, "INBOX", IMAP, GOOD), Folder(junk, name, IMAP, BAD), created=sorting.created)
    if agent:
        return _at_delivery(agent, settings)
    clients = clients_among(folders)
    return _likeliest(settings, bool(clients))._replace(clients=clients, is_guess=True)


def _likeliest(settings: Settings, has_client: bool) -> Choice:
    """What the user has set up says more than what is installed, which may only carry the reports of cron."""
    for agent, rc_file in RC_FILES.items():
        if os.path.exists(full_path(rc_file)) and machine.installed(agent):
            return _at_delivery(agent, settings)
    if machine.SITE_SIEVE in machine.configuration("dovecot"):
        return _at_delivery("sieve", settings)
    junk = spam_folder_of(settings, inbox := inbox_of(settings))
    if has_client and (is_spool(inbox.path) or not os.path.exists(inbox.path)) and not settings.inbox:
        return Choice()
    can_sort = inbox.format == junk.format == MAILDIR and os.path.exists(inbox.path)
    is_synced = can_sort and any(os.path.exists(full_path(path)) for path in _SYNCERS_RC_FILES)
    at_hand = machine.mail_server() or next(filter(machine.installed, ("procmail", "maildrop")), None)
    if at_hand and not is_synced:
        return _at_delivery(at_hand, settings)
    return Choice(sorts={inbox.path: junk.path}, created=_create(junk)) if can_sort else Choice()


def _at_delivery(agent: str, settings: Settings) -> Choice:
    """Sieve files into mailboxes, so it cannot reach a folder outside the account."""
    formats = formats_written_by(agent) if agent in RC_FILES else None
    inbox = inbox_of(settings, formats)
    junk = spam_folder_of(settings, inbox, formats, in_account=agent == "sieve")
    created = _create(junk) if is_spool(inbox.path) else _create(inbox, junk)
    if agent == "sieve":
        prefix, separator = (machine.answer("doveconf", "-h", f"namespace/inbox/{k}") for k in ("prefix", "separator"))
        junk = junk._replace(name=prefix + re.sub(r"[./]", lambda old: separator or old[0], junk.name))
    return Choice(agent, inbox, junk, created=created)


def _create(*folders: Folder) -> list[str]:
    """Returns the paths of those that are new."""
    new = [folder.path for folder in folders if not os.path.lexists(folder.path)]
    for folder in folders:
        with writing(folder.path):
            create(folder)
    return new


def _on_server(good_urls: Sequence[str], folders: Sequence[Folder], stores: Stores) -> Choice:
    from ..folders.imap.credentials import was_typed

    sorts, created, asked = {}, [], []
    for account in dict.fromkeys(read_url(url).account for url in good_urls):
        if not (junk := stores.servers.live_junk(account, folders)):
            created.append(junk := stores.servers.create_junk(account))
        sorts[f"{account}/INBOX"] = junk
        if was_typed(account):
            asked.append(str(account))
    return Choice(sorts=sorts, created=created, asked=asked)


def _unnamed(paths: Sequence[str], roots: Roots, folders: Sequence[Folder]) -> tuple[str, ...]:
    """Those that --init would not come upon."""
    found, named = {folder.path for folder in folders}, roots[GOOD] + roots[BAD]
    return tuple(path for path in paths if path not in found and not any(covers(root, path) for root in named))
