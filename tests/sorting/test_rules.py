"""The rules of --sort, each on disk and on a server."""

import pytest

from buryspam.store.log import last_activity
from imap_sorting import OLD_HAM, everywhere, missed_spam, new_in_inbox
from support import ham, message, run, spam, status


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
    mail.add("Work", [ham(50)], ["\\Seen"])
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


def test_unread_mail_waits_whether_or_not_it_has_been_judged(mail, sort, learned):
    mail.add("INBOX", [missed_spam(1)])
    assert learned() == (30, 30)
    sort()
    assert learned() == (30, 30)


def test_first_sort_finds_the_spam_that_lay_unread_before_the_first_training(mail, sort, learned):
    mail.add("INBOX", map(spam, range(50, 90)))
    assert (learned(), len(sort()["moves"])) == ((30, 30), 40)


@pytest.mark.parametrize("flag", ["\\Answered", "\\Flagged"])
def test_mail_that_the_user_has_answered_or_flagged_stays(mail, sort, flag):
    mail.add("INBOX", [spam(50)], [flag])
    assert sort()["moves"] == []


@pytest.mark.parametrize("is_seen_in_inbox", [True, False])
def test_spam_that_is_moved_to_junk_on_a_phone_acts_on_its_copies_in_the_next_run(mail, sort, is_seen_in_inbox):
    copies = [message("zebra quartz fjord " * 5, sender=f"x{n}@elsewhere{n}.example") for n in range(2)]
    sort()
    mail.add("INBOX", copies[:1])
    if is_seen_in_inbox:
        assert sort()["moves"] == []
    mail.move(copies[:1], "INBOX", "Junk")
    mail.add("INBOX", copies[1:])
    assert len(sort("INBOX", "--set=caution=off")["moves"]) == 1


def test_old_mail_is_judged_again_only_when_that_is_asked_for(mail, sort):
    mail.add("INBOX", [spam(50), spam(51)])
    mail.move([spam(3)], "Junk", "INBOX")
    mail.add("Good")
    assert len(sort()["moves"]) == 2
    counts = sort("INBOX", "--ham-to", mail / "Good")
    assert (counts["ham"], counts["skipped"], counts["moves"]) == (0, 0, [])
    assert len(sort("INBOX", "--ham-to", mail / "Good", "--again")["moves"]) == 30
    assert mail.held_in("INBOX") == [spam(3)]


def test_old_mail_that_is_corrected_is_moved_by_the_next_run(mail, sort):
    sort()
    run("--learn", "spam", stdin=ham(3))
    assert (len(sort()["moves"]), ham(3) in mail.held_in("Junk"), sort()["moves"]) == (1, True, [])


def test_filter_and_sort_agree_on_a_corrected_message(mail, sort):
    mail.add("INBOX", [spam(50)])
    run("--learn", "ham", "--set=learning=light", stdin=spam(50))
    assert status(spam(50), "--set=learning=light").startswith("ham")
    assert sort("INBOX", "--set=learning=light")["moves"] == []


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


def test_good_mail_that_leaves_by_way_of_junk_is_remembered_as_spam(mail, sort, learned):
    mail.move([ham(2)], "INBOX", "Junk")
    sort()
    mail.move([ham(2)], "Junk")
    mail.move([ham(1)], "INBOX")
    assert learned() == (29, 31)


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
    assert "sort" not in last_activity(home / ".buryspam")
    sort()
    assert "sort" in last_activity(home / ".buryspam")
