"""What flags, keywords and corrections on a server say about the mail."""

from buryspam.learning.initialise import initialise
from buryspam.learning.labels import Reason
from buryspam.message.mime import Reader
from buryspam.settings.rcfile import load_settings
from buryspam.tokens.identity import identity
from imap_courier import on_both_servers
from imap_proxy import FETCHING
from support import contents, ham, run, spam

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
        ([], ("ham", Reason.IN_GOOD_FOLDER)),
        (["$Junk", "\\Answered"], ("ham", Reason.ANSWERED_OR_FLAGGED)),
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
def test_unread_mail_of_a_stranger_waits_until_the_user_deals_with_it(remote, trained, home):
    remote.add("INBOX", map(ham, range(60, 70)), flags=["\\Seen"])
    remote.add("Work")
    label(ham(60))
    words, raws = home / ".buryspam/words.db", [PASSED + ham(number) for number in range(50, 54)]
    before = contents(words)
    remote.add("INBOX", raws)
    assert (label(raws[0]), contents(words)) == ((None, Reason.UNREAD), before)
    for raw, flag in zip(raws, ("\\Seen", "\\Answered", "\\Flagged"), strict=False):
        mark(remote, raw, "INBOX", flag)
    remote.move(raws[3:], "INBOX", "Work")
    remote.add("INBOX", [known := PASSED + ham(55).replace(b"u55@", b"u60@")])
    reasons = [label(raw).reason.name for raw in [*raws, known]]
    assert reasons == ["IN_GOOD_FOLDER", "ANSWERED_OR_FLAGGED", "ANSWERED_OR_FLAGGED", "MOVED", "KNOWN_SENDER"]


@on_both_servers
def test_correction_downloads_no_mail_and_yields_only_to_a_later_move(remote, trained):
    remote.move([ham(4)], "INBOX", "Junk")
    for raw in (ham(3), ham(4)):
        run("--learn", "ham", stdin=raw)
    assert trained.sent(FETCHING) == []
    remote.move([ham(3)], "INBOX", "Junk")
    assert (label(ham(3)), label(ham(4))) == (("spam", Reason.MOVED), ("ham", Reason.CORRECTED))
