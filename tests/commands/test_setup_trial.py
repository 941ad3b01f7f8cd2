import random

import pytest

from buryspam.reports.evaluation.metrics import Outcome, figures_of
from buryspam.reports.evaluation.sample import trained_on
from buryspam.settings.rcfile import load_settings
from buryspam.setup.rcfile import names_method, update_rc
from buryspam.setup.trial import Trial
from support import HAM_WORDS, ham, maildir, message, report, run, spam, status

pytestmark = pytest.mark.usefixtures("procmail_and_cron")


def padded_spam(number):
    """Each borrows more good words than craig can see past, and which ones is a matter of chance."""
    innocent = random.Random(number).sample([f"topic{each}" for each in range(3000)], 40)
    return spam(number) + " ".join(innocent).encode() + b"\n"


def wordy_ham(number):
    return ham(number) + " ".join(f"topic{(150 * number + each) % 3000}" for each in range(150)).encode() + b"\n"


@pytest.fixture
def hard_mail(home):
    maildir(home / "Maildir/.Junk", map(padded_spam, range(120)))
    return maildir(home / "Maildir", map(wordy_ham, range(120)))


def figures(lost, missed, size=1000):
    ham = [Outcome(False, number < lost, 0.0) for number in range(size)]
    return figures_of(ham + [Outcome(True, number >= missed, 1.0) for number in range(size)])


def trial(craig, blend):
    return Trial("craig", 1000, 1000, {"craig": figures(*craig), "blend": figures(*blend)})


def test_says_what_each_would_lose_and_takes_blend_without_a_terminal(home, hard_mail):
    shown = run("--setup").out
    assert "120 of your good messages and 120 spam" in shown
    assert "  blend would lose 0.0% of good mail (0) and miss 0.0% of spam (0)." in shown
    assert shown.index("  craig would lose") < shown.index("so it is now in use") < shown.index("crontab -e")
    assert "Later mail will be harder" in shown
    assert "read 240 messages" in shown
    assert "Warning" not in shown
    assert status(padded_spam(999)).startswith("spam; reason=bayes; method=blend")


def test_method_that_the_user_has_named_stands(home, hard_mail):
    (rc := home / ".buryspamrc").write_text("# mine\nMethod = craig")
    assert report("--setup")["trial"]["recommended"] == ["method = blend"]
    assert rc.read_text() == "# mine\nMethod = craig"
    rc.write_text("# method = craig")
    printed = report("--setup")
    assert (printed["added"], printed["init"]["method"]) == (["method = blend"], "blend")


def test_too_little_mail_is_said_before_the_recipe(inbox):
    shown = run("--setup").out
    assert shown.index("30 good messages and 30 spam are too little mail to tell") < shown.index("crontab -e")
    assert "method = blend" not in shown


@pytest.mark.parametrize("copies", [1, 40])
def test_one_text_a_side_still_ends_with_a_recipe(home, copies):
    for folder, word in (("Maildir", "good"), ("Maildir/.Junk", "bad")):
        maildir(home / folder, (message(f"{word} {HAM_WORDS}", f"note {number}") for number in range(copies)))
    printed = report("--setup")
    assert printed["steps"]
    assert (printed["trial"]["results"], printed["trial"]["enough_mail"]) == ([], False)


def test_craig_with_little_good_mail_gets_a_warning_if_the_guard_is_off(corpora, home):
    for folder, label, count in (("Maildir", "ham", 30), ("Maildir/.Junk", "spam", 300)):
        paths = sorted((corpora / "spamassassin/train" / label / "cur").iterdir())
        maildir(home / folder, (path.read_bytes() for path in paths[:: len(paths) // count][:count]))
    assert "Warning: craig would call" not in run("--setup").out
    shown = run("--setup", "--set=caution=off", "--set=method=craig").out
    assert shown.index("Warning: craig would call") < shown.index("crontab -e")


@pytest.mark.parametrize(
    ("craig", "blend", "is_better"),
    [((2, 90), (1, 30), True), ((0, 15), (0, 0), False), ((0, 90), (4, 0), False), ((50, 0), (45, 0), False)],
)
def test_blend_must_be_better_by_more_than_chance(craig, blend, is_better):
    assert trial(craig, blend).favours_blend == is_better


def test_warning_begins_above_one_per_cent_and_names_a_remedy_that_works():
    assert trial((10, 0), (0, 0)).warnings() == []
    assert trial((11, 0), (0, 0)).warnings() == [
        "craig would call 1.1% of your good mail spam. Use blend before you filter any mail."
    ]
    assert "--evaluate" in trial((90, 0), (20, 0)).warnings()[0]


def test_sample_keeps_the_latest_mail_in_proportion(home):
    maildir(home / "Maildir", map(ham, range(90)))
    maildir(home / "Maildir/.Junk", map(spam, range(30)))
    run("--init")
    last_words = {each.tokens.body[-1] for each in trained_on(load_settings(), most=20, fewest_of_a_kind=8)}
    assert last_words == {*(f"frie{n}" for n in range(75, 90)), *(f"offe{n}" for n in range(22, 30))}


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-be", "latin-1"])
def test_line_is_added_in_the_file_s_own_encoding(home, encoding):
    (rc := home / ".buryspamrc").write_bytes(old := "method = graham\r\n# Zoë's\r\nspam_flag = on".encode(encoding))
    assert names_method(str(rc))
    update_rc(str(rc), load_settings(), load_settings()._replace(method="blend"))
    assert rc.read_bytes().startswith(old)
    assert (load_settings().method, load_settings().spam_flag) == ("blend", True)
