"""--status: whether the filter is working. It exits 1 if there is a problem."""

import shutil
import sys
import textwrap
from argparse import Namespace

from ..phrases import counted
from ..reports.status import NOTICE, OK, PROBLEM, Finding
from ..reports.status.checks import findings, settings_faults
from ..settings import Settings
from .output import BAD_STYLE, GOOD_STYLE, print_json, printable, say, say_styled, styled

_STYLES = {PROBLEM: f"bold {BAD_STYLE}", NOTICE: "yellow", OK: GOOD_STYLE}
_MARGIN = " " * (len(PROBLEM) + 2)


def run(options: Namespace, settings: Settings) -> int:
    """`settings` leave out whatever is wrong in them."""
    found = settings_faults(options.config, options.set) + findings(settings)
    problems = [finding for finding in found if finding.level == PROBLEM]
    shown = problems if options.quiet else found
    if options.json:
        print_json({"ok": not problems, "findings": [finding._asdict() for finding in shown]})
    elif shown:
        say(f"buryspam has {counted(len(problems), 'problem')}." if problems else "buryspam is working.")
        say()
        for finding in shown:
            _show(finding)
    return 1 if problems else 0


def _show(finding: Finding) -> None:
    """Lines are wrapped and coloured only for a terminal, so that a script can search them."""
    width = shutil.get_terminal_size().columns - len(_MARGIN) if sys.stdout.isatty() else sys.maxsize
    lines = _wrapped(finding.text, width)
    for detail in finding.details:
        lines += _wrapped(f"- {detail}", width, "  ")
    lines += _wrapped(finding.remedy, width)
    level = finding.level.ljust(len(_MARGIN))
    if sys.stdout.isatty():
        say_styled(styled(level, _STYLES[finding.level]), styled(lines[0]))
    else:
        say(level + lines[0])
    for line in lines[1:]:
        say(_MARGIN + line)


def _wrapped(text: str, width: int, indent: str = "") -> list[str]:
    return textwrap.wrap(
        printable(text), max(width, 20), subsequent_indent=indent, break_long_words=False, break_on_hyphens=False
    )
