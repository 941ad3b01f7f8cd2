"""The record in --stats counts what the user has looked at."""

from reporting import stamped, unread
from support import ham, maildir, mbox, report, run, spam


def record_of(stats):
    return [stats["record"][key] for key in ("spam_caught", "spam_missed", "false_alarms", "ham_passed")]


def test_spam_that_nobody_has_filed_counts_in_the_estimate_but_not_yet_in_the_record(words, inbox):
    caught = unread(inbox / ".Junk", [stamped("spam", spam(number)) for number in range(100, 108)])
    missed = unread(inbox, [stamped("ham", spam(number)) for number in range(108, 120)])
    run("--init")
    stats, shown = report("--stats"), run("--stats").out
    assert (record_of(stats), stats["unread"]) == ([0, 0, 0, 0], {"called_spam": 8, "passed": 12})
    assert shown.startswith("It caught about 40% of your spam: 8 of 20.")
    assert "You have not filed 12 of those that it missed" in shown

    for file in missed:
        file.rename(inbox / ".Junk/new" / file.name)
    run("--init")
    assert record_of(report("--stats")) == [0, 12, 0, 0]
    assert "You have not looked at 8 of those that it caught" in run("--stats").out

    for file in caught:
        file.rename(inbox / ".Junk/cur" / f"{file.name}:2,S")
    run("--init")
    stats = report("--stats")
    assert (record_of(stats), stats["unread"]) == ([8, 12, 0, 0], {"called_spam": 0, "passed": 0})

    for file in inbox.glob(".Junk/cur/*"):
        file.unlink()
    run("--init")
    assert report("--stats")["estimate"] == {"caught": 8, "spam": 20}


def test_unread_mail_counts_once_it_is_corrected_or_rescued_but_not_for_its_sender(words, inbox):
    from_friend = stamped("ham", ham(100).replace(b"u100@", b"u1@"))
    corrected, *_ = unread(inbox, [stamped("ham", spam(100)), from_friend])
    [lost] = unread(inbox / ".Junk", [stamped("spam", ham(101))])
    run("--init")
    run("--learn", "spam", corrected)
    lost.rename(inbox / "new" / lost.name)
    assert report("--init")["ham"] == 32
    stats = report("--stats")
    assert (record_of(stats), stats["unread"]) == ([0, 1, 1, 0], {"called_spam": 0, "passed": 1})


def test_spam_mbox_that_is_never_opened_is_left_out_unless_no_store_keeps_read_marks(home):
    (home / "spam").write_bytes(mbox(stamped("spam", spam(number)) for number in range(5)))
    (home / "unmarked").write_bytes(mbox(stamped("ham", ham(number)) for number in range(5)))
    run("--init", "--good", home / "unmarked", "--bad", home / "spam")
    assert record_of(report("--stats")) == [5, 0, 0, 5]
    run("--init", "--good", maildir(home / "marked", [stamped("ham", ham(9))]), "--bad", home / "spam")
    stats = report("--stats")
    assert (record_of(stats), stats["unread"]["called_spam"]) == ([0, 0, 0, 1], 5)
