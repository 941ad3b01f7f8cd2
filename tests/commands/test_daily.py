import os
import signal
import subprocess
import sys
import time
from datetime import datetime

import pytest

from buryspam.commands.daily import _day_of
from buryspam.store.files import locked
from support import ham, held_in, maildir, report, run, spam, status

STEPS = ["training", "backup", "digest"]


def ran_hours_ago(home, hours):
    os.utime(home / ".buryspam/last-daily", (time.time() - 3600 * hours,) * 2)


def digests(inbox):
    return [raw.decode() for raw in held_in(inbox) if b"buryspam" in raw.partition(b"\n\n")[0]]


def test_trains_and_backs_up_in_silence_once_a_day_and_catches_up_after_a_sleep(home, inbox):
    done = run("--daily")
    assert done.out + done.err == ""
    assert status(spam(99)).startswith("spam; ")
    assert len(list(home.glob(".buryspam/backups/*"))) == 1
    maildir(inbox / ".Junk", [spam(40)], first=40)
    assert report("--daily")["done"] == []
    ran_hours_ago(home, 60)
    assert report("--daily") == {"done": STEPS, "complaints": []}
    assert report("--stats")["word_file"]["spam"] == 31


def test_day_begins_at_four():
    evening, night, morning = (datetime(2026, 3, *when).timestamp() for when in ((2, 23), (3, 3, 59), (3, 4)))
    assert _day_of(evening) == _day_of(night) == _day_of(morning) - 1


def test_user_with_no_mail_hears_nothing(home):
    done = run("--daily")
    assert done.out + done.err == ""


@pytest.mark.parametrize(
    ("line", "fault", "code"), [("bad_dirs = ~/gone", "gone", 66), ("treshold = 0.5", "treshold", 78)]
)
def test_digest_tells_of_a_step_that_failed(home, inbox, words, line, fault, code):
    (home / ".buryspamrc").write_text(f"inbox = ~/Maildir\n{line}\n")
    assert fault in run("--daily", code=code).err
    [digest] = digests(inbox)
    assert fault in digest
    assert run("--daily").err == ""


def test_backup_that_fails_stops_nothing_else(home, inbox, words):
    (home / ".buryspam/backups").touch()
    assert report("--daily", code=74)["done"] == ["training", "digest"]
    assert "backup failed" in digests(inbox)[0]


def test_server_that_is_away_is_tried_again_each_hour_without_a_word(home, inbox, remote):
    (rc := home / ".buryspamrc").write_text(f"inbox = ~/Maildir\ngood_dirs = {remote.url_at(1)}\n")
    assert "cannot connect" in run("--daily", code=75).err
    if _day_of(time.time() - 3600) == _day_of(time.time()):
        assert report("--daily")["done"] == []
        ran_hours_ago(home, 1)
        assert run("--daily", code=75).err == ""
    assert not any("cannot connect" in digest for digest in digests(inbox))
    rc.write_text(f"good_dirs = {remote.url}\n")
    remote.add("INBOX", [ham(40)], flags=["\\Seen"])
    ran_hours_ago(home, 1)
    assert report("--daily")["done"] == STEPS
    ran_hours_ago(home, 1)
    assert report("--daily")["done"] == [] or _day_of(time.time() - 3600) != _day_of(time.time())


def test_second_run_leaves_the_work_to_the_first(home, inbox):
    with locked(str(home / ".buryspam/daily.lock")):
        assert report("--daily")["done"] == []
    assert report("--daily")["done"] == STEPS


def test_run_that_hangs_ends_and_leaves_the_work_to_a_later_one(home, inbox):
    hanging = """
import time
from buryspam import cli
from buryspam.commands import daily
daily._SECONDS_AT_MOST, daily._train = 1, lambda options: time.sleep(60)
cli.main()
"""
    assert subprocess.run([sys.executable, "-c", hanging, "--daily"]).returncode == -signal.SIGALRM
    ran_hours_ago(home, 1)
    assert report("--daily")["done"] == STEPS
