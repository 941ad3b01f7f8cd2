"""A store that cannot be read is named with its cause, and its mail has not gone. Root could read anything."""

import gzip
import shutil
import subprocess

import pytest

from layouts import mboxes
from support import contents, ham, maildir, mbox

OLD = [ham(number) for number in range(50, 55)]


def closed(path):
    path.chmod(0)


def cut_short(path):
    path.write_bytes(path.read_bytes()[:-200])


def scrambled(path):
    path.write_bytes(path.read_bytes()[:12] + bytes(range(256)))


def overwritten(path):
    path.write_bytes(bytes(100) + path.read_bytes()[100:])


def changed_and_closed(path):
    path.write_bytes(path.read_bytes() + mbox([ham(60)]))
    path.chmod(0)


def unsearchable(path):
    path.chmod(0o400)


def turned_into_dbox(path):
    shutil.rmtree(path)
    (path / "dbox-Mails").mkdir(parents=True)


def lost_mount(path):
    shutil.rmtree(path) if path.is_dir() else path.unlink()
    path.symlink_to("unmounted/disk")


DENIED = "permission denied"
FAULTS = [
    ("box", closed, DENIED),
    ("box", changed_and_closed, DENIED),
    ("box", lost_mount, "vanished"),
    ("box", overwritten, "no longer starts"),
    ("inbox", overwritten, "no longer starts"),
    ("box.2019", changed_and_closed, DENIED),
    ("packed.gz", closed, DENIED),
    ("packed.gz", cut_short, "damaged"),
    ("packed.gz", scrambled, "damaged"),
    ("maildir", closed, DENIED),
    ("maildir", unsearchable, DENIED),
    ("maildir", turned_into_dbox, "--agent dovecot"),
    ("maildir", lost_mount, "vanished"),
    ("maildir/cur", closed, DENIED),
    ("maildir/cur", unsearchable, DENIED),
    ("maildir/cur", lost_mount, "no such file"),
    ("deep", closed, DENIED),
    ("deep", unsearchable, DENIED),
    ("deep", lost_mount, "vanished"),
]


@pytest.mark.parametrize(("name", "damage", "cause"), FAULTS)
def test_store_inside_a_directory_is_named_and_keeps_counting(account, name, damage, cause):
    """With remember = 0, mail that seemed to have gone would leave the word file at once."""
    names = ("box", "inbox", "box.2019", "deep/box")
    top = mboxes(account.home / "Mail", {each: [ham(n), ham(n + 100)] for n, each in enumerate(names, 40)})
    (top / "packed.gz").write_bytes(gzip.compress(mbox(OLD)))
    maildir(top / "maildir", [ham(45)])
    account.write(".buryspamrc", "good_dirs = ~/Maildir\ngood_dirs = ~/Mail\nremember = 0\n")
    account.run(account.command, "--init")
    words = contents(account.home / ".buryspam/words.db")
    damage(top / name)
    for _ in range(2):
        with account.start(account.command, "--init", stderr=subprocess.PIPE) as process:
            said = process.stderr.read().decode()
        assert f"Mail/{name}" in said
        assert cause in said.lower()
        assert contents(account.home / ".buryspam/words.db") == words
