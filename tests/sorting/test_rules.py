"""The rules of --sort, each on disk and on a server."""

import time

import pytest

from buryspam.store.log import last_activity
from imap_sorting import OLD_HAM, everywhere, missed_spam, new_in_inbox
from support import ham, run, spam, status


def test_spam_is_moved_and_ham_stays(mail, sort):
    mail.add("INBOX", [ham(50), spam(50)])
    counts = sort()
    assert (counts["spam"], counts["ham"], len(counts["moves"])) == (1, 31, 1)
    assert (new_in_inbox(mail), spam(50) in mail.held_in("Junk")) == ([ham(50)], True)


def test_mail_that_is_marked_as_deleted_stays(mail, sort):
    mail.add("INBOX", [spam(50)], ["\\Deleted"])
    mail.add("INBOX", [spam(51)], ["\\Deleted", "\\Answered"])
    assert (sort()["moves"], len(mail.held_in("Junk"))) == ([], 30)


@everywhere
def test_folder_that_spam_is_filed_into_is_a_spam_folder(mail, sort, learned):
    mail.add("Quarantine")
    mail.add("INBOX", map(spam, range(50, 90)))
    sort(to="Quarantine")
    assert (learned(), learned()) == ((30, 70), (30, 70))
    assert status(spam(90)).startswith("spam;")
    mail.move([spam(50)], "Quarantine", "INBOX")
    assert (sort()["moves"], learned()) == ([], (31, 69))


def test_trash_does_not_become_a_spam_folder(mail, sort, learned):
    mail.add("Trash", [ham(50)])
    mail.add("INBOX", [spam(50)])
    sort(to="Trash")
    assert learned() == (30, 30)
    mail.move([spam(50)], "Trash", "INBOX")
    assert sort(to="Trash")["moves"] == []


def test_dry_run_makes_no_spam_folder(mail, sort, learned):
    mail.add("Work", [ham(50)])
    sort("INBOX", "--dry-run", to="Work")
    assert learned() == (31, 30)


def test_copy_in_an_archive_of_spam_does_not_keep_spam_in_the_inbox(mail, sort, learned):
    mail.add("Spam-2025", [spam(50)])
    learned()
    mail.add("INBOX", [spam(50)])
    assert len(sort()["moves"]) == 1


@pytest.mark.parametrize("mail", ["on disk"], indirect=True)
def test_spam_that_delivery_only_marked_is_moved(mail, sort):
    (mail / "INBOX" / "new/1.host").write_bytes(run("--filter", stdin=spam(50)).stdout)
    assert len(sort()["moves"]) == 1


def test_mail_that_the_user_junked_is_not_taken_out_again(mail, sort):
    mail.add("INBOX", [missed_spam(1)])
    sort()
    mail.move([missed_spam(1)], "INBOX", "Junk")
    sort()
    assert sort("Junk", "--ham-to", mail / "INBOX")["moves"] == []


def test_mail_that_is_marked_as_not_junk_stays(mail, sort):
    mail.add("INBOX", [spam(50)], ["$NotJunk"])
    assert sort()["moves"] == []


def test_correction_outranks_the_verdict(mail, sort):
    mail.add("INBOX", [spam(50), ham(50)])
    run("--learn", "ham", "--set=learning=static", stdin=spam(50))
    run("--learn", "spam", "--set=learning=static", stdin=ham(50))
    sort()
    assert new_in_inbox(mail) == [spam(50)]


@everywhere
def test_mail_that_was_passed_counts_as_good_only_once_it_is_read(mail, sort, learned):
    mail.add("INBOX", [missed_spam(1), missed_spam(2)])
    assert sort()["moves"] == []
    assert learned() == (30, 30)
    mail.flag(missed_spam(1), "INBOX", "\\Seen")
    assert learned() == (31, 30)


def test_mail_that_init_found_before_it_was_passed_does_not_count_either(mail, sort, learned):
    sort()
    mail.date_from(int(time.time()) + 1)
    mail.add("INBOX", [missed_spam(1)])
    assert learned() == (31, 30)
    sort()
    assert learned() == (30, 30)


def test_unread_mail_that_was_learned_before_the_first_sort_still_counts(mail, sort, learned):
    mail.add("INBOX", [ham(50), missed_spam(1)])
    assert learned() == (32, 30)
    sort()
    sort()
    assert learned() == (32, 30)


def test_verdicts_make_the_record(mail, sort, learned, command):
    mail.add("INBOX", [spam(50), spam(51), ham(50), missed_spam(1)], ["\\Seen"])
    sort()
    mail.move([spam(50)], "Junk", "INBOX")
    mail.move([missed_spam(1)], "INBOX", "Junk")
    sort()
    learned()
    record = command("--stats")["record"]
    assert [record[each] for each in ("spam_caught", "spam_missed", "false_alarms", "ham_passed")] == [1] * 4


def test_verdict_that_the_guard_holds_back_is_not_moved(mail, sort, command):
    mail.move(OLD_HAM[5:], "INBOX")
    command("--init", "--set=remember=0")
    mail.add("INBOX", [spam(50)])
    assert len(sort("INBOX", "--dry-run", "--set=caution=off")["moves"]) == 1
    counts = sort()
    assert (counts["unsure"], counts["moves"]) == (1, [])


@pytest.mark.parametrize("moved_by_user", [True, False])
def test_old_spam_that_left_the_inbox_by_way_of_junk_is_not_remembered_as_ham(mail, sort, learned, moved_by_user):
    mail.add("INBOX", [spam(60)])
    assert learned() == (31, 30)
    if moved_by_user:
        mail.move([spam(60)], "INBOX", "Junk")
    sort()
    mail.move([spam(60)], "Junk")
    mail.move([ham(1)], "INBOX")
    assert learned() == (30, 30)


def test_twins_are_both_moved(mail, sort):
    mail.add("INBOX", [spam(50)] * 2)
    sort()
    assert mail.held_in("Junk").count(spam(50)) == 2


@everywhere
def test_folder_that_has_gone_costs_only_itself(mail, sort, command):
    both = ["--sort", mail / "Lists", mail / "INBOX", "--spam-to", mail / "Junk"]
    mail.add("INBOX", [spam(50)])
    assert command(*both, code=66) is None  # It has never been there, so it may be a slip.
    mail.add("Lists")
    command(*both)
    mail.remove("Lists")
    mail.add("INBOX", [spam(51)])
    assert len(command(*both, code=66)["moves"]) == 1
    assert (command.err.count("\n"), "Lists" in command.err) == (1, True)


def test_only_a_run_that_sorts_counts_as_activity(mail, sort, home):
    sort("INBOX", "--dry-run")
    sort("Nowhere", code=66)
    assert last_activity(home / ".buryspam") == {}
    sort()
    assert list(last_activity(home / ".buryspam")) == ["sort"]
