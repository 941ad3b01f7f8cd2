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


def test_allow_entry_is_ignored_when_the_topmost_report_is_a_dmarc_failure(words):
    run("--allow", "x@example.org")
    failed, passed = (f"Authentication-Results: mx;\n dmarc={result} (p=none)\n" for result in ("fail", "pass"))
    assert status(junk_from("x@example.org", failed + passed)).startswith("spam; reason=bayes")
    assert "reason=allow" in status(junk_from("x@example.org", passed + failed))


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
    assert entries() == [("block", "x@example.org", "correction")]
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
