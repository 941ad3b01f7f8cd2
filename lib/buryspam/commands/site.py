"""--daily --site and --status --site: root runs that mode as each of the site's users in turn."""

import json
import os
import sys
from argparse import Namespace
from typing import Any

from ..errors import DeniedError, MissingInputError
from ..reports.status import LEVELS, OK, PROBLEM
from ..settings import Settings
from ..setup.machine import own_program
from ..setup.users import SiteUser, site_users
from ..store.complaints import is_news
from .output import print_json, say, warn

_SECONDS_TO_TRAIN, _SECONDS_TO_CHECK = 3 * 3600, 300


def run(options: Namespace, settings: Settings) -> int:
    if os.geteuid():
        raise DeniedError("--site acts as each user in turn, which only root may do.")
    if not (users := site_users()):
        raise MissingInputError("found no users on this site. Is Dovecot, if you use it, running?")
    config = ["--config", os.path.abspath(options.config)] if options.config else []
    command = [own_program(), *config, *(f"--set={each}" for each in options.set)]
    return _status(users, command, options) if options.status else _daily(users, command, settings)


def _daily(users: list[SiteUser], command: list[str], settings: Settings) -> int:
    code = os.EX_OK
    for user in users:
        user.create_spool()
    for user in users:
        is_new = user.is_dovecot_user and not os.path.lexists(f"{user.home}/.buryspamrc")
        done = user.run([*command, "--setup", "--agent", "dovecot"], _SECONDS_TO_TRAIN) if is_new else None
        if not (done and done.returncode):
            done = user.run([*command, "--daily"], _SECONDS_TO_TRAIN)
        for line in done.stderr.splitlines():
            complaint = f"{user.name}: {line.removeprefix('buryspam: ')}"
            if sys.stderr.isatty() or is_news(settings.state_dir, complaint):  # Cron would mail it every hour.
                warn(complaint)
        code = code or done.returncode
    return code


def _status(users: list[SiteUser], command: list[str], options: Namespace) -> int:
    reports = [_report(user, command) for user in users]
    reports.sort(key=lambda each: [LEVELS.index(found["level"]) for found in each["findings"]])  # The worst first.
    problems = [each for each in reports if each["level"] == PROBLEM]
    shown = problems if options.quiet else reports
    if options.json:
        print_json({"ok": not problems, "users": shown})
        return 1 if problems else 0
    width = max(len(user.name) for user in users)
    for each in shown:
        worst, *others = each["findings"]
        alike = sum(1 for found in others if found["level"] == worst["level"] != OK)
        text = f"{worst['text']} {worst['remedy']}".strip() + (f" (and {alike} more)" if alike else "")
        say(f"{each['level']:7}  {each['user']:{width}}  {text}")
    return 1 if problems else 0


def _report(user: SiteUser, command: list[str]) -> dict[str, Any]:
    done = user.run([*command, "--status", "--json"], _SECONDS_TO_CHECK)
    try:
        findings = json.loads(done.stdout)["findings"]
    except ValueError:
        text = f"--status failed: {done.stderr.strip() or done.returncode}"
        findings = [{"level": PROBLEM, "topic": "state", "text": text, "remedy": "", "details": []}]
    return {"user": user.name, "home": user.home, "level": findings[0]["level"], "findings": findings}
