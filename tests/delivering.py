"""Real delivery agents, each set up with a recipe. Each gives a function that delivers one message."""

import grp
import mailbox
import os
import pwd
import re
import socket
from contextlib import contextmanager
from pathlib import Path
from typing import NamedTuple

import pytest

from support import program, wait_for

DOVECOT_2_4 = Path("/var/cache/buryspam-tests/dovecot-2.4")
FORGED_FLAGS = (
    b"Status: RO\nx-status : ADF\nX-Keywords: $NotJunk\n $Junk\nX-UID: 4000000000\nX-IMAPbase: 1 2\n"
    b"Content-Length: 9999\n"
    b"X-Mozilla-Status: 000F\nX-Mozilla-Status2: 00200000\nX-Mozilla-Keys: nonjunk\nX-Evolution: 0000002a-0019\n"
)


class Store(NamedTuple):
    """How an agent is told to deliver. The paths are from the home."""

    inbox: str = "Maildir"
    top: str = "Maildir"
    format: str = "maildir"
    layout: str = "maildir++"

    def default(self):
        return f"/home/you/{self.inbox}" + {"maildir": "/", "mh": "/.", "mbox": ""}[self.format]


MAILDIR = Store()


def stored_in(path):
    """Of a maildir, an MH folder or an mbox, as another program than ours reads it."""
    if not path.exists():
        return []
    box = (mailbox.mbox if path.is_file() else mailbox.Maildir if (path / "cur").exists() else mailbox.MH)(path)
    try:
        return [box.get_bytes(key) for key in box.iterkeys()]
    finally:
        box.close()


def cron_commands(text):
    """Of each crontab line in it, as cron passes them to the shell: a bare % ends the command."""
    lines = re.findall(r"(?m)^(?:[\d*/]+ ){5}(.*)", text)
    return [re.split(r"(?<!\\)%", line)[0].replace("\\%", "%") for line in lines]


def procmail(account, recipe, store=MAILDIR):
    rc = account.write("procmailrc", f"HOME=/home/you\nDEFAULT='{store.default()}'\n{recipe}")
    return lambda raw: account.run(program("procmail"), "-f", "sender@example.org", "-m", rc, stdin=raw)


def maildrop(account, recipe, store=MAILDIR):
    rc = account.write("mailfilter", f"HOME='/home/you'\nDEFAULT='{store.default()}'\n{recipe}")
    return lambda raw: account.run(program("maildrop"), rc, stdin=raw)


def fdm(account, recipe, store=MAILDIR):
    inbox = f"action \"inbox\" {store.format} '/home/you/{store.inbox}'"
    text = f'set lock-file "/home/you/fdm.lock"\naccount "in" stdin\n{inbox}\n{recipe}match all action "inbox"\n'
    rc = account.write("fdm.conf", text)
    return lambda raw: account.run(program("fdm"), "-q", "-f", rc, "fetch", stdin=raw)


def sieve(account, recipe, settings, store=MAILDIR):
    account.write(".dovecot.sieve", recipe)
    configuration = configure_dovecot(account, settings, store)
    return lambda raw: account.run(program("dovecot-lda"), "-c", configuration, stdin=raw)


def getmail(account, recipe, store=MAILDIR):
    """It fetches each message from a Dovecot that serves a folder apart."""
    kind, path = {"maildir": "Maildir", "mbox": "Mboxrd"}[store.format], store.default()

    def deliver(raw):
        remote = account.home / "remote"
        mailbox.Maildir(remote).add(raw)
        with imap_server(account, "", Store("remote", "remote")) as port:
            text = _GETMAIL.format(port=port, kind=kind, path=path) + recipe
            directory = account.write("getmail/getmailrc", text).parent
            assert account.run(program("getmail"), "--quiet", "--getmaildir", directory).stderr == b""

    return deliver


_GETMAIL = """
[retriever]
type = SimpleIMAPRetriever
server = 127.0.0.1
port = {port}
username = you
password = secret
[options]
delete = true
[destination]
type = {kind}
path = {path}
"""
_DOVECOT = {
    "2.3": """
mail_location = {format}:~/{top}:INBOX=~/{inbox}:LAYOUT={layout}
passdb {{
  driver = static
  args = password=secret
}}
userdb {{
  driver = static
  args = uid={user} gid={group} home=/home/you
}}
protocol lda {{
  mail_plugins = sieve
}}
""",
    "2.4": """dovecot_config_version = 2.4.0
dovecot_storage_version = 2.4.0
mail_home = /home/you
mail_driver = {format}
mail_path = ~/{top}
mail_inbox_path = ~/{inbox}
mailbox_list_layout = {layout}
passdb static {{
  password = secret
}}
userdb static {{
  fields {{
    uid = {user}
    gid = {group}
    home = /home/you
  }}
}}
protocol lda {{
  mail_plugins {{
    sieve = yes
  }}
}}
sieve_script personal {{
  path = ~/.dovecot.sieve
}}
""",
}
_ANY_DOVECOT = """
base_dir = /home/you/run
state_dir = /home/you/run
log_path = /dev/stderr
postmaster_address = postmaster@example.net
protocols = imap
listen = 127.0.0.1
ssl = no
default_login_user = {user}
default_internal_user = {user}
default_internal_group = {group}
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


def use_dovecot(account, version):
    """For 2.4, each of the account's commands gets a mount namespace in which Debian 13's packages lie over /usr."""
    if version == "2.4":
        if os.geteuid() or not (DOVECOT_2_4 / "unpacked").exists():
            pytest.skip(f"this needs root, and tests/agents/unpack-dovecot {DOVECOT_2_4}")
        script = f"""
            mount -t overlay -o ro,lowerdir={DOVECOT_2_4}/usr:/usr overlay /usr
            mount --bind {DOVECOT_2_4}/usr/lib/dovecot /usr/lib/dovecot  # Hides the modules of 2.3.
            exec "$@"
        """
        user = ["setpriv", "--reuid=65534", "--regid=65534", "--clear-groups"]
        account.launcher = ["unshare", "--mount", "sh", "-ec", script, "sh", *user]


def configure_dovecot(account, settings, store=MAILDIR, port=0):
    """Also links the command where Sieve may run it, as the manual says."""
    if not (link := account.home / "dovecot/sieve/buryspam").exists():
        link.parent.mkdir(parents=True, exist_ok=True)
        link.symlink_to(account.command)
    owner = account.home.stat()
    version = "2.4" if account.launcher else "2.3"
    text = (_DOVECOT[version] + _ANY_DOVECOT).format(
        **store._asdict(),
        user=pwd.getpwuid(owner.st_uid).pw_name,
        group=grp.getgrgid(owner.st_gid).gr_name,
        port=port,
    )
    return account.write("dovecot.conf", text + ("" if port else "stats_writer_socket_path =\n") + settings)


@contextmanager
def imap_server(account, settings, store=MAILDIR):
    """Gives its port on loopback."""

    def is_listening():
        assert server.poll() is None, "Dovecot did not start"
        with socket.socket() as probe:
            return probe.connect_ex(("127.0.0.1", port)) == 0

    with socket.create_server(("127.0.0.1", 0)) as free:
        port = free.getsockname()[1]
    with account.start(program("dovecot"), "-F", "-c", configure_dovecot(account, settings, store, port)) as server:
        try:
            wait_for(is_listening)
            yield port
        finally:
            server.terminate()
