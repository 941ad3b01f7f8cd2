"""What a message was learned as, and mail that looks misfiled, in --explain and --stats."""

import pytest

from reporting import call_misfiled, stamped, unread
from support import ham, maildir, report, run, snapshot, spam


def learned_line(raw, *options):
    [line] = [line for line in run("--explain", *options, stdin=raw).out.splitlines() if line.startswith("Learned: ")]
    return line.removeprefix("Learned: ")


def test_explain_says_what_a_message_was_learned_as_and_why(words, inbox, home):
    [passed] = unread(inbox, [stamped("ham", spam(50))])
    run("--init")
    run("--learn", "ham", stdin=spam(2))
    before = snapshot(home)
    assert learned_line(ham(1)) == "as ham, because it lies in a good folder (~/Maildir)"
    assert learned_line(spam(1)) == "as spam, because it lies in a spam folder (~/Maildir/.Junk)"
    assert learned_line(spam(2)) == "as ham, because you corrected it (~/Maildir/.Junk)"
    assert learned_line(passed.read_bytes()).startswith("no, because buryspam let it through, and you have not read")
    assert learned_line(spam(99)) == "no, because the last --init did not find it in your folders"
    learned = report("--explain", passed)["learned"]
    assert (learned["label"], learned["reason"], learned["folders"]) == (None, "unread", [str(inbox)])
    assert snapshot(home) == before


def test_explain_tells_what_the_word_file_has_from_what_it_will_have(words):
    run("--learn", "ham", "--set", "learning=static", stdin=spam(2))
    assert learned_line(spam(2)).startswith("as spam; the next --init learns it as ham, because you corrected it")
    run("--filter", "--set", "learning=automatic", stdin=spam(99))
    assert learned_line(spam(99)).startswith("as spam; the next --init forgets it, because")


@pytest.mark.parametrize("name", ["cache.db", "user.db"])
def test_explain_gives_its_verdict_though_the_rest_of_the_state_is_damaged(words, name):
    words.with_name(name).write_bytes(b"not a database" * 100)
    done = run("--explain", stdin=spam(99))
    assert "Verdict: spam" in done.out
    assert "cannot tell what the message was learned as" in done.err


def test_misfiled_mail_leads_the_stats_until_it_is_confirmed_or_corrected(inbox, home):
    maildir(inbox, [spam(50), spam(51)], first=50)
    maildir(inbox / ".Junk", [ham(50)], first=50)
    (home / ".buryspamrc").write_text("method = blend")
    run("--init")
    call_misfiled(home / ".buryspam/words.db", [ham(50), spam(50), spam(51), spam(99)])
    listed = [(each["label"], each["folder"], each["sender"]) for each in report("--stats")["misfiled"]]
    assert listed == [
        ("spam", "Junk", "u50@friends.example"),
        ("ham", "Maildir", "u50@offers.example"),
        ("ham", "Maildir", "u51@offers.example"),
    ]
    lines = run("--stats").out.splitlines()
    assert lines[0] == "3 messages may be misfiled"
    subject = ham(50).decode().partition("Subject: ")[2].split()[0]
    assert lines[2].split() == ["good", "mail", "Junk", "2026-04-21", "u50@friends.example", subject]
    assert "may be misfiled" in run("--explain", stdin=spam(50)).out

    run("--learn", "ham", stdin=spam(50))
    run("--learn", "spam", stdin=spam(51))
    assert [each["sender"] for each in report("--stats")["misfiled"]] == ["u50@friends.example"]


@pytest.mark.parametrize("method", ["craig", "graham", "obied", "features"])
def test_method_that_only_counts_finds_spam_left_among_the_good_mail(inbox, home, method):
    (home / ".buryspamrc").write_text(f"method = {method}")
    # Its own words must not speak for it, however often it has them.
    left = spam(50).replace(b"offe50", b" ".join(b"rare%c " % letter * 9 for letter in b"abcdefghijklmnop"))
    maildir(inbox, [left, stamped("spam", spam(51)), spam(52)], first=50)
    [answered] = inbox.glob("cur/*.M52.*")
    answered.rename(f"{answered}R")
    run("--init")
    assert [each["sender"] for each in report("--stats")["misfiled"]] == ["u50@offers.example"]
    assert [report("--explain", stdin=raw)["learned"]["misfiled"] for raw in (left, ham(1))] == [True, False]
    run("--learn", "ham", stdin=left)
    assert report("--stats")["misfiled"] == []


def test_what_blends_own_fit_finds_reaches_the_stats(inbox):
    maildir(inbox, [*map(ham, range(30, 100)), spam(200)], first=30)
    maildir(inbox / ".Junk", map(spam, range(30, 100)), first=30)
    run("--init", "--set", "method=blend")
    assert [each["sender"] for each in report("--stats")["misfiled"]] == ["u200@offers.example"]
