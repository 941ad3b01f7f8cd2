"""What real servers make of the mail and the folders that a delivery has written."""

import subprocess

import pytest
from imapclient.exceptions import IMAPClientError

from buryspam.delivery.filing import HeldMessage, file_in
from buryspam.folders import BAD, MAILDIR, MBOX, Folder
from delivering import FORGED_FLAGS
from imap_courier import COURIER
from imap_server import hand_over
from support import COMMAND, ham, program, run, spam


def subscribed(remote):
    with remote.client() as client:
        return {name for _, _, name in client.list_sub_folders()}


@pytest.mark.parametrize("has_list", [False, True])
@pytest.mark.parametrize("remote", [{}, COURIER], indirect=True)
def test_spam_folder_that_a_delivery_makes_is_subscribed(remote, has_list):
    with remote.client("INBOX") as client:
        if has_list:
            client.subscribe_folder(remote.name_of("Junk"))
    assert not {"Held/Spam", "INBOX.Held.Spam"} & (before := subscribed(remote))
    file_in(Folder(str(remote.maildir / ".Held.Spam"), "", MAILDIR, BAD), HeldMessage(iter([spam(99)])))
    hand_over(remote.maildir)
    assert before < (after := subscribed(remote))
    assert {"Held/Spam", "INBOX.Held.Spam"} & after


@pytest.mark.parametrize("remote", [{"quota_rule": "*:messages=61"}], indirect=True)
def test_dovecot_counts_what_is_delivered_towards_its_quota(remote):
    for code in (0, 75):
        run("--deliver", f"--set=inbox={remote.maildir}", stdin=ham(99), code=code)
        hand_over(remote.maildir)
        with remote.client() as client, pytest.raises(IMAPClientError, match="OVERQUOTA"):
            client.append("INBOX", ham(98))


@pytest.mark.parametrize("agent", ["--deliver", "procmail"])
def test_sender_sets_no_flag_in_dovecot_s_mbox(imap_server, home, agent):
    remote = imap_server.new_account(mail="mbox:~/mail:INBOX=~/inbox")
    (inbox := remote.maildir.parent / "inbox").touch()
    (home / "rc").write_text(f"HOME={home}\n:0 fw\n| {' '.join(COMMAND)} --filter --for-mbox\n:0:\n{inbox}\n")
    procmail = [program("procmail"), "-f", "a@example.org", "-m", home / "rc"]
    for raw in (FORGED_FLAGS + ham(1), ham(2)):
        command = procmail if agent == "procmail" else [*COMMAND, agent, f"--set=inbox={inbox}"]
        subprocess.run(command, input=raw, check=True)
    hand_over(inbox.parent)
    assert [(uid, flags) for uid, (_, flags, _) in remote.state("INBOX").items()] == [(1, set()), (2, set())]
    file_in(Folder(str(inbox.parent / "mail/Junk"), "", MBOX, BAD), HeldMessage(iter([spam(99)])))
    hand_over(inbox.parent)
    assert subscribed(remote) == {"Junk"}
