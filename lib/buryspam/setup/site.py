"""--setup --site: the steps by which a server filters for all its users, virtual ones included.

Each recipe is made from the server's own settings, so that good mail lands where it did before. Where they do not show
that it would, there is no recipe, but a remark that says why.
"""

import os
import pwd
import re
import sys
from collections.abc import Iterator
from glob import glob
from itertools import count

from ..errors import SettingsError, UsageError
from ..settings.locations import SPOOLS
from . import machine
from .recipes import Invocation, Step, is_plain, remark, site_schedule, step
from .users import dovecot_users

_SIEVE_PROGRAMS = "/usr/local/lib/dovecot/sieve"
_POSTFIX_DETOURS = ("mailbox_transport", "mailbox_transport_maps", "mailbox_command", "mailbox_command_maps")
_OPENBSD_MDA = "/usr/libexec/mail.maildir"
_SMTPD_ACTION = r"(?m)^\s*action\s+(\S+)\s+(?!relay|expand-only|forward-only)(.*\S)"
_SMTPD_MAILBOX = r"""(mbox|maildir)(?:\s+"?([~/%][^"'\\\s]*)"?)?((?:\s+(?:alias|virtual|user|ttl)\s+\S+)*)"""

_Advice = Iterator[Step | str]  # Steps, and the reasons for which some users get none.


def site_server(agent: str | None) -> str:
    """Dovecot, if it is asked for, is alone here, or is where the mail server hands mail on to."""
    server = machine.mail_server()
    is_handed_on = re.search(
        r"dovecot-l|/dovecot/deliver|lmtp:| lmtp \"|protocol = lmtp", machine.configuration(server)
    )
    if agent in ("sieve", "dovecot") or (not agent and machine.installed("dovecot") and (is_handed_on or not server)):
        return "dovecot"
    if (server := agent or server) not in machine.MAIL_SERVERS:
        found = f"it has no recipe for {agent}" if agent else "none of them is installed"
        raise UsageError(f"--site is for Postfix, Exim, OpenSMTPD and Dovecot, and {found}.")
    return server


def site_steps(server: str, invocation: Invocation) -> tuple[list[Step], list[str]]:
    """With the remarks that go after them."""
    first = []
    if not all(map(machine.is_for_everyone, (invocation.program, sys.executable))):
        first, invocation = [step("install")], invocation._replace(program=machine.SHARED_PROGRAM)
    if odd := next((word for word in invocation.command() if not is_plain(word)), None):
        raise UsageError(f'a mail server would misread "{odd}". Use plain paths, and put settings in a --config FILE.')
    settings, name = machine.configuration(server), machine.MAIL_SERVERS.get(server, "Dovecot")
    recipes = {"postfix": _postfix, "exim": _exim, "opensmtpd": _opensmtpd, "dovecot": _dovecot}[server]
    advice = list(dict.fromkeys(recipes(settings, invocation)))
    steps = [each for each in advice if isinstance(each, Step)]
    reasons = [each for each in advice if isinstance(each, str)]
    if not steps and "buryspam" not in settings:
        why = " ".join(reasons) or "Its settings show none. Is it installed, and are you root?"
        raise SettingsError(f"no recipe for {name} is sure to leave mail in its present mailboxes. {why}")
    remarks = [remark("site-left-out", reason=reason) for reason in reasons if "buryspam" not in reason]
    schedule = site_schedule(invocation.command("--daily", "--site"))
    return [*first, *steps, schedule], [*remarks, remark("site-dovecot" if server == "dovecot" else "site-root")]


def _deliver_to(mailbox: str, invocation: Invocation) -> str | None:
    """The command for a user of this machine, if they can write there. A final / marks a maildir."""
    deliver = " ".join(invocation.command("--deliver", f"--set=inbox={mailbox.rstrip('/')}"))
    if mailbox in [f"{spool}/$USER" for spool in SPOOLS]:
        return deliver
    if not (mailbox.startswith("~/") and is_plain(mailbox)):
        return None
    return deliver if mailbox.endswith("/") else f"umask 77; touch -a {mailbox} && {deliver}"


def _virtual_script(invocation: Invocation, lookup: str = "") -> Step:
    return step("virtual-script", deliver=" ".join(invocation.command("--deliver")), lookup=lookup)


def _postfix(settings: str, invocation: Invocation) -> _Advice:
    value = machine.postfix_setting
    if not (transport := value("local_transport")):
        return
    home_mailbox, spool = value("home_mailbox"), value("mail_spool_directory")
    mailbox = f"~/{home_mailbox}" if home_mailbox else f"{spool}/$USER"  # With a final /, it would match no spool.
    if key := next(filter(value, _POSTFIX_DETOURS), None if transport.startswith("local") else "local_transport"):
        yield remark("delivered-elsewhere", users="local", setting=f"{key} = {value(key)}")
    elif deliver := _deliver_to(mailbox, invocation):
        yield step("postfix-site", deliver=deliver, mailbox=mailbox)
    else:
        yield remark("delivered-elsewhere", users="local", setting=f"the mailbox {mailbox}")
    if (transport := value("virtual_transport")) != "virtual":
        yield remark("delivered-elsewhere", users="virtual", setting=f"virtual_transport = {transport}")
    elif maps := value("virtual_mailbox_maps"):
        yield from _postfix_virtual(maps, invocation)


def _postfix_virtual(maps: str, invocation: Invocation) -> _Advice:
    """The script looks each address up as virtual(8) does, so a catch-all that is added later holds too."""
    uids = machine.postfix_setting("virtual_uid_maps")
    if not (owner := next((each for each in pwd.getpwall() if uids == f"static:{each.pw_uid}"), None)):
        yield remark("postfix-owners", maps=uids)
    elif "fatal" in machine.complaint(owner.pw_uid, owner.pw_gid, "postmap", "-q@", *maps.replace(",", " ").split()):
        yield remark("postfix-maps", user=owner.pw_name)
    else:
        directory = os.path.dirname(machine.installed("postconf") or "")
        yield _virtual_script(invocation, step("postfix-lookup", directory=directory).text)
        yield step("postfix-virtual", user=owner.pw_name)


def _exim(settings: str, invocation: Invocation) -> _Advice:
    routers, transports = (_exim_drivers(settings, section) for section in ("routers", "transports"))
    delivering = {name: options for name, options in routers.items() if "transport" in options}
    # The earlier routers for local users are for special cases, such as procmail.
    local = next((name for name, options in reversed(delivering.items()) if "check_local_user" in options), None)
    for router, options in delivering.items():
        transport = transports.get(options["transport"], {})
        path = transport.get("file", "")
        if "maildir_format" in transport:
            path = transport.get("directory", "").rstrip("/") + "/"
        mailbox = re.sub(r"\$\{?local_part(_data)?\}?$", "$USER", re.sub(r"^\$\{?home\}?/", "~/", path))
        is_virtual = bool(path) and "check_local_user" not in options
        if router == local and "user" not in transport | options and (deliver := _deliver_to(mailbox, invocation)):
            yield step("exim-site", deliver=deliver.replace("$", r"\$"), router=router, mailbox=mailbox)
        elif is_virtual and re.fullmatch(r'/[^"\\]+', path):
            ids = "".join(f"  {key} = {transport[key]}\n" for key in ("user", "group") if key in transport)
            yield _virtual_script(invocation)
            yield step("exim-virtual", router=router, ids=ids, mailbox=path)
        elif is_virtual or router == local:
            yield remark("delivered-elsewhere", users="some", setting=f"the transport {options['transport']}")


def _exim_drivers(settings: str, section: str) -> dict[str, dict[str, str]]:
    """The options of each, by its name."""
    text = settings.partition(f"\nbegin {section}\n")[2].partition("\nbegin ")[0] + "\n"
    drivers = re.findall(r"(?m)^  (\w+):\n((?:    .*\n)*)", text)
    return {name: dict(re.findall(r"(?m)^ +(\w+) *=? *(.*)", options)) for name, options in drivers}


def _opensmtpd(settings: str, invocation: Invocation) -> _Advice:
    [program, *_] = *glob("/usr/lib*/*smtpd/mail.maildir"), *glob("/usr/local/lib*/*smtpd/mail.maildir"), _OPENBSD_MDA
    for name, action in re.findall(_SMTPD_ACTION, settings):
        kind, path, rest = match.groups("") if (match := re.fullmatch(_SMTPD_MAILBOX, action)) else ("", "", "")
        maildir = path.replace("%{user.directory}", "~").rstrip("/") or "~/Maildir"
        is_virtual = maildir.startswith("/") and bool(re.search(r"\b(virtual|user)\s", rest))
        deliver = _deliver_to(f"{SPOOLS[0]}/$USER" if kind == "mbox" else f"{maildir}/", invocation) if kind else None
        if is_virtual:
            yield _virtual_script(invocation)
            maildir, deliver = f"'{maildir}'", f"/usr/local/bin/buryspam-virtual '{maildir}/'"
        if not deliver:
            yield remark("delivered-elsewhere", users="some", setting=f"action {name} {action}")
            continue
        first = step("opensmtpd-subaddress", maildir=maildir, program=program).text if kind == "maildir" else ""
        recipe = step("opensmtpd-site", name=name, deliver=first + deliver, rest=rest)
        yield recipe._replace(name="opensmtpd-virtual") if is_virtual else recipe


def _dovecot(settings: str, invocation: Invocation) -> _Advice:
    """What the site has is kept: its own plugins, scripts and directories of programs."""

    def value(key: str) -> str:
        return match[1] if (match := re.search(rf"(?m)^\s*{key} = (.*)", settings)) else ""

    if "--config" in invocation.options:
        raise UsageError("each user of Dovecot needs an rc file of their own. Give the site's settings with --set.")
    if machine.SITE_SIEVE in settings:
        return
    marked = re.search(r'mailbox "?([^"\n]+?)"? \{[^}]*special_use = "?\\+Junk', settings)
    unprefixed = marked[1] if marked else "Junk"
    junk = machine.answer("doveconf", "-h", "namespace/inbox/prefix") + unprefixed
    # To make one of them global would break the scripts of users who have it now.
    extensions = [each for each in ("vnd.dovecot.filter", "vnd.dovecot.pipe") if each not in settings]
    directories = {kind: value(f"sieve_{kind}_bin_dir") or _SIEVE_PROGRAMS for kind in ("filter", "pipe")}
    plugins = dict.fromkeys([*value("sieve_plugins").split(), "sieve_imapsieve", "sieve_extprograms"])
    before = next(key for n in count(1) if not value(key := f"sieve_before{n if n > 1 else ''}"))
    rule = next(number for number in count(1) if not value(f"imapsieve_mailbox{number}_name"))
    for version in machine.dovecot_versions():
        listed = " ".join([*value("sieve_global_extensions").split(), *(f"+{each}" for each in extensions)])
        yield step(
            f"dovecot-site-{version}",
            extensions=listed if version == "2.3" else "".join(f"  {each} = yes\n" for each in extensions),
            plugins=" ".join(plugins),
            before=before,
            first=str(rule),
            second=str(rule + 1),
            junk=junk,
            unprefixed=unprefixed,
            **directories,
        )
    if not (user := next(iter(dovecot_users()), None)):
        yield remark("dovecot-no-users")
    elif "auth-master" in machine.complaint(user.uid, user.gid, "doveadm", "user", user.name):
        yield step("dovecot-lookups", user=user.account) if user.account else remark("dovecot-no-account")
    options = "".join(f', "{option}"' for option in invocation.options)
    links = " ".join(dict.fromkeys(directories.values()))
    yield step("sieve-scripts", program=invocation.program, options=options, junk=junk, directories=links)
