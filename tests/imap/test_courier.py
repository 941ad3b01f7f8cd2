"""Courier, which forgets the UIDs that it gives in a folder that is opened read-only."""

import time

from imap_courier import on_courier
from imap_proxy import FETCHING
from imap_server import hand_over
from support import ham, refusal, report, spam

pytestmark = on_courier


def uids(remote):
    return {raw: uid for uid, (raw, _, _) in remote.state("INBOX").items()}


def test_courier_gives_a_uid_again_that_it_gave_under_examine(remote):
    with remote.client("INBOX"):
        remote.add("INBOX", [spam(50), ham(50)])
    given = uids(remote)[spam(50)]
    remote.file_of(spam(50)).unlink()
    assert uids(remote)[ham(50)] == given


def test_folder_that_no_reader_has_opened_trains_and_is_read_only_once(remote, proxy):
    def slowly(command, ask):
        if "BODY" in command and len(proxy.sent(FETCHING)) == 1:
            time.sleep(1.1)  # Until it is stored, a folder's UIDVALIDITY is the time in seconds.
        return ask()

    proxy.meddle = slowly
    assert report("--init", "--good", proxy.url)["read"] == 60
    assert report("--init")["read"] == 0


def test_uid_that_was_seen_is_never_given_to_other_mail(remote, trained):
    remote.add("INBOX", [ham(50), ham(51)])
    assert report("--init")["ham"] == 32
    remote.file_of(ham(50)).unlink()
    remote.add("INBOX", [ham(52)])
    summary = report("--init", "--set=remember=0")
    assert (summary["ham"], summary["read"], uids(remote)[ham(52)]) == (32, 1, 33)


def test_mail_that_courier_hides_without_a_word_keeps_its_label_and_counts_once_when_it_is_back(remote, trained):
    """To a client, a folder whose cur is closed looks just like one that the user has emptied."""
    for mode, shown in ((0, 0), (0o700, 30)):
        (remote.directory("Junk") / "cur").chmod(mode)
        assert (len(remote.state("Junk")), report("--init")["spam"]) == (shown, 30)


def test_account_can_be_changed_as_on_dovecot(remote):
    remote.add("Work/Plans", [ham(50)], flags=["\\Seen", "Work"])
    remote.move([spam(0)], "Junk", "Work/Plans")
    remote.renumber("Work/Plans")
    state = remote.state("Work/Plans")
    assert [state[uid][:2] for uid in (1, 2)] == [(spam(0), set()), (ham(50), {b"\\Seen", b"Work"})]
    assert len(remote.held_in("Junk")) == 29


def test_full_account_is_named_and_keeps_its_mail(remote, trained):
    remote.add("INBOX", [spam(50)])
    (remote.maildir / "maildirsize").write_text("10C\n20000 62\n")
    hand_over(remote.maildir)
    assert "the account is full" in refusal("--sort", trained.url, "--spam-to", f"{trained.url}/Junk", code=75)
    assert spam(50) in remote.held_in("INBOX")
