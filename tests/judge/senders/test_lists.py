import pytest

from support import HAM_WORDS, SPAM_WORDS, ham, maildir, message, refusal, report, run, spam, status


def junk_from(sender, extra=""):
    return message(SPAM_WORDS, sender=sender, extra=extra)


def note_from(sender):
    return message(HAM_WORDS, sender=sender)


def entries(*options):
    return [(entry["list"], entry["address"], entry["origin"]) for entry in report("--lists", *options)]


@pytest.fixture
def wrote_to_pat(words, inbox):
    maildir(inbox / ".Sent", [b"From: Me <self@example.net>\nTo: Pat <PAT@example.org>\nCc: kim@example.org\n\nhi\n"])
    run("--init")


def test_entry_decides_and_is_named(words):
    run("--allow", "Alice <Alice@Example.org>")
    run("--block", "@Bad.example")
    assert status(junk_from('"A" <ALICE@example.org>')) == "ham; reason=allow; method=craig; entry=alice@example.org"
    assert status(note_from("x@bad.example")) == "spam; reason=block; method=craig; entry=@bad.example"
    assert run("--filter", stdin=note_from("x@bad.example")).out.startswith("X-Spam-Probability: 1.000000\n")
    assert "the entry @bad.example, added by hand" in run("--explain", stdin=note_from("x@bad.example")).out
    assert "reason=bayes" in status(note_from("x@notbad.example"))
    assert "reason=bayes" in status(junk_from('"alice@example.org" <crook@example.com>'))
    run("--unlist", "@bad.example")
    assert entries() == [("allow", "alice@example.org", "hand")]


def test_site_list_comes_before_block_which_comes_before_allow(words, home):
    (home / "site").write_text("# crooks\nBad.example\nx@example.org  # one more\n")
    site = f"--set=site_block_list={home}/site"
    run("--allow", "x@example.org", "y@example.com")
    run("--block", "@example.com")
    assert "reason=site-block" in status(note_from("x@example.org"), site)
    assert "reason=site-block" in status(note_from("y@bad.example"), site)
    assert "reason=block" in status(note_from("y@example.com"), site)
    assert ("site-block", "@bad.example", "site") in entries(site)


def test_lists_work_before_any_training():
    run("--block", "x@example.org")
    assert status(note_from("x@example.org")).startswith("spam; reason=block")


def reports(*values):
    return "".join(f"Authentication-Results: {value}\n" for value in values)


@pytest.mark.parametrize(
    ("fields", "is_allowed"),
    [
        (["mx;\n dmarc=fail (p=none)"], False),
        (["mx; dkim=none", "MX/4F2A1; DMARC = Fail", "mx; spf=pass"], False),
        (["mx; dmarc=pass", "other; dmarc=pass", "mx 1; dmarc=fail"], False),
        (['(ours) "mx"; dkim=fail reason="bad; sorry"', "mx; spf=fail"], False),
        (["mx; spf=softfail smtp.mailfrom=x; dkim=fail"], False),
        (["spf=fail (sender IP is 192.0.2.1); dkim=none; dmarc=fail action=none"], False),
        (["mx; dmarc=pass", "other; dmarc=fail"], True),
        (["mx; spf=fail", "mx.other; dkim=fail"], True),
        (["mx; spf=fail; dkim=pass"], True),
        (["mx; spf=fail; dkim=fail header.d=list; dkim=pass header.d=example.org"], True),
        (["mx; spf=pass; dkim=fail"], True),
        (["mx; arc=pass (i=1 (old) dmarc=fail); dmarc=pass"], True),
    ],
)
def test_allow_entry_is_ignored_when_the_users_server_reports_a_failure(words, fields, is_allowed):
    run("--allow", "x@example.org")
    assert ("reason=allow" in status(junk_from("x@example.org", reports(*fields)))) == is_allowed


@pytest.mark.parametrize("second", [", crook@example.com", ", Friend <crook@example.com>", "\nFrom: crook@example.com"])
def test_allow_entry_is_ignored_when_from_has_several_addresses(words, second):
    run("--allow", "x@example.org", "crook@example.com")
    assert status(junk_from("x@example.org" + second)).startswith("spam; reason=bayes")


@pytest.mark.parametrize(
    ("sender", "extra"),
    [
        ("u3@friends.example", ""),
        ("dev@lists.example", "List-Post: <mailto:DEV@lists.example?subject=hi>\n"),
        ("dev@lists.example", "List-Id: Makers v1.0 <dev.lists.example>\n"),
        ("alerts@bank.example", reports("mx; dkim=none", "mx; dmarc=fail")),
        ("alerts@bank.example", reports("mx; spf=fail; dkim=none")),
    ],
)
def test_correction_blocks_only_a_stranger_but_its_words_are_learned(words, sender, extra):
    run("--learn", "spam", stdin=junk_from(sender, extra))
    assert (entries(), report("--stats")["word_file"]["spam"]) == ([], 31)


def test_list_that_good_mail_came_through_is_not_blocked(words, inbox):
    maildir(inbox, [b"List-Post: <mailto:dev@lists.example>\n" + ham(50)], first=50)
    run("--learn", "spam", stdin=junk_from("dev@lists.example"))
    assert entries() == []


def test_sender_of_remembered_good_mail_is_not_blocked(words, inbox):
    min((inbox / "cur").iterdir()).unlink()
    run("--init")
    run("--learn", "spam", stdin=junk_from("u0@friends.example"))
    assert entries() == []


def test_missed_spam_in_the_inbox_does_not_vouch_for_its_own_sender(inbox):
    maildir(inbox, [junk_from("x@example.org")], first=50)
    run("--init")
    run("--learn", "spam", stdin=junk_from("x@example.org"))
    run("--init")
    assert entries() == [("block", "x@example.org", "correction")]


def test_learned_block_lapses_with_good_mail_but_one_made_by_hand_stays(words, inbox):
    run("--learn", "spam", stdin=junk_from("x@example.org"))
    status(spam(70), "--set=learning=automatic")
    run("--block", "y@example.org")
    assert len(entries()) == 3
    maildir(inbox, map(note_from, ["x@example.org", "y@example.org", "u70@offers.example"]), first=50)
    run("--init")
    assert entries() == [("block", "y@example.org", "hand")]


def test_delivery_does_not_block_a_sender_with_good_mail(words):
    status(spam(70).replace(b"u70@offers", b"u3@friends"), "--set=learning=automatic")
    assert (entries(), report("--stats")["word_file"]["spam"]) == ([], 31)


def test_invalid_address_changes_nothing():
    assert '"nonsense" is not an address' in refusal("--allow", "fine@example.org", "nonsense", code=65)
    assert entries() == []


def test_people_written_to_are_allowed_until_unlisted(wrote_to_pat):
    assert entries() == [("allow", "kim@example.org", "sent"), ("allow", "pat@example.org", "sent")]
    assert "reason=allow" in status(junk_from("pat@example.org"))
    assert "reason=bayes" in status(junk_from("pat@example.org"), "--set=learning=light")
    run("--unlist", "pat@example.org")
    run("--init")
    assert entries() == [("allow", "kim@example.org", "sent")]


@pytest.mark.parametrize("sender", ["pat@example.org", "self@example.net", "me@example.net", "alias@example.net"])
def test_correction_never_blocks_the_user_or_someone_they_wrote_to(wrote_to_pat, sender):
    before = entries()
    run("--learn", "spam", "--set=my_addresses=alias@example.net", stdin=junk_from(sender))
    assert entries() == before


def test_redirected_mail_allows_only_those_it_was_redirected_to(words, inbox):
    maildir(inbox / ".Sent", [b"Resent-From: self@example.net\nResent-To: third@example.org\n" + ham(50)])
    run("--init")
    assert entries() == [("allow", "third@example.org", "sent")]


def test_correction_never_overrides_an_entry_made_by_hand(words):
    run("--allow", "@example.org")
    run("--learn", "spam", stdin=junk_from("x@example.org"))
    assert "reason=allow" in status(junk_from("x@example.org"))


def test_forgetting_restores_the_earlier_entry(words):
    run("--learn", "ham", stdin=note_from("x@example.org"))
    run("--learn", "spam", stdin=junk_from("x@example.org"))
    assert entries() == []  # With good mail of theirs learned, they are no stranger to be blocked.
    run("--learn", "forget", stdin=junk_from("x@example.org"))
    assert entries() == [("allow", "x@example.org", "correction")]


def test_automatic_learning_takes_confident_verdicts_once(words):
    for raw in (spam(70), spam(70), ham(71), message("nothing known")):
        status(raw, "--set=learning=automatic")
    totals = report("--stats")["word_file"]
    assert (totals["ham"], totals["spam"]) == (31, 31)
    assert entries() == [("block", "u70@offers.example", "automatic")]


@pytest.mark.parametrize("level", ["static", "light", "enhanced"])
def test_delivery_changes_nothing_at_the_other_levels(words, level):
    before = words.read_bytes()
    status(spam(70), f"--set=learning={level}")
    assert (words.read_bytes(), entries()) == (before, [])
