"""A message or a folder that the server cannot give costs --init only itself."""

import json
import re
import time

import pytest

from buryspam.errors import OutageError
from buryspam.learning.initialise import initialise
from buryspam.settings.rcfile import load_settings
from imap_courier import on_both_servers
from imap_hosts import unavailable
from imap_proxy import FETCHING, cutting, refusing
from support import contents, ham, refusal, report, run

DAY = 86_400


def init(*options):
    """The ham, the spam, how many things are unreadable, and the lines that name them. Nothing is remembered."""
    done = run("--init", "--json", "--set=remember=0", *options)
    summary = json.loads(done.out)
    return summary["ham"], summary["spam"], len(summary["unreadable"]), re.findall("cannot read .*", done.err)


@on_both_servers
@pytest.mark.parametrize("numbers", [[7], range(0, 63, 3)], ids=["one", "21 scattered"])
def test_files_that_the_server_cannot_read_are_named_once_and_learned_when_it_can(remote, numbers):
    remote.add("INBOX", map(ham, range(30, 70)))
    files = [remote.file_of(ham(number)) for number in numbers]
    for file in files:
        file.chmod(0)
    good, bad, unreadable, lines = init("--good", remote.url)
    assert (good, bad, unreadable, len(lines)) == (70 - len(files), 30, len(files), min(len(files), 11))
    assert init() == (good, bad, unreadable, [])
    for file in remote.maildir.glob("[cn][ue][rw]/*"):
        file.chmod(0o600)
    assert init() == (70, 30, 0, [])


@on_both_servers
def test_learned_message_that_becomes_unreadable_has_not_gone(remote, trained, home):
    before = contents(home / ".buryspam/words.db")
    remote.file_of(ham(7)).chmod(0)
    assert [init()[:2] for _ in range(2)] == [(30, 30)] * 2
    assert contents(home / ".buryspam/words.db") == before


def test_learned_message_that_is_unreadable_under_a_new_uid_has_not_gone(remote, trained):
    remote.move([ham(7)], "INBOX", "Junk")
    trained.meddle = unavailable(31)
    assert [init()[:3] for _ in range(2)] == [(29, 31, 1)] * 2


def test_message_that_is_always_unavailable_is_tried_nightly_for_a_week_and_then_weekly(remote, trained, monkeypatch):
    remote.add("INBOX", map(ham, range(50, 53)))
    trained.meddle, start, tried, named = unavailable(32), time.time(), [], []
    for night in range(16):
        monkeypatch.setattr(time, "time", lambda night=night: start + night * DAY)
        trained.commands.clear()
        summary = initialise(load_settings())
        assert (summary.samples.sizes["ham"], len(summary.survey.faults)) == (32, 1)
        tried += [night] * bool(trained.sent(FETCHING))
        named += [night] * len(summary.survey.faults.keys() - summary.survey.earlier_faults.keys())
    assert (tried, named) == ([0, 1, 2, 3, 4, 5, 6, 7, 14], [0])


@on_both_servers
def test_folder_that_the_server_cannot_open_is_named_once_and_its_mail_has_not_gone(remote, trained):
    remote.add("INBOX", [ham(50)])
    (junk := remote.directory("Junk")).chmod(0)
    try:
        good, bad, _, [line] = init()
        assert (good, bad, "/Junk: " in line) == (31, 30, True)
        assert init() == (31, 30, 1, [])
    finally:
        junk.chmod(0o700)
    assert init() == (31, 30, 0, [])


@pytest.mark.parametrize("remark", ["[UNAVAILABLE] Later", "[NOPERM] Not yours", "[NONEXISTENT] Gone", "No"])
def test_refused_folder_holds_up_no_other(remote, trained, remark):
    remote.add("Work", [ham(50)])
    trained.meddle = refusing("^EXAMINE .Junk", remark)
    good, bad, _, [line] = init()
    assert (good, bad, line.count("/Junk"), remark in line) == (31, 30, 1, True)


def test_first_training_that_lacks_spam_for_a_refused_folder_says_so(proxy):
    proxy.meddle = refusing("^EXAMINE .Junk", "[NOPERM] Not yours")
    assert "Junk: the server does not allow it" in refusal("--init", "--good", proxy.url, code=77)


@on_both_servers
def test_folder_with_a_bracket_in_its_name_stops_nothing_when_it_is_not_named(remote):
    remote.add("Old", [ham(50)])
    remote.directory("Old").rename(remote.directory("[old"))
    assert init(
        "--good", f"{remote.url}/INBOX", f"--set=ignore_dirs={remote.url}/[old", "--bad", f"{remote.url}/Junk"
    ) == (30, 30, 0, [])


@on_both_servers
def test_cut_at_any_command_loses_nothing_and_the_next_run_completes(remote, trained, home):
    words, point = home / ".buryspam/words.db", 0
    while True:
        remote.add("INBOX", [ham(100 + point)])
        remote.move([ham(point)], "INBOX", "Junk")
        before, trained.meddle = contents(words), cutting("^(?!LOGOUT)", "after", times_spared=point)
        trained.commands.clear()
        try:
            summary = initialise(load_settings(None, ["remember=0"]))
        except OutageError:
            assert contents(words) == before
        else:
            # The moved message counts all along, under one label or the other. The new one counts once it is read.
            is_new_one_read = f"frie{100 + point}" in {row[0] for row in contents(words)[0]}
            assert summary.samples.sizes.total() == (61 if is_new_one_read else 60) + point
            assert is_new_one_read or summary.survey.waiting
        is_cut, trained.meddle = len(trained.sent("^(?!LOGOUT)")) > point, lambda command, ask: ask()
        assert initialise(load_settings(None, ["remember=0"])).samples.sizes == {"ham": 30, "spam": 31 + point}
        if not is_cut:
            break
        point += 1
    assert (point > 7, report("--init")["outcome"]) == (True, "unchanged")
