import os
import shutil
import signal
import sqlite3
import subprocess
import sys
import tempfile
from contextlib import closing
from itertools import count
from pathlib import Path

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from buryspam.folders import listing, stores
from buryspam.learning.initialise import initialise
from buryspam.settings import METHODS
from buryspam.settings.rcfile import load_settings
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
    spam,
    status,
    with_room,
)

FOLDERS = ("good", "bad", "good/.Work", "good/.Trash")
steps = st.tuples(
    st.sampled_from(["add", "delete", "move", "copy", "flag", "rewrite", "init"]),
    st.integers(0, 60),
    st.sampled_from(FOLDERS),
)


def train(root, state, method):
    options = [f"good_dirs={root}/good", f"bad_dirs={root}/bad", f"state_dir={root}/{state}", f"method={method}"]
    initialise(load_settings(None, [*options, "remember=0"]))
    return contents(root / state / "words.db")


def change(root, action, number, target):
    files = sorted(root.glob("**/cur/*"))
    file = files[number % len(files)]
    actions = {
        "add": lambda: target.write_bytes((spam if target.parts[-3] == "bad" else ham)(number)),
        "delete": file.unlink,
        "move": lambda: file.rename(target),
        "copy": lambda: shutil.copy(file, target),
        "flag": lambda: file.rename(f"{file}P"),
        "rewrite": lambda: file.write_bytes(file.read_bytes() + b"more"),
    }
    actions[action]()


@settings(max_examples=30)
@given(st.lists(steps, max_size=12), st.sampled_from(["craig", "graham", "obied", "features"]))
def test_incremental_run_gives_exactly_what_a_run_from_nothing_gives(changes, method):
    with tempfile.TemporaryDirectory() as directory:
        root = Path(directory)
        for folder in FOLDERS:
            maildir(root / folder)
        maildir(root / "good", map(ham, range(20)))
        maildir(root / "bad", map(spam, range(14)), first=20)
        train(root, "state", method)
        for serial, (action, number, folder) in enumerate(changes):
            if action == "init":
                train(root, "state", method)
            else:
                change(root, action, number, root / folder / "cur" / f"{serial}.new:2,S")
        assert train(root, "state", method) == train(root, "fresh", method)


def test_only_new_mail_is_read(words, inbox):
    first, second = sorted((inbox / "cur").iterdir())[:2]
    first.rename(f"{first}R")
    second.rename(inbox / "new" / second.name.partition(":")[0])
    assert [report("--init")[key] for key in ("read", "outcome")] == [0, "unchanged"]
    maildir(inbox, [ham(40), ham(0)], first=100)
    summary = report("--init")
    assert [summary[key] for key in ("read", "outcome", "ham", "duplicates")] == [2, "updated", 31, 1]


def test_blend_counts_a_little_new_mail_at_once_and_is_fitted_again_after_much(home, inbox):
    (home / ".buryspamrc").write_text("method = blend")
    run("--init")
    maildir(inbox, [ham(40)], first=100)
    assert [report("--init")[key] for key in ("outcome", "ham")] == ["updated", 31]
    maildir(inbox, map(ham, range(41, 46)), first=101)
    assert report("--init")["outcome"] == "rebuilt"


def test_changing_method_reads_no_mail(words):
    for method in METHODS[1:]:
        summary = report("--init", f"--set=method={method}")
        assert (summary["read"], summary["outcome"]) == (0, "rebuilt")
        assert status(spam(99), f"--set=method={method}") == f"spam; reason=bayes; method={method}"
        assert status(ham(99), f"--set=method={method}") == f"ham; reason=bayes; method={method}"


def test_is_quiet_under_cron_but_warns_of_few_messages(home, inbox):
    done = run("--init")
    assert (done.out, "30 ham and 30 spam are few" in done.err) == ("", True)
    maildir(inbox, map(ham, range(200)))
    maildir(inbox / ".Junk", map(spam, range(200)))
    done = run("--init")
    assert (done.out, done.err) == ("", "")


def test_bare_init_reuses_the_last_folders_even_without_the_cache(home):
    run("--init", "--good", maildir(home / "a", [ham(1)]), "--bad", maildir(home / "b", [spam(1)]))
    (home / ".buryspam/cache.db").unlink()
    assert [folder["name"] for folder in report("--init")["folders"]] == ["a", "b"]


@pytest.mark.parametrize(("emptied", "lacking"), [("cur", "ham"), (".Junk/cur", "spam")])
def test_with_no_ham_or_no_spam_the_old_file_is_kept(words, inbox, emptied, lacking):
    before = words.read_bytes()
    for file in (inbox / emptied).iterdir():
        file.unlink()
    assert f"no {lacking} to learn from" in refusal("--init", "--set=remember=0", code=65)
    assert words.read_bytes() == before


@pytest.mark.parametrize("left", ["nothing", "a mount point", "a dead link"])
def test_vanished_folder_is_an_error(home, inbox, left):
    disk = maildir(home / "disk", [ham(50)])
    if left == "a dead link":
        (inbox / ".Archive").symlink_to(disk)
    run("--init", "--good", inbox, *([] if left == "a dead link" else [disk]))
    before = (home / ".buryspam/words.db").read_bytes()
    disk.rename(home / "away")
    if left == "a mount point":
        disk.mkdir()
    assert "Mount it" in refusal("--init", code=66)
    assert (home / ".buryspam/words.db").read_bytes() == before


def test_file_that_disappears_during_the_scan_is_counted(inbox, monkeypatch):
    def list_then_lose_one(folder):
        files = listing.files_of(folder)
        os.unlink(files[0].path)
        return files

    monkeypatch.setattr(stores, "files_of", list_then_lose_one)
    summary = initialise(load_settings())
    assert (summary.samples.sizes["ham"], summary.samples.sizes["spam"], len(summary.survey.faults)) == (29, 29, 2)


def execute(statement):
    def damage(path):
        with closing(sqlite3.connect(path, isolation_level=None)) as database:
            database.execute(statement)

    return damage


@pytest.mark.parametrize(
    ("name", "damage"),
    [
        *((name, lambda path: path.write_bytes(b"rubbish" * 999)) for name in ("cache.db", "words.db")),
        *((name, lambda path: os.truncate(path, 9000)) for name in ("cache.db", "words.db")),
        *((name, execute("PRAGMA user_version = 99")) for name in ("cache.db", "words.db")),
        ("cache.db", execute("UPDATE tokens SET packed = x'00'")),
        ("cache.db", execute("DELETE FROM tokens")),
        ("cache.db", execute("UPDATE meta SET tokenizer = 0")),
    ],
)
def test_damaged_cache_or_word_file_is_rebuilt(words, name, damage):
    before = contents(words)
    damage(words.parent / name)
    if name == "cache.db":
        words.unlink()
    run("--init")
    assert contents(words) == before


def test_word_file_setting_never_overwrites_mail(inbox):
    [path, *_] = (inbox / "cur").iterdir()
    before = path.read_bytes()
    assert "holds mail" in refusal("--init", f"--set=word_file={path}", code=78)
    assert path.read_bytes() == before
    assert "has another use" in refusal("--init", "--set=word_file=~/.buryspam/user.db", code=78)


def test_state_is_private_and_a_replaced_word_file_keeps_its_owner_and_mode(home, inbox):
    run("--init", umask=0)
    state = home / ".buryspam"
    assert {path.stat().st_mode & 0o777 for path in state.iterdir()} == {0o600}
    assert state.stat().st_mode & 0o777 == 0o700
    owner = 1234 if os.geteuid() == 0 else os.geteuid()
    os.chown(state / "words.db", owner, -1)
    (state / "words.db").chmod(0o640)
    assert report("--init", "--set=method=graham")["outcome"] == "rebuilt"
    after = (state / "words.db").stat()
    assert (after.st_uid, after.st_mode & 0o777) == (owner, 0o640)


@pytest.mark.parametrize("added", [3, 30])
def test_kill_at_any_point_leaves_a_working_word_file_and_the_next_run_recovers(words, home, inbox, added):
    maildir(inbox, map(ham, range(100, 100 + added)), first=100)
    run("--init", "--set=state_dir=~/fresh")
    old, new = contents(words), contents(home / "fresh/words.db")
    saved = shutil.copytree(words.parent, home / "saved")
    for point in count(1):
        shutil.rmtree(words.parent)
        shutil.copytree(saved, words.parent)
        if not run_until_killed(point, "--init"):
            break
        assert contents(words) in (old, new)
        initialise(load_settings())
        assert contents(words) == new
    assert point > 10


@pytest.mark.parametrize("room", [0, 5000, 20_000, 40_000])
def test_full_disk_leaves_the_old_word_file(words, inbox, room):
    before = words.read_bytes()
    maildir(inbox, map(ham, range(100, 400)), first=100)
    refusal("--init", code=74, **with_room(room))
    assert words.read_bytes() == before
    assert not list(words.parent.glob("*.new"))
    assert report("--init")["ham"] == 330


def test_two_runs_at_once_do_no_harm_and_deliveries_get_real_verdicts(words, home, inbox):
    maildir(inbox, map(ham, range(100, 1500)), first=100)
    maildir(inbox / ".Junk", map(spam, range(100, 1500)), first=100)
    runs = [subprocess.Popen([*COMMAND, "--init"]) for _ in range(2)]
    while any(each.poll() is None for each in runs):
        assert status(spam(99)) == "spam; reason=bayes; method=craig"
    assert [each.returncode for each in runs] == [0, 0]
    run("--init", "--set=state_dir=~/fresh")
    assert contents(words) == contents(home / "fresh/words.db")


def test_workers_do_not_outlive_a_killed_parent():
    script = "from buryspam.parallel import *; import time\n"
    script += "list(parallel_map(lambda _: (print(flush=True), time.sleep(600)), range(2), 2))"
    with subprocess.Popen([sys.executable, "-c", script], stdout=subprocess.PIPE) as parent:
        parent.stdout.readline()
        parent.send_signal(signal.SIGKILL)
        parent.communicate(timeout=60)  # The pipe closes only when the last worker has gone.
    assert parent.returncode == -signal.SIGKILL


def test_copy_in_the_trash_does_not_stand_for_one_in_an_mbox_that_has_grown(home):
    (mail := home / "mail").mkdir()
    letters = [ham(0).replace(b"Subject: ", b"Subject: xyzzy "), *map(ham, range(1, 31))]
    for name, messages in {"Inbox": letters[:-1], "Junk": map(spam, range(30)), "Trash": letters[:1]}.items():
        (mail / name).write_bytes(mbox(messages))
    run("--init", "--good", mail)
    (mail / "Inbox").write_bytes(mbox(letters))
    inbox, *_ = initialise(load_settings()).survey.folders
    assert (inbox.places[0].subject.split()[0], bool(inbox.places[0].author)) == ("xyzzy", True)


def test_word_file_that_was_copied_from_a_site_is_replaced_and_not_added_to(words, home, inbox):
    maildir(inbox, map(ham, range(100, 400)), first=100)
    run("--init")
    run("--share-words", (state := home / "other") / "words.db")
    good, bad = maildir(home / "good", map(ham, range(30))), maildir(home / "bad", map(spam, range(30)))
    assert report("--init", "--good", good, "--bad", bad, f"--set=state_dir={state}")["outcome"] == "rebuilt"
