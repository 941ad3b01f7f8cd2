"""The files in released/ were written by those releases, from the mail of the fixture `inbox`."""

import shutil

import pytest

from support import CHECKOUT, ham, report, run, spam, status

RELEASED = CHECKOUT / "tests/methods/released"


def install(home, name):
    (home / ".buryspamrc").write_text(f"method = {name.partition('-')[0]}\n")
    (home / ".buryspam").mkdir()
    shutil.copy(RELEASED / f"{name}.db", home / ".buryspam/words.db")


def verdicts(*raws):
    return [status(raw).partition(";")[0] for raw in raws]


@pytest.mark.parametrize("method", ["craig", "blend"])
def test_word_file_of_the_last_release_goes_on_filtering_and_takes_corrections(home, inbox, method):
    install(home, f"{method}-04a22b6")
    assert verdicts(ham(99), spam(99)) == ["ham", "spam"]
    assert "Run buryspam --init" in status(spam(99))
    run("--learn", "ham", stdin=spam(70))
    assert verdicts(ham(99), spam(99), spam(70)) == ["ham", "spam", "ham"]
    assert report("--init")["outcome"] == "rebuilt"
    assert status(spam(99)) == f"spam; reason=bayes; method={method}"


@pytest.mark.parametrize("method", ["craig", "blend"])
def test_site_file_of_the_last_release_goes_on_filtering(home, method):
    (home / ".buryspamrc").write_text(f"site_word_file = {RELEASED}/{method}-04a22b6.db\n")
    assert verdicts(ham(99), spam(99)) == ["ham", "spam"]


def test_word_file_that_is_too_old_lets_mail_pass_and_says_what_to_run(home, inbox):
    install(home, "blend-e836e71")
    assert status(spam(99)).startswith("untrained")
    assert "too old to use. Run buryspam --init" in status(spam(99))
    run("--learn", "spam", stdin=spam(70))
    run("--init")
    assert verdicts(ham(99), spam(99)) == ["ham", "spam"]
