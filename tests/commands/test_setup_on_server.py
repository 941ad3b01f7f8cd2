"""--setup for an account on a real Dovecot. The cron lines are run as cron would run them."""

import os
import shlex
import subprocess
import sys

import pytest

from delivering import cron_commands
from imap_server import PASSWORD
from support import ham, report, run, spam
from terminal import at_a_terminal

pytestmark = pytest.mark.usefixtures("procmail_and_cron")


def run_from_cron(commands, home):
    """Cron would mail any output."""
    for command in commands:
        environment = {"HOME": str(home), "PATH": "/usr/bin:/bin", "PYTHONPATH": os.environ.get("PYTHONPATH", "")}
        (home / ".buryspam/last-daily").unlink(missing_ok=True)
        command = command.replace("--wait 290", "--wait 0")
        done = subprocess.run(f"{sys.executable} {command}", shell=True, env=environment, capture_output=True)
        assert (done.returncode, done.stdout) == (0, b""), done.stderr
        assert done.stderr == b"" or b"are few to learn from" in done.stderr


@pytest.fixture
def remote(request, imap_server, home):
    """Its only spam is in an archive. The parameter is the prefix of its folders' names."""
    prefix = getattr(request, "param", "")
    account = imap_server.new_account(**({"namespace/inbox/prefix": prefix} if prefix else {}))
    account.add_to_netrc(home)
    account.add("INBOX", map(ham, range(30)))
    account.add(f"{prefix}spam-2019", map(spam, range(30)))
    return account


def test_shows_the_folders_trains_and_prints_cron_lines_that_sort_and_learn(remote, home):
    remote.add("Junk")
    url = remote.url_at(remote.server.tls_port, "imaps")
    shown = run("--setup", "--good", f"{url}/", f"--set=imap_ca_file={remote.server.certificate}").out
    rows = [line.split() for line in shown.splitlines()]
    assert ["good", "30", "imap", f"{url}/INBOX"] in rows
    assert ["bad", "30", "imap", f"{url}/spam-2019"] in rows
    assert "Cron cannot ask" not in shown
    remote.add("INBOX", [ham(99), spam(99)])
    run_from_cron(cron_commands(shown), home)
    assert remote.held_in("Junk") == [spam(99)]
    assert [report("--stats")["word_file"][label] for label in ("ham", "spam")] == [31, 31]


@pytest.mark.parametrize(
    ("folders", "chosen"),
    [(["Bulk", "Spam"], "Spam"), (["Junk", "Unwanted"], "Unwanted"), (["Bulk", "Lists/Spam"], "Bulk"), ([], "Junk")],
)
def test_spam_goes_to_the_live_folder_though_only_the_inbox_is_named(remote, home, folders, chosen):
    for name in folders:
        remote.add(name)
    printed = report("--setup", "--good", f"{remote.url}/INBOX", "--bad", f"{remote.url}/spam-2019")
    assert printed["created"] == ([] if folders else [f"{remote.url}/Junk"])
    remote.add("INBOX", [spam(99)])
    run_from_cron(cron_commands(printed["steps"][-1]["text"]), home)
    assert remote.held_in(chosen) == [spam(99)]
    assert report("--stats")["word_file"]["spam"] == 31


@pytest.mark.parametrize("remote", ["INBOX/"], indirect=True)
def test_new_folder_has_the_prefix_of_the_server_and_is_subscribed(remote, home):
    shown = run("--setup", "--good", remote.url).out
    remote.add("INBOX", [spam(99)])
    run_from_cron(cron_commands(shown), home)
    assert remote.held_in("INBOX/Junk") == [spam(99)]
    with remote.client() as client:
        assert [name for _, _, name in client.list_sub_folders()] == ["INBOX/Junk"]


@pytest.mark.parametrize("remote", ["INBOX/"], indirect=True)
def test_sieve_gets_the_name_that_the_server_gives_its_junk_folder(remote, home):
    remote.add("INBOX/Indésirables")
    assert 'fileinto :create "INBOX/Indésirables";' in run("--setup", "--good", remote.url, "--agent", "sieve").out
    assert not (home / "Maildir").exists()


def test_lines_work_with_the_user_s_own_rc_file_and_a_percent_sign(remote, home):
    remote.add("100% junk")
    (home / ".netrc").unlink()
    (home / ".buryspamrc").write_text(f"good_dirs = ~/gone\nimap_password_command = echo {PASSWORD}\n")
    shown = run("--setup", "--good", remote.url, "--bad", f"{remote.url}/100%25 junk").out
    assert PASSWORD not in shown
    remote.add("INBOX", [spam(99)])
    run_from_cron(cron_commands(shown), home)
    assert remote.held_in("100% junk") == [spam(99)]


def test_user_who_typed_the_password_is_told_that_cron_cannot(remote, home):
    (home / ".netrc").unlink()
    shown = at_a_terminal("--setup", "--good", remote.url, typed=f"{PASSWORD}\n".encode(), after="Password for")
    assert shown.count("Password for") == 1
    assert f"Cron cannot ask for the password of {remote.url}" in shown
    assert PASSWORD not in shown + (home / ".buryspamrc").read_text()


def test_accounts_join_the_folders_in_use_and_no_later_setup_forgets_them(remote, imap_server, home, inbox):
    run("--setup")
    remote.add("Junk", [spam(40)])
    run("--setup", "--good", remote.url)
    remote.move([spam(40)], "Junk")
    other = imap_server.new_account()
    other.add_to_netrc(home)
    other.add("INBOX", [ham(41)])
    for arguments in (["--good", other.url], []):
        printed = report("--setup", *arguments)
        assert (printed["init"]["ham"], printed["init"]["remembered"]["spam"]) == (31, 1)
        *sorts, daily = cron_commands(printed["steps"][-1]["text"])
        assert len(sorts) == 2
        assert shlex.split(daily)[1:] == ["--daily"]
    assert report("--init")["set_aside"] == 0


def test_another_scheme_and_port_replace_the_url_and_keep_the_memory(remote):
    run("--setup", "--good", remote.url, f"--set=imap_ca_file={remote.server.certificate}")
    remote.move([spam(1)], "spam-2019")
    run("--init")
    with remote.client() as client:
        client.delete_folder("spam-2019")
    url = remote.url_at(remote.server.tls_port, "imaps")
    printed = report("--setup", "--good", url)
    assert (printed["init"]["remembered"]["spam"], printed["init"]["forgotten"]) == (30, 0)
    assert remote.url not in printed["steps"][-1]["text"]


def test_with_no_spam_yet_the_jobs_are_quiet_until_there_is_some(remote, home):
    (home / ".buryspamrc").write_text("# mine\n")
    remote.move([spam(number) for number in range(30)], "spam-2019")
    shown = run("--setup", "--good", remote.url).out
    assert f"When spam comes, move it to {remote.url}/Junk." in shown
    run_from_cron(cron_commands(shown), home)
    remote.add("Junk", [spam(1)])
    run_from_cron(cron_commands(shown), home)
    assert report("--stats")["word_file"]["spam"] == 1
