"""The recipes that need an IMAP server, against a real Dovecot on loopback."""

import grp
import imaplib
import json
import pwd
import socket

import pytest

from support import ham, held_in, maildir, program, recipe, spam, wait_for

CONFIGURATION = """
base_dir = /home/you/run
state_dir = /home/you/run
log_path = /home/you/dovecot.log
protocols = imap
listen = 127.0.0.1
ssl = no
default_login_user = {user}
default_internal_user = {user}
default_internal_group = {group}
mail_location = maildir:~/Maildir
passdb {{
  driver = static
  args = password=secret
}}
userdb {{
  driver = static
  args = uid={user} gid={group} home=/home/you
}}
service anvil {{
  chroot =
}}
service imap-login {{
  chroot =
  inet_listener imap {{
    port = {port}
  }}
}}
"""


def is_listening(port):
    with socket.socket() as probe:
        return probe.connect_ex(("127.0.0.1", port)) == 0


@pytest.fixture
def port(account):
    with socket.create_server(("127.0.0.1", 0)) as free:
        number = free.getsockname()[1]
    owner = account.home.stat()
    names = {"user": pwd.getpwuid(owner.st_uid).pw_name, "group": grp.getgrgid(owner.st_gid).gr_name}
    text = CONFIGURATION.format(port=number, **names) + recipe("imapsieve", "docs/learning.md")
    for name in ("learn-spam.sieve", "learn-ham.sieve"):
        account.write(f"dovecot/{name}", recipe(name, "docs/learning.md"))
    (account.home / "dovecot/sieve").mkdir()
    (account.home / "dovecot/sieve/buryspam").symlink_to(account.command)
    with account.start(program("dovecot"), "-F", "-c", account.write("dovecot.conf", text)) as server:
        try:
            wait_for(lambda: is_listening(number))
            yield number
        finally:
            server.terminate()


def test_dragging_to_and_from_junk_teaches_the_filter(account, port):
    def learned():
        figures = json.loads(account.run(account.command, "--stats", "--json").stdout)["word_file"]
        return figures["ham"], figures["spam"]

    with imaplib.IMAP4("127.0.0.1", port, timeout=60) as client:

        def drag(source, target):
            client.select(source)
            assert client.uid("MOVE", "*", target)[0] == "OK"

        client.login("you", "secret")
        client.create("Trash")
        drag("INBOX", "Junk")
        assert learned() == (29, 31)
        drag("Junk", "INBOX")
        assert learned() == (30, 30)
        drag("Junk", "Trash")
        assert learned() == (30, 30)


def test_getmail_stamps_what_it_fetches(account, port):
    forged = b"X-Spam-Probability: 0\n" * 5 + spam(99)
    maildir(account.inbox / ".Waiting", [ham(99), forged])
    text = f"""
[retriever]
type = SimpleIMAPRetriever
server = 127.0.0.1
port = {port}
username = you
password = secret
mailboxes = ("Waiting",)
[options]
read_all = false
[destination]
type = Maildir
path = {maildir(account.home / "fetched")}/
"""
    account.write("getmail/getmailrc", text + recipe("getmail", "docs/delivery.md"))
    done = account.run(program("getmail"), "--quiet", "--getmaildir", account.home / "getmail")
    assert done.stderr.decode() == ""
    verdicts = [
        raw.partition(b"X-Buryspam-Status: ")[2].partition(b";")[0] for raw in held_in(account.home / "fetched")
    ]
    assert sorted(verdicts) == [b"ham", b"spam"]
