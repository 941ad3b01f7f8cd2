"""One --sort, from the folders that the user named to what became of their mail."""

import os
from collections import Counter
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import ExitStack, contextmanager, nullcontext
from typing import NamedTuple

from ..errors import BuryspamError, MissingInputError, OutageError, StorageError, UsageError
from ..folders import BAD, GOOD
from ..folders.names import is_inbox, kind_by_name
from ..folders.stores import Stores
from ..judge.word_files import WordFiles
from ..learning.roots import Roots, last_roots
from ..model import HAM, SPAM
from ..progress import Progress, no_progress
from ..settings import Settings
from ..settings.urls import read_url
from ..settings.values import is_url
from ..store.files import locked
from ..store.log import SORT, note_activity
from ..store.paths import real_location
from ..store.sortings import JUDGING, Sortings
from ..store.userdata import AWAITED, UserData
from ..store.wordfile import borrowed_paths
from .backlog import Backlog
from .folder import Maildir, SortFolder, kinds_on_disk
from .moves import Journal, Leaving
from .run import Moved, Run
from .sorter import Sorter
from .watch import watch_spam_folders


class Request(NamedTuple):
    sources: Sequence[str]
    targets: Mapping[str, str]  # The path or URL for each status that has one.
    is_dry: bool = False
    again: bool = False  # Whether to judge old mail again.


class SortReport(NamedTuple):
    tally: Counter[str]  # By status.
    moved: list[Moved]
    rescued: int
    leaves_originals: bool  # Whether the store only marks them as deleted.
    faults: list[BuryspamError]  # Of the folders that could not be sorted, while others were.
    is_waiting: bool = False  # Whether nothing was done, since the first training still waits for mail.


class _Store(NamedTuple):
    sources: list[SortFolder]
    targets: dict[str, SortFolder]
    kinds: Callable[[Roots], dict[SortFolder, str]]
    faults: list[BuryspamError]  # Of the sources that have gone.


def sort(
    settings: Settings, request: Request, progress: Progress, warn: Callable[[str], None], opened: Stores | None = None
) -> SortReport:
    """The spam folders come first, so that what the user has moved there acts on the mail that is judged."""
    if _awaits_first_training(settings):
        return SortReport(Counter(), [], 0, False, [], is_waiting=True)
    with nullcontext(opened) if opened else Stores(settings) as stores:
        store = _open(request, stores, settings.state_dir)
        if store.targets[SPAM] in store.sources and HAM not in store.targets:
            raise UsageError(f"{request.targets[SPAM]} is both the folder to sort and the one for spam. Name another.")
        WordFiles(settings).close()
        with _user_data(settings, request, warn) as (user, is_kept):
            run = Run(settings, stores, user, store.targets, _kinds(store, settings, user), progress, warn)
            run.is_dry, run.is_learning = request.is_dry, is_kept and settings.learning != "static"
            unwatched = watch_spam_folders(run) if is_kept else []
            run.learn()
            faults = store.faults + _sort_each(store.sources, run, request.again)
            run.learn()
            for backlog, error in unwatched:
                backlog.fail(str(error))
        if is_kept and not faults:
            note_activity(settings.state_dir, SORT)
        leaves_originals = bool(run.moved) and not request.is_dry and store.targets[SPAM].leaves_originals()
    return SortReport(run.tally, run.moved, run.rescued, leaves_originals, faults)


def move_message(settings: Settings, digest: bytes, size: int, source: str, target: str, label: str) -> bool:
    """To a folder that holds mail of this label, as our own move. False if the message is no longer in the source."""
    request = Request([source], {label: target})
    with Stores(settings) as stores, _user_data(settings, request, lambda _: None) as (user, _):
        [folder], targets, _, _ = _open(request, stores, settings.state_dir)
        run = Run(
            settings,
            stores,
            user,
            targets,
            {targets[label]: BAD if label == SPAM else GOOD},
            no_progress,
            lambda _: None,
        )
        run.is_judging = False
        journal, sizes = (
            Journal(folder, Backlog(folder, JUDGING, user, run.warn), run),
            {size, user.record(digest).size},
        )
        folder.prepare_to_move()
        leaving = [Leaving(file, digest, label) for file in run.copies_in(folder, digest, sizes)]
        if not (leaving or (journal.unfinished(digest) and run.holds(targets[label], digest, sizes))):
            return False
        with user.transaction():
            journal.begin(leaving)
        moved = journal.finish(leaving)
        journal.close_the_rest((), only=digest)
    return bool(moved) or not leaving


def _awaits_first_training(settings: Settings) -> bool:
    """--setup may start the job for an account that has no spam yet. Cron would mail an error at every run."""
    if any(map(os.path.exists, [settings.word_file, *borrowed_paths(settings).values()])):
        return False
    with UserData.for_reading(settings.state_dir) as user:
        return bool(user.roots(AWAITED))


def _open(request: Request, stores: Stores, state_dir: str) -> _Store:
    names = [*request.sources, *request.targets.values()]
    if not any(map(is_url, names)):
        sources, faults = _sources(request, lambda path: Maildir.source(path, stores), state_dir)
        targets = {status: Maildir.target(path, stores) for status, path in request.targets.items()}
        return _Store(sources, {**targets}, lambda roots: kinds_on_disk(sources, roots, stores), faults)
    if not all(map(is_url, names)) or len({read_url(url).account for url in names}) > 1:
        raise UsageError("--sort moves mail on a server only within its account. Give each folder that account's URL.")
    from .server import ServerFolder, kinds_on_server

    sources, faults = _sources(request, lambda url: ServerFolder(url, stores), state_dir)
    folders = {status: ServerFolder(url, stores) for status, url in request.targets.items()}
    return _Store(sources, {**folders}, lambda roots: kinds_on_server(folders[SPAM], roots, stores), faults)


def _sources(
    request: Request, folder_at: Callable[[str], SortFolder], state_dir: str
) -> tuple[list[SortFolder], list[BuryspamError]]:
    """One that has been sorted before and has gone costs only itself. Any other that is missing may be a slip."""
    sources = []
    faults: list[BuryspamError] = []
    for name in request.sources:
        try:
            sources.append(folder_at(name))
        except MissingInputError as error:
            with UserData.for_reading(state_dir) as user:
                if not Sortings(user).first_sorted(real_location(name)):
                    raise
            faults.append(error)
    if not sources:
        raise faults[0]
    return list(dict.fromkeys(sources)), faults


@contextmanager
def _user_data(settings: Settings, request: Request, warn: Callable[[str], None]) -> Iterator[tuple[UserData, bool]]:
    """With whether what is written to it is kept. A second run waits for the first."""
    state_dir = settings.state_dir
    is_kept = not request.is_dry
    # On a server, all mail would be downloaded at every run.
    if is_kept and not is_url(request.sources[0]) and not _is_writable(state_dir):
        warn(f"cannot write {state_dir}, so mail that you take out of the spam folder may be moved there again.")
        is_kept = False
    with ExitStack() as opened:
        if is_kept:
            opened.enter_context(locked(os.path.join(state_dir, "sort.lock"), settings.imap_timeout))
        yield opened.enter_context((UserData.create if is_kept else UserData.scratch_copy)(state_dir)), is_kept


def _is_writable(path: str) -> bool:
    return os.access(path, os.W_OK) if os.path.exists(path) else _is_writable(os.path.dirname(os.path.abspath(path)))


def _kinds(store: _Store, settings: Settings, user: UserData) -> dict[SortFolder, str]:
    """The folder for spam becomes a spam folder, unless it is also sorted or is plainly something else, as Trash is."""
    junk = store.targets[SPAM]
    is_for_spam = junk not in store.sources and kind_by_name(junk.name) in (None, BAD) and not is_inbox(junk.name)
    if is_for_spam:
        user.add_spam_folder(junk.path)
    return ({junk: BAD} if is_for_spam else {}) | store.kinds(last_roots(settings, user))


def _sort_each(sources: Sequence[SortFolder], run: Run, again: bool) -> list[BuryspamError]:
    """A folder that fails does not keep the others from being sorted."""
    faults = []
    for source in sources:
        try:
            Sorter(source, run, again).sort()
        except (OutageError, StorageError):
            raise
        except BuryspamError as error:
            if len(sources) == 1:
                raise
            faults.append(error)
    return faults
