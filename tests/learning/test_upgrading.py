"""State that the releases really wrote."""

import os
import shutil
import time
from itertools import count

import pytest

from buryspam.learning.initialise import initialise
from buryspam.settings.rcfile import load_settings
from expiry import empty, remembered
from support import (
    SPAM_WORDS,
    contents,
    dated,
    ham,
    maildir,
    refusal,
    report,
    run,
    run_until_killed,
    spam,
    status,
    with_room,
)

DAY = 86_400


@pytest.fixture(params=["released", "last_released"])
def old_state(request, home, inbox):
    """As a release left it, after which most of the spam expired. The last release remembers some of that itself."""
    released = request.getfixturevalue(request.param)
    released("--init")
    if request.param == "last_released":
        empty(inbox / ".Junk", leave=20)
        released("--init")
        assert (home / ".buryspam/memory.db").exists()
    released("--learn", "spam", stdin=spam(70))
    released("--learn", "spam", stdin=spam(71).replace(b"u71@offers", b"u3@friends"))
    released("--learn", "spam", stdin=b"Authentication-Results: mx; dmarc=fail\n" + spam(72))
    released("--allow", "pat@example.org")
    empty(inbox / ".Junk", leave=5)
    return home / ".buryspam"


def test_released_state_opens_whole(old_state):
    assert status(spam(99)).startswith("spam; reason=bayes")
    assert report("--stats")["folders"][0]["messages"] == 30
    assert report("--learn", "spam", stdin=spam(73).replace(b"u73@offers", b"u4@friends"))["in_effect"]
    assert report("--stats")["word_file"]["spam"] == 34
    summary = report("--init")
    assert [summary[key] for key in ("ham", "spam", "corrections")] == [30, 34, 4]
    assert summary["remembered"] == {"ham": 0, "spam": 25}
    assert [entry["address"] for entry in report("--lists")] == ["u70@offers.example", "pat@example.org"]
    assert [report("--init")[key] for key in ("read", "outcome")] == [0, "unchanged"]
    assert not (old_state / "memory.db").exists()


@pytest.mark.parametrize("is_old_home_left", [False, True])
def test_released_state_opens_whole_in_a_new_home(old_state, home, tmp_path, monkeypatch, is_old_home_left):
    new = (shutil.copytree if is_old_home_left else shutil.move)(home, tmp_path / "users/pat")
    monkeypatch.setenv("HOME", str(new))
    summary = report("--init")
    assert [summary[key] for key in ("ham", "spam", "corrections")] == [30, 33, 3]
    assert summary["folders"][0]["path"] == str(new / "Maildir")


def test_imported_list_and_its_corrections_outlast_the_upgrade(last_released):
    words = b"".join(b"%s 30 0 20260101\n" % word.encode() for word in SPAM_WORDS.split())
    last_released("--import-bogofilter", "-", stdin=b".MSG_COUNT 2000 2000 20260101\n" + words)
    last_released("--learn", "ham", stdin=ham(70))
    assert status(spam(99)).startswith("spam; reason=bayes")
    assert report("--init")["corrections"] == 1
    assert status(spam(99)).startswith("spam; reason=bayes")


def test_remembered_tokens_of_the_old_tokenizer_give_way_to_the_message_itself(released, home, inbox):
    tagged = spam(50).replace(b"Subject: ", b"Subject: [SPAM] ")
    maildir(inbox / ".Junk", [tagged], first=50)
    released("--init")
    empty(inbox / ".Junk", leave=30)
    assert remembered() == (0, 1)
    maildir(inbox, [tagged], first=50)
    run("--init")
    run("--init", "--set=state_dir=~/fresh")
    assert contents(home / ".buryspam/words.db") == contents(home / "fresh/words.db")


def test_kill_at_any_point_of_the_upgrade_loses_nothing(old_state, home):
    saved = shutil.copytree(old_state, home / "saved")
    for point in count(1):
        shutil.rmtree(old_state)
        shutil.copytree(saved, old_state)
        if not run_until_killed(point, "--init"):
            break
        assert initialise(load_settings()).samples.remembered == {"ham": 0, "spam": 25}
    assert point > 20


@pytest.mark.parametrize("room", [0, 9000, 20_000, 30_000])
def test_full_disk_during_the_upgrade_loses_nothing(old_state, room):
    assert os.path.getsize(old_state / "cache.db") > room
    refusal("--init", code=74, **with_room(room))
    assert remembered() == (0, 25)


def test_forgetting_holds_between_an_upgrade_and_the_first_init(released, inbox):
    released("--init")
    empty(inbox / ".Junk")
    run("--learn", "forget", stdin=spam(0))
    assert remembered() == (0, 29)


def test_upgrade_does_not_remember_what_the_release_wrongly_took_for_ham(released, inbox):
    (inbox / "cur/deleted:2,ST").write_bytes(dated(spam(50), time.time() - 99 * DAY))
    released("--init")
    assert remembered() == (0, 0)
