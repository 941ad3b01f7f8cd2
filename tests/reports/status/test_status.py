import shutil
import time
from datetime import date, timedelta

import pytest

from buryspam.learning.initialise import initialise
from buryspam.settings.rcfile import load_settings
from buryspam.store.log import DAILY, DELIVERY, SORT, STAND_IN
from reporting import DAY, execute, findings, from_friend, problems, stamped, unread, was_active
from support import dated, ham, maildir, message, report, run, snapshot, spam


def test_working_filter_exits_0_and_is_silent_with_quiet(working, home):
    before = snapshot(home)
    shown = run("--status").out
    assert shown.startswith("buryspam is working.")
    assert "The last verdict was given 2 days ago, at delivery." in shown
    assert "30 ham and 30 spam are few to learn from" in shown
    assert run("--status", "--quiet").stdout == b""
    assert snapshot(home) == before


@pytest.mark.parametrize("has_mail", [False, True])
def test_with_no_state_it_says_to_set_up_and_makes_no_file(home, has_mail, request):
    if has_mail:
        request.getfixturevalue("inbox")
    before = sorted(home.rglob("*"))
    found = problems()
    assert "--setup" in found["word-file"]
    assert len(found) == 1
    assert sorted(home.rglob("*")) == before


def test_no_verdict_at_all_is_a_problem_until_a_real_delivery(words, inbox):
    assert list(problems()) == ["filtering"]
    run("--deliver", stdin=ham(50))
    assert findings(code=0)["filtering"]["level"] == "ok"


def test_worst_comes_first_and_quiet_prints_only_problems(words):
    levels = [line.split()[0] for line in run("--status", code=1).out.splitlines()[2:] if line[0] != " "]
    assert levels == ["problem", "notice", "notice", "ok", "ok"]
    lines = run("--status", "--quiet", code=1).out.splitlines()
    assert [line.split()[0] for line in lines if line] == ["buryspam", "problem", "Put"]


def test_mail_that_has_come_with_no_verdict_since_the_last_init_is_noticed(working, inbox):
    unread(inbox, [ham(51)], days_ago=1)
    unread(maildir(inbox / ".Lists"), map(ham, range(60, 65)))
    unread(inbox / ".Junk", map(spam, range(60, 65)))
    assert findings(code=0)["filtering"]["level"] == "notice"
    unread(inbox, [ham(52), ham(53)], days_ago=1)
    run("--filter", stdin=ham(54))  # A trial by hand proves nothing.
    assert problems()["filtering"].startswith("3 recent messages came to ~/Maildir with no verdict.")
    unread(inbox, [stamped("ham", ham(55))])
    assert "takes some mail past buryspam" in findings(code=0)["filtering"]["remedy"]


def test_header_that_tells_of_a_fault_is_no_verdict(working, inbox):
    unread(inbox, [stamped("error", ham(number), 0.5, "damaged") for number in range(51, 54)])
    assert "is run, but cannot judge" in problems()["filtering"]


def test_user_who_set_up_with_no_spam_is_told_of_that_and_of_no_fault(home):
    inbox = maildir(home / "Maildir", map(ham, range(30)))
    run("--setup", "--agent", "postfix")
    run("--deliver", stdin=ham(50))
    found = problems()
    assert found.keys() == {"filtering", "training"}
    assert "Mail does reach buryspam" in found["filtering"]
    assert "Move some spam" in found["training"]
    maildir(inbox / ".Junk", map(spam, range(30)))
    run("--init")
    run("--deliver", stdin=ham(51))
    assert findings(code=0)["faults"]["level"] == "ok"


@pytest.mark.parametrize(("days_between", "is_broken"), [(0, True), (3, False)])
def test_run_of_spam_that_nothing_filed_is_noticed_and_not_taken_for_rescued(working, inbox, days_between, is_broken):
    for number in range(20):
        unread(inbox / ".Junk", [stamped("spam", spam(60 + number))], days_ago=2.5 + number)
    for number in range(5):
        unread(inbox, [stamped("spam", spam(90 + number))], days_ago=1 + number * days_between)
    assert report("--init")["unread"] == 1 + 5 * is_broken
    assert ("unfiled" in findings(code=0)) == is_broken


def test_verdict_dated_in_the_future_does_not_vouch_for_the_filter(working, inbox):
    unread(inbox, [stamped("ham", ham(51))], days_ago=-300)
    unread(inbox, map(ham, range(52, 55)))
    assert list(problems()) == ["filtering"]


def test_verdicts_on_mail_that_never_reaches_the_folders_are_noticed(words):
    was_active(words.parent, DELIVERY, 0)
    assert "no message in your folders has one" in findings(code=0)["filtering"]["text"]


@pytest.mark.parametrize(("way", "remedy"), [(SORT, "Run your --sort"), (STAND_IN, "mail client")])
def test_other_ways_of_filtering_have_a_day_to_take_new_mail(words, inbox, way, remedy):
    was_active(words.parent, way, 2.5)
    unread(inbox, map(ham, range(50, 55)), days_ago=3)
    unread(inbox, map(ham, range(55, 60)), days_ago=0.5)
    assert findings(code=0)["filtering"]["level"] == "ok"
    unread(inbox, map(ham, range(60, 63)), days_ago=2)
    assert remedy in problems()["filtering"]


def test_daily_job_that_has_not_run_is_a_notice_until_learning_has_stopped(working):
    assert "--daily is scheduled" in findings(code=0)["learning"]["remedy"]
    was_active(working, DAILY, 0)
    assert findings(code=0)["learning"]["level"] == "ok"
    execute(working / "cache.db", "UPDATE meta SET saved = ?", time.time() - 9.5 * DAY)
    assert problems()["learning"].startswith("It last learned from your folders 9 days ago.")


def test_user_with_no_mail_yet_has_no_problem(home):
    maildir(home / "Maildir")
    initialise(load_settings(), may_wait=True)
    findings(code=0)


def file_spam(inbox, verdicts, first=100):
    """In order of arrival, and as the user has left it."""
    for number, verdict in enumerate(verdicts, first):
        unread(inbox / ".Junk", [stamped(verdict, spam(number))], days_ago=3 - number / 100)
    run("--init")


def test_missing_much_of_the_spam_that_is_filed_is_a_problem_with_a_remedy(working, inbox, home):
    file_spam(inbox, ["spam", "spam", "spam", "ham"] * 10)
    assert findings(code=0)["catch"]["text"] == "It caught 30 of the last 40 spams that it or you filed."
    file_spam(inbox, ["ham"] * 35, first=140)
    assert problems()["catch"].startswith("It caught 18 of the last 60 spams that it or you filed. The blend method")
    assert "raised threshold" in problems("--set=threshold=0.9999")["catch"]
    (home / ".buryspamrc").write_text("method = blend")
    run("--init")
    assert "--explain" in problems()["catch"]
    file_spam(inbox, ["spam"], first=175)
    assert findings(code=0)["catch"]["level"] == "notice"


def test_spam_that_blend_mostly_marks_unsure_is_no_problem(working, inbox, home):
    (home / ".buryspamrc").write_text("method = blend")
    file_spam(inbox, ["unsure", "unsure", "ham"] * 7)
    assert "marked unsure" in findings(code=0)["catch"]["remedy"]


def test_folder_that_has_gone_is_a_problem_before_init_fails_on_it(working, inbox):
    inbox.rename(inbox.with_name("elsewhere"))
    assert "cannot find the folder" in problems()["folders"].lower()


def test_someone_who_has_only_pressed_the_spam_button_is_told_to_mark_good_mail(home):
    for number in range(3):
        run("--learn", "spam", stdin=spam(number))
    was_active(home / ".buryspam", STAND_IN, 3)
    unread(maildir(home / "Maildir"), map(ham, range(50, 55)), days_ago=2)  # The client never sees these.
    assert list(found := problems()) == ["training"]
    assert "0 ham and 3 spam" in found["training"]
    assert "Mark some good messages" in found["training"]
    run("--learn", "ham", stdin=ham(0))
    assert "only marked unsure until there are 10 good messages. Mark some good" in problems()["training"]


def test_set_up_with_no_spam_yet_is_told_to_file_some(home):
    maildir(home / "Maildir", map(ham, range(30)))
    initialise(load_settings(), may_wait=True)
    assert "Move some spam to your Junk folder" in problems()["training"]


def test_mail_of_a_known_sender_unread_in_junk_is_a_problem_until_it_is_read(working, inbox):
    junk = inbox / ".Junk"
    unread(junk, [stamped("spam", message("prize", "Your order 17", "shop@shop.example"), 0.91), spam(53)])
    unread(junk, [stamped("spam", from_friend(spam(54), 2))], days_ago=10)
    assert "junk" not in findings(code=0)
    [lost] = unread(junk, [stamped("spam", from_friend(spam(51), 1))])
    for _ in ("before it is learned as spam", "and after"):
        [line] = findings(code=1)["junk"]["details"]
        assert "Junk  u1@friends.example" in line
        run("--init")
    lost.rename(junk / "cur" / f"{lost.name}:2,S")
    assert "junk" not in findings(code=0)
    unread(junk, [stamped("ham", from_friend(ham(56), 4))])  # Only the user can have put it there.
    assert len(findings(code=0)["junk"]["details"]) == 1


def test_spam_that_is_left_in_the_inbox_is_named_until_it_is_moved(working, inbox):
    [file] = unread(inbox, [stamped("ham", spam(50))])
    file = file.rename(inbox / "cur" / f"{file.name}:2,S")
    run("--init")
    [line] = findings(code=0)["misfiled"]["details"]
    assert "Maildir  u50@offers.example" in line
    assert [each["sender"] for each in report("--stats")["misfiled"]] == ["u50@offers.example"]
    file.rename(inbox / ".Junk/cur" / file.name)
    assert "misfiled" not in findings(code=0)


def test_mail_that_is_set_aside_is_told_with_the_day_that_it_will_be_erased(working, inbox, home):
    shutil.rmtree(inbox / ".Junk/cur")
    maildir(inbox / ".Junk")
    run("--init")
    other = maildir(home / "other", [stamped("ham", ham(number)) for number in range(30)])
    run("--init", "--good", other, "--bad", maildir(home / "other-spam", [spam(70)]))
    found = findings(code=0)["memory"]
    erased = date.fromtimestamp(time.time()) + timedelta(365)
    assert found["text"].endswith(f"30 messages, the first to be erased on {erased}.")
    assert found["details"] == ["~/Maildir/.Junk"]
    execute(working / "user.db", "UPDATE records SET aside = aside - ? WHERE aside", 360 * DAY)
    assert list(problems()) == ["memory"]


def test_account_on_a_server_is_reported_with_no_connection(remote, trained, home):
    remote.add("Junk", [dated(from_friend(ham(50), 1), time.time())])
    run("--init")
    was_active(home / ".buryspam", SORT, 4)
    trained.commands.clear()
    assert problems()["filtering"].startswith("--sort has not finished a run for 4 days.")
    assert "u1@friends.example" in findings(code=1)["junk"]["details"][0]
    was_active(home / ".buryspam", DELIVERY, 0)
    assert "--sort has not finished" in problems()["filtering"]
    was_active(home / ".buryspam", SORT, 20)
    assert "filtering" not in problems()
    assert trained.commands == []


def test_user_of_a_sites_word_file_needs_no_training(words, inbox, home):
    site = words.rename(home / "site.db")
    shutil.rmtree(words.parent)
    (home / ".buryspamrc").write_text(f"site_word_file = {site}")
    run("--deliver", stdin=ham(50))
    assert findings(code=0)["learning"]["level"] == "notice"
    site.write_bytes(b"")
    assert "administrator" in problems()["word-file"]


def test_inbox_that_is_not_learned_from_is_noticed(working, home):
    options = ("--set=good_dirs=~/Maildir", "--set=inbox=~/post")
    run("--deliver", *options, stdin=ham(99))
    assert "good mail in ~/post, but --init does not learn" in run("--status", *options).out
    assert "does not learn" not in run("--status", *options, "--set=good_dirs=~/post").out
