"""--sort: moves mail that was delivered unfiltered."""

import os
import sys
from argparse import Namespace
from collections.abc import Iterator
from functools import partial

from ..errors import BuryspamError, UsageError
from ..judge.verdict import UNSURE
from ..model import HAM, SPAM
from ..phrases import counted, short_path
from ..settings import Settings
from ..settings.rcfile import load_settings
from ..sorting.run import Outcome, Request
from ..sorting.session import sort
from ..sorting.sorter import SKIPPED
from ..store.complaints import is_news
from .output import progress_bar, tell, warn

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
    request = Request(options.sort, targets, options.dry_run, options.again, options.wait or 0)
    complain = warn if options.dry_run else partial(_complain, settings.state_dir)
    try:
        load_settings(options.config, options.set)
        with progress_bar() as progress:
            outcome = sort(settings, request, progress, warn)
    except BuryspamError as error:
        complain(str(error))
        return error.exit_code
    counts = {status: outcome.tally[status] for status in (SPAM, HAM, UNSURE, SKIPPED)}
    moves = [move._asdict() for move in outcome.moved]
    report = {"dry_run": options.dry_run, **counts, "rescued": outcome.rescued, "moves": moves}
    tell(options, report, *_lines(request, outcome, counts, options.verbose))
    for fault in outcome.faults:
        complain(str(fault))
    return outcome.faults[0].exit_code if outcome.faults else os.EX_OK


def _complain(state_dir: str, complaint: str) -> None:
    """The job that --setup prints throws the report away, and has cron mail the errors. There each is told daily."""
    is_scheduled = os.path.samestat(os.fstat(1), os.stat(os.devnull)) and not sys.stderr.isatty()
    if not (is_scheduled and os.path.isdir(state_dir)) or is_news(state_dir, complaint):
        warn(complaint)


def _lines(request: Request, outcome: Outcome, counts: dict[str, int], verbose: bool) -> Iterator[str]:
    if outcome.is_waiting:
        yield "Nothing is sorted until an --init has found both good mail and spam."
        return
    if outcome.leaves_originals:
        yield "This server cannot expunge one message alone, so the originals are only marked as deleted."
    if request.is_dry or verbose:
        yield from (f"{move.status:4}  {move.path}" for move in outcome.moved)
    yield f"{counted(sum(counts.values()), 'message')}: " + ", ".join(f"{n:,} {kind}" for kind, n in counts.items())
    for status, path in request.targets.items():
        moved = [move for move in outcome.moved if move.status == status]
        yield f"{'Would move' if request.is_dry else 'Moved'} {len(moved):,} {status} to {short_path(path)}"
    if outcome.rescued:
        yield f"Found {counted(outcome.rescued, 'good message')} that you took out of a spam folder"
