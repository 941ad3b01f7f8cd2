"""Mail as other programs leave it gives the same word file as the same mail in a plain maildir."""

import json
import pwd
import shutil

import pytest

from buryspam.folders.finding import find_folders, usual_places
from delivering import MAILDIR, configure_dovecot, imap_server, use_dovecot
from layouts import maildirs, mboxes, takeout, thunderbird
from support import contents, ham, held_in, maildir, message, program, report, run, snapshot, spam

HAM, SPAM = list(map(ham, range(6))), list(map(spam, range(4)))
SENT, DRAFT, DELETED = message("sent", sender="me@example.net"), message("draft", sender="me@example.net"), spam(50)


def flagged_as_trashed(home):
    inbox = maildirs(home / "Maildir", {"": HAM, ".Junk": SPAM[1:]})
    (inbox / "cur/1.host:2,ST").write_bytes(DELETED)
    (inbox / "cur/2.host:2,T").write_bytes(SPAM[1])  # What is left of a move to Junk.
    (inbox / ".Junk/cur/3.host:2,ST").write_bytes(SPAM[0])
    (inbox / ".Junk/cur/4.host:2,ST").write_bytes(HAM[0])  # And of a rescue.


def gmail(*names):
    everything = [*HAM, *SPAM[:2], SENT, DRAFT, DELETED]
    folders = dict(zip(names, (everything, SPAM, [SENT], [DRAFT], [DELETED], [HAM[0], SENT]), strict=True))
    return lambda home: maildirs(home / "Mail/gmail", {"INBOX": HAM[:2], "Work": HAM[1:3], **folders})


def exported(home):
    labelled = [("Inbox,Opened", HAM[0]), (None, HAM[1]), *(("Archived", raw) for raw in HAM[2:])]
    labelled += [*(("Spam,Unread", raw) for raw in SPAM), ("Sent", SENT), ("Drafts", DRAFT), ("Trash", DELETED)]
    (path := home / "All mail Including Spam and Trash.mbox").write_bytes(takeout(labelled))
    return ["--good", path]


def profiles(directory):
    def make(home):
        local = {"Inbox": HAM[:2], "Inbox.sbd/Bulk": HAM[2:3], "Trash": [DELETED], "Sent": [SENT]}
        folders = {f"Mail/Local Folders/{name}": messages for name, messages in local.items()}
        thunderbird(home / directory, folders | {"Mail/Feeds/News": [ham(50)]})
        thunderbird(home / directory, {"ImapMail/host/INBOX": HAM[3:], "ImapMail/host/Junk": SPAM}, home / "elsewhere")

    return make


def spool(home):
    mboxes(home, {"spool/you": HAM[:4], "mail/saved": HAM[4:], "mail/spam": SPAM})


def bulk(home):
    maildirs(home / "Maildir", {"": HAM[:3], ".Lists.Bulk": HAM[3:], ".Bulk": SPAM})


ENGLISH = ("All Mail", "Spam", "Sent Mail", "Drafts", "Trash", "Important")
GERMAN = ("Alle Nachrichten", "Spam", "Gesendet", "Entw&APw-rfe", "Papierkorb", "Wichtig")
LAYOUTS = {
    "flagged T": flagged_as_trashed,
    "Gmail through mbsync": gmail(*(f"[Gmail]/{name}" for name in ENGLISH)),
    "German Gmail through OfflineIMAP": gmail(*(f"[Google Mail].{name}" for name in GERMAN)),
    "Takeout": exported,
    "Thunderbird": profiles(".thunderbird"),
    "Thunderbird as a snap": profiles("snap/thunderbird/common/.thunderbird"),
    "Thunderbird as a flatpak": profiles(".var/app/org.mozilla.Thunderbird/.thunderbird"),
    "spool": spool,
    "Bulk": bulk,
}


@pytest.mark.parametrize("layout", LAYOUTS)
def test_layout_gives_the_counts_of_a_plain_maildir_and_is_left_untouched(home, tmp_path, layout):
    options = LAYOUTS[layout](home)
    before = snapshot(home)
    summary = report("--init", *(options if isinstance(options, list) else []), f"--set=state_dir={tmp_path}/found")
    assert (summary["ham"], summary["spam"]) == (len(HAM), len(SPAM))
    run("--init", "--good", maildirs(tmp_path / "M", {"": HAM, ".Junk": SPAM}), f"--set=state_dir={tmp_path}/plain")
    assert contents(tmp_path / "found/words.db") == contents(tmp_path / "plain/words.db")
    assert snapshot(home) == before


def test_thunderbird_s_preferences_say_where_else_an_account_lies_and_which_are_not_mail(home):
    accounts = {"Mail/pop": "pop3", "../../disk/local": "none", "News/host": "nntp", "Mail/blogs": "rss"}
    profile = thunderbird(home / ".thunderbird", {f"{path}/Inbox": HAM for path in accounts})
    with (profile / "prefs.js").open("w") as preferences:
        for number, (path, kind) in enumerate(accounts.items()):
            preferences.write(f'user_pref("mail.server.server{number}.directory-rel", "[ProfD]{path}");\n')
            preferences.write(f'user_pref("mail.server.server{number}.type", "{kind}");\n')
    found = [folder.path for folder in find_folders({"good": usual_places()})]
    assert found == [f"{profile}/Mail/pop/Inbox", f"{home}/disk/local/Inbox"]


def test_spool_that_a_mail_reader_has_removed_is_only_empty(home):
    spool(home)
    run("--init")
    (home / "spool/you").unlink()
    assert report("--init")["remembered"]["ham"] == 4


def doveadm(account, settings, *arguments, store=MAILDIR):
    account.environment["USER"] = pwd.getpwuid(account.home.stat().st_uid).pw_name
    account.run(program("doveadm"), "-c", configure_dovecot(account, settings, store), *arguments)


@pytest.mark.parametrize(("codec", "magic"), [("zstd", b"\x28\xb5\x2f\xfd"), ("lz4", b"Dovecot-LZ4")])
def test_mail_that_dovecot_compressed_gives_the_same_counts(account, codec, magic):
    maildir(account.inbox, [ham(50) + b"".join(b"word%d\n" % number for number in range(30_000))], first=50)
    account.run(account.command, "--init")
    doveadm(account, f"mail_plugins = zlib\nplugin {{\n  zlib_save = {codec}\n}}\n", "backup", "maildir:~/packed")
    assert all(raw.startswith(magic) for raw in held_in(account.home / "packed"))
    account.run(account.command, "--init", "--good", "packed", "--set=state_dir=~/other")
    assert contents(account.home / "other/words.db") == contents(account.home / ".buryspam/words.db")


@pytest.mark.parametrize("version", ["2.3", "2.4"])
@pytest.mark.parametrize("kind", ["sdbox", "mdbox"])
def test_dbox_is_refused_with_the_way_to_learn_it(account, kind, version):
    use_dovecot(account, version)
    namespace = "namespace inbox {\n  inbox = yes\n}\n"  # As Debian has it.
    no_user = ["--no-userdb-lookup"] if version == "2.4" else []
    doveadm(account, namespace, "-o", "namespace/inbox/separator=/", "backup", *no_user, f"{kind}:~/{kind}")
    shutil.rmtree(account.inbox)
    shutil.rmtree(account.home / ".buryspam")
    for options in ([], ["--good", kind], ["--good", f"{kind}/mailboxes/INBOX"], ["--good", f"{kind}/*"]):
        [line] = account.run(account.command, "--init", *options, code=65).stderr.splitlines()
        assert b"--setup --agent dovecot" in line


MBSYNC = """
IMAPStore far
Host 127.0.0.1
Port {port}
User you
Pass secret
SSLType None
AuthMechs LOGIN

MaildirStore near
Path /home/you/synced/
Inbox /home/you/synced/INBOX

Channel all
Far :far:
Near :near:
Patterns *
Create Both
Expunge Both
SyncState *
CopyArrivalDate yes
"""


def test_mbsync_carries_a_sort_to_the_server(account):
    """Each spam has a UID in the inbox that Junk has given to another message, or has not yet reached."""
    late = [spam(number) for number in range(50, 54)]
    (account.inbox / "cur/1.early:2,DS").write_bytes(late[0])
    maildir(account.inbox, late[1:], first=50)
    (synced := account.home / "synced").mkdir()
    with imap_server(account, "") as port:
        mbsync = [program("mbsync"), "--quiet", "--all", "-c", account.write("mbsyncrc", MBSYNC.format(port=port))]
        account.run(*mbsync)
        assert all(",U=" in path.name for path in (synced / "INBOX/cur").iterdir())
        done = account.run(account.command, "--sort", synced / "INBOX", "--spam-to", synced / "Junk", "--json")
        assert json.loads(done.stdout)["spam"] == 4
        for _ in range(2):
            account.run(*mbsync)
    assert [len(held_in(path)) for path in (account.inbox, account.junk, synced / "Junk")] == [30, 34, 34]
    [marked] = account.junk.glob("cur/*:2,DS")
    assert b"u50@offers" in marked.read_bytes()
