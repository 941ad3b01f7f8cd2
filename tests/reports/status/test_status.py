import shutil
import time
from datetime import date, timedelta

import pytest

from buryspam.learning.initialise import initialise
from buryspam.settings.rcfile import load_settings
from buryspam.store.log import DELIVERY, SORT, STAND_IN
from reporting import DAY, execute, findings, problems, stamped, unread, was_active
from support import dated, ham, maildir, message, report, run, snapshot, spam


def test_working_filter_exits_0_and_is_silent_with_quiet(working, home):
    before = snapshot(home)
    shown = run("--status").out
    assert shown.startswith("buryspam is working.")
    assert "The last verdict was given 2 days ago, at delivery." in shown
    assert "and your crontab runs it." in shown
    assert "1,000 good messages are much better. Until then, doubtful spam is marked unsure." in shown
    assert run("--status", "--quiet").stdout == b""
    assert snapshot(home) == before


@pytest.mark.parametrize("has_mail", [False, True])
def test_with_no_state_it_says_to_set_up_and_makes_no_file(home, has_mail, request):
    if has_mail:
        request.getfixturevalue("inbox")
    before = sorted(home.rglob("*"))
    found = problems()
    assert "--setup" in found["word-file"]
    assert "No verdict has been seen" in found["filtering"]
    assert sorted(home.rglob("*")) == before


def test_no_verdict_at_all_is_a_problem_until_a_real_delivery(words, inbox):
    assert list(problems()) == ["filtering"]
    run("--deliver", stdin=ham(50))
    assert findings(code=0)["filtering"]["level"] == "ok"


def test_worst_comes_first_and_quiet_prints_only_problems(words, crontab):
    crontab.write_text("")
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


def test_init_that_has_stopped_is_a_problem_whether_or_not_it_is_scheduled(working, crontab):
    execute(working / "cache.db", "UPDATE meta SET saved = ?", time.time() - 9.5 * DAY)
    assert problems()["learning"].startswith("The last --init was 9 days ago, though your crontab should run it.")
    crontab.write_text("# 17 4 * * * buryspam --init\n0 8 * * * buryspam --status\n")
    assert "none is scheduled" in problems()["learning"]


@pytest.mark.parametrize("name", ["buryspam-init", "mine"])
def test_timer_counts_once_it_is_enabled(working, home, crontab, name):
    crontab.write_text("")
    (wants := home / ".config/systemd/user/timers.target.wants").mkdir(parents=True)
    (timer := wants.with_name(f"{name}.timer")).write_text("[Timer]\nOnCalendar=daily\n")
    timer.with_suffix(".service").write_text('[Service]\nExecStart="/opt/bin/buryspam" "--init"\n')
    assert "none is scheduled" in findings(code=0)["learning"]["text"]
    (wants / timer.name).symlink_to(timer)
    assert f"{name}.timer runs it" in findings(code=0)["learning"]["text"]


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


def test_doubtful_mail_unread_in_junk_is_a_problem_until_it_is_read(working, inbox):
    junk = inbox / ".Junk"
    from_friend = stamped("spam", spam(51).replace(b"u51@offers", b"u1@friends"))
    doubtful = unread(junk, [stamped("spam", message("prize", "Your order 17", "shop@shop.example"), 0.91), ham(51)])
    doubtful += unread(junk, [from_friend])
    unread(junk, [stamped("spam", spam(52)), spam(53), stamped("ham", ham(52).replace(b"friends", b"else"))])
    unread(junk, [stamped("spam", spam(54), 0.91)], days_ago=40)
    found = findings(code=1)["junk"]
    assert found["text"].endswith("3 messages.")
    assert [line.split()[2] for line in found["details"]] == [
        "u51@friends.example",
        "shop@shop.example",
        "u1@friends.example",
    ]
    assert found["details"][1].endswith("Junk  shop@shop.example  Your order 17")
    for file in doubtful:
        file.rename(junk / "cur" / f"{file.name}:2,S")
    assert "junk" not in findings(code=0)
    unread(junk, [stamped("unsure", spam(55), 0.8)], days_ago=10)
    unread(junk, [stamped("spam", spam(56), 0.98)])
    assert findings(code=0)["junk"]["text"].endswith("2 messages.")


def test_misfiled_mail_is_named_until_it_is_moved(inbox):
    maildir(inbox, [stamped("ham", spam(50))], first=50)
    run("--init")
    [line] = findings(code=0)["misfiled"]["details"]
    assert "Maildir  u50@offers.example" in line
    assert line.endswith("(looks like spam)")
    [file] = inbox.glob("cur/*.M50.*")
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
    assert found["text"].endswith(f"30 messages, to be erased on {erased}.")
    assert found["details"] == ["~/Maildir/.Junk"]
    execute(working / "user.db", "UPDATE evidence SET time = time - ? WHERE kind = 'aside'", 360 * DAY)
    assert list(problems()) == ["memory"]


def test_account_on_a_server_is_reported_with_no_connection(remote, trained, home):
    remote.add("Junk", [dated(ham(50), time.time())])
    run("--init")
    was_active(home / ".buryspam", SORT, 4)
    trained.commands.clear()
    assert problems()["filtering"].startswith("--sort has not finished a run for 4 days.")
    assert "u50@friends.example" in findings(code=1)["junk"]["details"][0]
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
