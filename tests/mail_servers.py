"""Debian's Postfix, Exim and OpenSMTPD, each on a machine of its own: namespaces with only loopback.

The server's packages and all that it writes lie in memory, over the real /etc and /usr. Nothing outlives the test.
"""

import json
import os
import re
import subprocess
from contextlib import contextmanager
from pathlib import Path

import pytest

from delivering import stored_in
from support import wait_for

PACKAGES = Path("/var/cache/buryspam-tests/mail-servers")
HOST, VIRTUAL_DOMAIN = "mail.example.net", "example.org"

_BOOT = f"""
ip link set lo up
hostname {HOST}
mount -t tmpfs -o mode=755 none /run
cp -a "$1" /run/server
for top in etc usr; do
    mkdir /run/work-$top
    mount -t overlay -o lowerdir=/$top,upperdir=/run/server/$top,workdir=/run/work-$top overlay /$top
done
mount --bind /run/server/var /var
mkdir -p /var/log /var/lib /var/spool /var/tmp
ln -s /run /var/run
install -d -m 2775 -g mail /var/mail
mount -t tmpfs -o mode=755,size=8m none /home
mkdir /var/vmail
mount -t tmpfs -o mode=755,size=8m none /var/vmail
ldconfig
echo '127.0.0.1 {HOST} localhost' > /etc/hosts
echo {HOST} > /etc/mailname
sed -i 's/^hosts:.*/hosts: files/' /etc/nsswitch.conf
: > /etc/resolv.conf
: > /etc/aliases
sed -Ei '/^[^:]*:[^:]*:[0-9]{{4}}:/d' /etc/passwd
useradd --create-home --skel /var/tmp --no-user-group you
chmod 700 /home/you
useradd --system --home-dir /var/vmail vmail
chown vmail /var/vmail
ln -sf "$2" /usr/local/bin/buryspam
echo ready
read -r _
"""
_SEND = """
import smtplib, sys
with smtplib.SMTP("127.0.0.1", local_hostname="client.example") as client:
    client.sendmail("sender@localhost", sys.argv[1:], sys.stdin.buffer.read().replace(b"\\n", b"\\r\\n"))
"""


class Machine:
    """Each kind of server says how it is installed and run, and how its administrator would take a recipe."""

    name = installing = starting = retrying = deferral = log_file = ""

    def __init__(self, pid):
        self._pid = pid
        self.run(self.installing)

    def path(self, name):
        return Path(f"/proc/{self._pid}/root{name}")

    def run(self, script, user="root", stdin=b""):
        """Returns what it printed on both streams."""
        enter = ["nsenter", f"--target={self._pid}", "-m", "-n", "-u", f"--pid=/proc/{self._pid}/ns/pid_for_children"]
        command = [*enter, "runuser", "-u", user, "--", "sh", "-ec", "cd; " + script]
        environment = {"PATH": "/usr/local/bin:/usr/sbin:/usr/bin", "LANG": "C.UTF-8"}
        done = subprocess.run(command, input=stdin, env=environment, capture_output=True, timeout=120)
        output = (done.stdout + done.stderr).decode()
        assert done.returncode == 0, output + self.log()
        return output

    def write(self, path, text, user="root", mode=644):
        self.run(f"cat > {path}; chmod {mode} {path}", user, text.encode())

    def steps(self, command, user):
        """The text of each step that a --setup prints, by name."""
        return {step["name"]: step["text"] for step in json.loads(self.run(f"{command} --json 2>&-", user))["steps"]}

    def start(self):
        self.run(self.starting)
        wait_for(lambda: ":0019 00000000:0000 0A" in Path(f"/proc/{self._pid}/net/tcp").read_text())

    def send(self, raw, *recipients):
        self.run(f"python3 -IS -c '{_SEND}' {' '.join(recipients)}", stdin=raw)

    def log(self):
        return self.path(self.log_file).read_text(errors="replace") if self.path(self.log_file).exists() else ""

    def wait(self, condition):
        try:
            wait_for(condition, 60)
        except AssertionError:
            pytest.fail(f"it did not happen, and the server's log is:\n{self.log()}")

    def deferrals(self):
        return len(re.findall(self.deferral, self.log()))

    def mail_in(self, folder):
        return stored_in(self.path(folder))


class Postfix(Machine):
    name, log_file, deferral = "postfix", "/var/log/mail.log", "status=deferred"
    starting, retrying = "postfix start", "postqueue -f"
    installing = f"""
        useradd --system postfix
        groupadd --system postdrop
        cd /usr/share/postfix
        cp main.cf.debian /etc/postfix/main.cf
        cp master.cf.dist /etc/postfix/master.cf
        cp dynamicmaps.cf /etc/postfix
        chown postfix /var/lib/postfix
        chgrp postdrop /usr/sbin/postdrop /usr/sbin/postqueue
        chmod g+s /usr/sbin/postdrop /usr/sbin/postqueue
        postconf -F '*/*/chroot = n'
        postconf -e myhostname={HOST} inet_interfaces=127.0.0.1 inet_protocols=ipv4 maillog_file={log_file} \\
            alias_maps= recipient_delimiter=+ smtpd_peername_lookup=no
    """


class Exim(Machine):
    name, log_file, deferral = "exim", "/var/log/exim4/mainlog", r" == .* defer "
    starting, retrying = "update-exim4.conf; exim4 -bd", "exim4 -qff"
    installing = f"""
        useradd --system Debian-exim
        install -d -o Debian-exim -g Debian-exim /var/log/exim4 /var/spool/exim4
        cat > /etc/exim4/update-exim4.conf.conf <<END
dc_eximconfig_configtype='local'
dc_other_hostnames='{HOST}:{VIRTUAL_DOMAIN}'
dc_local_interfaces='127.0.0.1'
dc_minimaldns='true'
dc_use_split_config='true'
dc_localdelivery='mail_spool'
CFILEMODE='644'
END
    """


class OpenSMTPD(Machine):
    name, log_file, deferral = "opensmtpd", "/var/log/mail.log", "result=TempFail"
    starting, retrying = f"smtpd -d >{log_file} 2>&1 &", "smtpctl schedule all"
    installing = """
        mkdir -p /var/lib/opensmtpd/empty
        useradd --system --home-dir /var/lib/opensmtpd/empty opensmtpd
        useradd --system --home-dir /var/lib/opensmtpd/empty opensmtpq
        chgrp opensmtpq /usr/sbin/smtpctl
        chmod g+s /usr/sbin/smtpctl
    """


SERVERS = {kind.name: kind for kind in (Postfix, Exim, OpenSMTPD)}


@contextmanager
def machine_with(server, command):
    """It has the user "you", and `command` as /usr/local/bin/buryspam. /home and /var/vmail are small disks."""
    if os.geteuid() or not (PACKAGES / "unpacked").exists():
        pytest.skip(f"this needs root, and tests/agents/unpack-mail-servers {PACKAGES}")
    apart = ["unshare", "--mount", "--net", "--uts", "--pid", "--fork", "--mount-proc", "--kill-child"]
    boot = [*apart, "sh", "-ec", _BOOT, "sh", PACKAGES / server, command]
    # When its input is closed the first process ends, and every other with it.
    with subprocess.Popen(boot, stdin=subprocess.PIPE, stdout=subprocess.PIPE) as first:
        assert first.stdout.readline() == b"ready\n"
        yield SERVERS[server](first.pid)
