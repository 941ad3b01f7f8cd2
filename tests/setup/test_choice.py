"""What --setup proposes on machines that have different programs."""

import os
import re
import subprocess

import pytest

from buryspam.errors import UsageError
from buryspam.settings.rcfile import load_settings
from buryspam.setup import machine
from buryspam.setup.one_user import choose, steps_for
from buryspam.setup.recipes import Invocation, user_schedule
from buryspam.setup.site import site_server, site_steps
from layouts import maildirs, mboxes, thunderbird
from support import ham, maildir, program, recipe, report, spam

PROGRAM = "/home/you/.local/bin/buryspam"
EVOLUTION, KMAIL = ".local/share/evolution/mail/local", ".local/share/local-mail"
MAIL = {
    "maildir": lambda home: maildir(home / "Maildir", [ham(1)]),
    "spool": lambda home: mboxes(home, {"spool/you": [ham(1)]}),
    "thunderbird": lambda home: thunderbird(home / ".thunderbird", {"ImapMail/host/INBOX": [ham(1)]}),
    "evolution": lambda home: maildirs(home / EVOLUTION, {"": [ham(1)], ".Sent": [ham(2)], ".Drafts": [ham(3)]}),
    "kmail": lambda home: maildirs(
        home / KMAIL, {"inbox": [ham(1)], ".inbox.directory/work": [ham(2)], "sent-mail": [ham(3)], "spam": [spam(1)]}
    ),
    "claws": lambda home: [(home / ".claws-mail").mkdir(), mboxes(home, {"Mail/inbox/1": [ham(1)]})],
}


@pytest.fixture
def install(monkeypatch):
    monkeypatch.setattr(os, "access", lambda path, mode, access=os.access: path == PROGRAM or access(path, mode))

    def only(programs):
        monkeypatch.setattr(machine, "installed", lambda name: f"/usr/bin/{name}" if name in programs.split() else None)

    return only


def proposed():
    choice, _ = choose(load_settings(), [], [], None)
    return choice, {step.name: step.text for step in steps_for(choice, Invocation(PROGRAM, []))}


@pytest.mark.parametrize(
    ("programs", "files", "agent", "steps"),
    [
        ("postfix procmail cron systemctl", "maildir", "postfix", "forward cron"),
        ("exim systemctl", "maildir .procmailrc", "exim", "forward timers"),
        ("opensmtpd", "", "opensmtpd", "forward by-hand"),
        ("exim procmail cron", "spool .procmailrc", "procmail", "procmail forward cron"),
        ("maildrop cron", "maildir", "maildrop", "maildrop forward cron"),
        ("exim fdm cron", "maildir .fdm.conf", "fdm", "fdm cron"),
        ("cron", "spool", None, "deliver cron"),
        ("cron", "", None, "deliver cron"),
        ("exim cron", "spool thunderbird", None, "thunderbird cron"),
        ("procmail systemctl", "evolution", None, "evolution buttons timers"),
        ("cron", "kmail", None, "kmail buttons cron"),
        ("exim cron", "claws", None, "claws-mail buttons cron"),
        ("postfix cron", "maildir evolution", "postfix", "forward evolution buttons cron"),
    ],
)
def test_only_what_can_work_here_is_proposed(home, install, programs, files, agent, steps):
    install(programs)
    for name in files.split():
        MAIL[name](home) if name in MAIL else (home / name).touch()
    choice, printed = proposed()
    assert (choice.agent, " ".join(printed)) == (agent, steps)
    assert agent or not choice.created


@pytest.mark.parametrize(("programs", "rc_file"), [("cron", ".none"), ("exim procmail cron", ".mbsyncrc")])
def test_maildir_that_no_agent_fills_is_sorted(home, inbox, install, programs, rc_file):
    install(programs)
    (home / rc_file).touch()
    [sort, nightly] = proposed()[1]["cron"].splitlines(keepends=True)
    assert sort == f"*/5 * * * * {PROGRAM} --sort {inbox} --spam-to {inbox}/.Junk --wait 290 >/dev/null\n"
    assert nightly == recipe("cron", "docs/mail-servers.md")


def test_mail_of_evolution_and_kmail_is_found(home, install):
    install("")
    MAIL["evolution"](home)
    MAIL["kmail"](home)
    printed, folders = proposed()[1], report("--setup")["init"]["folders"]
    assert {os.path.relpath(folder["path"], home): folder["kind"] for folder in folders} == {
        EVOLUTION: "good",
        f"{EVOLUTION}/.Sent": "sent",
        f"{EVOLUTION}/.Drafts": "ignored",
        f"{KMAIL}/inbox": "good",
        f"{KMAIL}/.inbox.directory/work": "good",
        f"{KMAIL}/sent-mail": "sent",
        f"{KMAIL}/spam": "bad",
    }
    assert printed["evolution"] == f"gsettings set org.gnome.evolution.bogofilter command {PROGRAM}-bogofilter\n"


def test_timer_is_the_one_in_the_manual(install):
    install("systemctl")
    assert user_schedule([PROGRAM, "--daily"], []).text == recipe("timers", "docs/mail-servers.md")


def test_systemd_reads_the_timers_and_their_commands_as_they_were_meant(account, install):
    install("systemctl")
    odd = '100% "my" $mail\\ ;'
    sorts = [[str(account.command), "--sort", odd], [f"{account.home}/a $b/buryspam", "--sort", "imaps://a%40b@c/"]]
    script = user_schedule([str(account.command), "--init"], sorts).text
    *writing, _, enabling, _ = script.splitlines(keepends=True)
    account.run("sh", "-ec", "".join(writing))
    account.environment["XDG_RUNTIME_DIR"] = str(account.home)
    timers = enabling.split()[4:]
    account.run(program("systemctl"), "--user", "--root=/", "--no-reload", "enable", *timers)
    account.environment["SYSTEMD_LOG_LEVEL"] = "debug"
    units = [*timers, *(each.replace(".timer", ".service") for each in timers)]
    dump = account.run(program("systemd-analyze"), "--user", "verify", *units).stdout.decode()
    assert re.findall(r"OnCalendar: (.*)", dump) == ["*-*-* *:00/15:00", "*-*-* *:00/5:00", "*-*-* *:00/5:00"]
    # A $ stays doubled until the command is run.
    lines = [line.replace("\\$\\$", "\\$") for line in re.findall(r"Command Line: (.*)", dump)]
    words = [subprocess.check_output(["sh", "-c", f"printf '%s\\n' {line}"], text=True).splitlines() for line in lines]
    assert words == [[str(account.command), "--init"], sorts[0], ["/usr/bin/env", *sorts[1]]]


def test_site_is_told_to_install_a_copy_that_everyone_can_run(home, install):
    install("systemctl")
    (private := home / "buryspam").touch(0o700)
    printed = {step.name: step.text for step in site_steps("dovecot", Invocation(str(private), []))[0]}
    assert [*printed] == ["install", "dovecot-site-2.3", "dovecot-site-2.4", "sieve-scripts", "site-timer"]
    assert "ExecStart=/usr/local/bin/buryspam --daily --site\n" in printed["site-timer"]


def test_site_recipe_that_could_not_work_is_refused(install):
    install("procmail")
    with pytest.raises(UsageError, match="none of them is installed"):
        site_server(None)
    with pytest.raises(UsageError, match='would misread "my rc"'):
        site_steps("exim", Invocation(PROGRAM, ["--config", "my rc"]))
