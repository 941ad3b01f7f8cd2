"""--init: looks at the folders, notes what has changed as evidence, and retrains.

Whatever is to be remembered is stored before the word file changes, and only then leaves the cache. So a run that is
cut short at any point leaves the next one all that it needs.
"""

import os
import time
from collections.abc import Sequence
from typing import NamedTuple

from ..errors import BadInputError
from ..folders import BAD, GOOD, LABELS
from ..folders.stores import Stores
from ..judge.senders.learning import lift_blocks
from ..progress import Progress, no_progress
from ..settings import Settings
from ..store.borrowed import borrowed_paths
from ..store.cache import Cache, CachedFolder, DamagedCacheError
from ..store.drafts import word_file_lock
from ..store.files import init_lock
from ..store.userdata import AUTOMATIC, AWAITED, CORRECTION, UserData
from .labelled import Samples
from .moves import Moves
from .naming import named_by
from .noting import Looks, Noted, end_forgetting, note_changes, note_correspondents
from .originals import read_originals
from .retraining import UNCHANGED, retrain
from .roots import Roots, check_none_vanished, choose_roots, folders_under, may_turn_to_spam
from .scan import Survey, survey, tokenized


class Summary(NamedTuple):
    survey: Survey
    samples: Samples
    noted: Noted
    word_file: str  # What became of it.
    lacking: tuple[str, ...]  # The labels that the first training still waits for.
    is_fresh_start: bool  # Whether user.db has been lost since the last --init.
    still_spam: list[str]  # The spam folders that a new name or new settings would have made good ones.
    turned_good: dict[str, str]  # The present path of each that they have made a good one.


def initialise(settings: Settings, progress: Progress = no_progress, *, may_wait: bool = False) -> Summary:
    """With `may_wait`, to have no ham or no spam yet is no error, neither now nor until there is a word file."""
    with init_lock(settings.state_dir), UserData.create(settings.state_dir) as user:
        may_wait = (may_wait or bool(user.roots(AWAITED))) and not os.path.exists(settings.word_file)
        try:
            return _Run(settings, user, progress, may_wait).summary()
        except DamagedCacheError:
            Cache.discard(settings.state_dir)
        return _Run(settings, user, progress, may_wait).summary()


class _Run:
    def __init__(self, settings: Settings, user: UserData, progress: Progress, may_wait: bool) -> None:
        self._settings = settings
        self._user = user
        self._progress = progress
        self._may_wait = may_wait
        self._roots: Roots = choose_roots(settings, user)
        self._has_borrowed = any(map(os.path.exists, borrowed_paths(settings).values()))

    def summary(self) -> Summary:
        settings, user = self._settings, self._user
        with Cache(settings.state_dir) as self._cache:
            self._cached, started = self._cache.folders(), time.time()
            is_fresh_start = bool(self._cache.saved_at() and self._cached) and not user.has_roots()
            found = self._survey()
            looks = Looks(list(self._cached.values()), self._cache.saved_at() or 0, found.folders, started)
            moves = Moves(looks.before, looks.before_time, looks.now)
            still_spam = self._keep_spam_folders(moves.still_spam, found.folders)
            turned_good = {old: new for old, new in moves.turned_good.items() if new not in still_spam}
            with word_file_lock(settings.word_file):
                samples, noted, lacking = self._note(looks, moves, found)
                corrected = user.labels()
                self._cache.drop_old_tokens(corrected)
                outcome = retrain(settings, user, samples, self._progress)
                self._cache.save(self._cached, found.folders, tokenized(found.folders).union(corrected), started)
                self._cache.set_faults(found.faults)
                end_forgetting(user, looks)
        return Summary(found, samples, noted, outcome or UNCHANGED, lacking, is_fresh_start, still_spam, turned_good)

    def _survey(self) -> Survey:
        roots = self._roots
        with Stores(self._settings) as stores:
            can_do_without = self._has_borrowed or self._may_wait or self._user.labels()
            folders = folders_under(roots, stores) if roots[GOOD] or roots[BAD] or not can_do_without else []
            check_none_vanished(roots, folders, self._cached)
            found = survey(stores, folders, self._cached, self._cache, self._progress)
        # With the cache lost, the word file may have been made from more mail than there has been time to read.
        if found.interruption and not self._cache.saved_at() and os.path.exists(self._settings.word_file):
            raise found.interruption
        return found

    def _keep_spam_folders(self, paths: list[str], folders: list[CachedFolder]) -> list[str]:
        """Changes their kind in `folders`, and for every later run."""
        kept = []
        for number, folder in enumerate(folders):
            if folder.path in paths and may_turn_to_spam(folder, self._roots):
                self._user.add_spam_folder(folder.path)
                folders[number] = folder._replace(kind=BAD)
                kept.append(folder.path)
        return kept

    def _note(self, looks: Looks, moves: Moves, found: Survey) -> tuple[Samples, Noted, tuple[str, ...]]:
        """In one transaction, which a run that lacks ham or spam gives up, unless it is to erase the memory."""
        settings, user = self._settings, self._user
        user.begin()
        read_originals(user)
        noted = note_changes(settings, user, self._cache, looks, moves, named_by(self._roots, looks.now))
        note_correspondents(user, looks)
        samples = Samples(settings, user, looks.now, self._cache)
        lacking = () if self._has_borrowed else tuple(label for label in LABELS.values() if not samples.sizes[label])
        if lacking and not self._may_wait:
            if not settings.remember:
                user.commit()
                user.purge()
            raise found.interruption or next(iter(found.unlisted), None) or _lack_of(lacking[0], samples, looks.now)
        if user.listings_from(CORRECTION, AUTOMATIC):
            lift_blocks(user, samples.good_senders())
        for kind, roots in ((GOOD, self._roots[GOOD]), (BAD, self._roots[BAD]), (AWAITED, lacking)):
            user.set_roots(kind, roots)
        user.commit()
        return samples, noted, lacking


def _lack_of(label: str, samples: Samples, folders: Sequence[CachedFolder]) -> BadInputError:
    kind = next(kind for kind in LABELS if LABELS[kind] == label)
    for digest, record in samples.records.items():
        if path := next((copy.folder.path for copy in record.copies if copy.label == label), ""):
            other, reason = samples.labels[digest]
            fate = f"learned as {other}" if other else "not learned"
            return BadInputError(f"no {label} to learn from: the mail in {path} is {fate}, as {reason.value}.")
    paths = [folder.path for folder in folders if folder.kind == kind]
    where = f"there is none in {', '.join(paths[:3])}" if paths else f"no {kind} folder with mail was found"
    advice = "Move some there, or name" if paths else "Name"
    return BadInputError(f"no {label} to learn from: {where}. {advice} a folder with --{kind}.")
