"""Chooses how new mail is to be filtered, and creates the folders that this needs."""

import os
from collections.abc import Mapping, Sequence
from typing import NamedTuple

from ..folders import BAD, GOOD, IMAP, MAILDIR, Folder
from ..folders.clients import clients_among
from ..folders.destinations import inbox_of, spam_folder_of
from ..folders.names import shown_name
from ..folders.spool import is_spool
from ..folders.stores import Stores
from ..folders.writing import create
from ..settings import Settings
from ..settings.values import full_path
from ..store.files import writing
from . import machine
from .recipes import RC_FILES, dovecot, formats_written_by

_SYNCERS_RC_FILES = ("~/.mbsyncrc", "~/.config/isyncrc", "~/.offlineimaprc", "~/.config/offlineimap/config")


class Plan(NamedTuple):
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


def make_plan(agent: str | None, folders: Sequence[Folder], settings: Settings, stores: Stores) -> Plan:
    urls = [folder.path for folder in folders if folder.format == IMAP and folder.kind == GOOD]
    if urls and not agent:
        return _on_server(urls, folders, stores)
    if urls and agent == "sieve":
        return _sieve_on_server(urls[0], folders, stores)
    if agent:
        return _at_delivery(agent, settings)
    clients = clients_among(folders)
    return _likeliest(settings, bool(clients))._replace(clients=clients, is_guess=True)


def _likeliest(settings: Settings, has_client: bool) -> Plan:
    """What the user has set up says more than what is installed, which may only carry the reports of cron."""
    for agent, rc_file in RC_FILES.items():
        if os.path.exists(full_path(rc_file)) and machine.installed(agent):
            return _at_delivery(agent, settings)
    inbox, junk = _local_folders(None, settings)
    if has_client and (is_spool(inbox.path) or not os.path.exists(inbox.path)) and not settings.inbox:
        return Plan()
    can_sort = inbox.format == junk.format == MAILDIR and os.path.exists(inbox.path)
    is_synced = can_sort and any(os.path.exists(full_path(path)) for path in _SYNCERS_RC_FILES)
    at_hand = machine.mail_server() or next(filter(machine.installed, ("procmail", "maildrop")), None)
    if at_hand and not is_synced:
        return _at_delivery(at_hand, settings)
    return Plan(sorts={inbox.path: junk.path}, created=_create(junk)) if can_sort else Plan()


def _at_delivery(agent: str, settings: Settings) -> Plan:
    inbox, junk = _local_folders(agent, settings)
    created = _create(junk) if is_spool(inbox.path) else _create(inbox, junk)
    if agent == "sieve":
        junk = junk._replace(name=dovecot.mailbox_for_sieve(junk.name))
    return Plan(agent, inbox, junk, created=created)


def _local_folders(agent: str | None, settings: Settings) -> tuple[Folder, Folder]:
    """The inbox and the spam folder. Either may be yet to create."""
    formats = formats_written_by(agent) if agent in RC_FILES else None
    inbox = inbox_of(settings, formats)
    return inbox, spam_folder_of(settings, inbox, formats, in_account=agent == "sieve")


def _create(*folders: Folder) -> list[str]:
    """Returns the paths of those that are new."""
    new = [folder.path for folder in folders if not os.path.lexists(folder.path)]
    for folder in folders:
        with writing(folder.path):
            create(folder)
    return new


def _sieve_on_server(good_url: str, folders: Sequence[Folder], stores: Stores) -> Plan:
    """The server names its own mailboxes, whatever format it keeps them in."""
    plan = _on_server([good_url], folders, stores)
    [(inbox, junk)] = plan.sorts.items()
    name = shown_name(stores.servers.mailbox(junk).name)
    return Plan("sieve", Folder(inbox, "INBOX", IMAP, GOOD), Folder(junk, name, IMAP, BAD), created=plan.created)


def _on_server(good_urls: Sequence[str], folders: Sequence[Folder], stores: Stores) -> Plan:
    from ..folders.imap.credentials import was_typed
    from ..settings.urls import read_url

    sorts, created, asked = {}, [], []
    for account in dict.fromkeys(read_url(url).account for url in good_urls):
        if not (junk := stores.servers.live_junk(account, folders)):
            created.append(junk := stores.servers.create_junk(account))
        sorts[f"{account}/INBOX"] = junk
        if was_typed(account):
            asked.append(str(account))
    return Plan(sorts=sorts, created=created, asked=asked)
