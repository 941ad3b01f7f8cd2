"""Lists a site's users from its servers' settings, and runs buryspam as one of them."""

import os
import pwd
import re
import subprocess
from collections.abc import Iterator, Sequence
from contextlib import suppress
from functools import partial
from glob import glob
from pathlib import Path
from typing import NamedTuple

from ..settings.locations import SPOOLS
from . import machine

_FIRST_UID = 1000


class SiteUser(NamedTuple):
    name: str
    home: str
    uid: int
    gid: int
    inbox: str = ""  # As the site's recipe names it.
    is_dovecot_user: bool = False

    @property
    def account(self) -> str:
        """The name of their UID, if it has one."""
        return next((each.pw_name for each in pwd.getpwall() if each.pw_uid == self.uid), "")

    def run(self, command: Sequence[str], seconds: float) -> subprocess.CompletedProcess[str]:
        """Nothing of root's goes along: not $MAIL, nor the terminal, nor a group."""
        inbox = [f"--set=inbox={self.inbox}"] if self.inbox else []
        try:
            return subprocess.run(
                [*command, "--home", self.home, *inbox],
                input="",
                capture_output=True,
                errors="replace",
                timeout=seconds,
                cwd="/",
                env={"HOME": self.home, "USER": self.name, "PATH": machine.SYSTEM_PATH, "LANG": "C.UTF-8"},
                user=self.uid,
                group=self.gid,
                extra_groups=os.getgrouplist(self.account, self.gid) if self.account else (),
                start_new_session=True,
            )
        except (OSError, subprocess.TimeoutExpired) as error:
            return subprocess.CompletedProcess(command, os.EX_TEMPFAIL, "", str(error))

    def create_spool(self) -> None:
        """The server did so as root, and the user cannot. Their mail waits in its queue meanwhile."""
        if (spool := os.path.dirname(self.inbox)) in SPOOLS:
            with suppress(OSError), open(f"{spool}/{self.name}", "xb", opener=partial(os.open, mode=0o600)) as file:
                os.fchown(file.fileno(), self.uid, os.stat(spool).st_gid)
                os.fchmod(file.fileno(), 0o660)


def site_users() -> list[SiteUser]:
    """Those of Dovecot if it runs buryspam, and those of the machine and its mail server unless only Dovecot does."""
    settings = machine.configuration(machine.mail_server())
    users = dovecot_users() if machine.SITE_SIEVE in machine.configuration("dovecot") else []
    if "buryspam" in settings or not users:
        users = [*_accounts(settings), *_virtual_users(settings), *users]
    return _persons(users)


def dovecot_users() -> list[SiteUser]:
    """A static userdb lists nobody, so there the names of the homes are tried."""
    if listed := machine.answer("doveadm", "user", "*").splitlines():
        return _persons([user for name in listed for user in _dovecot_user(name)])
    tops = re.findall(r"home ?= ?(/[^%\s]*/)%", machine.configuration("dovecot"))
    paths = [each for top in tops for depth in ("*/", "*/*/") for each in glob(depth, root_dir=top)]
    names = sorted({"@".join(reversed(Path(path).parts)) for path in paths})
    return _persons([user for name in names for user in _dovecot_user(name) if os.path.isdir(user.home)])


def _dovecot_user(name: str) -> Iterator[SiteUser]:
    fields = dict(re.findall(r"(?m)^(\w+)\t(.*)", machine.answer("doveadm", "user", "--", name)))
    with suppress(KeyError):
        uid = int(fields["uid"]) if fields["uid"].isdigit() else pwd.getpwnam(fields["uid"]).pw_uid
        gid = int(fields["gid"]) if fields["gid"].isdigit() else pwd.getpwuid(uid).pw_gid
        user = SiteUser(name, os.path.normpath(fields["home"]), uid, gid, is_dovecot_user=True)
        if os.path.isabs(user.home) and (user.account != name or _is_person(pwd.getpwnam(name))):
            yield user


def _accounts(settings: str) -> Iterator[SiteUser]:
    named = re.search(r"--set=inbox=(\S+)", settings.replace("\\", ""))
    for entry in filter(_is_person, pwd.getpwall()):
        inbox = named[1] if named and not os.path.exists(f"{entry.pw_dir}/.forward") else ""
        yield SiteUser(entry.pw_name, entry.pw_dir, entry.pw_uid, entry.pw_gid, inbox)


def _is_person(entry: pwd.struct_passwd) -> bool:
    """`nobody` and the like have high numbers too, but no home of their own."""
    return entry.pw_uid >= _FIRST_UID and os.path.isdir(entry.pw_dir) and os.stat(entry.pw_dir).st_uid == entry.pw_uid


def _virtual_users(settings: str) -> Iterator[SiteUser]:
    """The recipe gives each a home with a Maildir in it."""
    tops = re.findall(r"""buryspam-virtual [^/\n]*(/[^$%"'\n]*)/""", settings)
    for top in {*tops, machine.postfix_setting("virtual_mailbox_base") or "/var/vmail"}:
        for directory, below, _ in os.walk(top):
            if "Maildir" in below:
                name = os.path.relpath(directory, top).removesuffix("@buryspam")
                yield SiteUser(name, directory, (status := os.lstat(directory)).st_uid, status.st_gid)
            if {"Maildir", "cur"}.intersection(below):
                below.clear()


def _persons(users: Sequence[SiteUser]) -> list[SiteUser]:
    """Each home once. It is no person's if it is root's, or holds other homes as that of vmail does."""
    above = {str(parent) for user in users for parent in Path(user.home).parents}
    return sorted({user.home: user for user in users if user.uid and user.home not in above}.values())
