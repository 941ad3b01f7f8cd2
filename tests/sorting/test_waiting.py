"""--sort --wait, on disk and on real servers."""

import json
import subprocess
import time
from contextlib import contextmanager

import pytest

from imap_courier import COURIER
from imap_proxy import cutting, refusing
from support import COMMAND, ham, held_in, refusal, report, run, spam, wait_for

NO_IDLE = {"imap_capability": "IMAP4rev1 MULTIAPPEND LITERAL+ MOVE"}


@contextmanager
def waiting(inbox, junk, seconds=600, pause=600):
    """With a long `pause` between looks at a server, only IDLE can bring news in time."""
    prelude = (
        f"import sys, buryspam.cli as c, buryspam.sorting.waiting as w; w.SERVER_PAUSE = {pause}; sys.exit(c.main())"
    )
    arguments = ["--sort", inbox, "--spam-to", junk, "--wait", str(seconds), "--json"]
    with subprocess.Popen([COMMAND[0], "-c", prelude, *arguments], stdout=subprocess.PIPE) as process:
        try:
            yield process
        finally:
            process.kill()


def arrive(inbox, raw):
    (draft := inbox / "tmp/draft").write_bytes(raw)
    draft.rename(inbox / f"new/{time.time_ns()}.host")


def test_spam_that_reaches_a_maildir_is_moved_at_once_and_no_lock_is_held_meanwhile(words, inbox):
    with waiting(inbox, inbox / ".Junk"):
        for number in (50, 51):
            arrive(inbox, ham(number))
            arrive(inbox, spam(number))
            wait_for(lambda: spam(number) in held_in(inbox / ".Junk"))  # noqa: B023
        assert report("--sort", inbox, "--spam-to", inbox / ".Junk")["moves"] == []
    assert held_in(inbox) == sorted(map(ham, [*range(30), 50, 51]))


def test_it_ends_when_the_time_is_up_and_reports_all_that_it_moved(words, inbox):
    arrive(inbox, spam(50))
    with waiting(inbox, inbox / ".Junk", seconds=8) as process:
        wait_for(lambda: spam(50) in held_in(inbox / ".Junk"))
        arrive(inbox, spam(51))
        shown = json.loads(process.communicate()[0])
    assert (process.returncode, shown["spam"], len(shown["moves"])) == (0, 2, 2)


@pytest.mark.parametrize(("remote", "pause"), [({}, 600), (NO_IDLE, 0.3), (COURIER, 0.3)], indirect=["remote"])
def test_spam_that_reaches_a_server_is_moved_at_once(remote, pause):
    run("--init", "--good", remote.url)
    with waiting(f"{remote.url}/INBOX", f"{remote.url}/Junk", pause=pause):
        for number in (50, 51):
            time.sleep(1)
            remote.add("INBOX", [ham(number), spam(number)])
            wait_for(lambda: spam(number) in remote.held_in("Junk"))  # noqa: B023
    assert remote.held_in("INBOX") == sorted(map(ham, [*range(30), 50, 51]))


@pytest.mark.parametrize("fault", [cutting("^IDLE", "before"), refusing("^IDLE", "not now")], ids=["cut", "refused"])
def test_connection_that_fails_while_waiting_is_made_again(remote, trained, fault):
    trained.meddle = fault
    with waiting(f"{trained.url}/INBOX", f"{trained.url}/Junk", seconds=6, pause=0.3) as process:
        wait_for(lambda: trained.sent("^IDLE"))
        remote.add("INBOX", [spam(50)])
        assert (len(json.loads(process.communicate()[0])["moves"]), process.returncode) == (1, 0)


def test_one_login_serves_every_sort(remote, trained):
    trained.meddle = lambda command, ask: ask().replace(b" IDLE", b"")
    trained.greet = lambda line: line.replace(b" IDLE", b"")
    with waiting(f"{trained.url}/INBOX", f"{trained.url}/Junk", pause=0.3):
        for number in (50, 51):
            remote.add("INBOX", [spam(number)])
            wait_for(lambda: spam(number) in remote.held_in("Junk"))  # noqa: B023
    assert len(trained.sent("^AUTHENTICATE")) == 1


def test_server_that_stays_down_is_a_fault_when_the_time_is_up(trained):
    trained.meddle = lambda command, ask: None
    refusal("--sort", f"{trained.url}/INBOX", "--spam-to", f"{trained.url}/Junk", "--wait=1", code=75)


def test_wrong_password_ends_the_wait(trained, home):
    (home / ".netrc").write_text((home / ".netrc").read_text().replace("tulip", "daisy"))
    refusal("--sort", f"{trained.url}/INBOX", "--spam-to", f"{trained.url}/Junk", "--wait=600", code=77)
    assert len(trained.sent("^AUTHENTICATE")) == 1


@pytest.mark.parametrize("options", [["--wait=-1"], ["--wait=1e9"], ["--wait=999999"], ["--wait=5", "--dry-run"]])
def test_senseless_wait_is_refused(inbox, options):
    assert "--wait" in refusal("--sort", inbox, "--spam-to", inbox / ".Junk", *options, code=64)
