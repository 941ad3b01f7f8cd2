"""The steps that one user must take to carry out the choice, with their own paths."""

import os
import re
import shlex

from ..folders import FILES, MAILDIR, MBOX, Folder
from ..folders.clients import client_keeping
from ..phrases import short_path
from ..settings.values import SPOOLS
from . import machine
from .choice import RC_FILES, Choice, formats_written_by
from .recipes import Invocation, Step, is_plain, remark, step, user_schedule

_SECONDS_TO_WAIT = 290  # Each --sort ends just before the next one starts.
# What needs a backslash between each agent's quotes.
_SPECIAL = {"procmail": r'[\\"$`]', "maildrop": r"[\\']", "fdm": r'[\\"$%]'}
_PROCMAIL_SHELLMETAS = r"[&|<>~;?*[]"  # For these it runs the login shell, which may be csh or nologin.


def steps_for(choice: Choice, invocation: Invocation) -> list[Step]:
    if choice.agent == "sieve" and machine.SITE_SIEVE in machine.configuration("dovecot"):
        return [step("site-filters")]
    first, steps = [], []
    if machine.is_out_of_reach(invocation.program):  # Root has run its own copy for this user.
        first, invocation = [step("install")], invocation._replace(program=machine.SHARED_PROGRAM)
    if choice.agent and choice.inbox and choice.junk:
        steps = _agent_steps(choice.agent, choice.inbox, choice.junk, invocation)
    for client in choice.clients:
        steps += _client_steps(client, invocation.program)
    sorts = [
        invocation.command("--sort", inbox, "--spam-to", junk, "--wait", str(_SECONDS_TO_WAIT))
        for inbox, junk in choice.sorts.items()
    ]
    if not steps and not sorts:
        steps.append(step("deliver", command=shlex.join(invocation.command("--deliver"))))
    return [*first, *steps, user_schedule(invocation.command("--daily"), sorts)]


def remarks_on(choice: Choice) -> list[str]:
    remarks = [*(remark("typed-password", account=account) for account in choice.asked), remark("check")]
    if choice.agent in machine.MAIL_SERVERS:
        remarks.append(remark("as-root" if os.geteuid() == 0 else "whole-site"))
    return [*remarks, remark("guess")] if choice.is_guess else remarks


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
    is_writable = inbox.format in formats_written_by(agent) and not client_keeping(inbox.path)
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
