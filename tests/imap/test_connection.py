"""TLS, and servers that fail."""

import socket
import ssl

import pytest

from buryspam.commands.dispatch import run_command
from buryspam.errors import RefusedForNowError
from buryspam.folders.stores import Stores
from buryspam.settings.rcfile import load_settings
from imap_proxy import refusing
from imap_server import HOST, PASSWORD, SEEMINGLY_REMOTE, running_dovecot
from support import ham, refusal, report, spam


@pytest.fixture(autouse=True)
def password_for_any_host(home):
    (home / ".buryspamrc").write_text(f"imap_password_command = echo {PASSWORD}\n")
    (home / ".buryspamrc").chmod(0o600)


def secure_urls(remote):
    return remote.url_at(remote.server.tls_port, "imaps"), remote.url_at(remote.server.port, host=SEEMINGLY_REMOTE)


def test_tls_and_starttls_work_with_the_ca_file_and_not_without(remote):
    for number, url in enumerate(secure_urls(remote), 50):
        line = refusal("--init", "--good", url, code=69)
        assert ("certificate is not trusted" in line, "imap_ca_file" in line) == (True, True)
        trust = f"--set=imap_ca_file={remote.server.certificate}"
        assert report("--init", "--good", url, trust)["spam"] == number - 20
        remote.add("INBOX", [spam(number)])
        assert len(report("--sort", url, "--spam-to", f"{url}/Junk", trust)["moves"]) == 1


def test_ca_file_made_by_plain_openssl_works_where_python_is_strict(remote, monkeypatch):
    """As it is from 3.13."""

    def strict(make=ssl.create_default_context):
        context = make()
        context.verify_flags |= ssl.VERIFY_X509_STRICT | ssl.VERIFY_X509_PARTIAL_CHAIN
        return context

    monkeypatch.setattr(ssl, "create_default_context", strict)
    context = strict()
    context.load_verify_locations(remote.server.certificate)
    with socket.create_connection((HOST, remote.server.tls_port)) as link, pytest.raises(ssl.SSLCertVerificationError):
        context.wrap_socket(link, server_hostname=HOST)
    trust = f"--set=imap_ca_file={remote.server.certificate}"
    assert [run_command(["--init", "--good", url, trust]) for url in secure_urls(remote)] == [0, 0]


def test_ca_file_may_hold_the_servers_own_certificate(remote):
    trust = f"--set=imap_ca_file={remote.server.path}/certificate.pem"
    assert run_command(["--init", "--good", secure_urls(remote)[0], trust]) == 0


def test_certificate_for_another_name_is_refused(remote):
    url = remote.url_at(remote.server.tls_port, "imaps", "127.0.1")
    assert "mismatch" in refusal("--init", "--good", url, f"--set=imap_ca_file={remote.server.certificate}", code=69)


@pytest.mark.parametrize(("name", "complaint"), [("absent", "No such file"), (".buryspamrc", "no certificate")])
def test_bad_ca_file_is_a_settings_error(remote, name, complaint):
    assert complaint in refusal("--init", "--good", secure_urls(remote)[0], f"--set=imap_ca_file=~/{name}", code=78)


def test_server_without_tls_serves_only_on_loopback():
    with running_dovecot(tls=False) as server:
        account = server.new_account()
        account.add("INBOX", [ham(0)])
        account.add("Junk", [spam(0)])
        url = account.url_at(server.port, host=SEEMINGLY_REMOTE)
        assert "offers no STARTTLS, so nothing was sent" in refusal("--init", "--good", url, code=69)
        assert report("--init", "--good", account.url)["read"] == 2


def test_server_without_sasl_gets_the_login_command(proxy):
    proxy.greet = lambda line: line.replace(b" AUTH=PLAIN", b"")
    proxy.meddle = lambda command, ask: proxy.greet(ask())
    assert report("--init", "--good", proxy.url)["read"] == 60
    assert [command.split()[0] for command in proxy.sent("LOGIN |AUTHENTICATE")] == ["LOGIN"]


def test_no_password_is_sent_if_starttls_is_refused(proxy):
    proxy.meddle = refusing("STARTTLS", "Not now")
    refusal("--init", "--good", proxy.url.replace(HOST, SEEMINGLY_REMOTE), code=69)
    assert proxy.commands[-1] == "STARTTLS"
    assert proxy.sent("LOGIN|AUTHENTICATE") == []


def test_tls_to_the_plain_port_is_explained(remote):
    assert "Check the port" in refusal("--init", "--good", remote.url_at(remote.server.port, "imaps"), code=69)


@pytest.mark.parametrize("scheme", ["imap", "imaps"])
def test_closed_port_and_silent_server_are_temporary(scheme):
    with socket.socket() as silent:
        silent.bind((HOST, 0))
        options = ["--init", "--good", f"{scheme}://ann@{HOST}:{silent.getsockname()[1]}", "--set=imap_timeout=1"]
        assert "Connection refused. Try again" in refusal(*options, code=75)
        silent.listen()
        assert "silent for 1 s" in refusal(*options, code=75)


def test_server_that_falls_silent_later_is_temporary(proxy):
    proxy.meddle = lambda command, ask: b"" if command.startswith("UID FETCH") else ask()
    assert "silent for 3 s" in refusal("--init", "--good", proxy.url, "--set=imap_timeout=3", code=75)


@pytest.mark.parametrize(
    ("command", "remark", "code"),
    [
        ("AUTHENTICATE", "[UNAVAILABLE] Try later", 75),
        ("AUTHENTICATE|LOGIN", "[AUTHENTICATIONFAILED] \x1b[2J\x07 No", 77),
        ("EXAMINE", "[NOPERM] Not yours", 77),
        ("EXAMINE", "[NONEXISTENT] Gone", 66),
        ("EXAMINE", "\x1b]0;title\x07 " + "long " * 500, 69),
    ],
    ids=range(5),
)
def test_refusal_is_one_short_printable_line_with_its_exit_code(proxy, command, remark, code):
    proxy.meddle = refusing(command, remark)
    line = refusal("--init", "--good", proxy.url, code=code)
    assert (line.isprintable(), len(line) < 400, proxy.url in line) == (True, True, True)


@pytest.mark.parametrize(
    ("command", "junk"),
    [
        ("LIST", b"* LIST (\r\n"),
        ("LIST", b"* LIST 1 2 3 4\r\n"),
        ("NAMESPACE", b"* NAMESPACE 7\r\n"),
        ("EXAMINE", b"* OK [UIDVALIDITY x]\r\n"),
        ("EXAMINE", b""),
        ("BODY", b"* 1 FETCH (UID x BODY[]\r\n"),
        ("BODY", b"<html>\r\n"),
    ],
)
def test_nonsense_from_the_server_is_no_internal_error(proxy, capsys, command, junk):
    proxy.meddle = lambda sent, ask: junk + b"{tag} OK Done\r\n" if command in sent else ask()
    assert run_command(["--init", "--good", proxy.url]) in (69, 75)
    assert capsys.readouterr().err.startswith("buryspam: cannot ")


def test_account_that_has_no_room_for_a_message_of_ours_is_said_to_be_full(remote):
    remote.configure(quota_rule="*:messages=1")
    with Stores(load_settings()) as stores, pytest.raises(RefusedForNowError, match="the account is full"):
        stores.mailbox(remote.url).append(ham(50))
