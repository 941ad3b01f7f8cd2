"""Which folder is chosen for new spam. tests/agents delivers to the common cases."""

import os

import pytest

from buryspam.folders.destinations import inbox_of, spam_folder_of
from buryspam.settings import Settings
from support import FIRST_DAY, ham, maildir, mbox


def chosen(home, paths, good=None, bad=()):
    """A path that ends in / is a maildir, and any other an mbox. Each has mail a day newer than the last."""
    for day, path in enumerate(paths):
        if path.endswith("/"):
            [file] = maildir(home / path, [ham(day)]).glob("cur/*")
        else:
            (file := home / path).parent.mkdir(parents=True, exist_ok=True)
            file.write_bytes(mbox([ham(day)]))
        os.utime(file, (FIRST_DAY + day * 86_400,) * 2)
    good = good or {path.split("/")[0] for path in paths}.difference(bad)
    settings = Settings(*(tuple(str(home / path) for path in some) for some in (good, bad)))
    junk = spam_folder_of(settings, inbox_of(settings))
    return os.path.relpath(junk.path, home) + "/" * (junk.format == "maildir")


@pytest.mark.parametrize(
    ("paths", "junk"),
    [
        (["Maildir/", "Maildir/.Junk/", "Maildir/.Bulk/"], "Maildir/.Junk/"),
        (["Maildir/", "Maildir/.Bulk/"], "Maildir/.Bulk/"),
        (["Maildir/", "Maildir/.Junk/", "Maildir/.Spam/"], "Maildir/.Spam/"),
        (["Maildir/", "Maildir/.Spam/", "Maildir/.Junk/"], "Maildir/.Junk/"),
        (["Maildir/", "Maildir/.Junk.Old/", "Maildir/.Learn Spam/", "Maildir/.Trash.Spam/"], "Maildir/.Junk/"),
        (["Maildir/", "Maildir/.INBOX.Sent/"], "Maildir/.INBOX.Junk/"),
        (["Maildir/", "Maildir/.INBOX.Spam/"], "Maildir/.INBOX.Spam/"),
        (["Maildir/", "Maildir/Sent/"], "Maildir/Junk/"),
        (["Maildir/", "Mail/Archive/", "Mail/Archive/.Junk/"], "Maildir/.Junk/"),
        (["Mail/Archive/", "Mail/Archive/.Junk/"], "Maildir/.Junk/"),
        (["Mail/INBOX/", "Mail/2019/INBOX/", "Mail/2019/Junk/"], "Mail/Junk/"),
        (["Mail/old job/INBOX/", "Mail/a/INBOX/", "Mail/a/Spam/", "Mail/b/INBOX/"], "Mail/b/Junk/"),
        (["mail/inbox", "mail/spam-2019", "mail/spam.1"], "mail/Junk"),
        (["mail/inbox", "mail/caughtspam"], "mail/caughtspam"),
        (["spool/you", "Mail/sent"], "Mail/Junk"),
        (["Maildir/", "spool/you"], "Maildir/.Junk/"),
    ],
)
def test_live_folder_is_chosen_or_else_a_new_one_beside_the_inbox(home, paths, junk):
    assert chosen(home, paths) == junk


def test_folder_beside_the_inbox_is_found_though_only_the_inbox_is_named(home):
    assert chosen(home, ["Mail/INBOX/", "Mail/Spam/"], good=["Mail/INBOX"]) == "Mail/Spam/"


def test_folder_that_the_user_keeps_good_mail_in_is_never_chosen(home):
    assert chosen(home, ["Maildir/", "Maildir/.Junk/"], good=["Maildir", "Maildir/.Junk"]) == "Maildir/.Spam/"


@pytest.mark.parametrize(("name", "junk"), [("rubbish", "rubbish/"), ("spam-2019", "Maildir/.Junk/")])
def test_named_folder_outside_the_account_is_used_unless_it_is_an_archive(home, name, junk):
    assert chosen(home, ["Maildir/", f"{name}/"], bad=[name]) == junk
