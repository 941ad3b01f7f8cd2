"""What --setup prints, pasted into each real agent, for each way in which mail may be laid out."""

import gzip
import json
import re
import shutil
from collections.abc import Callable
from typing import NamedTuple

import pytest

import delivering
from delivering import MAILDIR, Store, cron_commands, stored_in, use_dovecot
from layouts import maildirs, mboxes, takeout, thunderbird
from support import ham, maildir, mbox, spam

HAM, SPAM, SENT = list(map(ham, range(20))), list(map(spam, range(20))), [ham(70)]
ODD = 'my $mail `100%` "a" &b'
SPOOL = Store("spool/you", "mail", "mbox", "fs")
LOCAL_FOLDERS = ".thunderbird/abcd.default/Mail/Local Folders"


class Layout(NamedTuple):
    make: Callable
    junk: str
    store: Store = MAILDIR
    options: tuple[str, ...] = ()
    has_spam: bool = True


def in_maildirs(top, folders):
    return lambda home: maildirs(home / top, folders)


def spool_and_old_spam(home):
    mboxes(home, {"spool/you": HAM, "mail/sent": SENT})
    (home / "mail/spam.gz").write_bytes(gzip.compress(mbox(SPAM)))


def exported(home):
    labelled = [("Inbox", raw) for raw in HAM] + [("Spam", raw) for raw in SPAM]
    (home / "All mail Including Spam and Trash.mbox").write_bytes(takeout(labelled))


def odd_names(home):
    """The link spares the tests' own part of each agent's settings from quoting them."""
    (home / "link").symlink_to(maildirs(home / ODD, {"": HAM, ".Spam": SPAM}))


def mh(home):
    for name, messages in (("inbox", HAM), ("spam-2019", SPAM)):
        (folder := home / "Mail" / name).mkdir(parents=True)
        (folder / ".mh_sequences").touch()
        for number, raw in enumerate(messages, 1):
            (folder / str(number)).write_bytes(raw)


LAYOUTS = {
    "Junk among others": Layout(
        in_maildirs("Maildir", {"": HAM, ".Junk": [], ".Bulk": SPAM[:9], ".spam-2019": SPAM[9:], ".Old.Spam": []}),
        "Maildir/.Junk",
    ),
    "only an archive": Layout(in_maildirs("Maildir", {"": HAM, ".spam-2019": SPAM}), "Maildir/.Junk"),
    "no spam": Layout(in_maildirs("Maildir", {"": HAM, ".Lists.Bulk": SENT}), "Maildir/.Junk", has_spam=False),
    "translated": Layout(
        in_maildirs("Maildir", {"": HAM, ".Courrier ind&AOk-sirable": SPAM}), "Maildir/.Courrier ind&AOk-sirable"
    ),
    "a directory a folder": Layout(
        in_maildirs("Mail", {"INBOX": HAM, "Archive": SENT, "Archive/.Junk": SPAM}),
        "Mail/Junk",
        Store("Mail/INBOX", "Mail", layout="fs"),
    ),
    "synced Gmail": Layout(
        in_maildirs("Mail/g", {"INBOX": HAM[:5], "[Gmail]/All Mail": HAM, "[Gmail]/Spam": SPAM}),
        "Mail/g/[Gmail]/Spam",
        Store("Mail/g/INBOX", "Mail/g", layout="fs"),
    ),
    "spool and compressed spam": Layout(spool_and_old_spam, "mail/Junk", SPOOL),
    "only the spool": Layout(lambda home: mboxes(home, {"spool/you": HAM}), "mail/Junk", SPOOL, has_spam=False),
    "Thunderbird": Layout(
        lambda home: thunderbird(
            home / ".thunderbird", {"Mail/Local Folders/Inbox": HAM, "Mail/Local Folders/Junk": SPAM}
        ),
        f"{LOCAL_FOLDERS}/Junk",
        Store(f"{LOCAL_FOLDERS}/Inbox", LOCAL_FOLDERS, "mbox", "fs"),
    ),
    "Thunderbird's copy of a server": Layout(
        lambda home: thunderbird(home / ".thunderbird", {"ImapMail/host/INBOX": HAM, "ImapMail/host/Junk": SPAM}),
        "Maildir/.Junk",
    ),
    "Takeout": Layout(exported, "Maildir/.Junk", options=("--good", "All mail Including Spam and Trash.mbox")),
    "odd characters": Layout(
        odd_names,
        f"{ODD}/.Spam",
        Store("link", "link"),
        ("--good", ODD, "--config", f"{ODD}'s rc", "--set=state_dir=~/state"),
    ),
}
AGENTS = ["procmail", "maildrop", "fdm", "getmail", "sieve 2.3", "sieve 2.4"]


def texts_of(printed):
    return {step["name"]: step["text"] for step in printed["steps"]}


def set_up(account, agent, layout):
    """What was printed, and a function that delivers by it."""
    agent, _, version = agent.partition(" ")
    use_dovecot(account, version)
    for made in ("Maildir", ".buryspam"):
        shutil.rmtree(account.home / made)
    layout.make(account.home)
    account.command.with_name("crontab").symlink_to("/bin/true")  # --setup only looks for it.
    command = [account.command, "--setup", "--agent", agent, *layout.options]
    shown = json.loads(account.run(*command, "--json").stdout)
    steps = texts_of(shown)
    recipe, settings = steps[agent], {name: text for name, text in steps.items() if name.startswith("dovecot-")}
    if agent in ("procmail", "maildrop") and layout.store.top != LOCAL_FOLDERS:
        assert "DEFAULT=" in recipe
    assert [*settings] == ([f"dovecot-{version}"] if version else [])
    return shown, getattr(delivering, agent)(account, recipe, *settings.values(), layout.store)


def check_delivery(account, agent, layout):
    shown, deliver = set_up(account, agent, layout)
    if not layout.has_spam:
        account.run(account.command, "--block", "@offers.example")
    inbox, junk = account.home / layout.store.inbox, account.home / layout.junk
    deliver(ham(99))
    deliver(spam(99))
    new = {folder: [raw for raw in stored_in(folder) if b"From: u99@" in raw] for folder in (inbox, junk)}
    senders = {folder: sorted(re.findall(rb"From: u99@(\w+)", b"".join(new[folder]))) for folder in new}
    assert b"X-Buryspam-Status: error" not in b"".join(new[inbox]), shown
    if agent == "getmail":  # It only stamps.
        assert senders == {inbox: [b"friends", b"offers"], junk: []}
        assert sum(b"X-Buryspam-Status: spam" in raw for raw in new[inbox]) == 1
        return
    assert senders == {inbox: [b"friends"], junk: [b"offers"]}
    assert re.search(rb"X-Buryspam-Status: (ham|untrained)", new[inbox][0])
    [daily] = cron_commands(texts_of(shown)["cron"])
    assert "training" in json.loads(account.run("sh", "-c", daily + " --json").stdout)["done"]
    learned = json.loads(account.run("sh", "-c", daily.replace("--daily", "--stats --json")).stdout)["word_file"]
    assert learned["spam"] == layout.has_spam * len(SPAM) + 1


@pytest.mark.parametrize("agent", AGENTS)
@pytest.mark.parametrize("layout", LAYOUTS)
def test_spam_reaches_the_live_junk_folder_and_is_learned_that_night(account, agent, layout):
    check_delivery(account, agent, LAYOUTS[layout])


def test_procmail_files_into_an_mh_folder(account):
    check_delivery(account, "procmail", Layout(mh, "Mail/Junk", Store("Mail/inbox", "Mail", "mh")))


@pytest.mark.parametrize("agent", ["procmail", "maildrop", "fdm", "sieve 2.3", "sieve 2.4"])
def test_junk_folder_that_the_user_deletes_is_made_again(account, agent):
    _, deliver = set_up(account, agent, LAYOUTS["only an archive"])
    shutil.rmtree(account.junk)
    deliver(spam(99))
    assert len(stored_in(account.junk)) == 1


@pytest.mark.parametrize("version", ["2.3", "2.4"])
def test_junk_folder_that_sieve_makes_is_subscribed(account, version):
    _, deliver = set_up(account, f"sieve {version}", LAYOUTS["only an archive"])
    shutil.rmtree(account.junk)
    (account.inbox / "subscriptions").unlink()
    deliver(spam(99))
    assert "Junk" in (account.inbox / "subscriptions").read_text().split()


@pytest.mark.parametrize("version", ["2.3", "2.4"])
def test_sieve_script_heeds_the_prefix_and_separator_of_the_server(account, version):
    namespace = "namespace inbox {\n  inbox = yes\n  prefix = INBOX/\n  separator = /\n}\n"
    use_dovecot(account, version)
    account.environment["CONFIG_FILE"] = str(delivering.configure_dovecot(account, namespace))
    account.junk.rename(junk := account.inbox / ".[Gmail].Spam")
    printed = texts_of(json.loads(account.run(account.command, "--setup", "--agent", "sieve", "--json").stdout))
    assert '"INBOX/[Gmail]/Spam"' in printed["sieve"]
    delivering.sieve(account, printed["sieve"], namespace + printed[f"dovecot-{version}"])(spam(99))
    assert len(stored_in(maildir(junk))) == 31
