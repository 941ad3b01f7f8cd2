"""What flags, keywords and corrections on a server say about the mail."""

import pytest

from buryspam.learning.initialise import initialise
from buryspam.learning.labels import Reason
from buryspam.message.mime import Reader
from buryspam.settings.rcfile import load_settings
from buryspam.tokens.identity import identity
from imap_courier import on_both_servers
from imap_proxy import FETCHING
from support import contents, ham, message, report, run, spam

PASSED = b"X-Spam-Probability: 0.100000\nX-Buryspam-Status: ham; reason=bayes; method=craig\n"


def label(raw):
    return initialise(load_settings()).samples.label(identity(Reader(raw).entity))


def mark(remote, raw, folder, *flags):
    """These become its only flags."""
    [uid] = (uid for uid, (held, _, _) in remote.state(folder).items() if held == raw)
    with remote.client(folder) as client:
        client.set_flags([uid], flags)


@on_both_servers
def test_junk_keyword_in_a_good_folder_is_not_ham_until_it_is_taken_off(remote, trained):
    remote.add("INBOX", [spam(50)], flags=["$Junk", "\\Seen"])
    assert label(spam(50)) == ("spam", Reason.MARKED_JUNK)
    trained.commands.clear()
    for flags, expected in [
        (["Junk"], ("spam", Reason.MARKED_JUNK)),
        (["$Junk", "\\Answered"], (None, Reason.MARKED_JUNK_BUT_KEPT)),
        ([], ("ham", Reason.IN_GOOD_FOLDER)),
    ]:
        mark(remote, ham(3), "INBOX", *flags)
        assert label(ham(3)) == expected
    assert trained.sent(FETCHING) == []


@on_both_servers
def test_not_junk_keyword_in_junk_is_not_spam_until_it_is_taken_off(remote, trained):
    remote.add("Junk", [ham(50)], flags=["$NotJunk"])
    assert label(ham(50)) == (None, Reason.MARKED_NOT_JUNK)
    mark(remote, spam(3), "Junk", "NonJunk")
    assert label(spam(3)) == (None, Reason.MARKED_NOT_JUNK)
    mark(remote, spam(3), "Junk")
    assert label(spam(3)) == ("spam", Reason.IN_SPAM_FOLDER)


@on_both_servers
def test_mail_that_we_passed_is_not_ham_while_it_is_unread(remote, trained, home):
    words, raw = home / ".buryspam/words.db", PASSED + spam(50)
    before = contents(words)
    remote.add("INBOX", [raw])
    assert (label(raw), contents(words)) == ((None, Reason.UNREAD), before)
    for flag in ("\\Seen", "\\Answered", "\\Flagged"):
        mark(remote, raw, "INBOX", flag)
        assert (label(raw), contents(words) == before) == (("ham", Reason.IN_GOOD_FOLDER), False)
        mark(remote, raw, "INBOX")
        assert (label(raw), contents(words)) == ((None, Reason.UNREAD), before)
    remote.add("Work")
    remote.move([raw], "INBOX", "Work")
    assert label(raw) == ("ham", Reason.IN_GOOD_FOLDER)


def test_unread_mail_that_we_passed_is_ham_if_its_sender_has_other_good_mail(remote, trained):
    remote.add("INBOX", [raw := PASSED + ham(50).replace(b"u50@", b"u3@")])
    assert label(raw) == ("ham", Reason.KNOWN_SENDER)


@on_both_servers
def test_mail_that_sort_has_passed_is_not_ham_until_it_is_read(remote, trained):
    remote.add("INBOX", [ham(50)])
    run("--sort", trained.url, "--spam-to", f"{trained.url}/Junk")
    assert (label(ham(50)), label(ham(3))) == ((None, Reason.UNREAD), ("ham", Reason.IN_GOOD_FOLDER))
    mark(remote, ham(50), "INBOX", "\\Seen")
    assert label(ham(50)) == ("ham", Reason.IN_GOOD_FOLDER)


@on_both_servers
def test_learning_one_message_does_not_download_the_new_mail(remote, trained):
    padding = (b"." * 99 + b"\n") * 200
    remote.add("INBOX", [*(ham(number) + padding for number in range(100, 200)), spam(50)])
    trained.downloaded = 0
    run("--learn", "ham", stdin=spam(50))
    assert trained.downloaded < 0.02 * 100 * len(padding)
    remote.move([spam(50)], "INBOX", "Junk")  # Only a look at the folders can tell that this came after.
    assert label(spam(50)) == ("spam", Reason.CORRECTED)


@pytest.mark.parametrize(("has_good_mail", "blocked"), [(False, ["pat@new.example"]), (True, [])])
def test_sender_whose_good_mail_is_new_on_the_server_is_not_blocked(remote, trained, has_good_mail, blocked):
    sender = "pat@new.example" if has_good_mail else "other@new.example"
    notes = [message(f"lunch {n}", sender=sender, extra=f"Message-ID: <{n}@new.example>\n") for n in range(9)]
    remote.add("INBOX", notes)
    run("--learn", "spam", stdin=spam(50).replace(b"u50@offers", b"pat@new"))
    assert [entry["address"] for entry in report("--lists")] == blocked
    assert [command.split()[2] for command in trained.sent(r"PEEK\[\]")] == ["37,38,39"] * has_good_mail
