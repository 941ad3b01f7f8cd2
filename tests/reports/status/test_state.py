"""What --status says of damaged, missing and older state."""

import os
import shutil
import subprocess
import time

import pytest

from buryspam.store.drafts import word_file_lock
from buryspam.store.log import DELIVERY, write_log
from reporting import DAY, execute, findings, problems, was_active
from store.homes import RELEASES, unpack_home
from support import COMMAND, ham, report, run, snapshot, spam, with_room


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
    assert problems() == {"word-file": f"There is no word file at {working}/words.db. Run buryspam --init."}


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
    assert "- \\x1b[2J Run buryspam --init. (2 times)" in run("--status", "--quiet", code=1).out
    run("--init")
    assert findings(code=0)["faults"]["level"] == "notice"


def test_fault_that_a_sound_delivery_has_followed_needs_no_act_unless_it_keeps_coming(working):
    write_log(str(working), "no verdict within 10 seconds")
    assert list(problems()) == ["faults"]
    was_active(working, DELIVERY, -0.01)
    assert findings(code=0)["faults"]["level"] == "notice"
    for seconds in (11, 12):
        write_log(str(working), f"no verdict within {seconds} seconds")
    assert list(problems()) == ["faults"]


def test_lesson_that_is_skipped_for_a_busy_word_file_is_no_fault(working, inbox):
    with word_file_lock(str(working / "words.db")):
        run("--deliver", "--set=learning=automatic", stdin=spam(99))
    assert findings(code=0)["faults"]["level"] == "ok"


def test_each_unusable_line_of_the_sites_block_list_is_named(working, home):
    (home / "list").write_text('"a@spam.example"\nspam.example REJECT\ngood.example OK\n\neve@example,com\n')
    details = findings("--set=site_block_list=~/list", code=0)["block-list"]["details"]
    assert [line.partition(":")[0] for line in details] == ["line 3, good.example OK", "line 5, eve@example,com"]


def test_disk_that_takes_no_more_is_a_problem_though_nothing_can_be_logged(working):
    run("--deliver", stdin=ham(60), code=75, **with_room(0))
    [problem] = report("--status", "--quiet", code=1, **with_room(0))["findings"]
    assert [line.partition(" ~")[0] for line in problem["details"]] == ["The inbox", "The spam folder", "The state"]


@pytest.mark.skipif(os.geteuid() != 0, reason="only root can mount")
@pytest.mark.parametrize("name", ["Maildir", "Maildir/.Junk", ".buryspam"])
@pytest.mark.parametrize(
    ("spoil", "why"), [("cat /dev/zero >$1/filler", "No space left"), ("mount -o remount,ro $1", "Read-only")]
)
def test_full_or_read_only_disk_is_a_problem(working, home, tmp_path, name, spoil, why):
    shutil.copytree(home / name, tmp_path / "copy")
    script = f'mount -t tmpfs -o size=2m none $1 && cp -a copy/. $1 && {{ {spoil}; shift; "$@" --status --quiet; }}'
    done = subprocess.run(["unshare", "-m", "sh", "-c", script, "sh", home / name, *COMMAND], capture_output=True)
    assert (done.returncode, done.stdout[:23]) == (1, b"buryspam has 1 problem."), done.stderr
    assert f"~/{name}: {why}" in done.stdout.decode()


def test_mailbox_over_its_quota_is_a_problem(working, inbox):
    (inbox / "maildirsize").write_text("1000S\n9000 60\n")
    assert "quota" in findings(code=1)["disk"]["details"][0]


@pytest.mark.parametrize("release", RELEASES)
def test_state_of_a_release_is_read_and_not_migrated(home, release):
    (unpack_home(release, home) / "last-delivery").touch()
    before = snapshot(home)
    found = findings(code=1)
    assert snapshot(home) == before
    remedies = {topic: each["remedy"] for topic, each in found.items() if each["level"] == "problem"}
    assert remedies.keys() == {"word-file", "learning"}
    assert all(remedy.startswith("Run buryspam --init") for remedy in remedies.values())
    run("--init")
    findings(code=0)
