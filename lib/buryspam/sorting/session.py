"""One --sort, from the folders that the user named to what became of their mail."""

import os
from collections import Counter
from collections.abc import Callable, Iterator
from contextlib import contextmanager, nullcontext
from typing import NamedTuple

from ..errors import BuryspamError, MissingInputError, OutageError, StorageError, UsageError
from ..folders import BAD, GOOD
from ..folders.names import is_inbox, kind_by_name
from ..folders.stores import Stores
from ..judge.word_files import WordFiles
from ..learning.roots import last_roots
from ..model import HAM, SPAM
from ..progress import Progress
from ..settings import Settings
from ..settings.urls import read_url
from ..settings.values import is_url
from ..store.files import locked
from ..store.log import SORT, note_activity
from ..store.paths import real_location
from ..store.sortings import JUDGING, WATCHING, Mark, Sortings
from ..store.userdata import AWAITED, UserData
from ..store.wordfile import borrowed_paths
from .backlog import Backlog
from .folder import SortFolder, source_at, target_at
from .moves import Decision, Journal
from .run import Moved, Request, Run
from .sorter import Sorter


class SortReport(NamedTuple):
    tally: Counter[str]  # By status.
    moved: list[Moved]
    rescued: int
    leaves_originals: bool  # Whether the store only marks them as deleted.
    faults: list[BuryspamError]  # Of the folders that could not be sorted, while others were.
    is_waiting: bool = False  # Whether nothing was done, since the first training still waits for mail.


def sort(
    settings: Settings, request: Request, progress: Progress, warn: Callable[[str], None], opened: Stores | None = None
) -> SortReport:
    """The spam folders come first, so that what the user has moved there acts on the mail that is judged."""
    if _awaits_first_training(settings):
        return SortReport(Counter(), [], 0, False, [], is_waiting=True)
    with nullcontext(opened) if opened else Stores(settings) as stores:
        sources, faults = _sources(request, stores, settings.state_dir)
        targets = {status: target_at(name, stores) for status, name in request.targets.items()}
        if (junk := targets[SPAM]) in sources and HAM not in targets:
            raise UsageError(f"{junk.given} is both the folder to sort and the one for spam. Name another.")
        WordFiles(settings).close()
        with _running(settings, request, warn) as run:
            # It becomes a spam folder, unless it is also sorted or is plainly something else, as Trash is.
            if (
                is_for_spam := junk not in sources
                and kind_by_name(junk.name) in (None, BAD)
                and not is_inbox(junk.name)
            ):
                run.user.add_spam_folder(junk.path)
            run.targets = targets
            run.kinds = ({junk: BAD} if is_for_spam else {}) | junk.kinds(sources, last_roots(settings, run.user))
            watched = [each for each, kind in run.kinds.items() if kind == BAD and not request.is_dry]
            backlogs = {folder: Backlog(folder, WATCHING, run.sortings, warn) for folder in watched}
            unwatched = _for_each(watched, lambda folder: run.watch(folder, backlogs[folder]))
            run.learn()
            unsorted = _for_each(sources, lambda source: Sorter(source, run).sort(progress))
            if len(sources) == 1 and unsorted:
                raise unsorted[sources[0]]
            run.learn()
            for folder, error in unwatched.items():  # They are worth telling only if the rest has gone well.
                backlogs[folder].fail(str(error))
        if not (request.is_dry or faults or unsorted):
            note_activity(settings.state_dir, SORT)
        leaves_originals = bool(run.moved) and not request.is_dry and junk.leaves_originals()
    return SortReport(run.tally, run.moved, run.rescued, leaves_originals, [*faults, *unsorted.values()])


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
    if (
        len(
            {read_url(each).account if is_url(each) else None for each in (*request.sources, *request.targets.values())}
        )
        > 1
    ):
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
def _running(settings: Settings, request: Request, warn: Callable[[str], None]) -> Iterator[Run]:
    """A second run waits for the first."""
    lock = (
        nullcontext()
        if request.is_dry
        else locked(os.path.join(settings.state_dir, "sort.lock"), settings.imap_timeout)
    )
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
