import pytest

import buryspam
from buryspam.judge.caution import caution_in_force, shortage
from buryspam.judge.judge import by_method
from buryspam.learning.initialise import initialise
from buryspam.methods import method_named
from buryspam.methods.base import Example
from buryspam.reports.evaluation.memory import MemoryModel
from buryspam.settings import METHODS, Settings
from buryspam.settings.rcfile import load_settings
from standin import SPAM, UNSURE, stand_in
from support import CHECKOUT, body, ham, held_in, maildir, message, report, run, spam, status, tokens_of, trained

ORDINARY = "holiday weather kitchen bicycle evening"
LETTER = f"Subject: hello\n\n{ORDINARY}\n".encode()


@pytest.fixture
def lopsided(home):
    """Six of 306 spams happen to have some ordinary words, which none of the 25 hams has."""
    junk = [*map(spam, range(300)), *(message(f"{ORDINARY} prize {number}") for number in range(6))]
    maildir(home / "Maildir/.Junk", junk)
    inbox = maildir(home / "Maildir", map(ham, range(25)))
    initialise(load_settings())
    return inbox


def test_every_way_in_holds_back_the_doubtful_and_catches_the_plain(lopsided, home, tmp_path):
    assert status(LETTER) == "unsure; reason=too-little-ham; method=craig"
    assert status(spam(999)) == "spam; reason=bayes; method=craig"
    new = maildir(tmp_path / "new", [LETTER, spam(999)])
    assert [row["status"] for row in report("--classify", new)] == ["unsure", "spam"]
    assert list(map(stand_in(home).code, (LETTER, spam(999)))) == [UNSURE, SPAM]
    with buryspam.Filter() as judge:
        assert [judge.classify(raw).status for raw in (LETTER, spam(999))] == ["unsure", "spam"]
    (new / "new/1").write_bytes(LETTER + b"again\n")
    (new / "new/2").write_bytes(spam(998))
    run("--sort", new, "--spam-to", caught := maildir(tmp_path / "caught"))
    assert spam(998) in held_in(caught)
    assert not any(ORDINARY.encode() in raw for raw in held_in(caught))


def test_recipe_that_goes_by_the_probability_or_the_flag_is_held_back_too(lopsided):
    stamped = run("--filter", "--set=spam_flag=on", stdin=LETTER).out
    assert stamped.startswith("X-Spam-Probability: 0.899999\n")
    assert "X-Spam-Flag: NO" in stamped


def test_caution_off_gives_the_published_arithmetic(lopsided):
    verdict = report("--explain", "--set=caution=off", stdin=LETTER)
    assert (verdict["status"], verdict["reason"], verdict["probability"]) == ("spam", "bayes", 1)


def test_correction_of_the_message_and_a_block_entry_are_not_held_back(lopsided):
    run("--learn", "spam", "--set=learning=light", stdin=LETTER)
    assert status(LETTER).startswith("spam; reason=corrected")
    assert status(other := b"From: x@example.com\n" + LETTER).startswith("unsure")
    run("--block", "x@example.com")
    assert status(other).startswith("spam; reason=block")


@pytest.mark.parametrize("method", ["craig", "blend"])
def test_site_with_plenty_of_ham_is_not_held_back_by_a_user_with_a_handful(home, tmp_path, method):
    good, bad = (maildir(tmp_path / kind.__name__, map(kind, range(200))) for kind in (ham, spam))
    run("--init", "--good", good, "--bad", bad, "--set=state_dir=site", f"--set=method={method}")
    (home / ".buryspamrc").write_text(f"method = {method}\nsite_word_file = {tmp_path}/site/words.db\n")
    maildir(home / "Maildir/.Junk", map(spam, range(300, 600)))
    maildir(home / "Maildir", map(ham, range(300, 305)))
    initialise(load_settings())
    assert status(spam(999)).startswith("spam")
    assert not status(spam(999), "--set=site_word_file=off").startswith("spam")


@pytest.mark.parametrize(("hams", "expected"), [(30, "unsure"), (990, "spam"), (1000, "spam")])
def test_guard_fades_as_good_mail_grows(hams, expected):
    method, model = trained("craig", ["meeting"] * hams, ["holiday"] * 6 + ["prize"] * 994)
    assert by_method(body("holiday"), method, model).verdict.status == expected


@pytest.mark.parametrize("name", METHODS)
def test_no_method_calls_anything_spam_with_a_handful_of_ham(name):
    def verdict(hams):
        method = method_named(name, Settings())
        mail = [*((ham(number), "ham") for number in range(hams)), *((spam(number), "spam") for number in range(30))]
        model = MemoryModel(method, [Example(tokens_of(raw), label) for raw, label in mail])
        return by_method(tokens_of(spam(99)), method, model).verdict.status

    assert verdict(9) != "spam"
    assert verdict(30) == "spam"


@pytest.mark.parametrize("name", ["craig", "blend"])
@pytest.mark.parametrize(
    ("signed_spam", "settings", "expected"),
    [(0, {}, "unsure"), (30, {}, "spam"), (0, {"sender_checks": False}, "spam")],
)
def test_spam_verdict_needs_some_mail_of_its_kind(name, signed_spam, settings, expected):
    listed, signed = b"List-Post: <mailto:talk@lists.example>\n", b"DKIM-Signature: d=mailer.example\n"
    mail = [(listed + kind(number), kind.__name__) for kind in (ham, spam) for number in range(100)]
    mail += [(signed + spam(number), "spam") for number in range(100, 100 + signed_spam)]
    method = method_named(name, Settings(**settings))
    model = MemoryModel(method, [Example(tokens_of(raw), label) for raw, label in mail])
    assert by_method(tokens_of(listed + spam(999)), method, model).verdict.status == "spam"
    assert by_method(tokens_of(signed + spam(999)), method, model).verdict.status == expected


def test_demo_catches_its_spam():
    demo = CHECKOUT / "docs/demo"
    run("--init", "--good", demo / "ham.mbox", "--bad", demo / "spam.mbox")
    assert status((demo / "new-spam.eml").read_bytes()).startswith("spam")


@pytest.mark.parametrize(
    ("hams", "spams", "settings", "warning", "is_cautious"),
    [
        (5, 500, {"method": "blend"}, "only marked unsure until there are 10", True),
        (150, 500, {}, "expect mistakes", True),
        (5000, 50, {}, "expect mistakes", False),
        (250, 5000, {}, "", True),
        (250, 5000, {"caution": False}, "expect to lose good mail", False),
        (250, 5000, {"caution": False, "method": "blend"}, "", False),
        (1000, 5000, {"caution": False}, "", False),
    ],
)
def test_user_is_told_what_too_little_mail_costs(hams, spams, settings, warning, is_cautious):
    method = method_named(settings.get("method", "craig"), Settings(**settings))
    text = shortage(hams, spams, method)
    assert warning in text if warning else not text
    assert bool(caution_in_force(hams, method)) == is_cautious
