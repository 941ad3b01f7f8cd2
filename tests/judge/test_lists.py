import pytest

from buryspam.judge.lists import Lists, read_site_list, unusable_site_lines
from store.homes import unpack_home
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
    assert "on the block list, as @bad.example, added by hand" in run("--explain", stdin=note_from("x@bad.example")).out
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


@pytest.mark.parametrize("second", [", crook@example.com", ", Friend <crook@example.com>", "\nFrom: crook@example.com"])
def test_allow_entry_is_ignored_when_from_has_several_addresses(words, second):
    run("--allow", "x@example.org", "crook@example.com")
    assert status(junk_from("x@example.org" + second)).startswith("spam; reason=bayes")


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


def test_redirected_mail_allows_only_those_it_was_redirected_to(words, inbox):
    maildir(inbox / ".Sent", [b"Resent-From: self@example.net\nResent-To: third@example.org\n" + ham(50)])
    run("--init")
    assert entries() == [("allow", "third@example.org", "sent")]


def test_correction_never_overrides_an_entry_made_by_hand(words):
    run("--allow", "@example.org")
    run("--learn", "spam", stdin=junk_from("x@example.org"))
    assert "reason=allow" in status(junk_from("x@example.org"))


def test_automatic_learning_takes_confident_verdicts_once(words):
    for raw in (spam(70), spam(70), ham(71), message("nothing known")):
        status(raw, "--set=learning=automatic")
    totals = report("--stats")["word_file"]
    assert (totals["ham"], totals["spam"]) == (31, 31)
    assert status(spam(70).replace(spam(70).partition(b"\n\n")[2], HAM_WORDS.encode())).startswith(
        "unsure; reason=history"
    )


@pytest.mark.parametrize("level", ["static", "light", "enhanced"])
def test_delivery_changes_nothing_at_the_other_levels(words, level):
    before = words.read_bytes()
    status(spam(70), f"--set=learning={level}")
    assert (words.read_bytes(), entries()) == (before, [])


def test_allow_entry_is_ignored_when_the_users_server_reports_a_failure(words):
    run("--allow", "@example.org")
    assert "reason=allow" not in status(junk_from("x@example.org", "Authentication-Results: mx; spf=fail\n"))


def test_second_address_in_from_does_not_hide_a_blocked_one(words):
    run("--block", "crook@example.com")
    assert "reason=block" in status(note_from("x@example.org\nFrom: crook@example.com"))


def test_patterns_match_whole_addresses_and_an_overruled_allow_says_so(words):
    run("--block", "@*.promo.example", "de*@shop.example")
    senders = ["a@k7.promo.example", "deals@shop.example", "a@promo.example", "ode@shop.example"]
    assert ["reason=block" in status(note_from(each)) for each in senders] == [True, True, False, False]
    assert "because @*.promo.example is on your block list" in run("--allow", "ann@k7.promo.example").err


@pytest.mark.parametrize(
    "line",
    [
        *('"x@a.spam.example"', "'x@a.spam.example',", "<x@a.spam.example>", "Ann Lee <x@a.spam.example>"),
        *("y@example.org, x@a.spam.example", "y@example.org;x@a.spam.example z@example.org", "“x@a.spam.example”"),
        *("a.spam.example REJECT", "a.spam.example\t550 Go away, you.", "From:a.spam.example  DISCARD"),
        *(".spam.example REJECT", "*.spam.example", "*@a.spam.example", "x@*", '"a.spam.example"', ".example"),
    ],
)
def test_site_list_takes_what_people_paste(tmp_path, line):
    (path := tmp_path / "site").write_bytes(f"\ufeff# crooks\r\n\r\n{line}".encode())
    lists = Lists(read_site_list(str(path)), None)
    assert (bool(lists.entry_for(["x@a.spam.example"])), lists.entry_for(["w@good.test"])) == (True, None)
    assert unusable_site_lines(str(path)) == []


@pytest.mark.parametrize(
    "line", ["good.example OK", "x@good,example", "/good.example/ REJECT", "see good.example", "*"]
)
def test_site_line_that_is_not_understood_blocks_nobody_and_is_named(tmp_path, line):
    (path := tmp_path / "site").write_text(f"bücher.example\n{line}\n")
    lists = Lists(read_site_list(str(path)), None)
    assert (bool(lists.entry_for(["x@xn--bcher-kva.example"])), lists.entry_for(["x@good.example"])) == (True, None)
    assert [each[:2] for each in unusable_site_lines(str(path))] == [(2, line)]


@pytest.mark.parametrize(("on_top", "is_allowed"), [(True, False), (False, True)])
def test_only_the_servers_delivered_to_makes_an_address_the_users_own(wrote_to_pat, inbox, on_top, is_allowed):
    field = b"Delivered-To: pat@example.org\n"
    maildir(inbox, [field + ham(50) if on_top else ham(50).replace(b"From: ", field + b"From: ")], first=50)
    run("--init")
    assert ("reason=allow" in status(junk_from("pat@example.org"))) == is_allowed


def test_entries_from_an_earlier_releases_corrections_hold_until_history_contradicts_them(home):
    inbox = unpack_home("720125d", home).with_name("Maildir")
    for _ in ("before the next --init", "after it"):
        assert "reason=block" in status(note_from("u70@offers.example"))
        assert "reason=allow" in status(ham(70) + SPAM_WORDS.encode() * 3)
        run("--init")
    maildir(inbox, [note_from("u70@offers.example") + b"again"], first=50)
    run("--init")
    assert [each for each in entries() if each[2] == "correction"] == [("allow", "u70@friends.example", "correction")]


@pytest.mark.parametrize("address", ["", "root", "ann@"])
def test_sender_without_a_domain_is_on_no_list(address):
    assert Lists("\n@spam.example\n", None).entry_for([address]) is None
