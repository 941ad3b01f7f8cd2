"""Where the password comes from, and where it must never go."""

import os
import pty
import select
import subprocess
from base64 import b64encode

import pytest

from buryspam.commands.dispatch import run_command
from buryspam.folders.imap.credentials import password_in_netrc
from buryspam.settings.urls import Account
from imap_proxy import refusing
from imap_server import HOST, PASSWORD, running_dovecot
from support import COMMAND, ham, refusal, report, run, snapshot, spam, status, unstamp

TELLTALE = f"touch ~/ran; echo {PASSWORD}"


@pytest.fixture
def rc(home):
    """Writes the rc file, and takes ~/.netrc away."""

    def write(*lines):
        (home / ".netrc").unlink(missing_ok=True)
        (path := home / ".buryspamrc").write_text("\n".join(lines) + "\n")
        path.chmod(0o644)
        return path

    return write


def test_command_outranks_netrc_and_its_secret_is_kept_nowhere(remote, rc, home, tmp_path):
    (tmp_path / "vault").write_text(f"{PASSWORD}\nnotes below\n")
    rc(f'imap_password_command = test "$BURYSPAM_IMAP_USER@$BURYSPAM_IMAP_HOST" = {remote.user}@{HOST} && cat vault')
    (home / ".netrc").write_text(f"machine {HOST} password wrong\n")
    runs = [
        run("--init", "--verbose", "--good", remote.url),
        run("--sort", remote.url, "--spam-to", f"{remote.url}/Junk"),
    ]
    written = [*(data for data, _ in snapshot(home).values()), *(done.stdout + done.stderr for done in runs)]
    assert not any(PASSWORD.encode() in data for data in written)


def test_each_account_has_its_own_secret(remote, imap_server, rc):
    second, third = imap_server.new_account("pä\"ss'\\w#rd"), imap_server.new_account("ya29.token")
    second.add("INBOX", [ham(50)])
    third.add("Junk", [spam(50)])
    rc(
        f"imap_password_command = {second.url} printf %s 'pä\"ss'\\''\\w#rd'",
        f"imap_password_command = echo {PASSWORD}",
        f"imap_token_command = {third.url}/ echo ya29.token",
    )
    summary = report("--init", "--good", remote.url, second.url, third.url)
    assert (summary["ham"], summary["spam"]) == (31, 31)


def test_token_is_sent_by_oauth2(remote, proxy, rc):
    rc(f"imap_token_command = echo {PASSWORD}")
    run("--init", "--good", proxy.url)
    assert proxy.sent("AUTHENTICATE|LOGIN") == ["AUTHENTICATE XOAUTH2"]
    rc("imap_token_command = echo expired")
    assert "the secret from imap_token_command" in refusal("--init", code=77)


def test_token_is_sent_by_oauthbearer_where_that_is_all_there_is(rc):
    with running_dovecot(mechanisms="plain oauthbearer") as server:
        account = server.new_account()
        account.add("INBOX", [ham(0)])
        account.add("Junk", [spam(0)])
        rc(f"imap_token_command = echo {PASSWORD}")
        assert report("--init", "--good", account.url)["read"] == 2


def test_wrong_password_is_not_repeated_even_if_the_server_repeats_it(remote, proxy, rc):
    rc("imap_password_command = echo hunter2")
    line = refusal("--init", "--good", proxy.url, code=77)
    assert line.startswith(f"buryspam: cannot log in to {proxy.url}: [AUTHENTICATIONFAILED] Authentication failed. ")
    encoded = b64encode(f"\0{remote.user}\0hunter2".encode()).decode()
    proxy.meddle = refusing("AUTHENTICATE", f"hunter2 in {encoded} is wrong")
    assert "*** in *** is wrong" in refusal("--init", "--good", proxy.url, code=77)


@pytest.mark.parametrize(
    ("command", "code", "complaint"),
    [
        ("echo hunter2; echo hunter2 >&2; exit 3", 78, "ended with status 3"),
        ("true hunter2", 78, "printed nothing"),
        ("exec sleep 60 # hunter2", 75, "no answer"),
    ],
)
def test_command_that_fails_is_not_quoted(remote, rc, command, code, complaint):
    rc(f"imap_password_command = {command}", "imap_timeout = 2")
    line = refusal("--init", "--good", remote.url, code=code)
    assert (complaint in line, "hunter2" in line) == (True, False)


@pytest.mark.parametrize("key", ["imap_password_command", "IMAP-Token-Command"])
def test_command_cannot_come_from_set(remote, home, key):
    assert "only in the rc file" in refusal("--init", "--good", remote.url, f"--set={key}={TELLTALE}", code=78)
    assert not (home / "ran").exists()


@pytest.mark.parametrize("mode", [0o664, 0o646])
def test_command_does_not_run_from_a_file_that_others_can_write_but_mail_is_still_filtered(remote, words, rc, mode):
    (path := rc(f"imap_password_command = {TELLTALE}")).chmod(mode)
    assert "chmod go-w" in refusal("--init", "--good", remote.url, code=78)
    assert status(spam(99)).startswith("spam")
    assert not path.with_name("ran").exists()


def test_command_does_not_run_from_another_users_file(remote, rc, monkeypatch, capsys):
    path = rc(f"imap_password_command = {TELLTALE}")
    monkeypatch.setattr(os, "geteuid", lambda: path.stat().st_uid + 1)
    assert run_command(["--init", "--good", remote.url]) == 78
    assert "belongs to another user" in capsys.readouterr().err
    assert not path.with_name("ran").exists()


def test_command_does_not_run_from_a_pipe_nor_in_the_environment_of_sieve(remote, rc, home):
    text = rc(f"imap_password_command = {TELLTALE}").read_bytes()
    assert "regular file" in refusal("--init", "--good", remote.url, "--config=/dev/stdin", stdin=text, code=78)
    assert "Sieve" in refusal("--init", "--good", remote.url, env={"HOME": str(home), "USER": "ann"}, code=78)
    assert not (home / "ran").exists()


@pytest.mark.parametrize("password", ["hunter2", "hunter2/x", "hunter2@x", "2:hunter2"])
def test_password_in_a_url_is_refused_and_never_repeated(proxy, rc, home, capsys, password):
    url = proxy.url.replace("@", f":{password}@")
    for options in (["--init", "--good", url], [f"--explain={url}"], ["--stats", url], ["--stats", "--set", url]):
        assert run_command(options) in (64, 78)
    rc(f"good_dirs = {url}")
    assert run_command(["--init"]) == 78
    assert "hunter2" not in "".join(capsys.readouterr())
    assert proxy.commands == []


@pytest.mark.parametrize(
    "line",
    [
        f"good_dirs = imaps://ann:hunter2@{HOST}/",
        f"good_dirs imaps://ann:hunter2@{HOST}/",
        f'good_dirs = "imaps://ann:hunter2@{HOST}/',
        "imap_password_command echo hunter2",
        "imap_password_command: echo hunter2=x",
        "imap_password = hunter2",
    ],
)
def test_mistake_in_the_rc_file_puts_no_secret_in_the_log_or_the_mail(rc, home, line):
    rc(line)
    done = run("--filter", stdin=ham(0))
    log = (home / ".buryspam/errors.log").read_text()
    assert (unstamp(done.stdout)[2], "line 1" in log) == (ham(0), True)
    assert "hunter2" not in log + done.out + done.err


def test_without_a_terminal_a_missing_password_is_explained(remote, home):
    (home / ".netrc").chmod(0o644)
    assert "chmod 600" in refusal("--init", "--good", remote.url, code=77)
    (home / ".netrc").unlink()
    assert "no password for" in refusal("--init", "--good", remote.url, code=78)


def test_terminal_is_asked_once_without_echo_and_shows_a_progress_bar(remote, home):
    (home / ".netrc").unlink()
    ours, theirs = pty.openpty()
    shown = b""

    def read_up_to(text):
        nonlocal shown
        while text not in shown:
            assert select.select([ours], [], [], 60)[0], shown
            shown += os.read(ours, 2**16)

    command = [*COMMAND, "--init", "--good", remote.url]
    environment = os.environ | {"TERM": "xterm"}
    with subprocess.Popen(command, env=environment, preexec_fn=lambda: os.login_tty(theirs)) as process:
        try:
            read_up_to(f"Password for {remote.url}: ".encode())
            os.write(ours, PASSWORD.encode() + b"\n")
            read_up_to(b"Word file")
        finally:
            os.close(theirs)
            process.terminate()
    os.close(ours)
    assert (b"Reading mail" in shown, b"Learned from 30 ham" in shown, PASSWORD.encode() in shown) == (
        True,
        True,
        False,
    )


NETRC = "machine localhost login ann password right\n"


@pytest.mark.parametrize(
    ("text", "password"),
    [
        (NETRC, "right"),
        *((NETRC.encode(codec), "right") for codec in ("utf-8-sig", "utf-16")),
        (NETRC.replace(" ", "\r\n\t").replace("local", "LOCAL"), "right"),
        (NETRC.replace("ann", "bob").replace("right", "x") + NETRC + NETRC.replace("right", "later"), "right"),
        ("machine localhost password anyone's\n" + NETRC, "right"),
        ("machine localhost:993 password right", "right"),
        ("machine localhost login ann port 587 password smtp\n" + NETRC, "right"),
        ("# machine localhost login ann password old\n" + NETRC, "right"),
        ("macdef init\nmachine localhost login ann password no\n\n" + NETRC, "right"),
        (NETRC.replace("right", r'"a \"b\" \\"'), 'a "b" \\'),
        *((NETRC.replace("right", odd), odd) for odd in ("#1", "machine", "default", "a\\b", '"open', "né")),
        ("machine localhost login ann\ndefault login ann password any", ""),
        (NETRC.replace("localhost", HOST), ""),
        (NETRC.replace("ann", "bob"), ""),
        (NETRC.replace("ann password right", "bob password two words") + "default login ann password any", ""),
    ],
)
def test_netrc_gives_the_password_of_this_user_on_this_host(home, text, password):
    (home / ".netrc").write_bytes(text if isinstance(text, bytes) else text.encode())
    (home / ".netrc").chmod(0o600)
    assert password_in_netrc(Account("imaps", "ann", "localhost", 993)) == password
