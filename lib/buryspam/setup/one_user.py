"""--setup for one user: chooses how their new mail is to be filtered, and says what they must do to that end."""

import os
import re
import shlex
from collections.abc import Sequence
from contextlib import nullcontext
from glob import glob
from typing import NamedTuple

from ..errors import UsageError
from ..folders import BAD, FILES, GOOD, IMAP, MAILDIR, MBOX, Folder
from ..folders.clients import client_keeping, clients_among
from ..folders.destinations import inbox_of, spam_folder_of
from ..folders.finding import covers, usual_places
from ..folders.imap.credentials import was_typed
from ..folders.names import shown_name
from ..folders.spool import is_spool
from ..folders.stores import Stores
from ..folders.writing import create
from ..learning.roots import folders_under, last_roots
from ..phrases import short_path
from ..settings import Settings
from ..settings.locations import SPOOLS, full_path, is_url, user_name
from ..settings.secrets import SecretCommand
from ..settings.urls import Account, read_url
from ..store.files import writing
from ..store.userdata import UserData
from . import machine
from .recipes import Invocation, Step, is_plain, remark, step, user_schedule

RC_FILES = {
    "procmail": "~/.procmailrc",
    "maildrop": "~/.mailfilter",
    "sieve": "~/.dovecot.sieve",
    "fdm": "~/.fdm.conf",
    "getmail": "~/.config/getmail/getmailrc",
}
_SYNCERS_RC_FILES = ("~/.mbsyncrc", "~/.config/isyncrc", "~/.offlineimaprc", "~/.config/offlineimap/config")
_DOVECOT_TUNNEL = 'exec imap -u "$BURYSPAM_IMAP_USER"'
_SECONDS_TO_WAIT = "290"  # Each --sort ends just before the next one starts.
# What needs a backslash between each agent's quotes.
_SPECIAL = {"procmail": r'[\\"$`]', "maildrop": r"[\\']", "fdm": r'[\\"$%]'}
_PROCMAIL_SHELLMETAS = r"[&|<>~;?*[]"  # For these it runs the login shell, which may be csh or nologin.


class Choice(NamedTuple):
    """Either an agent runs the filter, or a schedule sorts, or only desktop clients do; or nothing here can."""

    agent: str | None = None
    # Each inbox with its spam folder, which has the name by which the agent knows it. With no agent, they are sorted.
    pairs: Sequence[tuple[Folder, Folder]] = ()
    created: Sequence[str] = ()
    clients: Sequence[str] = ()

    def junk_paths(self) -> list[str]:
        return [junk.path for _, junk in self.pairs]


def choose(stated: Settings, good: Sequence[str], bad: Sequence[str], agent: str | None) -> tuple[Choice, Settings]:
    """Creates the folders that it needs. `good` and `bad` are the command line's, and `stated` is without them."""
    if agent == "dovecot" or (agent in (None, "sieve") and not good and _needs_dovecot(stated)):
        stated, account = _through_dovecot(stated)
        agent, good = "sieve", [account, *good]
    is_unsaid = not (good or stated.good_dirs)
    settings = stated._replace(inbox=_postfix_inbox()) if is_unsaid and not stated.inbox else stated
    with UserData.existing(settings.state_dir) or nullcontext() as user:
        roots = last_roots(settings, user)
    roots[BAD] = _joined(bad, stated.bad_dirs or (() if stated.good_dirs else roots[BAD]))
    # An rc file that was copied from elsewhere may name a folder that was never here. It must not stop an account.
    real = [each for each in stated.good_dirs if not good or is_url(each) or each in roots[GOOD] or glob(each)]
    roots[GOOD] = _joined(good, real or roots[GOOD]) or usual_places()
    settings = settings._replace(good_dirs=roots[GOOD], bad_dirs=roots[BAD])
    with Stores(settings) as stores:
        folders = folders_under(roots, stores) if roots[GOOD] or roots[BAD] else []
        choice = _choice(agent, folders, settings, stores)

    def would_be_missed(path: str) -> bool:
        is_found = any(folder.path == path for folder in folders)
        return not is_found and not any(covers(root, path) for root in roots[GOOD] + roots[BAD])

    for inbox, junk in choice.pairs:
        if would_be_missed(inbox.path) and (is_unsaid or inbox.path in choice.created):
            roots[GOOD] += (inbox.path,)
        if would_be_missed(junk.path):
            roots[BAD] += (junk.path,)
        if choice.agent in machine.MAIL_SERVERS:
            # Written down, so that mail does not go elsewhere on the day that some other folder appears.
            settings = settings._replace(inbox=inbox.path, spam_folder=junk.path)
    return choice, settings._replace(good_dirs=roots[GOOD], bad_dirs=roots[BAD])


def _joined(named: Sequence[str], in_use: Sequence[str]) -> tuple[str, ...]:
    """An account joins the folders in use, in place of its earlier URLs. Local folders alone are a fresh start."""
    accounts = {read_url(each).account.owner for each in named if is_url(each)}
    if named and not accounts:
        return tuple(named)
    kept = (each for each in in_use if not (is_url(each) and read_url(each).account.owner in accounts))
    return tuple(dict.fromkeys([*kept, *named]))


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
    if urls and agent in (None, "sieve"):  # The server names its own mailboxes, whatever format it keeps them in.
        return _on_server(agent, urls[:1] if agent else urls, folders, stores)
    if agent:
        return _at_delivery(agent, settings)
    clients = clients_among(folders)
    return _likeliest(settings, bool(clients))._replace(clients=clients)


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
    return Choice(None, [(inbox, junk)], _create(junk)) if can_sort else Choice()


def _at_delivery(agent: str, settings: Settings) -> Choice:
    """Sieve files into mailboxes, so it cannot reach a folder outside the account."""
    formats = _formats_written_by(agent) if agent in RC_FILES else None
    inbox = inbox_of(settings, formats)
    junk = spam_folder_of(settings, inbox, formats, in_account=agent == "sieve")
    created = _create(junk) if is_spool(inbox.path) else _create(inbox, junk)
    if agent == "sieve":
        prefix, separator = (machine.answer("doveconf", "-h", f"namespace/inbox/{k}") for k in ("prefix", "separator"))
        junk = junk._replace(name=prefix + re.sub(r"[./]", lambda old: separator or old[0], junk.name))
    return Choice(agent, [(inbox, junk)], created)


def _create(*folders: Folder) -> list[str]:
    """Returns the paths of those that are new."""
    new = [folder.path for folder in folders if not os.path.lexists(folder.path)]
    for folder in folders:
        with writing(folder.path):
            create(folder)
    return new


def _on_server(agent: str | None, good_urls: Sequence[str], folders: Sequence[Folder], stores: Stores) -> Choice:
    pairs, created = [], []
    for account in dict.fromkeys(read_url(url).account for url in good_urls):
        if not (junk := stores.server(str(account)).live_junk(folders)):
            created.append(junk := stores.server(str(account)).create_junk())
        name = shown_name(stores.mailbox(junk).server_name)
        pairs.append((Folder(f"{account}/INBOX", "INBOX", IMAP, GOOD), Folder(junk, name, IMAP, BAD)))
    return Choice(agent, pairs, created)


def _formats_written_by(agent: str) -> tuple[str, ...]:
    """getmail files nothing, so any folder will do for the user to move spam to."""
    return (MAILDIR, MBOX, FILES) if agent in ("procmail", "getmail") else (MAILDIR, MBOX)


def steps_for(choice: Choice, invocation: Invocation) -> list[Step]:
    if choice.agent == "sieve" and machine.SITE_SIEVE in machine.configuration("dovecot"):
        return [step("site-filters")]
    steps, sorts = [], []
    if not os.access(invocation.program, os.X_OK):  # As when root has run its own copy for this user.
        steps, invocation = [step("install")], invocation._replace(program=machine.SHARED_PROGRAM)
    for inbox, junk in choice.pairs:
        if choice.agent:
            steps += _agent_steps(choice.agent, inbox, junk, invocation)
        else:
            sorts.append(invocation.command("--sort", inbox.path, "--spam-to", junk.path, "--wait", _SECONDS_TO_WAIT))
    for client in choice.clients:
        steps += _client_steps(client, invocation.program)
    if not (choice.pairs or choice.clients):
        steps.append(step("deliver", command=shlex.join(invocation.command("--deliver"))))
    return [*steps, user_schedule(invocation.command("--daily"), sorts)]


def remarks_on(choice: Choice, is_agent_named: bool) -> list[str]:
    accounts = [read_url(inbox.path).account for inbox, _ in choice.pairs if inbox.format == IMAP]
    remarks = [*(remark("typed-password", account=str(each)) for each in accounts if was_typed(each)), remark("check")]
    if choice.agent in machine.MAIL_SERVERS:
        remarks.append(remark("as-root" if os.geteuid() == 0 else "whole-site"))
    return remarks if is_agent_named or accounts else [*remarks, remark("guess")]


def _agent_steps(agent: str, inbox: Folder, junk: Folder, invocation: Invocation) -> list[Step]:
    if agent in machine.MAIL_SERVERS:
        where = {"inbox": short_path(inbox.path), "junk": short_path(junk.path)}
        purpose = remark("run-buryspam", server=machine.MAIL_SERVERS[agent], **where)
        return _forward_steps(purpose, invocation.command("--deliver"))
    options = ["--for-mbox"] if MBOX in (inbox.format, junk.format) else []
    own = _agent_recipe(agent, invocation.command("--filter", *options), inbox, junk)
    if agent == "sieve":
        link = step("sieve-link", program=shlex.quote(invocation.program))
        return [*(step(f"dovecot-{version}") for version in machine.dovecot_versions()), link, own]
    return [own, *_forward_to(agent)] if agent in ("procmail", "maildrop") else [own]


def _agent_recipe(agent: str, command: list[str], inbox: Folder, junk: Folder) -> Step:
    return step(
        agent,
        command=shlex.join(command) if agent == "procmail" else _escaped(shlex.join(command), agent),
        program=command[0],
        arguments=", ".join(f'"{_escaped(argument, agent)}"' for argument in command[1:]),
        spam=_folder(junk, agent),
        default=_default_line(inbox, agent),
        mailbox=_escaped(junk.name, agent),
        format=junk.format,
        lock=":" if junk.format == MBOX else "",
        shell="SHELL=/bin/sh\n" if re.search(_PROCMAIL_SHELLMETAS, "".join(command)) else "",
        remake=step("maildrop-remake").text if junk.format == MAILDIR else "",
    )._replace(instruction=remark("agent", file=RC_FILES[agent]))


def _default_line(inbox: Folder, agent: str) -> str:
    """Without it, procmail and maildrop put good mail in the system's spool. The user's own line must stand."""
    is_theirs = re.search(r"(?m)^\s*DEFAULT\s*=", machine.text_of(RC_FILES[agent]))
    is_writable = inbox.format in _formats_written_by(agent) and not client_keeping(inbox.path)
    if is_theirs or not is_writable or os.path.dirname(inbox.path) in SPOOLS:
        return ""
    quote = "'" if agent == "maildrop" else '"'
    return f"DEFAULT={quote}{_folder(inbox, agent)}{quote}\n\n"


def _folder(folder: Folder, agent: str) -> str:
    """To procmail, a final / marks a maildir and a final /. an MH folder."""
    ending = "" if agent == "fdm" else {MAILDIR: "/", FILES: "/."}.get(folder.format, "")
    return _escaped(folder.path + ending, agent)


def _escaped(text: str, agent: str) -> str:
    if agent == "fdm":  # It expands % twice: when it reads the file, and when it acts.
        text = text.replace("%", "%%")
    return re.sub(_SPECIAL.get(agent, r'[\\"]'), r"\\\g<0>", text)


def _forward_steps(purpose: str, command: list[str]) -> list[Step]:
    """One form of the line in ~/.forward suits Postfix, Exim and OpenSMTPD."""
    place = ", in place of any line that delivers to you" if machine.text_of("~/.forward").strip() else ""
    if all(map(is_plain, command)):
        return [step("forward", purpose=purpose, place=place, command=" ".join(command))]
    forward = step("forward", purpose=purpose, place=place, command="sh ~/.buryspam-command")
    return [step("command", command=shlex.join(command)), forward]


def _forward_to(agent: str) -> list[Step]:
    """For procmail or maildrop. There are no steps if the server is known to run it already."""
    postfix_runs = machine.postfix_setting("mailbox_transport") or machine.postfix_setting("mailbox_command")
    if agent in machine.text_of("~/.forward") or agent in postfix_runs:
        return []
    server = machine.MAIL_SERVERS.get(machine.mail_server() or "", "")
    purpose = remark("run-agent" if server else "run-agent-perhaps", server=server, agent=agent)
    # OpenSMTPD gives no "From " line. Unless procmail makes one, a message becomes part of the last in an mbox.
    options = ["-f-"] if agent == "procmail" else []
    return _forward_steps(purpose, [machine.installed(agent) or f"/usr/bin/{agent}", *options])


def _client_steps(client: str, program: str) -> list[Step]:
    """A desktop client fetches its own mail, so no delivery agent sees it."""
    name = client.lower().replace(" ", "-")
    if name == "thunderbird":
        return [step(name, program=shlex.quote(program))]
    # The stand-in for bogofilter is installed beside the program, which may have been reached through a link.
    paths = [f"{each}-bogofilter" for each in (program, os.path.realpath(program))]
    in_checkout = os.path.join(os.path.dirname(os.path.realpath(program)), ".venv/bin/buryspam-bogofilter")
    stand_in = next(filter(os.path.exists, [*paths, in_checkout]), paths[0])
    return [step(name, path=stand_in, quoted=shlex.quote(stand_in)), step("buttons", client=client)]
