"""State that the releases really wrote opens whole."""

import shutil
import sqlite3
from contextlib import closing
from itertools import count

import pytest

from buryspam.learning.initialise import initialise
from buryspam.settings.rcfile import load_settings
from buryspam.store.cache import unpack
from store.homes import RELEASES, SECRET, unpack_home
from support import ham, held_in, message, refusal, report, run, run_until_killed, snapshot, spam, status, with_room

REMEMBERED = {"720125d": {"ham": 0, "spam": 0}, "e836e71": {"ham": 1, "spam": 25}, "04a22b6": {"ham": 1, "spam": 25}}


@pytest.fixture(params=RELEASES)
def release(request, home):
    unpack_home(request.param, home)
    return request.param


def remembered_words(home):
    with closing(sqlite3.connect(home / ".buryspam/user.db")) as database:
        return {word for (packed,) in database.execute("SELECT packed FROM tokens") for word in unpack(packed).all()}


def test_delivery_honours_the_lists_and_the_corrections_at_once_and_migrates_nothing(release, home):
    before = (home / ".buryspam/user.db").read_bytes()
    assert "ham; reason=allow" in status(spam(99).replace(b"u99@offers.example", b"pat@example.org"))
    assert "spam; reason=block" in status(message("lunch", sender="x@pests.example"))
    assert [status(raw).partition(";")[0] for raw in (spam(70), ham(70), spam(99), ham(99))] == ["spam", "ham"] * 2
    assert (home / ".buryspam/user.db").read_bytes() == before


def test_first_init_keeps_the_corrections_the_lists_and_the_memory(release, home):
    shutil.copy(home / ".buryspam/words.db", home / ".buryspam/site-corrections.db")
    summary = report("--init")
    assert (summary["corrections"], summary["remembered"]) == (3, REMEMBERED[release])
    assert summary["spam"] == 8 + REMEMBERED[release]["spam"]
    listed = {entry["address"] for entry in report("--lists")}
    assert listed == {"pat@example.org", "@pests.example", "u70@offers.example", "u70@friends.example"}
    assert [report("--init")[key] for key in ("read", "outcome")] == [0, "unchanged"]
    assert [path.name for path in sorted(home.glob(".buryspam/*.db"))] == ["cache.db", "user.db", "words.db"]


@pytest.mark.parametrize("release", RELEASES[1:], indirect=True)
@pytest.mark.parametrize("is_init_first", [False, True])
def test_rescued_mail_stays_and_counts_as_good(release, home, is_init_first):
    if is_init_first:
        run("--init")
    assert report("--sort", home / "Maildir", "--spam-to", home / "Maildir/.Junk", "--again")["moves"] == []
    assert (spam(50) in held_in(home / "Maildir"), report("--init")["ham"]) == (True, 33)


@pytest.mark.parametrize("release", RELEASES[1:], indirect=True)
def test_remembered_good_mail_loses_the_words_that_only_it_had(release, home):
    run("--allow", "sam@example.org")
    words = set(SECRET.decode().partition("\n\n")[2].split())
    assert words - remembered_words(home) == {"frie30", "Your", "password", "is", "xyzzyplugh"}
    run("--init")
    assert b"xyzzyplugh" not in (home / ".buryspam/words.db").read_bytes()


def test_mail_that_went_after_the_last_init_of_the_last_release_is_remembered(home):
    unpack_home("04a22b6", home)
    for path in home.glob("Maildir/**/cur/*"):
        if path.read_bytes() in (ham(3), spam(0), spam(1)):
            path.unlink()
    shutil.copytree(home, saved := home.parent / "saved")
    for point in count(1):
        shutil.rmtree(home)
        shutil.copytree(saved, home)
        is_killed = run_until_killed(point, "--init")
        assert initialise(load_settings()).samples.remembered == {"ham": 2, "spam": 27}
        if not is_killed:
            break
    assert (point > 8, "frie3" in remembered_words(home)) == (True, False)
    assert [path.name for path in sorted(home.glob(".buryspam/*.db"))] == ["cache.db", "user.db", "words.db"]


def test_backup_of_the_last_release_is_restored(home, tmp_path):
    shutil.rmtree(unpack_home("04a22b6", home))
    run("--restore", home / "backup.zip")
    assert ("xyzzyplugh" in remembered_words(home), status(spam(99))[:4]) == (False, "spam")
    summary = report("--init")
    assert (summary["corrections"], summary["remembered"]) == (3, REMEMBERED["04a22b6"])


def test_backup_of_old_state_leaves_it_as_it_is(release, home, tmp_path):
    before = {path: kept for path, kept in snapshot(home).items() if path.suffix == ".db"}
    run("--backup", tmp_path / "new.zip")
    assert before.items() <= snapshot(home).items()
    shutil.rmtree(home / ".buryspam")
    run("--restore", tmp_path / "new.zip")
    assert report("--init")["remembered"] == REMEMBERED[release]


def test_kill_at_any_point_of_the_migration_loses_nothing(home):
    for point in count(1):
        shutil.rmtree(home)
        unpack_home("e836e71", home)
        if not run_until_killed(point, "--allow", "sam@example.org"):
            break
        assert initialise(load_settings()).samples.remembered == REMEMBERED["e836e71"]
    assert point > 8


@pytest.mark.parametrize("room", [0, 30_000])
def test_full_disk_during_the_migration_loses_nothing(release, room):
    refusal("--init", code=74, **with_room(room))
    assert initialise(load_settings()).samples.remembered == REMEMBERED[release]


def test_damaged_memory_is_reported_and_left_alone(home):
    (path := unpack_home("e836e71", home) / "memory.db").write_bytes(b"rubbish" * 999)
    assert "Restore it from a backup" in refusal("--init", code=65)
    assert (path.read_bytes(), status(spam(99))[:4]) == (b"rubbish" * 999, "spam")
