"""Hosted services, as the proxy imitates them."""

import re

import pytest

from buryspam.errors import DeniedError, OutageError, TemporaryError
from buryspam.folders import BAD, GOOD
from buryspam.folders.imap.credentials import secret_for
from buryspam.folders.stores import Stores
from buryspam.learning.initialise import initialise
from buryspam.settings.rcfile import load_settings
from buryspam.settings.urls import read_url
from imap_hosts import message_limit, throttling, wanting_id
from imap_proxy import FETCHING, refusing
from imap_server import PASSWORD
from support import CHECKOUT, ham, maildir, message, refusal, report, run, spam

LOGINS = "^(?:AUTHENTICATE|LOGIN)"


def learned(proxy, *settings):
    summary = initialise(load_settings(None, [f"good_dirs={proxy.url}", *settings]))
    return summary.samples.sizes["ham"], summary.samples.sizes["spam"]


@pytest.mark.parametrize("advertised", [True, False])
def test_listing_that_is_cut_by_a_message_limit_is_paged_through(remote, trained, advertised):
    trained.meddle = message_limit(7, advertised)
    remote.add("INBOX", map(ham, range(50, 70)))
    assert learned(trained, "remember=0") == (50, 30)
    with Stores(load_settings()) as stores:
        validity, _ = (inbox := stores.mailbox(trained.url)).listing()
        assert list(inbox.listing(validity, 25)[1]) == list(range(26, 51))


def test_listing_that_is_cut_without_a_word_is_paged_through_too(trained):
    limited = message_limit(7, advertised=False)
    trained.meddle = lambda command, ask: limited(command, ask).replace(b"[MESSAGELIMIT", b"[X")
    assert learned(trained, "remember=0") == (30, 30)


@pytest.mark.parametrize(
    "remote", [{}, {"imap_capability": "IMAP4rev1 MULTIAPPEND LITERAL+ UIDPLUS"}], ids=["MOVE", "COPY"], indirect=True
)
def test_more_spam_than_the_message_limit_is_all_moved(remote, trained):
    trained.meddle = message_limit(7)
    remote.add("INBOX", map(spam, range(50, 70)))
    run("--sort", trained.url, "--spam-to", f"{trained.url}/Junk")
    assert (len(remote.state("INBOX")), len(remote.state("Junk"))) == (30, 50)


@pytest.mark.parametrize("advertised", [True, False])
def test_id_is_sent_once_whether_or_not_it_is_offered(proxy, advertised):
    proxy.meddle = wanting_id(advertised)
    assert learned(proxy) == (30, 30)
    assert len(proxy.sent("^ID")) == 1


@pytest.mark.parametrize("answer", [b"NO", b"BAD"])
def test_refused_id_does_no_harm(proxy, answer):
    proxy.meddle = lambda command, ask: b"{tag} %s What?\r\n" % answer if command.startswith("ID") else ask()
    assert learned(proxy) == (30, 30)


def test_login_follows_a_refused_plain(proxy):
    proxy.meddle = refusing("^AUTHENTICATE", "[AUTHENTICATIONFAILED] Authentication Failed")
    assert learned(proxy) == (30, 30)
    assert [command.split()[0] for command in proxy.sent(LOGINS)] == ["AUTHENTICATE", "LOGIN"]


@pytest.mark.parametrize("hangs_up", [False, True])
def test_wrong_password_is_tried_twice_at_most(proxy, home, hangs_up):
    (home / ".netrc").write_text((home / ".netrc").read_text().replace(PASSWORD, "wrong"))
    proxy.meddle = lambda command, ask: None if hangs_up and command.startswith("LOGIN") else ask()
    with pytest.raises(DeniedError, match="Check the user"):
        learned(proxy)
    assert len(proxy.sent(LOGINS)) == 2


@pytest.mark.parametrize("command", ["^AUTHENTICATE", "^LIST", "^EXAMINE .Junk", "^UID FETCH", FETCHING])
def test_throttling_is_named_and_nothing_more_is_asked(proxy, command):
    proxy.meddle = throttling(command)
    line = refusal("--init", "--good", proxy.url, code=75)
    assert "is throttling this account (Request is throttled. Suggested Backoff Time: 298945 milliseconds)" in line
    assert (len(proxy.sent(command)), len(proxy.sent(LOGINS))) == (1, 1)


@pytest.mark.parametrize(
    ("command", "answer"),
    [
        ("^EXAMINE", b"* BYE [OVERQUOTA] Account exceeded command or bandwidth limits.\r\n"),
        ("^AUTHENTICATE", b"{tag} NO [ALERT] Account exceeded command or bandwidth limits. (Failure)\r\n"),
        ("^UID FETCH", b"{tag} NO [OVERQUOTA] Sorry\r\n"),
    ],
)
def test_download_limit_is_not_taken_for_a_full_account(proxy, command, answer):
    proxy.meddle = lambda sent, ask: answer if sent.startswith(command[1:]) else ask()
    with pytest.raises(OutageError, match=r"reached its download limit \(.*\)\. Try again tomorrow"):
        learned(proxy)


def test_move_that_the_server_cuts_short_is_not_taken_for_done(remote, proxy):
    proxy.meddle = message_limit(2, advertised=False)
    with Stores(load_settings()) as stores:
        inbox, junk = (stores.mailbox(f"{proxy.url}/{name}") for name in ("INBOX", "Junk"))
        keys = [file.key for file in stores.files_at(proxy.url)[:3]]
        with pytest.raises(TemporaryError, match="moved only some"):
            inbox.move(keys, junk, ())


def test_microsofts_stubs_are_not_mail_and_are_fetched_only_once(remote, trained):
    subject = "Retrieval using the IMAP4 protocol failed for the following message: {}"
    stubs = [message("It was not mail.", subject.format(number), "Microsoft Exchange Server") for number in range(5)]
    remote.add("Kalender", stubs)
    assert learned(trained) == (30, 30)
    trained.commands.clear()
    assert (learned(trained), trained.sent(FETCHING)) == ((30, 30), [])


def with_public_folders(remote, **folders):
    """The user's own folders lie below INBOX, and the public ones have no prefix."""
    public = remote.maildir.parent / "public"
    for name, messages in folders.items():
        maildir(public / f".{name}", messages)
    own = {"separator": ".", "prefix": "INBOX."}
    shared = {"type": "public", "separator": ".", "location": f"maildir:{public}"}
    spaces = {f"namespace/inbox/{key}": value for key, value in own.items()} | {"namespace": "inbox public"}
    remote.configure(**spaces, **{f"namespace/public/{key}": value for key, value in shared.items()})


def test_shared_folders_with_no_prefix_are_not_the_users_own(remote):
    with_public_folders(remote, Junk=[spam(70)], Spam=[spam(71)], News=[ham(70)])
    for url in (remote.url, f"{remote.url}/*"):
        summary = report("--init", "--good", url)
        assert (summary["ham"], summary["spam"]) == (30, 30)
    assert report("--init", "--good", remote.url, f"{remote.url}/News")["ham"] == 31
    remote.add("INBOX", [spam(50)])
    run("--sort", remote.url, "--spam-to", f"{remote.url}/Junk")
    assert (spam(50) in remote.held_in("INBOX.Junk"), remote.held_in("Junk")) == (True, [spam(70)])


def test_shared_folder_is_never_chosen_for_spam(remote):
    with remote.client() as client:
        client.delete_folder("Junk")
    with_public_folders(remote, Spam=[spam(71)])
    with Stores(load_settings()) as stores:
        named = stores.find({GOOD: [remote.url], BAD: [f"{remote.url}/Spam"]})
        assert [folder.name for folder in named if folder.kind == BAD] == ["Spam"]
        assert stores.server(remote.url).live_junk(named) is None
        assert stores.server(remote.url).create_junk() == f"{remote.url}/INBOX/Junk"


def test_examples_for_providers_name_the_accounts_that_they_seem_to(home):
    page = (CHECKOUT / "docs/imap.md").read_text()
    accounts = [
        read_url(url).account for url in re.findall(r"\| `(imaps://.*?)` \|", page.partition("## Providers")[2])
    ]
    assert [(account.user, account.host) for account in accounts] == [
        ("ann@gmail.com", "imap.gmail.com"),
        ("ann@outlook.com", "outlook.office365.com"),
        ("ann", "imap.mail.me.com"),
        ("ann@yahoo.com", "imap.mail.yahoo.com"),
        ("ann@fastmail.com", "imap.fastmail.com"),
    ]
    (home / ".buryspamrc").write_text(
        re.search("imap_token_command = .*", page)[0].replace("/usr/local/bin/oama", "echo")
    )
    (home / ".netrc").write_text(re.search("'(machine .*)'", page)[1])
    for name in (".buryspamrc", ".netrc"):
        (home / name).chmod(0o600)
    secrets = [secret_for(account, load_settings()) for account in accounts[:2]]
    assert [(each.text, each.is_token) for each in secrets] == [
        ("APP-PASSWORD", False),
        ("access ann@outlook.com", True),
    ]
