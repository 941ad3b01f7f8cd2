"""One --sort, from the folders that the user named to what became of their mail."""

import os
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, nullcontext

from ..errors import BuryspamError, MissingInputError, OutageError, StorageError, UsageError
from ..folders import BAD, GOOD
from ..folders.names import is_inbox, kind_by_name
from ..folders.stores import Stores
from ..judge.word_files import WordFiles
from ..learning.roots import last_roots
from ..model import HAM, SPAM
from ..progress import Progress
from ..settings import Settings
from ..settings.locations import is_url
from ..settings.urls import read_url
from ..store.files import sort_lock
from ..store.log import SORT, note_activity
from ..store.paths import real_location
from ..store.sortings import JUDGING, WATCHING, Mark, Sortings
from ..store.userdata import AWAITED, UserData
from ..store.wordfile import borrowed_paths
from .backlog import WHOLE_FOLDER, Backlog, Warn
from .folder import SortFolder, source_at, target_at
from .moves import Decision, Journal
from .run import Outcome, Request, Run
from .sorter import Sorter
from .waiting import arrivals

_LONGEST_RETRY = 60.0


def sort(settings: Settings, request: Request, progress: Progress, warn: Warn) -> Outcome:
    """While it waits for mail, a fault that may pass counts only if it still stands when the time is up."""
    outcome, deadline, pause, has_sorted = Outcome(), time.monotonic() + request.wait, 1.0, False
    while True:
        is_last_try = time.monotonic() >= deadline
        try:
            with Stores(settings) as stores:
                for _ in arrivals(request.sources, stores, deadline):
                    outcome.is_waiting = _awaits_first_training(settings)
                    if not outcome.is_waiting:
                        _sort_once(settings, request, stores, outcome, progress, warn)
                    request, has_sorted = request._replace(again=False), True
            return outcome
        except BuryspamError as error:
            if error.exit_code != os.EX_TEMPFAIL or is_last_try:
                if not has_sorted:
                    raise
                outcome.faults.append(error)
                return outcome
        time.sleep(max(min(pause, deadline - time.monotonic()), 0))
        pause = min(2 * pause, _LONGEST_RETRY)


def _sort_once(
    settings: Settings, request: Request, stores: Stores, outcome: Outcome, progress: Progress, warn: Warn
) -> None:
    """The spam folders come first, so that what the user has moved there acts on the mail that is judged."""
    sources, outcome.faults = _sources(request, stores, settings.state_dir)
    targets = {status: target_at(name, stores) for status, name in request.targets.items()}
    if (junk := targets[SPAM]) in sources and HAM not in targets:
        raise UsageError(f"{junk.given} is both the folder to sort and the one for spam. Name another.")
    WordFiles(settings).close()
    with _running(settings, request, warn) as run:
        # It becomes a spam folder, unless it is also sorted or is plainly something else, as Trash is.
        if is_for_spam := junk not in sources and kind_by_name(junk.name) in (None, BAD) and not is_inbox(junk.name):
            run.user.add_spam_folder(junk.path)
        run.outcome, run.targets = outcome, targets
        run.kinds = ({junk: BAD} if is_for_spam else {}) | junk.kinds(sources, last_roots(settings, run.user))
        watched = [each for each, kind in run.kinds.items() if kind == BAD and not request.is_dry]
        backlogs = {folder: Backlog(folder, WATCHING, run.sortings, warn) for folder in watched}
        unwatched = _for_each(watched, lambda folder: run.watch(folder, backlogs[folder]))
        run.learn()
        outcome.faults += _for_each(sources, lambda source: Sorter(source, run).sort(progress)).values()
        if len(request.sources) == 1 and outcome.faults:
            raise outcome.faults.pop()
        run.learn()
        for folder, error in unwatched.items():  # They are worth telling only if the rest has gone well.
            backlogs[folder].fail({WHOLE_FOLDER: str(error)})
    if not (request.is_dry or outcome.faults):
        note_activity(settings.state_dir, SORT)
    outcome.leaves_originals = bool(outcome.moved) and not request.is_dry and junk.leaves_originals()


def move_message(settings: Settings, digest: bytes, size: int, source: str, target: str, label: str) -> bool:
    """To a folder that holds mail of this label, as our own move. False if the message is no longer in the source."""
    request = Request([source], {label: target})
    with Stores(settings) as stores, _running(settings, request, lambda _: None) as run:
        [folder], _ = _sources(request, stores, settings.state_dir)
        run.targets = {label: (goal := target_at(target, stores))}
        run.kinds, sizes = {goal: BAD if label == SPAM else GOOD}, {size, run.user.record(digest).size}
        journal = Journal(folder, Backlog(folder, JUDGING, run.sortings, run.warn), run)
        folder.prepare_to_move()
        leaving = [Decision(file, digest, label) for file in run.copies_in(folder, digest, sizes)]
        if not (leaving or (digest in journal.unfinished and run.holds(goal, digest, sizes))):
            return False
        moved = journal.move(leaving)
        journal.close(only=digest)
    return bool(moved) or not leaving


def _awaits_first_training(settings: Settings) -> bool:
    """--setup may start the job for an account that has no spam yet. Cron would mail an error at every run."""
    if any(map(os.path.exists, [settings.word_file, *borrowed_paths(settings).values()])):
        return False
    with UserData.for_reading(settings.state_dir) as user:
        return bool(user.roots(AWAITED))


def _sources(request: Request, stores: Stores, state_dir: str) -> tuple[list[SortFolder], list[BuryspamError]]:
    """One that has been sorted before and has gone costs only itself. Any other that is missing may be a slip."""
    names = *request.sources, *request.targets.values()
    if len({read_url(name).account if is_url(name) else None for name in names}) > 1:
        raise UsageError("--sort moves mail on a server only within its account. Give each folder that account's URL.")
    sources = []
    faults: list[BuryspamError] = []
    for name in request.sources:
        try:
            sources.append(source_at(name, stores))
        except MissingInputError as error:
            with UserData.for_reading(state_dir) as user:
                if Sortings(user).mark(real_location(name), JUDGING) == Mark():
                    raise
            faults.append(error)
    if not sources:
        raise faults[0]
    return list(dict.fromkeys(sources)), faults


@contextmanager
def _running(settings: Settings, request: Request, warn: Warn) -> Iterator[Run]:
    """A second run waits for the first."""
    lock = nullcontext() if request.is_dry else sort_lock(settings.state_dir, settings.imap_timeout)
    with lock, (UserData.scratch_copy if request.is_dry else UserData.create)(settings.state_dir) as user:
        yield Run(settings, request, user, warn)


def _for_each(folders: list[SortFolder], work: Callable[[SortFolder], None]) -> dict[SortFolder, BuryspamError]:
    """Gives the faults. A folder that fails holds up no other, unless the fault is the account's or the disk's."""
    faults = {}
    for folder in folders:
        try:
            work(folder)
        except (OutageError, StorageError):
            raise
        except BuryspamError as error:
            faults[folder] = error
    return faults
