import os
import shutil
import subprocess
import sys
from itertools import count
from pathlib import Path
from zipfile import ZipFile

import pytest

from buryspam.commands.dispatch import run_command
from buryspam.settings.rcfile import load_settings
from buryspam.store.backups import back_up_in_turn, restore
from buryspam.store.drafts import word_file_lock
from buryspam.store.userdata import UserData
from reporting import problems
from support import (
    COMMAND,
    contents,
    ham,
    maildir,
    mbox,
    refusal,
    report,
    run,
    run_until_killed,
    snapshot,
    spam,
    status,
    unstamp,
    wait_for,
    with_room,
)

WORD_LIST = b".MSG_COUNT 40 40 20260101\nlottery 30 0 20260101\n"


@pytest.fixture
def state(words, inbox, home):
    """With two corrections, an allowed sender, an imported list and 20 remembered spams."""
    (home / ".buryspamrc").write_text(f"good_dirs = {home}/Maildir\nthreshold = 0.8\n")
    shutil.rmtree(inbox / ".Junk")
    maildir(inbox / ".Junk", map(spam, range(10)))
    run("--init")
    run("--learn", "spam", stdin=spam(70))
    run("--learn", "ham", stdin=ham(70))
    run("--allow", "pat@example.org")
    run("--import-bogofilter", "-", stdin=WORD_LIST)
    return words.parent


@pytest.fixture
def backup(state, tmp_path):
    path = tmp_path / "backup.zip"
    assert run("--backup", path).out == ""
    return path


@pytest.fixture
def new_home(backup, home, tmp_path, monkeypatch):
    """Of another machine, where nothing of the old home is to be found."""
    home.rename(tmp_path / "far away")
    (path := tmp_path / "users/pat").mkdir(parents=True)
    monkeypatch.setenv("HOME", str(path))
    return path


def held(state):
    """How many corrections and remembered messages there are."""
    with UserData.for_reading(str(state)) as user:
        return len(user.labels()), len(user.remembered())


def test_restored_filter_works_at_once_and_learns_the_same_on_another_machine(backup, new_home, tmp_path):
    restored = report("--restore", backup)
    assert [restored[key] for key in ("corrections", "remembered", "imported", "saved")] == [2, 20, True, None]
    assert status(spam(99)).startswith("spam; reason=bayes")
    assert "pat@example.org" in run("--lists").out
    assert (new_home / ".buryspamrc").read_text() == "good_dirs = ~/Maildir\nthreshold = 0.8\n"
    shutil.copytree(tmp_path / "far away/Maildir", new_home / "Maildir")
    (new_home / ".buryspam/words.db").unlink()
    assert report("--init")["remembered"] == {"ham": 0, "spam": 20}
    assert contents(new_home / ".buryspam/words.db") == contents(tmp_path / "far away/.buryspam/words.db")
    assert {path.stat().st_mode & 0o777 for path in new_home.glob(".buryspam/*")} == {0o600}
    assert not (tmp_path / "home").exists()


@pytest.mark.parametrize("encoding", ["utf-16", "utf-16-be", "utf-8-sig"])
def test_restore_moves_an_rc_file_in_any_encoding_to_the_new_home(words, home, tmp_path, monkeypatch, encoding):
    (home / ".buryspamrc").write_text(f"inbox = {home}/post\r\n", encoding)
    run("--backup", tmp_path / "backup.zip")
    (new_home := tmp_path / "new home").mkdir()
    monkeypatch.setenv("HOME", str(new_home))
    run("--restore", tmp_path / "backup.zip")
    assert load_settings().inbox == f"{new_home}/post"


def test_backup_is_private_even_in_the_place_of_one_that_was_not(backup):
    assert backup.stat().st_mode & 0o777 == 0o600
    backup.chmod(0o644)
    assert "2 corrections, 20 remembered messages" in run("--backup", backup, "--verbose").out
    assert backup.stat().st_mode & 0o777 == 0o600


@pytest.mark.skipif(os.geteuid() != 0, reason="this needs root")
def test_root_restores_a_users_state_from_a_file_that_only_root_can_read(backup, account, tmp_path):
    (closed := tmp_path / "closed").mkdir(0o700)
    shutil.rmtree(account.home / ".buryspam")
    command = [account.command, "--restore", backup.rename(closed / "backup.zip"), "--home", account.home]
    done = subprocess.run(command, cwd=closed, capture_output=True)
    assert (done.returncode, done.stderr) == (0, b"")
    assert held(account.home / ".buryspam") == (2, 20)
    assert {path.lstat().st_uid for path in account.home.rglob("*")} == {account.ids["user"]}


def test_restore_can_be_undone(backup, state):
    run("--learn", "spam", stdin=spam(71))
    run("--forget-import")
    saved = report("--restore", backup)["saved"]
    assert (held(state), (state / "imported.db").exists()) == ((2, 20), True)
    assert report("--restore", saved)["saved"] != saved
    assert (held(state), (state / "imported.db").exists()) == ((3, 20), False)


def test_settings_in_use_stay_and_the_backups_are_put_beside_them(backup, home):
    assert report("--restore", backup)["other_settings"] is None
    (home / ".buryspamrc").write_text("threshold = 0.7\n")
    assert "are in ~/.buryspamrc.restored-1" in run("--restore", backup).out
    assert (home / ".buryspamrc").read_text() == "threshold = 0.7\n"
    assert "threshold = 0.8" in (home / ".buryspamrc.restored-1").read_text()


@pytest.mark.parametrize("length", [0, 100, 8192, -100])
def test_cut_database_is_an_error_that_restoring_cures(backup, state, length):
    (state / "user.db").write_bytes(remains := (state / "user.db").read_bytes()[:length])
    good = backup.read_bytes()
    for arguments in (["--init"], ["--allow", "sam@example.org"], ["--backup", backup]):
        assert "buryspam --restore" in refusal(*arguments, code=65)
    assert backup.read_bytes() == good
    assert unstamp(run("--filter", stdin=ham(99)).stdout)[2] == ham(99)
    saved = report("--restore", backup)["saved"]
    assert ZipFile(saved).read("user.db") == remains
    assert "cannot be used" in refusal("--restore", saved, code=65)
    assert report("--init")["remembered"]["spam"] == 20


def spoiled(data):
    return data[: len(data) // 2] + bytes([data[len(data) // 2] ^ 1]) + data[len(data) // 2 + 1 :]


def from_a_later_release(path):
    with ZipFile(path) as old:
        members = {name: old.read(name) for name in old.namelist()}
    with ZipFile(path, "w") as new:
        for name, data in members.items():
            new.writestr(name, data.replace(b'"backup": 1', b'"backup": 2'))
    return path.read_bytes()


def test_foreign_cut_or_newer_backup_is_refused_and_changes_nothing(backup, state, home):
    whole, before = backup.read_bytes(), snapshot(home)
    foreign = [b"", ham(1), (state / "words.db").read_bytes(), b"PK\5\6" + bytes(18)]
    faults = {
        **dict.fromkeys(foreign, "not a file that buryspam --backup wrote"),
        **dict.fromkeys([whole[:60], whole[: len(whole) // 2], whole[:-1], spoiled(whole)], "damaged or cut short"),
        from_a_later_release(backup): "Upgrade buryspam",
    }
    for data, fault in faults.items():
        backup.write_bytes(data)
        assert fault in refusal("--restore", backup, code=65)
    for path in ("absent", home):
        assert "cannot read" in refusal("--restore", path, code=66)
    assert snapshot(home) == before


def test_backup_replaces_nothing_but_a_backup(state, inbox, home):
    before = snapshot(home)
    for path in (min(inbox.glob("cur/*")), state / "user.db", home / ".buryspamrc", inbox):
        assert "is not a backup" in refusal("--backup", path, code=74)
    assert "mount its disk" in refusal("--backup", home / "disk/backup.zip", code=74)
    assert snapshot(home) == before


@pytest.mark.parametrize("mode", ["--backup", "--restore"])
@pytest.mark.parametrize("name", ["", "-"])
def test_backup_needs_the_name_of_a_file(mode, name):
    assert "needs a path" in refusal(mode, name, code=64)


def test_lost_state_does_not_take_the_place_of_its_backup(backup, state):
    shutil.rmtree(state)
    assert "nothing to back up" in refusal("--backup", backup, code=66)
    assert report("--restore", backup)["remembered"] == 20


@pytest.mark.parametrize("command", [["--status"], ["--init"], ["--learn", "spam"], ["--allow", "sam@example.org"]])
def test_lost_user_db_is_a_problem_that_no_backup_hides_until_it_is_restored(backup, state, command):
    good = backup.read_bytes()
    (state / "user.db").unlink()
    run(*command, stdin=spam(71), code=1 if command == ["--status"] else 0)
    assert "user.db was lost" in problems()["state"]
    assert "--accept-loss" in refusal("--backup", backup, code=65)
    assert backup.read_bytes() == good
    assert report("--restore", backup)["corrections"] == 2
    assert "state" not in problems()
    run("--backup", backup)


@pytest.mark.parametrize("lose", [lambda state: (state / "user.db").unlink(), shutil.rmtree])
def test_state_that_was_begun_afresh_replaces_a_backup_only_once_the_loss_is_accepted(backup, state, lose):
    lose(state)
    run("--init")
    assert "--accept-loss" in refusal("--backup", backup, code=65)
    run("--accept-loss")
    assert "state" not in problems()
    assert report("--backup", backup)["corrections"] == 0


@pytest.mark.parametrize("command", [["--init"], ["--allow", "kim@example.org"]])
def test_loss_is_noticed_when_the_other_databases_have_gone_too(backup, state, command):
    run("--restore", backup)
    for file in state.glob("*.db"):
        file.unlink()
    assert "user.db was lost" in problems()["state"]
    run(*command)
    assert "user.db was lost" in refusal("--backup", backup, code=65)


def test_daily_backups_rotate_and_the_latest_is_named_when_it_is_needed(state, home):
    for day in range(1, 8):
        (state / "backups").mkdir(exist_ok=True)
        (state / f"backups/2020-01-0{day}.zip").touch()
    latest = back_up_in_turn(load_settings(), str(home / ".buryspamrc"))
    assert sorted(path.stem for path in state.glob("backups/*"))[:-1] == [f"2020-01-0{day}" for day in (4, 5, 6, 7)]
    (state / "user.db").unlink()
    assert f"--restore {latest}" in problems()["state"]
    assert report("--restore", latest)["in_effect"]
    assert held(state) == (2, 20)


def test_backup_leaves_the_files_beside_it_alone(backup):
    (other := backup.with_name("backup.zip.new")).write_text("mine")
    run("--backup", backup)
    assert other.read_text() == "mine"


def test_restore_replaces_no_mailbox_that_is_named_as_the_word_file(backup, home):
    (home / "post").write_bytes(held := mbox([ham(1)]))
    assert not report("--restore", backup, "--set=word_file=~/post")["in_effect"]
    assert (home / "post").read_bytes() == held


def test_damaged_word_file_hinders_neither(state, words, tmp_path):
    words.write_bytes(b"rubbish" * 999)
    assert not report("--backup", tmp_path / "backup.zip")["word_file"]
    run("--restore", report("--restore", tmp_path / "backup.zip")["saved"])
    assert report("--init")["outcome"] == "rebuilt"


def test_backup_beside_corrections_holds_a_word_file_that_agrees_with_them(state, tmp_path):
    learners = [subprocess.Popen([*COMMAND, "--learn", "spam"], stdin=subprocess.PIPE) for _ in range(6)]
    for number, learner in enumerate(learners, 80):
        learner.stdin.write(spam(number))
        learner.stdin.close()
    corrections = report("--backup", tmp_path / "backup.zip")["corrections"]
    assert [learner.wait() for learner in learners] == [0] * 6
    meta = dict(contents(ZipFile(tmp_path / "backup.zip").extract("words.db", tmp_path))[1])
    assert meta["good"] + meta["bad"] == 60 + corrections


def test_correction_that_waits_for_a_restore_is_made_in_the_restored_state(backup, state):
    with word_file_lock(str(state / "words.db")):
        learner = subprocess.Popen([*COMMAND, "--learn", "spam"], stdin=subprocess.PIPE)
        learner.stdin.write(spam(80))
        learner.stdin.close()
        wait_for(lambda: f"-> POSIX  ADVISORY  WRITE {learner.pid} " in Path("/proc/locks").read_text())
        restore(backup.open("rb"), None, [])
    assert learner.wait() == 0
    assert held(state) == (3, 20)


def test_no_other_writer_gets_in_between_the_saving_of_the_state_and_its_replacement(backup, state, monkeypatch):
    writing = "import sqlite3, sys; sqlite3.connect(sys.argv[1], timeout=0).execute('BEGIN IMMEDIATE')"
    replace, complaints = os.replace, []

    def try_writing_first(draft, path):
        if path.endswith("user.db"):
            complaints.append(subprocess.run([sys.executable, "-c", writing, path], capture_output=True).stderr)
        replace(draft, path)

    monkeypatch.setattr(os, "replace", try_writing_first)
    restore(backup.open("rb"), None, [])
    assert [b"database is locked" in each for each in complaints] == [True]


def test_lack_of_memory_is_named_as_such(state, tmp_path, monkeypatch, capsys):
    monkeypatch.setattr(UserData, "as_bytes", lambda _: bytes(2**60))
    assert run_command(["--backup", str(tmp_path / "backup.zip")]) == 71
    assert "not enough memory" in capsys.readouterr().err


def test_kill_at_any_point_of_a_backup_leaves_a_whole_one_and_no_copy(backup, state, tmp_path, monkeypatch):
    (scratch := tmp_path / "scratch").mkdir()
    monkeypatch.setenv("TMPDIR", str(scratch))
    for point in count(1):
        is_killed = run_until_killed(point, "--backup", backup)
        assert ZipFile(backup).testzip() is None
        if not is_killed:
            break
    assert point > 5
    assert not [*scratch.iterdir(), *tmp_path.glob(".*")]


def test_kill_at_any_point_of_a_restore_loses_nothing(backup, state, home):
    run("--learn", "spam", stdin=spam(71))
    start = shutil.copytree(state, home / "start")
    for point in count(1):
        shutil.rmtree(state)
        shutil.copytree(start, state)
        is_killed = run_until_killed(point, "--restore", backup)
        if held(state) != (3, 20):
            assert held(state) == (2, 20)
            assert restore(max(state.glob("before-restore*.zip")).open("rb"), None, []).contents.corrections == 3
        if not is_killed:
            break
    assert point > 10


@pytest.mark.parametrize("room", [0, 3000, 10_000])
def test_full_disk_changes_neither_the_backup_nor_the_state(backup, state, home, room):
    run("--learn", "spam", stdin=spam(71))
    (state / "sort.lock").touch()
    before = backup.read_bytes(), snapshot(home)
    refusal("--backup", backup, code=74, **with_room(room))
    refusal("--restore", backup, code=74, **with_room(room))
    assert (backup.read_bytes(), snapshot(home)) == before


def test_older_backup_does_not_turn_the_work_of_sort_into_good_mail(words, inbox, tmp_path):
    run("--backup", path := tmp_path / "backup.zip")
    (inbox / "new/caught").write_bytes(spam(50))
    (inbox / "new/missed").write_bytes(ham(50))
    run("--sort", inbox, "--spam-to", inbox / ".Held")
    run("--restore", path)
    assert [report("--init")[key] for key in ("ham", "spam", "unread")] == [30, 31, 1]
