"""Mail sent by SMTP through each real server, with each recipe as --setup prints it."""

import re
from contextlib import contextmanager

import pytest

from mail_servers import HOST, SERVERS, machine_with
from support import ham, held_in, maildir, mbox, recipe, spam

YOU, HOME = f"you@{HOST}", "/home/you"
OWN_COMMAND = "~/.local/bin/buryspam"
AWKWARD_LINES = "From here on\n.\n>From there\ncafé\n".encode()


@pytest.fixture(params=SERVERS)
def machine(request, installed):
    with machine_with(request.param, installed) as machine:
        machine.run(f"mkdir -p ~/.local/bin; ln -s {installed} {OWN_COMMAND}", "you")
        yield machine


def give_mail(machine, home, owner):
    maildir(machine.path(f"{home}/Maildir/.Junk"), map(spam, range(30)))
    maildir(machine.path(f"{home}/Maildir"), map(ham, range(30)))
    machine.run(f"chown -R {owner} {home}")


def copies(machine, folder, number):
    return [raw for raw in machine.mail_in(folder) if b"\nFrom: u%d@" % number in raw]


def check_filing(machine, address, inbox, junk):
    """Each message arrives once, stamped, with its body as it was sent."""
    sent = {inbox: (91, ham(91) + AWKWARD_LINES, b"ham"), junk: (92, spam(92) + AWKWARD_LINES, b"spam")}
    for _, raw, _ in sent.values():
        machine.send(raw, address)
    machine.wait(lambda: all(copies(machine, folder, number) for folder, (number, _, _) in sent.items()))
    for folder, (number, raw, verdict) in sent.items():
        [stored] = copies(machine, folder, number)
        assert re.findall(rb"X-Buryspam-Status: (\w+); reason=bayes", stored) == [verdict]
        if machine.path(folder).is_file():
            stored = re.sub(rb"(?m)^>(>*From )", rb"\1", stored)
        assert stored.partition(b"\n\n")[2].rstrip(b"\n") + b"\n" == raw.partition(b"\n\n")[2]
    assert copies(machine, inbox, 92) + copies(machine, junk, 91) == []


@contextmanager
def command_removed(machine):
    machine.run(f"for each in {HOME}/.local /usr/local; do mv $each/bin/buryspam $each/bin/gone; done")
    yield
    machine.run(f"for each in {HOME}/.local /usr/local; do mv $each/bin/gone $each/bin/buryspam; done")


@contextmanager
def disks_full(machine):
    """But for a few pages, so that a write begins and then fails."""
    machine.run("for disk in /home /var/vmail; do cat /dev/zero >$disk/filler || truncate -s -16K $disk/filler; done")
    yield
    machine.run("rm /home/filler /var/vmail/filler")


def check_server_keeps_mail(machine, address, inbox, faults=(command_removed, disks_full)):
    for number, fault in enumerate(faults, 93):
        raw, before = ham(number) + b"and the meeting notes\n" * 3000, machine.deferrals()
        with fault(machine):
            machine.send(raw, address)
            machine.wait(lambda: machine.deferrals() > before)  # noqa: B023
            assert copies(machine, inbox, number) + list(machine.path(inbox).glob("tmp/*")) == []
        machine.wait(lambda: copies(machine, inbox, number) or not machine.run(f"{machine.retrying}; sleep 1; echo"))  # noqa: B023
        [stored] = copies(machine, inbox, number)
        assert raw.partition(b"\n\n")[2] in stored


def test_one_user_s_mail_is_filed_or_else_kept_by_the_server(machine):
    give_mail(machine, HOME, "you")
    steps = machine.steps(f"{OWN_COMMAND} --setup", "you")  # It must find the server for itself.
    assert steps["forward"] == recipe("forward", "docs/mail-servers.md")
    machine.write("~/.forward", steps["forward"], "you")
    machine.start()
    check_filing(machine, YOU, f"{HOME}/Maildir", f"{HOME}/Maildir/.Junk")
    check_server_keeps_mail(machine, YOU, f"{HOME}/Maildir")


def test_readme_s_recipe_works_for_a_user_who_has_no_mail_yet(machine):
    machine.run(f"{OWN_COMMAND} --setup", "you")
    machine.write("~/.forward", recipe("forward", "README.md"), "you")
    machine.start()
    machine.send(spam(1), YOU)
    machine.wait(lambda: copies(machine, f"{HOME}/Maildir", 1))
    assert machine.run(f"mv Maildir/new/* Maildir/.Junk/new; {OWN_COMMAND} --init", "you") == ""
    give_mail(machine, HOME, "you")
    machine.run(f"{OWN_COMMAND} --init", "you")
    check_filing(machine, YOU, f"{HOME}/Maildir", f"{HOME}/Maildir/.Junk")


def test_real_mail_arrives_unchanged_and_is_filed_by_its_verdict(machine, corpora):
    def sample(part, label, count):
        """Of those that SMTP carries as they are."""
        held = [re.sub(rb"\AFrom .*\n", b"", raw) for raw in held_in(corpora / "spamassassin" / part / label)[::7]]
        return [raw for raw in held if len(raw) < 9000 and not re.search(rb"(?m)[\r\0]|^.{900}", raw)][:count]

    def bodies(messages):
        return sorted(raw.partition(b"\n\n")[2].rstrip(b"\n") for raw in messages)

    def arrived(folder):
        return [path.read_bytes() for path in machine.path(f"{HOME}/{folder}/new").iterdir()]

    maildir(machine.path(f"{HOME}/Maildir"), sample("train", "ham", 100))
    maildir(machine.path(f"{HOME}/Maildir/.Junk"), sample("train", "spam", 100))
    machine.run(f"chown -R you {HOME}")
    machine.run(f"echo caution = off >.buryspamrc; {OWN_COMMAND} --init", "you")
    machine.write("~/.forward", recipe("forward", "README.md"), "you")
    machine.start()
    good, bad = sample("test", "ham", 8), sample("test", "spam", 8)
    for raw in good + bad:
        machine.send(raw, YOU)
    machine.wait(lambda: len(arrived("Maildir") + arrived("Maildir/.Junk")) == 16)
    inbox, junk = arrived("Maildir"), arrived("Maildir/.Junk")
    assert bodies(inbox + junk) == bodies(good + bad)
    assert set(bodies(good)) <= set(bodies(inbox))
    assert len(junk) == b"".join(inbox + junk).count(b"X-Buryspam-Status: spam") >= 4


@pytest.mark.parametrize("machine", ["postfix"], indirect=True)
def test_full_disk_leaves_no_part_of_a_message_in_an_mbox(machine):
    machine.write("~/inbox", mbox([ham(1)]).decode(), "you")
    machine.write("~/.buryspamrc", "inbox = ~/inbox\n", "you")
    machine.write("~/.forward", recipe("forward", "README.md"), "you")
    machine.start()
    check_server_keeps_mail(machine, YOU, f"{HOME}/inbox", [disks_full])
    assert len(machine.mail_in(f"{HOME}/inbox")) == 2


def test_system_s_spool_stays_the_inbox_and_any_name_can_be_passed(machine):
    machine.write("/var/mail/you", mbox(map(ham, range(30))).decode(), mode=660)
    machine.run("chown you:mail /var/mail/you; runuser -u you mkdir /home/you/mail")
    machine.write("~/mail/Junk", mbox(map(spam, range(30))).decode(), "you")
    steps = machine.steps(f"""{OWN_COMMAND} --setup --config "it's #1, 100%{{rc}}" """, "you")
    machine.write("~/.buryspam-command", steps["command"], "you")
    machine.write("~/.forward", steps["forward"], "you")
    maildir(machine.path(f"{HOME}/Maildir"))  # Which would be the default from now on.
    machine.start()
    check_filing(machine, YOU, "/var/mail/you", f"{HOME}/mail/Junk")
    assert b"\n\nFrom sender@localhost " in machine.path("/var/mail/you").read_bytes()


@pytest.mark.parametrize(("agent", "rc_file"), [("procmail", "~/.procmailrc"), ("maildrop", "~/.mailfilter")])
def test_agent_is_run_by_the_server_and_puts_good_mail_in_the_maildir(machine, agent, rc_file):
    give_mail(machine, HOME, "you")
    steps = machine.steps(f"{OWN_COMMAND} --setup --agent {agent}", "you")
    assert steps["forward"] == recipe(f"forward-{agent}", "docs/delivery.md")
    machine.write(rc_file, steps[agent], "you", mode=600)
    machine.write("~/.forward", steps["forward"], "you")
    machine.start()
    check_filing(machine, YOU, f"{HOME}/Maildir", f"{HOME}/Maildir/.Junk")
    assert machine.mail_in("/var/mail/you") == []
    if agent == "maildrop":
        check_server_keeps_mail(machine, YOU, f"{HOME}/Maildir")
        return
    for number, fault, folder in ((93, command_removed, f"{HOME}/Maildir"), (94, disks_full, "/var/mail/you")):
        with fault(machine):
            machine.send(ham(number) + b"and the meeting notes\n" * 3000, YOU)
            machine.wait(lambda: copies(machine, folder, number))  # noqa: B023


@pytest.mark.parametrize("command", ["buryspam --filter", "/bin/sh -c 'buryspam --filter 2>/dev/null || exit 75'"])
def test_server_keeps_the_mail_that_it_would_have_thrown_away_and_logs_why(machine, command):
    machine.write("~/.forward", f'"|{command.replace("buryspam", "/usr/local/bin/buryspam")}"\n', "you")
    machine.start()
    machine.send(ham(91), YOU)
    machine.wait(machine.deferrals)
    assert "Use --deliver" in machine.path(f"{HOME}/.buryspam/errors.log").read_text()
    assert "Use --deliver" in machine.log() or machine.name == "exim"  # Which logs a command's output only if told to.
    machine.write(
        "~/.forward", "\"|/bin/sh -c '/usr/local/bin/buryspam --filter 2>&1 | cat >>/home/you/piped'\"\n", "you"
    )
    machine.write("~/piped", "", "you")
    machine.send(ham(92), YOU)
    machine.wait(lambda: b"X-Buryspam-Status: untrained" in machine.path(f"{HOME}/piped").read_bytes())


@pytest.mark.parametrize("machine", ["postfix"], indirect=True)
def test_filter_as_postfix_s_mailbox_command_loses_no_mail(machine):
    machine.run("postconf -e 'mailbox_command = /usr/local/bin/buryspam --filter'")
    machine.start()
    machine.send(ham(91), YOU)
    machine.wait(machine.deferrals)
    assert "Use --deliver" in machine.log()


def test_mail_waits_for_a_mistyped_inbox_and_then_has_the_envelope_s_addresses_on_top(machine):
    machine.write("~/.buryspamrc", "inbox: ~/post\n", "you")
    machine.write("~/.forward", recipe("forward", "README.md"), "you")
    machine.start()
    machine.send(b"Delivered-To: friend@example.org\nReturn-Path: <friend@example.org>\n" + ham(91), YOU)
    machine.wait(machine.deferrals)
    machine.write("~/.buryspamrc", "inbox = ~/post\n", "you")
    machine.wait(lambda: copies(machine, f"{HOME}/post", 91) or not machine.run(f"{machine.retrying}; sleep 1; echo"))
    top = copies(machine, f"{HOME}/post", 91)[0].partition(b"\nReceived:")[0].decode()
    assert re.findall(r"(?im)^Return-Path: (.*)", top) == ["<sender@localhost>"]
    assert re.findall(r"(?im)^(?:Delivered|Envelope)-To: (.*)", top) == [YOU]
    assert not machine.path(f"{HOME}/Maildir").exists()


@pytest.mark.parametrize("machine", ["postfix"], indirect=True)
def test_no_forward_file_is_asked_for_where_postfix_runs_procmail(machine):
    machine.write("~/.procmailrc", "", "you")
    assert "forward" in machine.steps(f"{OWN_COMMAND} --setup", "you")
    machine.run("postconf -e 'mailbox_command = procmail -a \"$EXTENSION\"'")
    assert [*machine.steps(f"{OWN_COMMAND} --setup", "you")][:-1] == ["procmail"]
