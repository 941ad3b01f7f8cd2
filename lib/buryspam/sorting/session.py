"""One --sort, from the folders that the user named to what became of their mail."""

import os
from collections import Counter
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import ExitStack, closing, contextmanager
from typing import NamedTuple

from ..errors import BuryspamError, MissingInputError, OutageError, StorageError, UsageError
from ..folders import BAD
from ..folders.names import is_inbox, kind_by_name
from ..folders.stores import Stores
from ..judge.judge import Judge
from ..learning.roots import Roots, last_roots
from ..model import HAM, SPAM
from ..progress import Progress
from ..settings import Settings
from ..settings.urls import read_url
from ..settings.values import is_url
from ..store.borrowed import borrowed_paths
from ..store.files import locked
from ..store.log import SORT, note_activity
from ..store.sortings import Sortings
from ..store.userdata import AWAITED, UserData
from .folder import SortFolder, spelling_of
from .maildirs import Maildir, kinds_on_disk
from .run import Moved, Run
from .sorter import Sorter
from .surroundings import Surroundings


class Request(NamedTuple):
    sources: Sequence[str]
    targets: Mapping[str, str]  # The path or URL for each status that has one.
    is_dry: bool = False


class Outcome(NamedTuple):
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


def sort(settings: Settings, request: Request, progress: Progress, warn: Callable[[str], None]) -> Outcome:
    if _awaits_first_training(settings):
        return Outcome(Counter(), [], 0, False, [], is_waiting=True)
    with Stores(settings) as stores:
        store = _open(request, stores, settings.state_dir)
        if store.targets[SPAM] in store.sources and HAM not in store.targets:
            raise UsageError(f"{request.targets[SPAM]} is both the folder to sort and the one for spam. Name another.")
        with closing(Judge(settings)) as judge:
            judge.require_word_file()
        with _user_data(settings, request, warn) as (user, is_kept):
            around = Surroundings(_kinds(store, settings, user), settings.state_dir)
            run = Run(
                settings, stores, user, store.targets, around, is_dry=request.is_dry, progress=progress, warn=warn
            )
            faults = store.faults + _sort_each(store.sources, run)
            if is_kept:
                run.watch.look(met=run.placed)
                _learn(run)
        if is_kept and not faults:
            note_activity(settings.state_dir, SORT)
        leaves_originals = bool(run.moved) and not request.is_dry and run.junk.leaves_originals()
    return Outcome(run.tally, run.moved, run.rescues.recorded, leaves_originals, faults)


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
                if not Sortings(user).first_sorted(spelling_of(name)):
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
        user.add_spam_folder(junk.location)
    return ({junk: BAD} if is_for_spam else {}) | store.kinds(last_roots(settings, user))


def _sort_each(sources: Sequence[SortFolder], run: Run) -> list[BuryspamError]:
    """A folder that fails does not keep the others from being sorted."""
    faults = []
    for source in sources:
        try:
            Sorter(source, run).sort()
        except (OutageError, StorageError):
            raise
        except BuryspamError as error:
            if len(sources) == 1:
                raise
            faults.append(error)
    return faults


def _learn(run: Run) -> None:
    if (run.rescues.recorded or run.watch.has_undone_rescue) and run.settings.learning != "static":
        from ..learning.retraining import retrain

        retrain(run.settings, run.user)
