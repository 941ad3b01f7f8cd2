import shutil
import sqlite3
import time
from contextlib import closing

import pytest

from buryspam.store.cache import Cache, unpack, words_in
from expiry import empty, remembered
from support import contents, dated, ham, maildir, mbox, refusal, report, run, spam


def places_in(state):
    with Cache(str(state), for_reading=True) as cache:
        return cache.folders()


def kept_tokens(words):
    with closing(sqlite3.connect(words.parent / "user.db")) as database:
        return [packed for (packed,) in database.execute("SELECT packed FROM tokens")]


def test_mail_that_has_gone_keeps_counting_and_is_reported(words, inbox):
    before = report("--grep", "agenda")
    empty(inbox, leave=10)
    empty(inbox / ".Junk")
    assert "20 ham and 30 spam are remembered" in run("--init", "--verbose").out
    assert "20 ham and 30 spam are remembered" in run("--stats").out
    assert report("--grep", "agenda") == before


def test_memory_outlives_the_cache_the_word_file_and_the_method(words, inbox):
    before = contents(words)
    empty(inbox / ".Junk")
    run("--init")
    (words.parent / "cache.db").unlink()
    run("--init", "--set=method=blend")
    words.unlink()
    run("--init")
    assert contents(words) == before


def test_newest_are_kept(words, inbox):
    empty(inbox / ".Junk")
    assert remembered("--set=remember=3") == (0, 3)
    assert [row["word"] for row in report("--grep", "^offe[0-9]", "--regex")] == ["offe27", "offe28", "offe29"]


@pytest.mark.parametrize(("flags", "kept"), [("S", 1), ("", 0), ("R", 1), ("F", 1)])
def test_good_mail_is_kept_if_it_was_learned_and_forgotten_if_it_was_waiting(inbox, flags, kept):
    (path := inbox / f"cur/new:2,{flags}").write_bytes(dated(ham(50), time.time()))
    run("--init")
    path.unlink()
    assert remembered() == (kept, 0)


@pytest.mark.parametrize(("method", "is_corrected"), [("craig", False), ("blend", False), ("blend", True)])
def test_password_in_deleted_mail_leaves_the_state(home, inbox, method, is_corrected):
    (home / ".buryspamrc").write_text(f"method = {method}")
    (path := inbox / "cur/x:2,S").write_bytes(ham(50).replace(b"Subject: ", b"Subject: xyzzyplugh ") + b"xyzzyplugh\n")
    run("--init")
    if is_corrected:
        run("--learn", "ham", path)
    assert report("--grep", "xyzzyplugh")
    path.unlink()
    assert report("--init")["ham"] == 31
    assert run("--grep", "xyzzy", "--json", code=1).out.strip() == "[]"
    assert [path.name for path in home.glob(".buryspam/*") if b"xyzzy" in path.read_bytes()] == []
    [tokens] = map(unpack, kept_tokens(home / ".buryspam/words.db"))
    assert ("xyzzyplugh" in str(tokens), len(tokens.body)) == (False, 13)


@pytest.mark.parametrize("deleted", [".Trash/cur/x:2,S", "cur/x:2,ST"])
def test_password_leaves_the_state_while_its_message_waits_to_be_expunged(home, words, inbox, deleted):
    maildir(inbox / ".Trash")
    (path := inbox / "cur/x:2,S").write_bytes(ham(50).replace(b"Subject: ", b"Subject: xyzzyplugh ") + b"xyzzyplugh\n")
    run("--init")
    before, folders = contents(words), places_in(words.parent)
    path.rename(inbox / deleted)
    assert [report("--init")["outcome"] for _ in range(2)] == ["updated", "unchanged"]
    assert [path.name for path in home.glob(".buryspam/*") if b"xyzzy" in path.read_bytes()] == []
    with Cache(str(words.parent)) as cache:
        assert not any(b"xyzzyplugh" in words_in(each) for each in cache.packed_tokens(list(cache.digests())).values())
    (inbox / deleted).rename(path)
    assert (report("--init")["read"], contents(words), places_in(words.parent)) == (1, before, folders)


def test_mail_that_comes_back_counts_with_all_its_words(words, inbox):
    before, path = contents(words), min(inbox.glob("cur/*"))
    path.rename(away := inbox.parent / "away")
    assert (remembered(), contents(words) == before) == ((1, 0), False)
    away.rename(path)
    assert (remembered(), contents(words)) == ((0, 0), before)


@pytest.mark.parametrize(("name", "kept"), [("cur/new:2,ST", 0), ("cur/new:2,RST", 1), (".Trash/cur/x:2,RS", 1)])
def test_answer_on_the_day_of_deletion_counts(inbox, name, kept):
    maildir(inbox / ".Trash")
    (path := inbox / "new/new").write_bytes(dated(ham(50), time.time()))
    run("--init")
    path.rename(inbox / name)
    summary = report("--init")
    assert (summary["ham"], summary["remembered"]["ham"]) == (30 + kept, kept)


def test_learn_overrides_or_forgets_at_once_and_for_good(words, inbox):
    empty(inbox / ".Junk", leave=27)
    run("--init")
    empty(inbox / ".Junk", leave=26)
    run("--learn", "ham", stdin=spam(29))
    assert report("--learn", "forget", stdin=mbox([spam(28), spam(26), spam(25)]))["changed"] == 2
    at_once = contents(words)
    summary = report("--init")
    assert (summary["ham"], summary["spam"], summary["remembered"]["spam"]) == (31, 27, 1)
    assert contents(words) == at_once


@pytest.mark.parametrize(
    ("options", "kept"),
    [
        ([], 1),
        (["--good", "~/Maildir", "~/ol*"], 1),
        (["--good", "~/Maildir"], 0),
        (["--set=ignore_dirs=~/old/2019"], 0),
    ],
)
@pytest.mark.parametrize("is_deleted", [False, True])
def test_mail_of_a_folder_that_is_no_longer_named_stops_counting(home, inbox, options, kept, is_deleted):
    maildir(home / "old", [ham(50)])
    folder = maildir(home / "old/2019", [ham(51)])
    run("--init", "--good", inbox, home / "old")
    shutil.rmtree(folder) if is_deleted else empty(folder)
    assert remembered() == (1, 0)
    assert remembered(*options) == (kept, 0)


def test_folder_taken_out_with_its_mail_in_it_is_not_remembered(home, inbox):
    run("--init", "--good", inbox, maildir(home / "old", [ham(50)]))
    assert report("--init", "--good", inbox)["ham"] == 30


def test_remember_0_erases_every_trace(words, inbox):
    empty(inbox / ".Junk", leave=29)
    run("--init")
    assert b"offe29" in words.read_bytes()
    [packed] = kept_tokens(words)
    assert report("--init", "--set=remember=0")["spam"] == 29
    assert packed not in (words.parent / "user.db").read_bytes()
    assert kept_tokens(words) == []
    assert b"offe29" not in words.read_bytes()


def test_remember_0_erases_the_memory_even_if_that_leaves_no_spam(words, inbox):
    empty(inbox / ".Junk")
    run("--init")
    assert "no spam" in refusal("--init", "--set=remember=0", code=65)
    assert kept_tokens(words) == []


def test_correction_does_not_build_a_word_file_that_lacks_the_folders(words, inbox):
    empty(inbox / ".Junk")
    run("--init")
    words.unlink()
    (words.parent / "cache.db").unlink()
    assert not report("--learn", "ham", stdin=ham(50))["in_effect"]
    assert not words.exists()


def test_file_that_cannot_be_read_is_named_and_has_not_gone(words, inbox):
    path = min((inbox / "cur").iterdir())
    path.write_bytes(b"\x1f\x8b\x08 cut short")
    done = run("--init", "--set=remember=0")
    assert f"{path.name}: its compressed data is damaged" in done.err
    assert report("--stats")["word_file"]["ham"] == 30


@pytest.mark.parametrize("method", ["craig", "blend"])
def test_real_mailbox_filters_as_well_after_it_has_been_emptied(corpora, home, method):
    def mistakes():
        run("--init", "--good", home / "train/ham", "--bad", home / "train/spam")
        verdicts = [report("--classify", corpora / "spamassassin/test" / label) for label in ("ham", "spam")]
        return [sum(row["status"] == "spam" for row in rows) for rows in verdicts]

    (home / ".buryspamrc").write_text(f"method = {method}")
    shutil.copytree(corpora / "spamassassin/train", home / "train")
    lost, caught = mistakes()
    assert caught > 800
    empty(home / "train/spam", leave=15)
    run("--init")
    empty(home / "train/ham", leave=10)
    run("--init")
    (home / ".buryspam/cache.db").unlink()
    (home / ".buryspam/words.db").unlink()
    lost_now, caught_now = mistakes()
    assert (lost_now <= lost + 1, caught_now >= 0.99 * caught) == (True, True)
