"""IMAP over a command's input and output, with a real Dovecot. tests/agents/test_dovecot_site.py has `doveadm exec`."""

import sys
import time

import pytest

from imap_server import PASSWORD
from support import ham, refusal, report, run, spam
from terminal import at_a_terminal

RELAY = """
import os, select, socket, sys
client, server = socket.socket(fileno=1), socket.create_connection(("127.0.0.1", int(sys.argv[1])))
if sys.argv[2:]:  # Logs in, as ssh and doveadm would.
    lines = server.makefile("rb")
    lines.readline()
    server.sendall(f"a LOGIN {os.environ['BURYSPAM_IMAP_USER']} {sys.argv[2]}\\r\\n".encode())
    while not lines.readline().startswith(b"a "):
        pass
    os.write(1, b"* PREAUTH ready\\r\\n")
while data := os.read(source := select.select([0, server.fileno()], [], [])[0][0], 65536):
    server.sendall(data) if source == 0 else client.sendall(data)
"""


@pytest.fixture
def tunnel(home):
    def use(line, mode=0o600):
        (rc := home / ".buryspamrc").write_text(f"imap_tunnel_command = {line}\n")
        rc.chmod(mode)

    return use


@pytest.fixture
def relay(home, remote):
    (script := home / "relay.py").write_text(RELAY)
    return f"{sys.executable} -IS {script} {remote.server.port}"


def test_account_is_learned_and_sorted_with_no_password_and_no_connection(home, remote, tunnel, relay):
    (home / ".netrc").unlink()
    url = f"imaps://{remote.user}@localhost:1"
    tunnel(f"{url} {relay} {PASSWORD}")
    assert report("--init", "--good", url)["spam"] == 30
    remote.add("INBOX", [ham(99), spam(99)])
    assert run("--sort", url, "--spam-to", f"{url}/Junk").err == ""
    assert spam(99) in remote.held_in("Junk")


def test_server_that_asks_gets_the_password(remote, tunnel, relay):
    tunnel(relay)
    assert report("--init", "--good", remote.url_at(1))["ham"] == 30


def test_password_for_another_host_is_not_sent_without_tls(remote, tunnel, relay):
    tunnel(relay)
    assert "certificate is not trusted" in refusal("--init", "--good", remote.url_at(1, host="127.1"), code=69)


def test_command_runs_only_from_the_user_s_own_rc_file(home, tunnel):
    line = f"touch {home}/ran"
    arguments = ("--init", "--good", "imap://ann@localhost:1")
    assert "only in the rc file" in refusal(*arguments, f"--set=imap_tunnel_command={line}", code=78)
    tunnel(line, 0o666)
    assert "imap_tunnel_command was not run, because others can write" in refusal(*arguments, code=78)
    assert not (home / "ran").exists()


@pytest.mark.parametrize("line", ["echo tulip >&2; exit 1", "echo tulip", "exec sleep 100"])
def test_command_that_fails_or_hangs_is_named_and_its_words_are_not_repeated(tunnel, line):
    tunnel(line)
    started = time.monotonic()
    fault = refusal("--init", "--good", "imap://ann@localhost:1", "--set=imap_timeout=1", code=75)
    assert "imap_tunnel_command reached no IMAP server" in fault
    assert "tulip" not in fault
    assert time.monotonic() - started < 90


def test_person_at_a_terminal_sees_why_it_failed(tunnel):
    tunnel("echo Host key verification failed. >&2")
    assert "Host key verification failed." in at_a_terminal("--init", "--good", "imap://ann@localhost:1")
