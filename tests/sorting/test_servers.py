"""--sort on a server."""

import pytest

from imap_proxy import FETCHING, cutting
from imap_sorting import DESTRUCTIVE, NEW_SPAM, OLD_HAM, assert_sorted, on_servers_with, sorting
from support import ham, refusal, report, run, snapshot, spam


@on_servers_with("MOVE UIDPLUS", "MOVE", "UIDPLUS", "")
def test_spam_is_moved_with_its_bytes_flags_and_date_and_nothing_else_changes(remote, trained):
    offered = set(remote.settings["imap_capability"].split()) & {"MOVE", "UIDPLUS"}
    remote.add("INBOX", [ham(50), spam(50)])
    remote.add("INBOX", [spam(51)], flags=["\\Seen", "\\Draft", "Work"])
    remote.add("INBOX", [ham(52), spam(52)], flags=["\\Deleted"])  # By another client, which may yet undo it.
    inbox, junk = remote.state("INBOX"), remote.state("Junk")
    out = run(*sorting(trained)).out
    assert "33 messages: 2 spam, 31 ham" in out
    assert list(remote.state("Junk").values()) == [*junk.values(), inbox[32], inbox[33]]
    for uid in (32, 33):
        if not offered:
            inbox[uid][1].add(b"\\Deleted")
        else:
            del inbox[uid]
    assert remote.state("INBOX") == inbox
    assert ("only marked as deleted" in out) == (not offered)
    assert trained.sent(DESTRUCTIVE) == []
    assert bool(trained.sent("^UID MOVE")) == ("MOVE" in offered)
    assert trained.sent("^UID EXPUNGE") == (["UID EXPUNGE 32,33"] if offered == {"UIDPLUS"} else [])


def test_dry_run_changes_nothing_here_or_there(remote, trained, home):
    remote.add("INBOX", NEW_SPAM)
    before = remote.state("INBOX"), snapshot(home)
    planned = report(*sorting(trained, "--dry-run"))
    assert (remote.state("INBOX"), snapshot(home)) == before
    assert [move["path"].rpartition("/")[2] for move in planned["moves"]] == [";UID=31", ";UID=32"]
    assert report(*sorting(trained)) == planned | {"dry_run": False}


def test_ham_can_be_moved_too(remote, trained):
    remote.add("Unsorted", [ham(50), *NEW_SPAM])
    run("--sort", f"{trained.url}/Unsorted", "--spam-to", f"{trained.url}/Junk", "--ham-to", f"{trained.url}/INBOX")
    assert remote.state("Unsorted") == {}
    assert_sorted(remote, new_ham=[ham(50)])


def test_only_mail_that_is_new_is_judged(remote, trained):
    assert report(*sorting(trained))["ham"] == 30
    trained.commands.clear()
    assert report(*sorting(trained))["ham"] == 0
    assert (trained.sent("FETCH"), len(trained.commands) <= 8) == ([], True)
    remote.add("INBOX", [ham(50)])
    assert report(*sorting(trained))["ham"] == 1
    assert [command.split()[2] for command in trained.sent(FETCHING)] == ["31"]


@on_servers_with("MOVE UIDPLUS", "")
def test_rescued_mail_stays_and_counts_as_ham_and_as_a_false_alarm(remote, trained):
    remote.add("INBOX", [*NEW_SPAM, ham(50), ham(51)], flags=["\\Seen"])
    run(*sorting(trained))
    assert report("--init")["spam"] == 32
    remote.move([spam(50)], "Junk", "INBOX")
    remote.move([ham(51)], "INBOX", "Junk")
    assert report(*sorting(trained))["moves"] == []
    remote.renumber("INBOX")
    counts = report(*sorting(trained))
    assert (counts["moves"], counts["ham"], counts["skipped"]) == ([], 0, 32)
    assert spam(50) in remote.held_in("INBOX")
    summary = report("--init")
    assert (summary["ham"], summary["spam"]) == (32, 32)
    record = report("--stats")["record"]
    assert [record[each] for each in ("spam_caught", "spam_missed", "false_alarms", "ham_passed")] == [1] * 4


def test_rescued_mail_is_ham_though_it_is_then_deleted_but_not_if_it_goes_back_to_junk(remote, trained):
    remote.add("INBOX", [*NEW_SPAM, spam(52)])
    run(*sorting(trained))
    run("--init")
    remote.move([*NEW_SPAM], "Junk", "INBOX")
    remote.move([spam(52)], "Junk")
    remote.add("INBOX", [spam(52)])  # Sent again, and no rescue.
    run(*sorting(trained))
    remote.move([spam(50), spam(52)], "INBOX")
    remote.move([spam(51)], "INBOX", "Junk")
    summary = report("--init")
    assert (summary["ham"], summary["spam"], report("--lists")) == (31, 32, [])


def test_mail_rescued_from_the_providers_own_filter_stays(remote, trained):
    """One was there at the last --init, and one only at the last --sort."""
    remote.move([spam(3)], "Junk", "INBOX")
    remote.add("Junk", [spam(60)])
    assert report(*sorting(trained))["moves"] == []
    remote.move([spam(60)], "Junk", "INBOX")
    remote.add("INBOX", NEW_SPAM)
    run(*sorting(trained))
    assert remote.held_in("INBOX") == sorted([*OLD_HAM, spam(3), spam(60)])


@on_servers_with("UIDPLUS")
def test_twins_are_both_moved(remote, trained):
    remote.add("INBOX", [spam(50)] * 2)
    run(*sorting(trained))
    assert_sorted(remote, [spam(50)] * 2)


@pytest.mark.parametrize("folder", ["Spam", "Held"])
def test_mail_rescued_from_another_spam_folder_stays(remote, trained, folder):
    remote.add(folder)
    run("--init", "--good", trained.url, "--bad", f"{trained.url}/{folder}")
    remote.add(folder, [spam(60)])
    run(*sorting(trained))
    trained.commands.clear()
    run(*sorting(trained))
    assert (trained.sent("FETCH"), len(trained.commands) <= 9) == ([], True)
    remote.move([spam(60)], folder, "INBOX")
    assert report(*sorting(trained))["moves"] == []


def test_mail_that_was_read_before_is_not_fetched_from_the_spam_folder(remote, trained):
    remote.add("INBOX", [spam(50)])
    run(*sorting(trained))
    run(*sorting(trained))
    assert len(trained.sent(FETCHING)) == 2  # To judge the inbox, and to confirm the spam.


def test_other_message_of_the_same_size_and_date_is_no_rescue(remote, trained):
    remote.add("Junk", [spam(60)])
    run(*sorting(trained))
    raw, _, date = remote.state("Junk")[31]
    remote.move([raw], "Junk")
    with remote.client() as client:
        client.append("INBOX", raw.replace(b"60", b"61").replace(b"\n", b"\r\n"), msg_time=date)
    counts = report(*sorting(trained))
    assert (len(counts["moves"]), counts["rescued"]) == (1, 0)


def test_rescue_outlasts_a_run_that_then_fails(remote, trained):
    run(*sorting(trained))
    remote.move([spam(3)], "Junk", "INBOX")
    remote.add("INBOX", [spam(50)])
    working, trained.meddle = trained.meddle, cutting("^SELECT", "after")
    refusal(*sorting(trained), code=75)
    trained.meddle = working
    run(*sorting(trained))
    remote.move([spam(3)], "INBOX")
    summary = report("--init")
    assert (summary["ham"], summary["spam"]) == (31, 30)


def test_many_messages_take_no_long_command(remote, trained):
    remote.add("INBOX", map(spam, range(100, 2200)))
    assert len(report(*sorting(trained))["moves"]) == 2100
    assert remote.held_in("INBOX") == sorted(OLD_HAM)
    assert max(map(len, trained.commands)) < 3000


@pytest.mark.parametrize(
    ("target", "code", "complaint"),
    [
        ("{url}/Jnuk", 66, '(did you mean "Junk"?)'),
        ("{url}/inbox", 64, "is both the folder to sort and the one for spam"),
        ("{url}/Junk/;UID=1", 64, "is one message"),
        ("imap://bob@127.0.0.1:{port}/Junk", 64, "only within its account"),
        ("Maildir/.Junk", 64, "only within its account"),
    ],
)
def test_wrong_target_is_refused(remote, trained, target, code, complaint):
    target = target.format(url=trained.url, port=remote.server.port)
    assert complaint in refusal("--sort", f"{trained.url}/INBOX", "--spam-to", target, code=code)


def test_nothing_is_moved_before_training(remote, proxy):
    assert "--init" in refusal(*sorting(proxy), code=66)
    assert proxy.sent("SELECT") == []
