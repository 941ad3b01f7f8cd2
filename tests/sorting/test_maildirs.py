import gzip
import resource
import shutil
import tempfile
from itertools import count
from pathlib import Path

import pytest

from buryspam.learning.initialise import initialise
from buryspam.settings.rcfile import load_settings
from support import ham, held_in, maildir, mbox, refusal, report, run, run_until_killed, snapshot, spam

HAM, SPAM = sorted([ham(50), ham(51)]), sorted([spam(50), spam(51)])


@pytest.fixture
def mixed(words, home):
    path = maildir(home / "mixed", [*HAM, SPAM[0]])
    (path / "new/fresh").write_bytes(SPAM[1])
    return path


@pytest.fixture(params=["same file system", "another file system"])
def junk(request, home):
    if request.param == "same file system":
        yield home / "junk"
        return
    if not Path("/dev/shm").is_dir() or Path("/dev/shm").stat().st_dev == home.stat().st_dev:
        pytest.skip("there is no second file system at /dev/shm")
    with tempfile.TemporaryDirectory(dir="/dev/shm") as directory:
        yield Path(directory) / "junk"


def test_moves_spam_with_its_name_flags_time_and_bytes(mixed, junk):
    before = {path.relative_to(mixed): kept for path, kept in snapshot(mixed).items() if kept[0] in SPAM}
    assert "Moved 2 spam" in run("--sort", mixed, "--spam-to", junk).out
    assert {path.relative_to(junk): kept for path, kept in snapshot(junk).items()} == before
    assert held_in(mixed) == HAM


def test_uid_of_a_sync_tool_is_dropped_from_the_name(words, home):
    names = {"1.host,U=7:2,PS": "1.host:2,PS", f"2_0.host,U=8,FMD5={'7e' * 16}:2,": "2_0.host:2,"}
    for name, raw in zip(names, SPAM, strict=True):
        (maildir(home / "synced") / "cur" / name).write_bytes(raw)
    run("--sort", home / "synced", "--spam-to", home / "junk")
    assert sorted(path.name for path in (home / "junk/cur").iterdir()) == list(names.values())


def test_moves_ham_too_if_asked(mixed, home):
    run("--sort", mixed, "--spam-to", home / "junk", "--ham-to", home / "good")
    assert (held_in(mixed), held_in(home / "good")) == ([], HAM)


def test_ham_can_be_taken_out_of_the_spam_folder(mixed, home):
    run("--sort", mixed, "--spam-to", mixed, "--ham-to", home / "good")
    assert (held_in(mixed), held_in(home / "good")) == (SPAM, HAM)


def test_dry_run_only_reports(mixed, home):
    before = snapshot(home)
    assert len(report("--sort", mixed, "--spam-to", home / "junk", "--dry-run")["moves"]) == 2
    assert (snapshot(home), (home / "junk").exists()) == (before, False)


def test_never_overwrites(mixed, junk):
    others = [b"Subject: other %d\n" % number for number in range(3)]
    run("--sort", mixed, "--spam-to", maildir(junk, others))
    assert held_in(junk) == sorted(others + SPAM)
    assert all(path.name.endswith(":2,S") for path in (junk / "cur").iterdir())


def test_kill_at_any_point_loses_nothing_and_a_second_run_finishes(mixed, junk, home):
    saved, state = shutil.copytree(mixed, home / "saved"), shutil.copytree(home / ".buryspam", home / "state")
    for point in count(1):
        shutil.rmtree(junk, ignore_errors=True)
        shutil.copytree(saved, mixed, dirs_exist_ok=True)
        shutil.copytree(state, home / ".buryspam", dirs_exist_ok=True)  # Or else the spam has been rescued.
        if not run_until_killed(point, "--sort", mixed, "--spam-to", junk):
            break
        assert set(held_in(mixed) + held_in(junk)) == {*HAM, *SPAM}
        run("--sort", mixed, "--spam-to", junk)
        assert (held_in(mixed), held_in(junk)) == (HAM, SPAM)
    assert point > 6


@pytest.mark.parametrize("junk", ["another file system"], indirect=True)
@pytest.mark.parametrize(("room", "complaint"), [(50, "Check the disk"), (500_000, "No mail was lost")])
def test_full_disk_loses_nothing(words, home, junk, room, complaint):
    large = spam(50) + b"\n" * 600_000
    limited = {"preexec_fn": lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (room, room))}
    assert complaint in refusal("--sort", maildir(home / "mixed", [large]), "--spam-to", junk, code=74, **limited)
    assert (held_in(home / "mixed"), snapshot(junk)) == ([large], {})
    run("--sort", home / "mixed", "--spam-to", junk)
    assert held_in(junk) == [large]


def test_what_cannot_be_changed_safely_is_refused(mixed, home):
    (home / "box").write_bytes(mbox(SPAM))
    (home / "mh").mkdir()
    (home / "mh/1").write_bytes(SPAM[0])
    before = snapshot(home)
    assert "rewriting an mbox" in refusal("--sort", mixed, home / "box", "--spam-to", home / "junk", code=65)
    assert "an MH folder" in refusal("--sort", home / "mh", "--spam-to", home / "junk", code=65)
    assert "not a maildir" in refusal("--sort", mixed, "--spam-to", home / "box", code=65)
    assert "inside a maildir" in refusal("--sort", mixed, "--spam-to", home / "Maildir/.Junk/new", code=65)
    assert "the directory above" in refusal("--sort", mixed / "cur", "--spam-to", home / "junk", code=65)
    assert "is both" in refusal("--sort", mixed, "--spam-to", mixed, code=64)
    assert snapshot(home) == before


def test_run_is_quiet_while_the_first_training_waits_for_spam(home):
    arguments = ["--sort", maildir(home / "Maildir", HAM), "--spam-to", home / "Maildir/.Junk"]
    assert "--init" in refusal(*arguments, code=66)
    initialise(load_settings(), may_wait=True)
    done = run(*arguments)
    assert (done.err, "Nothing is sorted until" in done.out, report(*arguments)["moves"]) == ("", True, [])


def test_damaged_file_is_named_once_and_holds_up_no_other(mixed, home):
    (mixed / "new/cut").write_bytes(gzip.compress(spam(60))[:40])
    [warning] = run("--sort", mixed, "--spam-to", home / "junk").err.splitlines()
    assert ("new/cut" in warning, held_in(home / "junk")) == (True, SPAM)
    assert run("--sort", mixed, "--spam-to", home / "junk").err == ""
