"""--status and --digest. Their `settings` leave out whatever is wrong in them, so that they can tell of that too."""

import shutil
import sys
from argparse import Namespace
from textwrap import wrap

from ..phrases import counted
from ..reports.status import NOTICE, OK, PROBLEM, Finding, findings, settings_faults
from ..settings import Settings
from .output import BAD_STYLE, GOOD_STYLE, print_json, printable, rendered, say, styled, tell

_STYLES = {PROBLEM: f"bold {BAD_STYLE}", NOTICE: "yellow", OK: GOOD_STYLE}
_MARGIN = len(PROBLEM) + 2


def run(options: Namespace, settings: Settings) -> int:
    found = settings_faults(options.config, options.set) + findings(settings)
    problems = [finding for finding in found if finding.level == PROBLEM]
    shown = problems if options.quiet else found
    if options.json:
        print_json({"ok": not problems, "findings": [finding._asdict() for finding in shown]})
    elif shown:
        say(f"buryspam has {counted(len(problems), 'problem')}." if problems else "buryspam is working.", "")
        print(*map(_laid_out, shown), sep="\n")
    return 1 if problems else 0


def _laid_out(finding: Finding) -> str:
    """Lines are wrapped and coloured only for a terminal, so that a script can search them."""
    level, width = finding.level.ljust(_MARGIN), sys.maxsize
    if sys.stdout.isatty():
        level = rendered(styled(level, _STYLES[finding.level]))
        width = max(shutil.get_terminal_size().columns - _MARGIN, 20)
    paragraphs = map(printable, (finding.text, *(f"- {detail}" for detail in finding.details), finding.remedy))
    lines = (line for each in paragraphs for line in wrap(each, width, break_long_words=False, break_on_hyphens=False))
    return level + ("\n" + " " * _MARGIN).join(lines)


def run_digest(options: Namespace, settings: Settings) -> None:
    from ..reports.digest import send_digest

    digest = send_digest(settings, settings_faults(options.config, options.set), is_dry=options.dry_run)
    report = {
        "dry_run": options.dry_run,
        "junk": [each.as_json() for each in digest.junked],
        "imitations": [each.as_json() for each in digest.imitations],
        "problems": [each._asdict() for each in digest.problems],
    }
    if any(digest) and options.dry_run and not options.json:
        say(f"Subject: {digest.subject}", "", *digest.text.splitlines())
    else:
        text = f'Put "{digest.subject}" in your inbox.' if any(digest) else "There is nothing new to say."
        tell(options, report, text, is_routine=True)
