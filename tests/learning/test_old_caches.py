"""The caches that the releases wrote."""

import sqlite3
from contextlib import closing

import pytest

from buryspam.store.cache import Cache, cached_folders
from support import contents, ham, mbox, report, run, spam, status


def columns(state):
    with closing(sqlite3.connect(state / "cache.db")) as database:
        tables = [name for (name,) in database.execute("SELECT name FROM sqlite_master WHERE type = 'table'")]
        return {name: [row[1] for row in database.execute(f"PRAGMA table_info({name})")] for name in tables}


def digests(folders):
    return {path: {place.digest for place in folder.places} for path, folder in folders.items()}


@pytest.mark.parametrize("release", ["released", "last_released"])
def test_old_cache_opens_whole_and_becomes_like_a_new_one(request, release, home, inbox):
    (home / "old.mbox").write_bytes(mbox(map(ham, range(50, 55))))
    folders, state = ["--good", inbox, home / "old.mbox"], home / ".buryspam"
    request.getfixturevalue(release)("--init", *folders)
    run("--init", *folders, "--set=state_dir=~/fresh")
    expected, written = digests(cached_folders(str(home / "fresh"))), (state / "cache.db").read_bytes()

    assert digests(cached_folders(str(state))) == expected
    assert status(spam(99), "--set=caution=off").startswith("spam")
    assert (state / "cache.db").read_bytes() == written

    with Cache(str(state)) as cache:
        assert (digests(cache.folders()), len(cache.old_tokens()), cache.faults()) == (expected, 65, {})
    assert columns(state) == columns(home / "fresh")
    assert [report("--init")["read"] for _ in range(2)] == [65, 0]
    assert contents(state / "words.db") == contents(home / "fresh/words.db")
