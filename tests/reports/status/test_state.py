"""What --status says of damaged, missing and older state."""

import os
import shutil
import time

import pytest

from buryspam.store.log import write_log
from reporting import DAY, execute, findings, problems, unread
from support import ham, maildir, run, snapshot, spam


@pytest.mark.parametrize("size", [0, 100, 10_000])
@pytest.mark.parametrize(
    ("name", "topic", "remedy"), [("user.db", "state", "buryspam --restore"), ("words.db", "word-file", "--init")]
)
def test_emptied_or_cut_file_is_named_with_its_remedy_and_left_alone(working, home, name, topic, remedy, size):
    os.truncate(working / name, size)
    before = snapshot(home)
    assert list(found := problems()) == [topic]
    assert name in found[topic]
    assert remedy in found[topic]
    assert snapshot(home) == before


@pytest.mark.parametrize("name", ["user.db", "words.db", "cache.db"])
def test_damage_deep_in_a_file_is_found(working, name):
    with open(working / name, "r+b") as file:
        file.seek(-4096, os.SEEK_END)
        file.write(b"\xff" * 4096)
    [problem] = problems().values()
    assert f"{name} is damaged" in problem


def test_word_file_that_is_missing_or_for_another_method_asks_for_an_init(working):
    assert problems("--set", "method=blend")["word-file"].endswith("Run buryspam --init.")
    (working / "words.db").unlink()
    assert problems() == {"word-file": "There is no word file at ~/.buryspam/words.db. Run buryspam --init."}


def test_loss_of_the_users_database_is_told_though_mail_is_still_judged(working):
    (working / "user.db").unlink()
    assert "user.db was lost. Run buryspam --restore" in problems()["state"]


def test_fault_in_the_settings_is_a_problem_like_any_other(working, home):
    (home / ".buryspamrc").write_text("treshold = 0.9")
    assert 'did you mean "threshold"' in problems()["settings"]


def test_fault_in_the_log_is_a_problem_for_a_day_or_until_the_init_that_it_asked_for(working):
    then = time.strftime("%Y-%m-%d %H:%M:%S", time.gmtime(time.time() - 2 * DAY))
    (working / "errors.log").write_text(f"{then} the disk is full\n2020-01-01 00:00:00 long ago\n\xff\n")
    assert findings(code=0)["faults"]["details"] == ["the disk is full"]
    for _ in range(2):
        write_log(str(working), "\x1b[2J Run buryspam --init.")
    execute(working / "cache.db", "UPDATE meta SET saved = saved - 5")
    assert "- 2 times: \\x1b[2J Run buryspam --init." in run("--status", "--quiet", code=1).out
    run("--init")
    assert findings(code=0)["faults"]["level"] == "notice"


@pytest.mark.parametrize("release", ["released", "last_released"])
def test_state_of_a_release_is_read_and_not_migrated(inbox, home, release, request):
    old = request.getfixturevalue(release)
    old("--init")
    old("--learn", "spam", stdin=spam(50))
    unread(inbox, [old("--filter", stdin=ham(50))])
    shutil.rmtree(inbox / ".Junk/cur")
    maildir(inbox / ".Junk", [spam(51)])
    old("--init")
    before = snapshot(home)
    found = findings(code=1)
    assert snapshot(home) == before
    assert [topic for topic in found if found[topic]["level"] == "problem"] == ["word-file"]
    assert (found["filtering"]["level"], found["learning"]["level"]) == ("ok", "ok")
    run("--init")
    findings(code=0)
