"""--sort: moves mail that was delivered unfiltered."""

import os
import sys
from argparse import Namespace
from functools import partial

from ..errors import BuryspamError, UsageError
from ..judge.verdict import UNSURE
from ..model import HAM, SPAM
from ..phrases import counted, short_path
from ..settings import Settings
from ..settings.rcfile import load_settings
from ..sorting.session import Request, SortReport, sort
from ..sorting.sorter import SKIPPED
from ..sorting.waiting import keep_sorting
from ..store.complaints import is_news
from .output import print_json, progress_bar, say, warn

_LONGEST_WAIT = 86_400  # It is no daemon: each run takes up new settings, and a new release.


def run(options: Namespace, settings: Settings) -> int:
    """`settings` leave out whatever is wrong in them, so that such a fault too is told only once a day."""
    if not options.spam_to:
        raise UsageError("--sort needs --spam-to DIR, the maildir or the IMAP folder for the spam")
    if not 0 <= (options.wait or 0) <= _LONGEST_WAIT:
        raise UsageError(f"--wait takes from 0 to {_LONGEST_WAIT} seconds")
    if options.wait and options.dry_run:
        raise UsageError("--wait cannot go with --dry-run, which would report the same mail again and again")
    targets = {status: path for status, path in ((SPAM, options.spam_to), (HAM, options.ham_to)) if path}
    request = Request(options.sort, targets, options.dry_run, options.again)
    complain = warn if options.dry_run else partial(_complain, settings.state_dir)
    try:
        load_settings(options.config, options.set)
        with progress_bar() as progress:
            given = settings, request, progress, warn
            outcome = keep_sorting(*given, options.wait) if options.wait else sort(*given)
    except BuryspamError as error:
        complain(str(error))
        return error.exit_code
    counts = {status: outcome.tally[status] for status in (SPAM, HAM, UNSURE, SKIPPED)}
    if options.json:
        moves = [move._asdict() for move in outcome.moved]
        print_json({"dry_run": options.dry_run, **counts, "rescued": outcome.rescued, "moves": moves})
    elif outcome.is_waiting:
        say("Nothing is sorted until an --init has found both good mail and spam.")
    else:
        _show(request, outcome, counts, options.verbose)
    for fault in outcome.faults:
        complain(str(fault))
    return outcome.faults[0].exit_code if outcome.faults else os.EX_OK


def _complain(state_dir: str, complaint: str) -> None:
    if not (_is_scheduled() and os.path.isdir(state_dir)) or is_news(state_dir, complaint):
        warn(complaint)


def _is_scheduled() -> bool:
    """As the job that --setup prints is run: the report is thrown away, and cron mails the errors."""
    try:
        return os.path.samestat(os.fstat(sys.stdout.fileno()), os.stat(os.devnull)) and not sys.stderr.isatty()
    except (OSError, ValueError):
        return False


def _show(request: Request, outcome: SortReport, counts: dict[str, int], verbose: bool) -> None:
    if outcome.leaves_originals:
        say("This server cannot expunge one message alone, so the originals are only marked as deleted.")
    for move in outcome.moved if request.is_dry or verbose else ():
        say(f"{move.status:4}  {move.path}")
    say(f"{counted(sum(counts.values()), 'message')}: " + ", ".join(f"{n:,} {kind}" for kind, n in counts.items()))
    for status, path in request.targets.items():
        moved = sum(move.status == status for move in outcome.moved)
        say(f"{'Would move' if request.is_dry else 'Moved'} {moved:,} {status} to {short_path(path)}")
    if outcome.rescued:
        say(f"Found {counted(outcome.rescued, 'good message')} that you took out of a spam folder")
