"""Looks for whatever runs --init by itself."""

import os
import pwd
import re
import subprocess
from collections.abc import Iterator
from contextlib import suppress
from glob import escape, glob

from ...settings.values import full_path

_OUR_TIMER = "buryspam-init.timer"  # A site's runs a script, and not buryspam itself.
_SYSTEM_UNITS = ("/etc/systemd/user", "/etc/systemd/system")
_SYSTEM_TABLES = ("/etc/crontab", "/etc/cron.d/*", "/etc/cron.hourly/*", "/etc/cron.daily/*")
_RUNS_INIT = r"""(?m)^(?![ \t]*[#;]).*buryspam.*\s["']?--init\b.*"""
_JOB_WITH_USER = r"\s*(?:@\w+|[\d*]\S*(?:\s+\S+){4})\s+(\S+)"
_PATIENCE = 10


def init_scheduler() -> str:
    """Its name, or nothing. A script of the user's own that runs --init is not found."""
    if re.search(_RUNS_INIT, _own_crontab()):
        return "your crontab"
    return next(_timers(), "") or next(_system_tables(), "")


def _own_crontab() -> str:
    with suppress(OSError, subprocess.TimeoutExpired):
        done = subprocess.run(["crontab", "-l"], stdin=subprocess.DEVNULL, capture_output=True, timeout=_PATIENCE)
        return os.fsdecode(done.stdout)
    return ""


def _timers() -> Iterator[str]:
    """By the link that `systemctl enable` makes, since asking systemd takes a session, which cron does not have."""
    homes = filter(None, (os.environ.get("XDG_CONFIG_HOME"), full_path("~/.config")))
    for units in (*(f"{home}/systemd/user" for home in homes), *_SYSTEM_UNITS):
        for link in filter(os.path.exists, sorted(glob(f"{escape(units)}/*.wants/*.timer"))):
            service = os.path.realpath(link).removesuffix(".timer") + ".service"
            if os.path.basename(link) == _OUR_TIMER or re.search(_RUNS_INIT, _text_of(service)):
                yield os.path.basename(link)


def _system_tables() -> Iterator[str]:
    """A site's job runs as root for every user. One that runs as somebody else is theirs alone."""
    for path in sorted(path for pattern in _SYSTEM_TABLES for path in glob(pattern)):
        for line in re.findall(_RUNS_INIT, _text_of(path)):
            if not (job := re.match(_JOB_WITH_USER, line)) or _is_this_user_or_root(job[1]):
                yield path


def _is_this_user_or_root(name: str) -> bool:
    with suppress(KeyError):
        return pwd.getpwnam(name).pw_uid in (0, os.getuid())
    return False


def _text_of(path: str) -> str:
    with suppress(OSError), open(path, errors="replace") as file:
        return file.read()
    return ""
