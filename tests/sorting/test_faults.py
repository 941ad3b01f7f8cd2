"""One bad message or folder costs --sort only itself, and no limit of a server makes it miss mail."""

import gzip
import re
from random import Random

import pytest

from imap_hosts import message_limit, throttling, uids_in, unavailable
from imap_proxy import FETCHING, refusing
from imap_server import hand_over
from imap_sorting import NEW_SPAM, OLD_HAM, assert_sorted, on_servers_with, sorting
from support import ham, spam


@pytest.fixture
def sort(trained, command):
    """After a first run. Gives the number of moves and the lines on stderr."""

    def run(code=0):
        counts = command(*sorting(trained), code=code)
        return counts and len(counts["moves"]), command.err.splitlines()

    run()
    trained.commands.clear()
    return run


def refusing_to_move(*uids, remark=b"Some messages could not be moved"):
    def meddle(command, ask):
        is_refused = re.match("UID (COPY|MOVE)", command) and set(uids) & set(uids_in(command))
        return b"{tag} NO %s\r\n" % remark if is_refused else ask()

    return meddle


@pytest.mark.parametrize("bad", [1, 21])
def test_files_that_the_server_cannot_read_are_named_once_and_judged_later(remote, sort, bad):
    remote.add("INBOX", new := [spam(number) for number in range(100, 100 + 2 * bad)])
    names = [remote.file_of(raw).name.partition(":")[0] for raw in new[::2]]

    def allow(mode):
        for name in names:
            next(remote.maildir.glob(f"*/{name}*")).chmod(mode)

    allow(0)
    moves, warnings = sort()
    assert (moves, len(warnings), ";UID=31" in warnings[0]) == (bad, bad, True)
    assert sort() == (0, [])
    allow(0o600)
    assert sort() == (bad, [])
    assert_sorted(remote, new)


@pytest.mark.parametrize(
    ("remote", "fault"),
    [({}, unavailable), ({}, refusing_to_move), ({"imap_capability": "IMAP4rev1 MULTIAPPEND"}, refusing_to_move)],
    ids=["FETCH", "MOVE", "COPY"],
    indirect=["remote"],
)
def test_message_that_is_always_refused_is_named_once_and_then_tried_hourly(remote, trained, sort, wait, fault):
    remote.add("INBOX", NEW_SPAM)
    working, trained.meddle = trained.meddle, fault(31)
    moves, [warning] = sort()
    assert (moves, ";UID=31" in warning) == (1, True)
    remote.add("INBOX", [spam(52)])
    wait(minutes=20)
    assert sort() == (1, [])
    trained.meddle = working
    trained.commands.clear()
    wait(minutes=50)
    assert (sort(), trained.sent(FETCHING)) == ((0, []), [])
    wait(minutes=11)
    assert sort() == (1, [])
    assert_sorted(remote, [*NEW_SPAM, spam(52)])


@pytest.mark.parametrize("remark", [b"[UNAVAILABLE] Later", b"[SERVERBUG] Internal error", b"[OVERQUOTA] Too large"])
def test_move_that_is_always_put_off_holds_up_no_later_spam(remote, trained, sort, remark):
    remote.add("INBOX", [spam(50)])
    trained.meddle = refusing_to_move(31, remark=remark)
    sort(code=75)
    remote.add("INBOX", [spam(51)])
    moves, [warning] = sort()
    assert (moves, ";UID=31" in warning, sort()) == (1, True, (0, []))
    assert_sorted(remote, [spam(51)], [spam(50)])


@pytest.mark.parametrize("remote", [{"mail_plugins": "zlib"}], indirect=True)
def test_file_in_the_middle_of_which_dovecot_hangs_up_costs_only_itself(remote, sort, command):
    raw = spam(60) + Random(0).randbytes(200_000).hex("\n", 30).encode() + b"\n"
    name = f"1.cut,S={len(raw)},W={len(raw) + len(raw.splitlines())}:2,"
    remote.add("INBOX", NEW_SPAM[:1])
    (remote.maildir / "cur" / name).write_bytes(gzip.compress(raw)[:-9000])
    hand_over(remote.maildir)
    remote.add("INBOX", NEW_SPAM[1:])
    moves, [warning] = sort()
    assert (moves, "cannot read" in warning, sort()) == (2, True, (0, []))
    summary = command("--init")
    assert (summary["ham"], summary["spam"], len(summary["unreadable"])) == (30, 32, 1)


def test_inbox_that_holds_only_unreadable_files_is_no_outage(remote, sort):
    remote.move(OLD_HAM, "INBOX")
    remote.add("INBOX", unreadable := [spam(number) for number in range(100, 112)])
    for file in list(map(remote.file_of, unreadable)):
        file.chmod(0)
    moves, warnings = sort()
    assert (moves, len(warnings), sort()) == (0, 12, (0, []))
    remote.add("INBOX", [spam(50)])
    assert sort() == (1, [])


def test_server_that_gives_no_mail_at_all_is_an_outage(remote, trained, sort):
    remote.add("INBOX", NEW_SPAM)
    working, trained.meddle = trained.meddle, refusing(FETCHING, "[UNAVAILABLE] Later")
    _, [complaint] = sort(code=75)
    trained.meddle = working
    assert ("cannot fetch mail" in complaint, sort()) == (True, (2, []))


def test_large_inbox_gets_sorted_by_runs_that_are_each_throttled(remote, trained, sort):
    def throttle_after_three_fetches(command, ask):
        return throttling("")(command, ask) if len(trained.sent(FETCHING)) > 3 else ask()

    remote.add("INBOX", map(spam, range(100, 400)))
    trained.meddle = throttle_after_three_fetches
    for _ in range(2):
        sort(code=75)
        trained.commands.clear()
    assert (sort()[1], remote.held_in("INBOX")) == ([], sorted(OLD_HAM))


def test_message_that_is_deleted_during_the_run_is_no_fault(remote, trained, sort):
    remote.add("INBOX", [ham(50), spam(50)])

    def delete_before_it_is_fetched(command, ask):
        if trained.sent(FETCHING) == [command]:
            remote.move([ham(50)], "INBOX")
        return ask()

    trained.meddle = delete_before_it_is_fetched
    assert (sort(), sort()) == ((1, []), (0, []))


def test_spam_folder_that_cannot_be_opened_is_named_once(remote, trained, sort):
    remote.add("Spam", [spam(60)])
    remote.add("[old", [ham(60)])
    remote.add("INBOX", NEW_SPAM)
    working, trained.meddle = trained.meddle, refusing('^EXAMINE "Spam"', "Broken")
    moves, [warning] = sort()
    assert (moves, "/Spam" in warning, sort()) == (2, True, (0, []))
    trained.meddle = working
    sort()
    remote.move([spam(60)], "Spam", "INBOX")
    assert sort() == (0, [])


def test_folder_that_cannot_be_opened_keeps_no_other_from_being_sorted(remote, trained, command):
    remote.add("Lists", [spam(60)])
    remote.add("INBOX", NEW_SPAM)
    trained.meddle = refusing('^EXAMINE "Lists"', "Broken")
    command("--sort", f"{trained.url}/Lists", *sorting(trained)[1:], code=69)
    assert "/Lists" in command.err
    assert_sorted(remote)


@on_servers_with("MOVE UIDPLUS", "UIDPLUS")
def test_message_limit_makes_no_mail_missed(remote, trained, sort):
    remote.add("INBOX", new := [spam(number) for number in range(100, 125)])
    trained.meddle = message_limit(10)
    assert sort() == (25, [])
    assert_sorted(remote, new)


def test_move_that_a_limit_cuts_short_without_notice_is_finished_by_later_runs(remote, trained, sort):
    remote.add("INBOX", new := [spam(number) for number in range(100, 115)])
    trained.meddle = message_limit(10, advertised=False)
    sort(code=75)
    assert sort() == (5, [])
    assert_sorted(remote, new)


@pytest.mark.parametrize("throttled", ["^EXAMINE", FETCHING, "^UID MOVE", '^EXAMINE "Junk"'])
def test_throttling_exits_75_and_the_next_run_finishes(remote, trained, sort, throttled):
    remote.add("INBOX", NEW_SPAM)
    working, trained.meddle = trained.meddle, throttling(throttled)
    _, [complaint] = sort(code=75)
    assert ("throttling" in complaint, len(trained.sent(throttled))) == (True, 1)
    trained.meddle = working
    assert sort()[1] == []
    assert_sorted(remote)


def test_throttled_runs_get_through_mail_that_is_on_record_in_another_folder(remote, trained, sort, command):
    def throttle_after_two_fetches(command, ask):
        return throttling("")(command, ask) if len(trained.sent(FETCHING)) > 2 else ask()

    remote.add("Bills", bills := [ham(number) for number in range(100, 350)])
    command("--init")
    remote.add("INBOX", [*bills, *NEW_SPAM])
    trained.commands.clear()
    trained.meddle = throttle_after_two_fetches
    sort(code=75)
    trained.commands.clear()
    assert sort() == (2, [])


@on_servers_with("UIDPLUS")
def test_copy_that_the_server_cannot_show_is_not_made_again_at_every_run(remote, trained, sort):
    remote.add("INBOX", NEW_SPAM)
    trained.meddle = lambda command, ask: b"{tag} OK Copied\r\n" if command.startswith("UID COPY") else ask()
    assert "Move them by hand" in sort(code=69)[1][0]
    assert (sort(), len(trained.sent("^UID COPY"))) == ((0, []), 1)
