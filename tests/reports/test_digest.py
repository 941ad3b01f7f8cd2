import email
import email.policy
import re
import time

import pytest

from buryspam.reports.digest import _harmless, send_digest
from buryspam.reports.status import fault_finding
from buryspam.settings.rcfile import load_settings
from buryspam.store.log import START
from reporting import findings, from_friend, stamped, unread, was_active
from support import dated, ham, maildir, mbox, message, refusal, report, run, snapshot, spam


@pytest.fixture
def junk(words, inbox):
    """Of a user whose filter works."""
    unread(inbox, [stamped("ham", ham(50))], days_ago=2)
    return inbox / ".Junk"


def digests_in(inbox):
    return [file for file in sorted(inbox.glob("new/*")) if b"buryspam@localhost" in file.read_bytes()]


def text_of(raw):
    parsed = email.message_from_bytes(raw, policy=email.policy.default)
    assert parsed.get_content_type() == "text/plain"
    return parsed.get_content()


def named():
    return [each["sender"] for each in report("--digest", "--dry-run")["junk"]]


def test_with_nothing_to_say_it_writes_no_message_and_prints_nothing(junk, inbox):
    unread(junk, [stamped("spam", spam(number), 0.9) for number in range(60, 65)])
    assert run("--digest").stdout == run("--digest", "--dry-run").stdout == b""
    assert digests_in(inbox) == []


@pytest.mark.parametrize("method", ["craig", "blend", "tf-nb"])
def test_good_mail_in_junk_is_named_once_whether_or_not_it_has_been_learned_as_spam(junk, inbox, home, method):
    (home / ".buryspamrc").write_text(f"method = {method}")
    run("--init")
    unread(junk, [stamped("spam", ham(60)), stamped("spam", from_friend(spam(61), 1)), stamped("spam", spam(62))])
    before = snapshot(home)
    assert named() == ["u1@friends.example", "u60@friends.example"]
    assert snapshot(home) == before
    run("--init")
    shown = run("--digest", "--dry-run").out
    assert shown.startswith("Subject: buryspam: 2 messages in Junk may be good\n")
    assert "You have had 1 good message from u1@friends.example" in shown
    assert f"{time.strftime('%Y-%m-%d', time.gmtime())}, in Junk" in shown
    for _ in range(2):
        run("--digest")
    [sent] = digests_in(inbox)
    assert text_of(sent.read_bytes()) == shown.partition("\n\n")[2]
    unread(junk, [stamped("spam", ham(63))])
    assert named() == ["u63@friends.example"]


def test_what_the_user_has_put_in_junk_is_not_named(junk, inbox):
    moved, corrected = unread(inbox, [stamped("ham", ham(60))]) + unread(junk, [stamped("spam", ham(61))])
    run("--init")
    moved.rename(junk / "new" / moved.name)
    run("--learn", "spam", corrected)
    maildir(junk, [stamped("ham", ham(62))], first=62)
    assert named() == []
    maildir(junk, [stamped("spam", ham(63))], first=63)  # A rule may mark spam as read.
    assert named() == ["u63@friends.example"]


def test_mail_of_a_sender_whom_the_user_has_blocked_or_junked_is_not_named(junk, inbox):
    run("--block", "u1@friends.example")
    maildir(junk, [stamped("ham", from_friend(ham(60), 2))], first=60)
    run("--init")
    unread(junk, [stamped("spam", from_friend(ham(60 + number), number)) for number in (1, 2, 3)])
    assert named() == ["u3@friends.example"]


def test_mail_with_no_sender_is_named_all_the_same(junk):
    unread(junk, [stamped("spam", ham(60).replace(b"From: u60@friends.example\n", b""))])
    assert named() == [""]


def test_a_flood_is_named_ten_at_a_time_and_none_is_left_out(junk):
    unread(junk, [stamped("spam", ham(number)) for number in range(60, 72)])
    assert [len(report("--digest")["junk"]) for _ in range(3)] == [10, 2, 0]


def test_imitation_in_the_inbox_is_named_with_whom_it_imitates(junk, inbox):
    maildir(inbox, [message(f"garden lunch {n}", sender="Ann Archer <ann@archers.example>") for n in range(4)], 70)
    run("--init")
    run("--deliver", stdin=message("garden lunch thanks", "A favour", "Ann Archer <ann77@free.example>"))
    [found] = report("--digest")["imitations"]
    assert (found["sender"], found["subject"]) == ("ann77@free.example", "A favour")
    assert "ann@archers.example" in found["reason"]
    assert report("--digest")["imitations"] == []
    unread(junk, [stamped("spam", ham(60).replace(b"u60@friends.example", b"Ann Archer <u60@friends.example>"))])
    assert named() == []


def test_problem_is_told_once_and_again_only_if_it_comes_back(junk, inbox, home):
    for expected in (1, 2):
        (home / ".buryspamrc").write_text("treshold = 0.9")
        run("--digest")
        run("--digest")
        assert len(digests_in(inbox)) == expected
        (home / ".buryspamrc").unlink()
        run("--digest")
    assert 'did you mean "threshold"' in text_of(digests_in(inbox)[0].read_bytes())


def test_lack_of_verdicts_is_told_only_once_mail_has_come(inbox, home):
    run("--init")
    was_active(home / ".buryspam", START, 2)
    assert report("--digest")["problems"] == []
    unread(inbox, [ham(50)], days_ago=1)
    assert [each["topic"] for each in report("--digest")["problems"]] == ["filtering"]


def test_fault_of_the_daily_job_is_told_once_whatever_its_figures(junk):
    assert send_digest(load_settings(), [fault_finding("daily", "the server refused for 30 seconds")]).problems
    assert not send_digest(load_settings(), [fault_finding("daily", "the server refused for 45 seconds")]).problems


@pytest.mark.parametrize("name", ["user.db", "cache.db", "words.db"])
def test_damaged_state_is_told_of(junk, inbox, words, name):
    words.with_name(name).write_bytes(b"rubbish" * 999)
    run("--digest")
    assert f"{name} is damaged" in text_of(digests_in(inbox)[0].read_bytes())


@pytest.mark.parametrize("cure", ["restore", "start afresh"])
def test_digests_are_not_judged_or_learned_after_user_db_was_damaged(junk, inbox, words, home, cure):
    run("--backup", home / "backup.zip")
    unread(junk, [stamped("spam", ham(60))])
    run("--digest")
    words.with_name("user.db").write_bytes(b"rubbish" * 999)
    unread(junk, [stamped("spam", ham(61))])
    run("--digest")
    if cure == "restore":
        run("--restore", home / "backup.zip")
    else:
        words.with_name("user.db").unlink()
    run("--block", "buryspam@localhost")
    assert report("--sort", inbox, "--spam-to", junk)["moves"] == []
    earlier, later = digests_in(inbox)
    for file in (earlier, later):
        file.rename(inbox / "cur" / f"{file.name}:2,FS")
    assert report("--init")["ham"] == 30
    assert named() == ["u61@friends.example"]  # It could not be examined while the file was damaged.


def test_digest_that_cannot_be_filed_is_sent_the_next_time(junk, inbox, home):
    unread(junk, [stamped("spam", ham(60))])
    refusal("--digest", "--set=inbox=/dev/null/inbox", code=74)
    assert named() == ["u60@friends.example"]


def test_no_inbox_is_made_for_it(home):
    assert "Set inbox" in refusal("--digest", code=66)
    assert not (home / "Maildir").exists()


def test_spam_with_forged_dates_does_not_crowd_out_good_mail(junk, monkeypatch):
    monkeypatch.setattr("buryspam.reports.suspects._MOST_EXAMINED", 3)
    next_year = time.time() + 365 * 86_400
    forged = [b"Date: 1 Jan 2037 00:00:00 +0000\n" + dated(spam(number), next_year) for number in range(60, 65)]
    unread(junk, [stamped("spam", raw) for raw in forged], days_ago=1)
    unread(junk, [stamped("spam", ham(60))])
    assert [each.place.sender for each in send_digest(load_settings(), is_dry=True).junked] == ["u60@friends.example"]


def test_it_is_never_judged_or_learned_but_a_forged_one_is(junk, inbox):
    for number in (60, 61, 62):
        unread(junk, [stamped("spam", ham(number))])
        run("--digest")
    assert findings(code=0)["filtering"]["level"] == "ok"
    learned = [report("--init")[key] for key in ("ham", "spam")]
    read, junked, left = digests_in(inbox)
    read.rename(inbox / "cur" / f"{read.name}:2,FS")
    run("--learn", "spam", junked.rename(junk / "new" / junked.name))
    assert [report("--init")[key] for key in ("ham", "spam")] == learned
    (inbox / "new/forged").write_bytes(left.read_bytes().replace(b"u62@", b"u99@"))
    run("--block", "buryspam@localhost")
    moves = report("--sort", inbox, "--spam-to", junk)["moves"]
    assert [move["path"].rpartition("/")[2] for move in moves] == ["forged"]


def test_it_is_not_learned_from_an_mbox(home):
    (home / "inbox").write_bytes(mbox(stamped("ham", ham(number)) for number in range(30)))
    (home / "Junk").write_bytes(mbox([*map(spam, range(30)), stamped("spam", ham(60))]))
    (home / ".buryspamrc").write_text("good_dirs = ~/inbox\nbad_dirs = ~/Junk")
    run("--init")
    run("--digest")
    assert b"u60@friends.example" in (home / "inbox").read_bytes()
    assert report("--init")["ham"] == 30


def test_over_imap_it_is_appended_unread_and_is_neither_sorted_nor_learned(remote):
    run("--init", "--good", remote.url)
    sort = ("--sort", remote.url + "/INBOX", "--spam-to", remote.url + "/Junk")
    run(*sort)
    remote.add("Junk", [dated(raw, time.time()) for raw in (ham(60), spam(60))])
    for _ in range(2):
        run("--digest")
    [(raw, flags, _)] = [each for each in remote.state("INBOX").values() if b"buryspam@localhost" in each[0]]
    assert re.findall(r"<(u\d+@\w+)", text_of(raw)) == ["u60@friends"]
    assert b"\\Seen" not in flags
    run("--block", "buryspam@localhost")
    assert report(*sort)["moves"] == []
    remote.move([raw], "INBOX", "Junk")
    assert [report("--init")[key] for key in ("ham", "spam")] == [30, 32]


def test_mail_text_stays_text_and_holds_no_link(junk, inbox):
    subject = "=?utf-8?q?=0AFrom_me=0A=0A<b>=1B[2J=E2=80=8F_K=C3=B6ln?= https://evil.example/a or pay.evil.example"
    raw = re.sub(rb"Subject: .*", f"Subject: {subject}".encode(), from_friend(ham(60), 1))
    unread(junk, [stamped("spam", raw.replace(b"u1@friends.example", b'"www.evil.example" <u1@friends.example>'))])
    run("--digest")
    text = text_of(digests_in(inbox)[0].read_bytes())
    assert "  From:    [link] <u1@friends.example>\n" in text
    assert re.search(r"  Subject: From me <b>.* Köln \[link\] or pay\[\.\]evil\[\.\]example\n", text), text
    assert not set(text) & set("\x1b\u200f")


@pytest.mark.parametrize(
    ("text", "shown"),
    [
        ("see(HTTP://x)", "[link]"),
        ("bit.ly/abc", "[link]"),
        ("ht\u200btps:\u200b//evil.example", "[link]"),
        ("ｗｗｗ．evil．example", "[link]"),
        ("www.evil.example@x.example", "[link]"),
        (r"\\host\share", "[link]"),
        ("Amazon.com: your order", "Amazon[.]com: your order"),
        ("сайт.рф evil。com 203.0.113.9", "сайт[.]рф evil[.]com 203[.]0[.]113.9"),
        ("tel:555 mailto:a@b.example", "tel: 555 mailto: a@b[.]example"),
        ("Re: $19.99 at 10:30, v1.2. Thanks", "Re: $19.99 at 10:30, v1.2. Thanks"),
    ],
)
def test_nothing_that_a_mail_reader_would_make_a_link_of_survives(text, shown):
    assert _harmless(text) == shown
