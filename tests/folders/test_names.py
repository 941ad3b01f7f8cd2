import pytest

from buryspam.folders.finding import find_folders
from buryspam.folders.names import kind_by_name, role_by_name, shown_name
from support import ham, maildir, mbox


@pytest.mark.parametrize(
    ("name", "kind"),
    [
        *((name, "bad") for name in (".Junk", "Junk E-mail", ".[Gmail].Spam", "spam-2019.mbox.gz", ".INBOX.Junk.Old")),
        *((name, "bad") for name in ("Bulk", ".INBOX.Bulk Mail", ".Bulk.2019", "Unerwünscht", ".Old.Spam", "spam.zst")),
        *((name, "bad") for name in (".Old Junk", "Junk-old", "spam_old-2019")),
        (".Courrier ind&AOk-sirable", "bad"),
        (".&BCEEPwQwBDw-", "bad"),
        (".Junk.NotSpam", "good"),
        *((name, "ignored") for name in (".Trash", "Drafts", ".Entw&APw-rfe", ".Trash.Junk", "Deleted Items")),
        *((name, "ignored") for name in ("[Gmail]_Bin", "[Gmail].Chats")),
        *((name, "sent") for name in (".Sent", "sent-mail-jan-2020", ".Gesendete Objekte", "[Gmail]-Sent Mail")),
        *((name, None) for name in ("spamassassin-users", ".Junkyard", ".Presents", ".R&-D", ".bad&A-name")),
        *((name, None) for name in (".Lists.Bulk", ".INBOX.Orders.Bulk", "Bewerbungen.Unerwünscht", "Chat", "INBOX")),
    ],
)
def test_folder_is_known_by_its_name(name, kind):
    assert kind_by_name(shown_name(name)) == kind


@pytest.mark.parametrize(
    ("name", "role"),
    [
        *((name, "all") for name in ("[Gmail].All Mail", "[Google Mail].Alle Nachrichten", "All Mail", "Todos")),
        *((name, "all") for name in ("[Gmail].Barua Zote", "[Gmail].Starred", "[Gmail].Important", "[Gmail]_All Mail")),
        *((name, "discards") for name in ("Trash", "[Gmail].Papierkorb", "INBOX.Drafts", "Trash.Junk")),
        *((name, "") for name in ("[Gmail]", "[Gmail].Spam", "[Gmail].Sent Mail", "Important", "Unsure", "INBOX")),
    ],
)
def test_role_is_known_by_the_name(name, role):
    assert role_by_name(name) == role


def found(top, **patterns):
    folders = find_folders({kind: [str(top / path) for path in paths] for kind, paths in patterns.items()})
    return {folder.path.removeprefix(f"{top}/"): f"{folder.kind} {folder.role}".strip() for folder in folders}


LAYOUTS = {
    "Maildir++": {"M": "good", "M/.Bulk": "bad", "M/.Lists.Bulk": "good"},
    "a directory a level": {"M/INBOX": "good", "M/Bulk": "bad", "M/Lists/Bulk": "good", "M/Lists/Old/Bulk": "good"},
    "the inbox at the top": {"M": "good", "M/Bulk": "bad", "M/Lists": "good", "M/Lists/Bulk": "good"},
    "mbsync's legacy": {"M/INBOX": "good", "M/Bulk": "bad", "M/Lists": "good", "M/Lists/.Bulk": "good"},
    "no account at all": {"M/Lists": "good", "M/Lists/Bulk": "good"},
    "all below the inbox": {"M/a/INBOX": "good", "M/a/INBOX/Bulk": "bad", "M/a/INBOX/Lists/Bulk": "good"},
    "one below the inbox": {"M/INBOX": "good", "M/INBOX/Bulk": "good", "M/Sent": "sent"},
    "several accounts": {"M/a/Inbox": "good", "M/a/Bulk": "bad", "M/a/Lists/Bulk": "good", "M/b/Sent": "sent"}
    | {"M/b/Bulk": "bad", "M/c": "good", "M/c/.Bulk": "bad", "M/c/.Lists.Bulk": "good"},
    "Gmail": {"M/g/INBOX": "good", "M/g/[Gmail]/Barua Zote": "good all", "M/g/[Gmail]/Spam": "bad"}
    | {"M/g/[Gmail]/Bin": "ignored discards", "M/g/[Gmail]/Bin/Old": "ignored discards", "M/g/Work": "good"},
}


@pytest.mark.parametrize("layout", LAYOUTS)
def test_name_is_read_from_the_top_of_its_account(home, layout):
    for path in LAYOUTS[layout]:
        maildir(home / path)
    assert found(home, good=["M"]) == LAYOUTS[layout]


@pytest.mark.parametrize("root", ["M/Lists", "M/Lists/*", "M/*/*"])
def test_naming_a_subfolder_does_not_make_it_the_top(home, root):
    for path in ("M/INBOX", "M/Lists/Bulk"):
        maildir(home / path)
    assert found(home, good=[root])["M/Lists/Bulk"] == "good"


@pytest.mark.parametrize("glob", ["M/*/*", "M/**"])
def test_glob_does_not_make_good_what_lies_in_junk_or_in_the_trash(home, glob):
    wanted = {"M/Junk/2019": "bad", "M/Trash/Work": "ignored discards", "M/Work/2019": "good"}
    for path in wanted:
        maildir(home / path)
    assert found(home, good=[glob]) == wanted


def test_name_that_only_looks_encoded_is_kept():
    assert list(map(shown_name, ["R&Dev-old", "R&-D", "Entw&APw-rfe"])) == ["R&Dev-old", "R&D", "Entwürfe"]


def test_bulk_below_a_thunderbird_folder_is_good(home):
    (home / "M/Lists.sbd").mkdir(parents=True)
    for path in ("Bulk", "Lists", "Lists.sbd/Bulk"):
        (home / "M" / path).write_bytes(mbox([ham(1)]))
    assert found(home, good=["M"]) == {"M/Bulk": "bad", "M/Lists": "good", "M/Lists.sbd/Bulk": "good"}


def test_what_the_user_names_keeps_no_role_of_another_kind(home):
    for path in ("M/Trash", "M/Drafts", "M/All Mail", "S/All Mail"):
        maildir(home / path)
    assert found(home, good=["M", "M/Trash", "M/All Mail"], bad=["S"], ignored=["M/Drafts"]) == {
        "M/Trash": "good",
        "M/Drafts": "ignored",
        "M/All Mail": "good all",
        "S/All Mail": "bad",
    }
