import gzip
import time
from base64 import encodebytes
from pathlib import Path

import pytest

import buryspam
from buryspam.folders.newest import is_among_newest
from buryspam.learning.initialise import initialise
from buryspam.settings.rcfile import load_settings
from support import SPAM_WORDS, ham, maildir, mbox, message, refusal, report, run, spam, status

BOUNCES = {path.stem: path.read_bytes() for path in sorted((Path(__file__).parent / "bounces").glob("*.eml"))}
POSTFIX = BOUNCES["postfix"]
ID = "original-1@example.net"


def sent(message_id, text="hello", extra=""):
    return f"{extra}From: me@example.net\nTo: pat@example.org\nMessage-ID: <{message_id}>\n\n{text}\n".encode()


def backscatter(bounce, number):
    return bounce.replace(b"original-1", b"forged-%d" % number).replace(b"nal-1", b"forged-%d" % number)


def outcome(raw):
    with buryspam.Filter() as judge:
        verdict = judge.classify(raw)
    return verdict.status, verdict.reason


def listed():
    return [(entry["list"], entry["address"]) for entry in report("--lists")]


@pytest.fixture
def sent_folder(inbox):
    """Junk is full of backscatter."""
    maildir(inbox / ".Junk", (backscatter(raw, number) for raw in BOUNCES.values() for number in range(8)), first=100)
    folder = maildir(inbox / ".Sent", [sent("earlier@example.net")])
    initialise(load_settings())
    return folder


@pytest.mark.parametrize("server", BOUNCES)
def test_bounce_is_ham_as_soon_as_its_original_is_in_sent_mail(sent_folder, server):
    assert outcome(BOUNCES[server]) == ("spam", "bayes")
    maildir(sent_folder, [sent(ID)], first=1)
    assert outcome(BOUNCES[server]) == outcome(BOUNCES[server].replace(b"\n", b"\r\n")) == ("ham", "own-bounce")
    assert outcome(backscatter(BOUNCES[server], 99)) == ("spam", "bayes")


def test_id_that_the_bounce_has_escaped_is_still_known(sent_folder):
    maildir(sent_folder, [sent("a=b@example.net")], first=1)
    assert outcome(BOUNCES["exchange"].replace(b"origi=\nnal-1", b"a=3Db")) == ("ham", "own-bounce")


def test_bounce_is_known_though_it_fails_dmarc_as_unsigned_ones_do(sent_folder):
    maildir(sent_folder, [sent(ID)], first=1)
    assert outcome(b"Authentication-Results: mx; dmarc=fail\n" + POSTFIX) == ("ham", "own-bounce")


@pytest.mark.parametrize("field", ["In-Reply-To", "References"])
def test_report_that_returns_nothing_is_known_by_its_own_header(sent_folder, field):
    maildir(sent_folder, [sent(ID)], first=1)
    bare = message(SPAM_WORDS, extra=f"X-Failed-Recipients: pat@example.org\n{field}: <{ID}>\n")
    assert outcome(bare) == ("ham", "own-bounce")


def test_late_bounce_is_known_after_its_original_was_deleted(sent_folder):
    maildir(sent_folder, [sent(ID)], first=1)
    initialise(load_settings())
    max((sent_folder / "cur").iterdir()).unlink()
    assert status(POSTFIX) == f"ham; reason=own-bounce; method=craig; entry={ID}"


@pytest.mark.parametrize(
    "forged",
    [
        POSTFIX.replace(b"Return-Path: <>", b"Return-Path: <crook@offers.example>"),
        backscatter(POSTFIX, 99).replace(b"claim your prize", b"Message-ID: <original-1@example.net>"),
        message(SPAM_WORDS, sender="mailer-daemon@offers.example", extra=f"In-Reply-To: <{ID}>\n"),
        message(f"{SPAM_WORDS}\nMessage-ID: <{ID}>"),
    ],
)
def test_forged_bounce_is_not_taken_for_the_users_own(sent_folder, forged):
    maildir(sent_folder, [sent(ID)], first=1)
    assert outcome(forged)[1] != "own-bounce"


def test_what_the_user_said_on_purpose_outranks_a_bounce(sent_folder):
    maildir(sent_folder, [sent(ID)], first=1)
    run("--learn", "spam", stdin=POSTFIX)
    assert (outcome(POSTFIX), outcome(BOUNCES["exim"])) == (("spam", "corrected"), ("ham", "own-bounce"))
    run("--block", "mailer-daemon@mx.example.net")
    assert outcome(BOUNCES["exim"]) == ("spam", "block")


@pytest.mark.parametrize("daemon", [b"MAILER-DAEMON@", b"noreply@"])
def test_correction_of_a_bounce_decides_nothing_for_other_bounces(sent_folder, daemon):
    bounce = POSTFIX.replace(b"MAILER-DAEMON@", daemon)
    run("--learn", "ham", stdin=bounce)
    assert (listed(), outcome(backscatter(bounce, 99))[1]) == ([("allow", "pat@example.org")], "bayes")


def test_original_is_found_among_compressed_files_and_in_mh(tmp_path):
    folder = maildir(tmp_path / "Sent", [*(sent(f"{number}@x") for number in range(300)), gzip.compress(sent(ID))])
    assert [is_among_newest(str(folder), each) for each in (ID, "250@x", "0@x")] == [True, True, False]
    (mh := tmp_path / "mh").mkdir()
    (mh / "7").write_bytes(sent(ID))
    assert is_among_newest(str(mh), ID)
    assert not is_among_newest(str(tmp_path / "absent"), ID)


@pytest.mark.parametrize("size", [0, 2**20 - 60, 2**20 - 30, 3 * 2**20])
def test_original_is_found_in_an_mbox_but_a_mention_of_it_is_not(tmp_path, size):
    reply = sent("reply@x", "Message-ID: <quoted@x>", extra=f"In-Reply-To: <{ID}>\nReferences: <other@x>\n")
    (path := tmp_path / "Sent").write_bytes(mbox([sent("first@x"), sent(ID, "x" * size), reply]))
    found = [is_among_newest(str(path), each) for each in (ID, "first@x", "quoted@x", "other@x")]
    assert found == [True, True, False, False]


@pytest.mark.parametrize(
    ("field", "is_allowed"),
    [
        ("Auto-Submitted: auto-replied (vacation)", False),
        ("X-Autoreply: yes", False),
        ("Precedence: auto_reply", False),
        ("Content-Type: multipart/report;\n report-type=disposition-notification; boundary=b", False),
        ("Auto-Submitted: no", True),
        ("Disposition-Notification-To: me@example.net", True),
    ],
)
def test_automatic_reply_or_read_receipt_allows_nobody(inbox, field, is_allowed):
    maildir(inbox / ".Sent", [sent(ID, extra=field + "\n")])
    initialise(load_settings())
    assert (outcome(message(SPAM_WORDS, sender="pat@example.org"))[1] == "allow") == is_allowed


@pytest.mark.parametrize(("field", "hams"), [("Auto-Submitted: auto-replied", 30), ("Auto-Submitted: no", 31)])
def test_automatic_reply_does_not_make_deleted_mail_good(inbox, field, hams):
    new = inbox / "new" / f"{int(time.time())}.x"
    new.write_bytes(b"Message-ID: <offer@offers.example>\nFrom: x@offers.example\n\n" + SPAM_WORDS.encode())
    initialise(load_settings())
    maildir(inbox / ".Sent", [sent(ID, extra=f"In-Reply-To: <offer@offers.example>\n{field}\n")])
    new.unlink()
    initialise(load_settings())
    assert report("--stats")["word_file"]["ham"] == hams


def test_learning_spam_says_when_its_sender_will_still_get_through(sent_folder):
    junk = message(SPAM_WORDS, sender="pat@example.org")
    run("--allow", "pat@example.org")
    [line] = run("--learn", "spam", stdin=junk).err.splitlines()
    assert "pat@example.org will still get through" in line
    assert report("--learn", "spam", stdin=junk)["still_allowed"] == ["pat@example.org"]
    run(*line.partition("run buryspam ")[2].split())
    assert run("--learn", "spam", stdin=junk).err == ""
    assert outcome(junk)[0] == "spam"


def forwarded(*parts):
    extra = "Content-Type: multipart/mixed; boundary=b\n"
    text = "".join(f"--b\n{part}\n" for part in ("\nplease block these", *parts)) + "--b--"
    return message(text, "Fwd: junk", "colleague@example.com", extra)


def attached(raw):
    return "Content-Type: message/rfc822\n\n" + raw.decode()


def test_enclosed_learns_the_attached_messages_and_nothing_of_the_report(words):
    as_file = 'Content-Type: application/octet-stream; name="a.eml"\nContent-Transfer-Encoding: base64\n\n'
    forward = forwarded(attached(spam(50)), as_file + encodebytes(spam(51)).decode())
    assert report("--learn", "spam", "--enclosed", stdin=forward.replace(b"\n", b"\r\n"))["changed"] == 2
    assert report("--stats")["word_file"]["spam"] == 32
    assert report("--grep", "colleague", code=1) == []
    assert report("--learn", "spam", stdin=mbox([spam(50), spam(51)]))["unchanged"] == 2
    assert report("--learn", "forget", "--enclosed", stdin=forward)["changed"] == 2


def test_report_that_is_kept_in_a_good_folder_is_not_learned_as_ham(words, inbox):
    folder = maildir(inbox / ".Reports", [forwarded(attached(spam(50))), forwarded()])
    assert report("--init")["ham"] == 32
    run("--learn", "spam", "--enclosed", folder)
    assert [report("--init")[label] for label in ("ham", "spam")] == [31, 31]
    run("--learn", "forget", "--enclosed", folder)
    assert [report("--init")[label] for label in ("ham", "spam")] == [32, 30]


def test_report_with_nothing_attached_is_named(words):
    assert "as an attachment" in refusal("--learn", "spam", "--enclosed", stdin=forwarded(), code=65)
    done = run("--learn", "ham", "--enclosed", stdin=mbox([forwarded(), forwarded(attached(ham(50)))]))
    assert "passed over 1 report" in done.err
    assert report("--stats")["word_file"]["ham"] == 31


def test_report_that_cannot_be_read_whole_changes_nothing(words):
    huge = forwarded(attached(spam(50)), attached(spam(51) + b"filler\n" * 1_600_000))
    assert "too large" in refusal("--learn", "spam", "--enclosed", stdin=huge, code=65)
    assert report("--stats")["word_file"]["spam"] == 30
