import shutil
import subprocess
from itertools import count

import pytest

from buryspam.settings import METHODS
from buryspam.store.userdata import corrected_labels
from support import COMMAND, contents, ham, maildir, mbox, message, refusal, report, run, run_until_killed, spam, status

ODD = message("lunch agenda notes garden " + "zebra quartz " * 5, sender="odd@friends.example")


def totals():
    figures = report("--stats")["word_file"]
    return figures["ham"], figures["spam"]


def score(raw):
    return report("--explain", stdin=raw)["score"]


def filed(raw, folder):
    return next(maildir(folder, [raw], first=900).glob("cur/*.M900.*"))


@pytest.mark.parametrize("method", METHODS)
def test_correction_acts_at_once_and_forget_restores_exactly(home, inbox, method):
    (home / ".buryspamrc").write_text(f"method = {method}\nlearning = light")
    run("--init")
    before, first = contents(home / ".buryspam/words.db"), score(ODD)
    run("--learn", "spam", stdin=ODD)
    assert score(ODD) > first
    run("--learn", "ham", stdin=ODD)
    assert totals() == (31, 30)
    run("--learn", "forget", stdin=ODD)
    assert contents(home / ".buryspam/words.db") == before


def test_blend_gets_a_corrected_message_right_without_losing_similar_ham(home, inbox):
    (home / ".buryspamrc").write_text("method = blend\nlearning = light")
    run("--init")
    before = contents(home / ".buryspam/words.db")
    for command in (["--learn", "spam"], ["--init"]):
        run(*command, stdin=ODD)
        assert (status(ODD)[:4], status(ham(99))[:4]) == ("spam", "ham;")
    run("--learn", "forget", stdin=ODD)
    assert contents(home / ".buryspam/words.db") == before


def test_learning_gives_the_same_counts_as_filing(words, home, inbox):
    run("--learn", "spam", stdin=ODD)
    run("--learn", "spam", stdin=ham(0))
    filed(ODD, inbox / ".Junk")
    min((inbox / "cur").iterdir()).rename(inbox / ".Junk/new/moved")
    run("--init", "--set=state_dir=~/fresh")
    assert contents(words) == contents(home / "fresh/words.db")


def test_message_counts_once_whatever_it_has_gained(words):
    copies = [ODD, run("--filter", stdin=ODD).stdout, ODD.replace(b"\n", b"\r\n"), mbox([b"Status: RO\n" + ODD])]
    copies += [run("--filter", stdin=raw).stdout for raw in (b"\xef\xbb\xbf" + ODD, ODD.replace(b"\n", b"\r"))]
    assert [report("--learn", "spam", stdin=copy)["changed"] for copy in copies] == [1, 0, 0, 0, 0, 0]
    assert totals() == (30, 31)


def test_takes_files_and_folders_but_not_subfolders(words, home):
    (home / "two.mbox").write_bytes(mbox([ham(50), ham(51)]))
    maildir(home / "folder/.Junk", [spam(53)])
    assert report("--learn", "ham", home / "two.mbox", maildir(home / "folder", [ham(52)]))["changed"] == 3


def test_correction_outranks_its_folder_and_survives_everything(words, inbox):
    path = filed(ODD, inbox)
    run("--learn", "spam", path)
    for upset in (lambda: None, (words.parent / "cache.db").unlink, path.unlink, words.unlink):
        upset()
        run("--init")
        assert totals() == (30, 31)
    assert report("--init", "--set=method=blend")["spam"] == 31


@pytest.mark.parametrize("first_folder", ["", ".Junk"])
def test_later_move_to_the_other_kind_of_folder_wins(words, inbox, first_folder):
    path = filed(ODD, inbox / first_folder)
    run("--learn", "spam", path)
    if not first_folder:
        path = path.rename(inbox / ".Junk/cur/moved")
        assert report("--init")["spam"] == 31
    path.rename(inbox / "cur/rescued")
    run("--init")
    assert (totals(), report("--lists")) == ((31, 30), [])


@pytest.mark.parametrize("is_known", [False, True])
def test_message_corrected_in_the_trash_follows_a_move_to_the_inbox(words, inbox, is_known):
    path = filed(ODD, inbox / ".Trash")
    if is_known:
        run("--init")
    run("--learn", "spam", path)
    path.rename(inbox / "cur/rescued")
    run("--init")
    assert (totals(), report("--lists")) == ((31, 30), [])


def test_move_by_copying_and_then_deleting_wins_too(inbox):
    path = filed(ODD, inbox / ".Junk")
    run("--learn", "spam", path)
    filed(ODD, inbox)
    assert report("--init")["spam"] == 31
    path.unlink()
    assert report("--init")["spam"] == 30


def test_takes_an_mbox_on_stdin_and_files_with_envelopes(words, home):
    assert report("--learn", "ham", stdin=mbox([ham(50), ham(51)]))["changed"] == 2
    (home / "saved").mkdir()
    for name, raw in (("first", mbox([ham(52)])), ("second", ham(53)), ("Junk", mbox([spam(54)]))):
        (home / "saved" / name).write_bytes(raw)
    assert report("--learn", "ham", home / "saved")["changed"] == 2


def test_forgetting_returns_a_message_to_its_folders_label(words):
    before = contents(words)
    run("--learn", "spam", stdin=ham(0))
    run("--init")
    run("--learn", "forget", stdin=ham(0))
    assert contents(words) == before


@pytest.mark.parametrize(("level", "at_once"), [("static", 30), ("light", 31), ("enhanced", 31)])
def test_what_each_level_changes(words, level, at_once):
    run("--learn", "spam", f"--set=learning={level}", stdin=ODD)
    assert totals()[1] == at_once
    assert report("--init")["spam"] == 31


def test_corrections_alone_can_train():
    assert not report("--learn", "spam", stdin=spam(1))["in_effect"]
    assert report("--learn", "ham", stdin=ham(1))["in_effect"]
    assert totals() == (1, 1)


def test_bad_input_changes_nothing(words, home):
    (home / "fine.eml").write_bytes(ODD)
    assert "is empty or is not mail" in refusal("--learn", "spam", code=65)
    assert "absent" in refusal("--learn", "spam", home / "fine.eml", "absent", code=66)
    assert 'did you mean "spam"' in refusal("--learn", "spma", code=64)
    assert report("--init")["corrections"] == 0


def test_twenty_at_once_beside_an_init_and_deliveries_lose_nothing(words, home, inbox):
    maildir(inbox, map(ham, range(100, 400)), first=100)
    commands = [[*COMMAND, "--init"]]
    for number in range(20):
        (home / f"{number}.eml").write_bytes(spam(500 + number))
        commands.append([*COMMAND, "--learn", "spam", home / f"{number}.eml"])
    runs = [subprocess.Popen(command, stderr=subprocess.DEVNULL) for command in commands]
    while any(each.poll() is None for each in runs):
        assert status(ham(99)).startswith("ham;")
    assert {each.returncode for each in runs} == {0}
    assert totals() == (330, 50)
    assert report("--init")["outcome"] == "unchanged"


def test_kill_at_any_point_leaves_the_stores_consistent(words, home):
    saved = shutil.copytree(words.parent, home / "saved")
    for point in count(1):
        shutil.rmtree(words.parent)
        shutil.copytree(saved, words.parent)
        if not run_until_killed(point, "--learn", "spam", stdin=ODD):
            break
        was_stored = bool(corrected_labels(str(words.parent)))
        run("--learn", "ham", stdin=ham(77))
        assert totals() == (31, 30 + was_stored)
    assert point > 8
