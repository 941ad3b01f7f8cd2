"""The marks that Thunderbird and Evolution keep beside the mail.

Debian's Thunderbird 153 wrote the files in thunderbird/, from model-written mail. In its IMAP inbox, ham 1 was read,
ham 2 starred, spam 1 and 2 moved to Junk, and spam 3 marked as junk. In the local one, ham 11 was read, spam 11 marked
as junk, ham 12 marked as junk and then as not junk, and spam 12 deleted.
"""

import os
import re
import shutil
import sqlite3
from contextlib import closing

import pytest

from buryspam.folders import MarksError
from buryspam.folders.finding import folder_at
from buryspam.folders.listing import files_of
from buryspam.folders.reading import messages_of
from buryspam.learning.initialise import initialise
from buryspam.settings.rcfile import load_settings
from layouts import maildirs
from support import CHECKOUT, ham, maildir, report, run, spam

EVOLUTION = ".local/share/evolution/mail/local"


@pytest.fixture
def profile(home):
    path = shutil.copytree(CHECKOUT / "tests/folders/thunderbird", home / ".thunderbird/abcd.default")
    (path.parent / "profiles.ini").write_text("[Profile0]\nPath=abcd.default\n")
    return path


def marks_in(mbox):
    [file] = files_of(folder_at(str(mbox)))
    return {re.search(rb"<(\w+)@", each.raw)[1].decode(): each.flags for each in messages_of(file)}


def test_copy_of_an_imap_folder_holds_only_what_its_index_lists(profile):
    assert marks_in(profile / "ImapMail/host/INBOX") == {"ham1": "S", "ham2": "FU", "ham3": "U", "spam3": "JU"}
    assert marks_in(profile / "ImapMail/host/Junk") == {"spam1": "U", "spam2": "U", "spam4": "U"}


def test_junk_button_marks_a_local_message(profile):
    assert marks_in(profile / "Mail/local/Inbox") == {"ham11": "S", "spam11": "JU", "ham12": "NU", "ham13": "U"}


@pytest.mark.parametrize("was_trained_before", [False, True])
def test_all_that_thunderbird_s_user_called_junk_is_learned_as_spam(profile, was_trained_before):
    """Three of the six good messages were never opened, and wait."""
    whole = {index: index.read_bytes() for index in profile.rglob("*.msf")}
    for changes in range(1, 9, 2) if was_trained_before else ():
        for index, text in whole.items():
            index.write_bytes(b"@$${".join(text.split(b"@$${")[:changes]))
        initialise(load_settings())
    for index, text in whole.items():
        index.write_bytes(text)
    learned = report("--init")
    assert (learned["ham"], learned["unread"], learned["spam"]) == (3, 3, 5)


def test_junk_mark_counts_though_only_the_index_has_changed(profile):
    index = profile / "Mail/local/Inbox.msf"
    whole = index.read_bytes()
    index.write_bytes(whole[: whole.index(b"@$${")])
    assert report("--init")["spam"] == 4
    index.write_bytes(whole)
    assert report("--init")["spam"] == 5


def test_index_that_is_cut_anywhere_raises_nothing_else(profile):
    index = profile / "ImapMail/host/INBOX.msf"
    whole = index.read_bytes()
    for size in range(500, len(whole), 37):
        index.write_bytes(whole[:size])
        assert marks_in(index.with_suffix("")).keys() <= {"ham1", "ham2", "ham3", "spam1", "spam2", "spam3"}


@pytest.mark.parametrize("damage", [os.unlink, lambda path: path.write_text("rubbish")])
def test_copy_of_an_imap_folder_is_not_read_without_its_index(profile, damage):
    for name in ("ImapMail/host/INBOX.msf", "Mail/local/Inbox.msf"):
        damage(profile / name)
    with pytest.raises(MarksError, match="Open the folder in Thunderbird"):
        marks_in(profile / "ImapMail/host/INBOX")
    assert marks_in(profile / "Mail/local/Inbox")["ham11"] == "S"


@pytest.fixture
def evolution(home):
    """Its tables are those of camel-store-db.c in Evolution 3.58. Each folder has a ham, and a spam marked as junk."""
    top = maildirs(home / EVOLUTION, {".Never opened": [ham(9)]})
    (top / "..maildir++").touch()
    with closing(sqlite3.connect(top / "folders.db", isolation_level=None)) as database:
        database.execute("CREATE TABLE folders (folder_name TEXT PRIMARY KEY, junk_count INTEGER, folder_id INTEGER)")
        names = {"": "Inbox", "..sub": "Inbox/sub", ".Work.v1_2E2_5Fx": "Work/v1.2_x"}
        for number, (directory, name) in enumerate(names.items(), 1):
            files = sorted(maildir(top / directory, [ham(number), spam(number)]).glob("cur/*"))
            database.execute("INSERT INTO folders VALUES (?, 1, ?)", [name, number])
            database.execute(f"CREATE TABLE messages_{number} (uid TEXT, flags INTEGER)")
            rows = zip((file.name.partition(":")[0] for file in files), (0x10, 0x90), strict=True)
            database.executemany(f"INSERT INTO messages_{number} VALUES (?, ?)", rows)
    return top


def test_what_evolution_holds_for_junk_is_learned_as_spam(evolution):
    learned = report("--init")
    assert (learned["ham"], learned["spam"]) == (4, 3)


@pytest.mark.parametrize("change", ["DROP TABLE messages_1", "ALTER TABLE folders RENAME TO of_a_later_release"])
def test_evolution_s_folder_is_not_read_if_its_database_is_not_understood(evolution, change):
    with closing(sqlite3.connect(evolution / "folders.db")) as database:
        database.execute(change)
    with pytest.raises(MarksError, match="junk marks"):
        files_of(folder_at(str(evolution)))


def test_folder_whose_marks_cannot_be_read_is_named_and_teaches_nothing_new(evolution):
    run("--init")
    maildir(evolution / ".Later", [spam(7)])
    (evolution / "folders.db").write_text("rubbish" * 100)
    assert "junk marks" in run("--init").err
    learned = report("--init")
    assert (learned["ham"], learned["spam"]) == (4, 3)
