"""Finds out which programs are installed here, and how they are configured."""

import os
import re
import shutil
import stat
import subprocess
import sys
from contextlib import suppress
from pathlib import Path
from typing import Any

from ..settings.locations import full_path

MAIL_SERVERS = {"postfix": "Postfix", "exim": "Exim", "opensmtpd": "OpenSMTPD"}
SHARED_PROGRAM = "/usr/local/bin/buryspam"  # Where the step "install" puts it.
SITE_SIEVE = "/usr/local/lib/dovecot/buryspam.sieve"
SYSTEM_PATH = "/usr/local/sbin:/usr/local/bin:/usr/sbin:/usr/bin:/sbin:/bin"  # A user's PATH may lack some of it.
_COMMANDS = {"exim": ("exim4", "exim"), "opensmtpd": ("smtpctl",), "sieve": ("dovecot",), "cron": ("crontab",)}
_SMTPD_DIRECTORIES = ("/etc", "/etc/smtpd", "/etc/opensmtpd", "/etc/mail", "/usr/local/etc", "/usr/local/etc/mail")


def installed(program: str) -> str | None:
    """The full path of its command."""
    path = os.pathsep.join([*os.get_exec_path(), SYSTEM_PATH])
    return next(filter(None, (shutil.which(name, path=path) for name in _COMMANDS.get(program, (program,)))), None)


def answer(program: str, *arguments: str) -> str:
    """What it prints, or nothing if it is missing."""
    return _run(program, arguments)[0]


def complaint(uid: int, gid: int, program: str, *arguments: str) -> str:
    """What it prints on stderr when that user runs it. Anyone but root can only try it as themselves."""
    as_user = {"user": uid, "group": gid, "extra_groups": ()} if os.geteuid() == 0 else {}
    return _run(program, arguments, **as_user)[1]


def _run(program: str, arguments: tuple[str, ...], **as_user: Any) -> tuple[str, str]:
    with suppress(OSError, subprocess.SubprocessError):
        if path := installed(program):
            done = subprocess.run([path, *arguments], input=b"", capture_output=True, timeout=60, **as_user)
            return os.fsdecode(done.stdout).strip(), os.fsdecode(done.stderr).strip()
    return "", ""


def mail_server() -> str | None:
    return next(filter(installed, MAIL_SERVERS), None)


def configuration(server: str | None) -> str:
    """The settings of a mail server or of Dovecot, as text with one on each line."""
    if server == "opensmtpd":
        texts = (text_of(f"{directory}/smtpd.conf") for directory in _SMTPD_DIRECTORIES)
        return next(filter(None, texts), "").replace("\\\n", " ")
    if server == "postfix":
        return f"{answer('postconf', '-n')}\n{answer('postconf', '-M')}"
    if server == "exim":
        return answer("exim", "-bP", "config")
    return answer("doveconf", "-n") if server == "dovecot" else ""


def postfix_setting(name: str) -> str:
    return answer("postconf", "-xh", name)


def dovecot_versions() -> tuple[str, ...]:
    """Each refuses the other's configuration. Both are given if there is no Dovecot here to ask."""
    if not (version := re.match(r"(\d+)\.(\d+)", answer("dovecot", "--version"))):
        return "2.3", "2.4"
    return ("2.4",) if (int(version[1]), int(version[2])) >= (2, 4) else ("2.3",)


def text_of(path: str) -> str:
    """Less its comments; or nothing if it cannot be read."""
    try:
        return re.sub(r"(?m)^\s*#.*", "", Path(full_path(path)).read_text(errors="replace"))
    except OSError:
        return ""


def own_program() -> str:
    """Its full path, since cron and delivery agents have little or no PATH."""
    is_module = os.path.basename(sys.argv[0]) == "__main__.py"
    return os.path.join(os.path.dirname(sys.executable), "buryspam") if is_module else os.path.abspath(sys.argv[0])


def is_for_everyone(path: str) -> bool:
    """Whether every user can run this program, and none but root owns it or a directory above it."""
    ways = (Path(path), Path(path).resolve())
    try:
        statuses = [each.stat() for way in ways for each in (way, *way.parents)]
    except OSError:
        return False
    return all(status.st_uid == 0 and status.st_mode & stat.S_IXOTH for status in statuses)
