"""Fills in the recipes of recipes.toml, and words a command for cron, systemd or a mail server."""

import re
import shlex
import tomllib
from collections.abc import Sequence
from functools import cache
from importlib.resources import files
from typing import NamedTuple

from . import machine

_USER_UNITS, _SYSTEM_UNITS = "~/.config/systemd/user", "/etc/systemd/system"


class Step(NamedTuple):
    name: str  # For programs. The manual's recipes have the same names.
    instruction: str
    text: str = ""  # To be pasted as it is.


class Invocation(NamedTuple):
    """How another program must call us to get the settings of this --setup."""

    program: str
    options: list[str]

    def command(self, *mode: str) -> list[str]:
        return [self.program, *mode, *self.options]


def step(name: str, /, **values: str) -> Step:
    """Each value takes the place of its name, which the recipe has in capitals between two @."""
    parts = (_recipes()[name].get(part, "") for part in ("instruction", "text"))
    return Step(name, *(re.sub(r"@([A-Z]+)@", lambda key: values[key[1].lower()], part) for part in parts))


def remark(name: str, /, **values: str) -> str:
    return step(name, **values).instruction


@cache
def _recipes() -> dict[str, dict[str, str]]:
    return tomllib.loads(files(__package__).joinpath("recipes.toml").read_text(encoding="utf-8"))


def is_plain(word: str) -> bool:
    """Whether it means the same to the shell and to every mail server. Each has its own rules for quoting the rest."""
    return bool(re.fullmatch(r"[A-Za-z0-9_@+=:./~-]+", word))


def user_schedule(daily: list[str], sorts: Sequence[list[str]]) -> Step:
    purpose = remark("purpose-with-sorting" if sorts else "purpose")
    if machine.installed("cron"):
        # The report of --sort is dropped, or cron would mail it each time. Errors still come through.
        lines = [f"*/5 * * * * {shlex.join(sort)} >/dev/null" for sort in sorts] + [f"*/15 * * * * {shlex.join(daily)}"]
        # To cron, a % ends the command even between quotes.
        return step("cron", purpose=purpose, lines="\n".join(lines).replace("%", r"\%"))
    if not machine.installed("systemctl"):
        return step("by-hand", purpose=purpose, commands="\n".join(map(shlex.join, (*sorts, daily))))
    jobs = {"buryspam-daily": (daily, "*:0/15")}
    for number, sort in enumerate(sorts, 1):
        jobs["buryspam-sort" if number == 1 else f"buryspam-sort-{number}"] = sort, "*:0/5"
    units = "".join(_timer(f"{_USER_UNITS}/{name}", *job) for name, job in jobs.items())
    return step("timers", purpose=purpose, units=units, names=" ".join(f"{name}.timer" for name in jobs))


def site_schedule(daily: list[str]) -> Step:
    if machine.installed("cron") or not machine.installed("systemctl"):
        return step("site-cron", daily=" ".join(daily))
    return step("site-timer", daily=" ".join(daily), units=_timer(f"{_SYSTEM_UNITS}/buryspam-daily", daily, "*:17"))


def _timer(unit: str, command: list[str], when: str) -> str:
    """As systemd.service(5) has it. The program's own name may hold no special character, so env runs one that does."""
    words = [_systemd_word(word) for word in command]
    line = " ".join(words if words[0] == command[0] else ["/usr/bin/env", *words])
    return step("timer", unit=unit, command=line, when=when).text


def _systemd_word(word: str) -> str:
    if shlex.quote(word) == word and "%" not in word:
        return word
    return '"' + re.sub(r"[%$]", r"\g<0>\g<0>", re.sub(r'["\\]', r"\\\g<0>", word)) + '"'
