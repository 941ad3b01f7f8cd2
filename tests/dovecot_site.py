"""A Dovecot site on a machine of its own, in namespaces with only loopback: Debian's configuration, with virtual users.

As at a real site, only root can read the TLS key, and the mail of all users is in mdbox and belongs to vmail.
"""

import os
import shlex
import subprocess
from contextlib import contextmanager

import pytest

from delivering import DOVECOT_2_4
from mail_servers import Machine

USERS = ("ann@example.org", "bob@example.org", "cy@example.com")

_BOOT = """
ip link set lo up
hostname mail.example.net
mount -t tmpfs -o mode=755 none /run
mkdir /run/etc /run/work
mount -t overlay -o lowerdir=/etc,upperdir=/run/etc,workdir=/run/work overlay /etc
if [ -n "$1" ]; then
    mount -t overlay -o ro,lowerdir="$1/usr":/usr overlay /usr
    mount --bind "$1/usr/lib/dovecot" /usr/lib/dovecot
    mount --bind "$1/usr/share/dovecot" /usr/share/dovecot
fi
for top in /usr/local /var /home /root; do mount -t tmpfs -o mode=755 none $top; done
mkdir -p /usr/local/bin /var/log /var/lib /var/vmail /etc/cron.d
ln -s /run /var/run
ln -s "$2" /usr/local/bin/buryspam
ln -s /bin/true /usr/local/bin/crontab
echo '127.0.0.1 mail.example.net localhost' > /etc/hosts
sed -i 's/^hosts:.*/hosts: files/' /etc/nsswitch.conf
sed -Ei '/^[^:]*:[^:]*:[0-9]{4}:/d' /etc/passwd
useradd --uid 5000 --home-dir /var/vmail vmail
chown vmail /var/vmail
echo ready
read -r _
"""
_INSTALLING = r"""
cd /etc/dovecot
rm -f conf.d/* private/*
cp /usr/share/dovecot/dovecot.conf .
cp /usr/share/dovecot/conf.d/* conf.d
sed -i /include.auth-system/d conf.d/10-auth.conf
openssl req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -subj /CN=test \
    -keyout private/dovecot.key -out private/dovecot.pem
"""
_COMMON = "protocols = imap\nlisten = 127.0.0.1\nlog_path = /var/log/dovecot.log\nauth_failure_delay = 0\n"
_SITE = {
    "2.3": """
mail_location = mdbox:~/mdbox
passdb {
  driver = passwd-file
  args = /etc/dovecot/users
}
userdb {
  driver = passwd-file
  args = /etc/dovecot/users
  default_fields = uid=vmail gid=vmail home=/var/vmail/%d/%n
}
""",
    "2.4": """
mail_driver = mdbox
mail_path = ~/mdbox
mail_inbox_path =
mail_home = /var/vmail/%{user | domain}/%{user | username}
mail_uid = vmail
mail_gid = vmail
passdb passwd-file {
  passwd_file_path = /etc/dovecot/users
}
userdb passwd-file {
  passwd_file_path = /etc/dovecot/users
}
""",
}


def home_of(user):
    return "/var/vmail/{1}/{0}".format(*user.split("@"))


class DovecotSite(Machine):
    installing, log_file = _INSTALLING, "/var/log/dovecot.log"

    def start(self):
        self.run("dovecot >/dev/null 2>&1")
        self.wait(self.path("/run/dovecot/auth-userdb").exists)

    def add_user(self, user):
        self.run(f"echo '{user}:{{PLAIN}}secret::::::' >> /etc/dovecot/users")

    def deliver(self, raw, user):
        self.run(f"/usr/lib/dovecot/dovecot-lda -d {user}", stdin=raw)

    def imap(self, user, *commands):
        """The server's answers. A command may hold literals."""
        script = b"".join(b"a %s\r\n" % command for command in (*commands, b"LOGOUT"))
        return self.run(f"doveadm exec imap -u {user} 2>/dev/null | cat", stdin=script)

    def store(self, user, folder, messages):
        literals = b"".join(b" (\\Seen) {%d+}\r\n%s" % (len(raw), raw) for raw in messages)
        self.imap(user, b"CREATE " + folder.encode(), b"APPEND " + folder.encode() + literals)

    def count(self, user, folder, *search):
        return len(self.run(f"doveadm search -u {user} mailbox {folder} {shlex.join(search)}").splitlines())


@contextmanager
def dovecot_site(version, command, settings=""):
    """It is running, with the three USERS and no mail. `command` is /usr/local/bin/buryspam."""
    if os.geteuid() or not (DOVECOT_2_4 / "unpacked").exists():
        pytest.skip(f"this needs root, and tests/agents/unpack-dovecot {DOVECOT_2_4}")
    apart = ["unshare", "--mount", "--net", "--uts", "--pid", "--fork", "--mount-proc", "--kill-child"]
    boot = [*apart, "sh", "-ec", _BOOT, "sh", DOVECOT_2_4 if version == "2.4" else "", command]
    # When its input is closed the first process ends, and every other with it.
    with subprocess.Popen(boot, stdin=subprocess.PIPE, stdout=subprocess.PIPE) as first:
        assert first.stdout.readline() == b"ready\n"
        site = DovecotSite(first.pid)
        site.write("/etc/dovecot/conf.d/95-site.conf", _COMMON + _SITE[version] + settings)
        for user in USERS:
            site.add_user(user)
        site.start()
        yield site
