"""--init, and the commands that only read."""

import json
import re
import subprocess
import sys

import pytest

from buryspam.message.limits import MESSAGE_BYTES
from buryspam.reports.review.mail_index import MailIndex
from buryspam.settings.rcfile import load_settings
from imap_courier import on_both_servers
from imap_hosts import uids_in
from imap_proxy import FETCHING, cutting, refusing
from support import CHECKOUT, contents, dated, ham, maildir, mbox, refusal, report, run, spam, unstamp

DELIVERY = f"""
import pathlib, sys
sys.path.insert(0, "{CHECKOUT}/lib")
from buryspam.commands.filter import run
run()
pathlib.Path("modules").write_text(" ".join(sys.modules))
"""


def sizes(summary):
    return summary["ham"], summary["spam"], summary["read"]


@pytest.mark.parametrize("method", ["craig", "blend"])
def test_same_mail_gives_the_same_counts_as_in_a_maildir(remote, inbox, home, method):
    """A server cannot pass on a NUL."""
    cases = [path.read_bytes() for path in sorted(CHECKOUT.glob("tests/cases/*.eml"))]
    cases = [dated(raw, 10**9 + number) for number, raw in enumerate(cases) if b"\0" not in raw]
    remote.add("Odd", cases)
    maildir(inbox / ".Odd", cases)
    for name, place in (("here", inbox), ("there", remote.url)):
        summary = report("--init", "--good", place, f"--set=state_dir=~/{name}", f"--set=method={method}")
        assert (summary["ham"], summary["spam"]) == (30 + len(cases), 30)
    assert contents(home / "there/words.db") == contents(home / "here/words.db")


@on_both_servers
def test_message_has_the_same_identity_as_on_disk(remote, inbox):
    summary = report("--init", "--good", remote.url, inbox)
    assert (summary["ham"], summary["spam"], summary["duplicates"]) == (30, 30, 60)


def test_only_new_mail_is_fetched_and_a_folder_takes_two_commands(remote, trained):
    assert sizes(report("--init")) == (30, 30, 0)
    verbs = [re.match(r"(?:UID )?\w+", command)[0] for command in trained.commands]
    assert verbs[verbs.index("LIST") + 1 :] == ["EXAMINE", "UID FETCH", "EXAMINE", "UID FETCH", "LOGOUT"]
    assert len(verbs) <= 10
    assert trained.sent(FETCHING) == []
    remote.add("INBOX", [ham(50), ham(51)])
    assert sizes(report("--init")) == (32, 30, 2)
    assert [command.split()[2] for command in trained.sent(FETCHING)] == ["31,32"]


def test_reading_changes_nothing_on_the_server(remote, proxy):
    remote.add("INBOX", [ham(50)], flags=["\\Seen", "\\Flagged", "Work"])
    remote.add("INBOX", [ham(51)], flags=["\\Deleted"])
    before = remote.state("INBOX"), remote.state("Junk")
    run("--init", "--good", proxy.url)
    run("--classify", proxy.url)
    run("--learn", "spam", f"{proxy.url}/Junk")
    assert (remote.state("INBOX"), remote.state("Junk")) == before
    assert proxy.sent(r"^(?:UID )?(?:SELECT|CLOSE|EXPUNGE|STORE|APPEND)|BODY\[|RFC822(?!\.SIZE)") == []


@on_both_servers
def test_no_more_is_fetched_than_is_analysed(remote, trained):
    remote.add("INBOX", [ham(50) + (b"x" * 999 + b"\n") * 13_000])
    answers = []
    trained.meddle = lambda command, ask: answers.append(ask()) or answers[-1]
    assert sizes(report("--init")) == (31, 30, 1)
    assert MESSAGE_BYTES < max(map(len, answers)) < MESSAGE_BYTES + 1000


@on_both_servers
def test_run_that_is_cut_off_is_resumed(remote, proxy):
    remote.add("INBOX", map(ham, range(100, 470)))
    remote.add("Junk", map(spam, range(100, 130)))
    proxy.meddle = cutting(FETCHING, "after", times_spared=6)
    first = report("--init", "--good", proxy.url, code=75)
    given = sum(len(uids_in(command)) for command in proxy.sent(FETCHING)[:6])
    assert (first["read"], first["waiting"], 0 < given < 460) == (given, 460 - given, True)
    assert sizes(report("--init", "--good", proxy.url)) == (400, 60, 460 - given)


@on_both_servers
def test_renumbered_folder_is_read_again_and_counts_the_same(remote, trained, home):
    before = contents(home / ".buryspam/words.db")
    remote.renumber("Junk")
    summary = report("--init")
    assert (*sizes(summary), summary["outcome"]) == (30, 30, 30, "unchanged")
    assert contents(home / ".buryspam/words.db") == before


def test_recreated_folder_whose_uids_are_reused_is_not_taken_for_the_old_one(remote, trained):
    with remote.client() as client:
        client.delete_folder("Junk")
    remote.add("Junk", map(spam, range(40, 45)))
    assert list(remote.state("Junk")) == [1, 2, 3, 4, 5]
    assert sizes(report("--init", "--set=remember=0")) == (30, 5, 5)


@on_both_servers
def test_emptied_junk_is_remembered_and_moved_mail_changes_sides(remote, trained):
    remote.move([spam(0)], "Junk", "INBOX")
    remote.move(list(map(spam, range(30))), "Junk")
    summary = report("--init")
    assert (summary["ham"], summary["spam"], summary["remembered"]) == (31, 29, {"ham": 0, "spam": 29})


@on_both_servers
def test_unread_mail_that_is_deleted_is_not_ham_unless_it_was_answered(remote, trained):
    remote.add("INBOX", map(ham, range(60, 70)), flags=["\\Seen"])
    remote.add("INBOX", unread := [ham(50), ham(51)])
    assert report("--init")["ham"] == 10
    remote.move(unread, "INBOX")
    remote.add("Trash", unread[:1])
    remote.add("Trash", unread[1:], flags=["\\Answered"])
    summary = report("--init")
    assert (summary["ham"], summary["remembered"]["ham"]) == (11, 1)


@pytest.mark.parametrize(
    "meddle",
    [
        lambda command, ask: None,
        cutting("^EXAMINE .Junk", "before"),
        cutting("^UID FETCH", "midway"),
        refusing("^LIST|^NAMESPACE", "[UNAVAILABLE] Back soon"),
        lambda command, ask: b"{tag} OK Done\r\n" if command.startswith("UID FETCH") else ask(),
    ],
    ids=["at once", "at a folder", "in a listing", "busy", "empty listing"],
)
def test_server_that_fails_is_never_taken_for_mail_that_has_gone(trained, home, meddle):
    before, working = contents(home / ".buryspam/words.db"), trained.meddle
    trained.meddle = meddle
    assert "Try again" in refusal("--init", "--set=remember=0", code=75)
    assert contents(home / ".buryspam/words.db") == before
    trained.meddle = working
    assert sizes(report("--init", "--set=remember=0")) == (30, 30, 0)


def test_server_that_gives_no_message_at_all_has_failed(remote, trained):
    remote.renumber("Junk")
    trained.meddle = refusing(FETCHING, "Too much for today")
    assert "Too much for today" in refusal("--init", code=75)


@on_both_servers
def test_message_that_the_server_refuses_holds_up_no_other_and_is_tried_again(remote, trained):
    remote.add("INBOX", map(ham, range(50, 53)))
    working, trained.meddle = trained.meddle, refusing(r"^UID FETCH \S*32\S* \(BODY", "Cannot read it")
    done = run("--init", "--json")
    assert (json.loads(done.out)["ham"], ";UID=32: the server did not give it" in done.err) == (32, True)
    trained.meddle = working
    assert sizes(report("--init")) == (33, 30, 1)


@on_both_servers
def test_classify_names_each_message_by_a_url_that_other_commands_take(remote, trained):
    rows = report("--classify", f"{trained.url}/Junk")
    assert [row["status"] for row in rows] == ["spam"] * 30
    one = rows[4]["path"]
    assert report("--classify", one) == [rows[4]]
    assert run("--tokens", one).out == run("--tokens", stdin=spam(4)).out
    assert report("--explain", one) == report("--explain", stdin=spam(4))
    assert report("--learn", "ham", one)["changed"] == 1
    assert report("--learn", "ham", stdin=spam(4))["changed"] == 0
    assert sizes(report("--init")) == (31, 29, 0)
    remote.move([spam(4)], "Junk")
    assert "moved or deleted" in refusal("--explain", one, code=66)
    assert "is a folder" in refusal("--explain", f"{trained.url}/Junk", code=64)


def test_correction_is_recorded_while_the_server_is_down(trained):
    trained.meddle = lambda command, ask: None
    outcome = report("--learn", "spam", stdin=ham(3))
    assert (outcome["changed"], outcome["in_effect"]) == (1, True)


def test_evaluation_gives_the_same_figures_as_for_a_maildir(remote, inbox):
    here, there = (report("--evaluate", "--method=craig", "--good", place) for place in (inbox, remote.url))
    assert here == there


def test_delivery_neither_connects_nor_imports_the_network(trained, home):
    rc = f"good_dirs = {trained.url}\nlearning = automatic\nimap_password_command = touch ~/ran\n"
    (home / ".buryspamrc").write_text(rc)
    done = subprocess.run([sys.executable, "-c", DELIVERY], input=spam(99), capture_output=True, check=True)
    imported = (home.parent / "modules").read_text()
    assert (unstamp(done.stdout)[1].partition(";")[0], "buryspam.learning.automatic" in imported) == ("spam", True)
    assert not re.search(r"imaplib|imapclient|folders\.imap|ssl|subprocess", imported)
    assert (trained.commands, (home / "ran").exists()) == ([], False)


@on_both_servers
def test_forgetting_remembered_mail_is_reported_as_such(remote, trained):
    remote.move([spam(0)], "Junk")
    assert report("--init")["spam"] == 30
    done = run("--learn", "forget", "--verbose", stdin=mbox([spam(0), spam(99)]))
    assert done.out == "Forgot 1 message; 1 had nothing to forget.\n"
    assert report("--init")["spam"] == 29


def test_run_that_is_cut_off_has_the_newest_mail_of_every_folder(remote, proxy, home):
    remote.add("INBOX", map(ham, range(100, 300)))
    remote.add("Junk", map(spam, range(100, 400)))
    proxy.meddle = cutting(FETCHING, "after", times_spared=2)
    assert sizes(report("--init", "--good", proxy.url, code=75)) == (64, 64, 128)
    assert {"frie299", "offe399"} <= {row[0] for row in contents(home / ".buryspam/words.db")[0]}


def test_spam_folder_that_the_review_page_is_first_to_see_renamed_stays_one(remote, trained):
    with remote.client() as client:
        client.rename_folder("Junk", "Rubbish")
    remote.add("Junk", [spam(50)])
    MailIndex(load_settings()).locate()
    assert sizes(report("--init"))[:2] == (30, 31)
