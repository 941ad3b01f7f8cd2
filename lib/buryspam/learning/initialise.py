"""--init: looks at all the folders, notes what it sees, and retrains.

Whatever is to be remembered is stored before the word file changes, and only then leaves the cache. So a run that is
cut short at any point leaves the next one all that it needs.
"""

import os
import time
from collections.abc import Mapping, Sequence
from typing import NamedTuple

from ..disk import remove
from ..errors import BadInputError
from ..folders import BAD, GOOD, LABELS, SENT
from ..folders.stores import Stores
from ..judge.own_mail import list_correspondents
from ..methods import method_named
from ..model import SPAM
from ..progress import Progress, no_progress
from ..settings import Settings
from ..store.borrowed import borrowed_paths
from ..store.cache import Cache, CachedFolder, DamagedCacheError, former_cache_path
from ..store.drafts import word_file_lock
from ..store.files import init_lock
from ..store.migration import lately_gone
from ..store.paths import real_location
from ..store.privacy import without_private_subjects
from ..store.records import CORRECTED, GONE, REPORT, Record
from ..store.userdata import AWAITED, UserData
from .labelled import Samples
from .observer import Look, note, observe, renamed_folders
from .remembering import Memory, store_tokens, within_bounds
from .retraining import retrain_all
from .roots import check_none_vanished, choose_roots, folders_under, may_turn_to_spam, named_by
from .scan import Survey, survey, tokenized
from .suspicion import examine


class Summary(NamedTuple):
    survey: Survey
    samples: Samples
    memory: Memory
    word_file: str  # What became of it.
    lacking: tuple[str, ...]  # The labels that the first training still waits for.
    is_fresh_start: bool  # Whether user.db has been lost since the last --init.
    # The spam folders that a new name or new settings would make good ones, and whether each was kept from that.
    former_spam_folders: dict[str, bool]


def initialise(settings: Settings, progress: Progress = no_progress, *, may_wait: bool = False) -> Summary:
    """With `may_wait`, to have no ham or no spam yet is no error, neither now nor until there is a word file."""
    with init_lock(settings.state_dir), UserData.create(settings.state_dir) as user:
        may_wait = (may_wait or bool(user.roots(AWAITED))) and not os.path.exists(settings.word_file)
        try:
            with Cache(settings.state_dir) as cache:
                return Inspection(settings, user, cache, progress, may_wait).train()
        except DamagedCacheError:
            Cache.discard(settings.state_dir)
        with Cache(settings.state_dir) as cache:
            return Inspection(settings, user, cache, progress, may_wait).train()


class Inspection:
    """One look at all the folders. --evaluate makes it with scratch copies of user.db and the cache."""

    def __init__(self, settings: Settings, user: UserData, cache: Cache, progress: Progress, may_wait: bool) -> None:
        self._settings, self._user, self._cache, self._progress = settings, user, cache, progress
        self._may_wait, self._has_borrowed = may_wait, any(map(os.path.exists, borrowed_paths(settings).values()))
        self._roots, self._cached, started = choose_roots(settings, user), cache.folders(), time.time()
        self.survey = self._survey()
        self._look = Look(self.survey.folders, started, list(self._cached.values()))

    def train(self) -> Summary:
        settings, user, cache = self._settings, self._user, self._cache
        is_fresh_start = bool(cache.saved_at() and self._cached) and not user.has_roots()
        with word_file_lock(settings.word_file):
            with user.transaction():
                self._take_over_former_cache()
                samples, memory, former_spam_folders = self.note()
                lacking = self._lacking(samples)
                remembered, kept = user.remembered(), {each.digest for each in samples.records.values() if each.kept}
                # The word file has counted the remembered tokens of mail that has come back, and not its own.
                user.erase(remembered=(returned := (remembered - kept) & samples.learned.keys()))
                if not lacking or self._may_wait:
                    for kind, roots in ((GOOD, self._roots[GOOD]), (BAD, self._roots[BAD]), (AWAITED, lacking)):
                        user.set_roots(kind, roots)
                elif settings.remember:
                    raise self._lack_of(lacking[0], samples)
                else:
                    user.erase(remembered=remembered)
            remove(former_cache_path(settings.state_dir))
            if lacking and not self._may_wait:
                raise self._lack_of(lacking[0], samples)
            method, full_tokens = method_named(settings.method, settings), cache.packed_tokens(sorted(kept))
            outcome = retrain_all(method, samples, full_tokens, bool(returned), self._progress)
            with user.transaction():
                corrected = user.labels().keys() - kept
                user.erase(originals=user.originals() - corrected, remembered=remembered - kept)
            folders = without_private_subjects(self._look.folders)
            cache.save(self._cached, folders, tokenized(folders).union(corrected), self._look.time)
            cache.set_faults(self.survey.faults)
        return Summary(self.survey, samples, memory, outcome, lacking, is_fresh_start, former_spam_folders)

    def note(self) -> tuple[Samples, Memory, dict[str, bool]]:
        settings, user, look = self._settings, self._user, self._look
        before = self._samples(user.records())
        former_spam_folders = self._keep_spam_folders(before.records)
        changed = observe(before.records, look, before.habits)
        with_tokens, is_named = before.tokens.digests(), named_by(self._roots, look.folders)
        if not tokenized(look.folders) <= with_tokens:
            raise self._cache.damaged("it lacks some of its messages")
        memory = within_bounds((before.records | changed).values(), with_tokens, is_named, settings.remember, look.time)
        changed |= memory.changed
        records = {digest: each for digest, each in (before.records | changed).items() if digest not in memory.dropped}
        changed |= (examined := examine(self._samples(records)))
        records |= examined
        note(user, before.records, changed.values())
        user.drop(memory.dropped)
        store_tokens(user, records, before.tokens)
        self._note_sent_mail(self._samples(records))
        return self._samples(records), memory, former_spam_folders

    def _take_over_former_cache(self) -> None:
        """After an upgrade, the mail that has gone since the last --init is remembered like any other."""
        if not os.path.exists(former_cache_path(self._settings.state_dir)):
            return
        tokens = {}
        for former, packed in lately_gone(self._settings.state_dir, tokenized(self._look.folders)):
            record = self._user.record(former.digest)
            if not record.left and record.act not in (CORRECTED, REPORT):
                record = record._replace(folder=former.folder, among=former.among, arrived=former.arrived)
                kept = record.act_label or former.among
                self._user.put([record._replace(left=GONE, left_at=self._look.time, kept=kept)])
                tokens[record.digest] = packed
        self._cache.add_tokens(tokens.items())

    def _samples(self, records: dict[bytes, Record]) -> Samples:
        return Samples(self._settings, self._user, self._cache, records=records)

    def _survey(self) -> Survey:
        roots = self._roots
        with Stores(self._settings) as stores:
            can_do_without = self._has_borrowed or self._may_wait or self._user.has_corrections()
            folders = folders_under(roots, stores) if roots[GOOD] or roots[BAD] or not can_do_without else []
            check_none_vanished(roots, folders, self._cached)
            found = survey(stores, folders, self._cached, self._cache, self._progress)
        # With the cache lost, the word file may have been made from more mail than there has been time to read.
        if found.interruption and not self._cache.saved_at() and os.path.exists(self._settings.word_file):
            raise found.interruption
        return found

    def _keep_spam_folders(self, records: Mapping[bytes, Record]) -> dict[str, bool]:
        """A new name does not make one good. New settings may be mending a slip, unless it was we who filled it."""
        renamed, found = renamed_folders(records, self._look), {}
        earlier = {real_location(each.path): each for each in self._look.earlier if each.kind == BAD and each.places}
        spam_folders = (
            earlier.keys() | {each.folder for each in records.values() if each.among == SPAM} if renamed else earlier
        )
        former = {renamed.get(each, each): each for each in spam_folders if each in renamed or each in earlier}
        for number, folder in enumerate(folders := self.survey.folders):
            if folder.kind == GOOD and (old := former.get(real_location(folder.path))):
                if any(place.kind for place in folder.places):  # The store labels each message.
                    continue
                is_ours = 2 * sum(place.verdict == SPAM for place in folder.places) > len(folder.places)
                found[folder.path] = (old in renamed or is_ours) and may_turn_to_spam(folder, self._roots)
                if found[folder.path]:
                    self._user.add_spam_folder(folder.path)
                    folders[number] = folder._replace(kind=BAD)
        return found

    def _note_sent_mail(self, samples: Samples) -> None:
        """Also the user's own addresses, and whom they write to. To answer spam is not to write to its sender."""
        places = [(folder, place) for folder in self._look.folders for place in folder.places]
        sent = [place for folder, place in places if SENT in (folder.kind, place.kind) and place.message_id]
        answered, idle = {place.answered_id for place in sent} - {""}, self._user.answers_to_spam()
        spam = {
            each.message_id
            for _, each in places
            if each.message_id in answered and samples.label(each.digest).label == SPAM
        }
        idle.update(place.message_id for place in sent if place.answered_id in spam)
        self._user.add_sent({each.message_id: None if each.message_id in idle else each.time or 0 for each in sent})
        list_correspondents(
            self._user, ((each.addresses, each.time or 0) for _, each in places if each.message_id not in idle)
        )
        self._user.set_roots(SENT, tuple(folder.path for folder in self._look.folders if folder.kind == SENT))

    def _lacking(self, samples: Samples) -> tuple[str, ...]:
        return () if self._has_borrowed else tuple(label for label in LABELS.values() if not samples.sizes[label])

    def _lack_of(self, label: str, samples: Samples) -> Exception:
        fault = self.survey.interruption or next(iter(self.survey.unlisted), None)
        return fault or _nothing_to_learn(label, samples, self._look.folders)


def _nothing_to_learn(label: str, samples: Samples, folders: Sequence[CachedFolder]) -> BadInputError:
    kind = next(kind for kind in LABELS if LABELS[kind] == label)
    its_folders = [folder for folder in folders if folder.kind == kind]
    for folder in its_folders:
        for place in (each for each in folder.places if each.digest and not each.kind):
            other, reason = samples.label(place.digest)
            fate = f"learned as {other}" if other else "not learned"
            return BadInputError(f"no {label} to learn from: the mail in {folder.path} is {fate}, as {reason.value}.")
    paths = [folder.path for folder in its_folders]
    where = f"there is none in {', '.join(paths[:3])}" if paths else f"no {kind} folder with mail was found"
    advice = "Move some there, or name" if paths else "Name"
    return BadInputError(f"no {label} to learn from: {where}. {advice} a folder with --{kind}.")
