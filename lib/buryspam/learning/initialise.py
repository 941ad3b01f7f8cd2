"""--init: looks at all the folders, notes what it sees, and retrains.

Whatever is to be remembered is stored before the word file changes, and only then leaves the cache. So a run that is
cut short at any point leaves the next one all that it needs.
"""

import os
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from typing import NamedTuple

from ..disk import remove
from ..errors import BadInputError, BuryspamError, MissingInputError
from ..folders import BAD, GOOD, LABELS, SENT
from ..folders.finding import SEARCHED
from ..judge.own_mail import list_correspondents
from ..model import SPAM
from ..progress import Progress, no_progress
from ..settings import Settings
from ..store.cache import Cache, DamagedCacheError, former_cache_path
from ..store.drafts import word_file_lock
from ..store.files import init_lock
from ..store.migration import lately_gone
from ..store.paths import real_location
from ..store.privacy import without_private_subjects
from ..store.records import Record
from ..store.userdata import AWAITED, UserData
from ..store.wordfile import borrowed_paths
from .labelled import Samples
from .observer import note, observe, renamed_folders
from .remembering import Memory, store_tokens, within_bounds
from .retraining import retrain_all
from .roots import may_turn_to_spam, named_by
from .scan import Survey
from .suspicion import examine

_NO_MAIL = f"found no mail in {SEARCHED}. Name your folders with --good and --bad."


class Summary(NamedTuple):
    survey: Survey
    samples: Samples
    memory: Memory
    # The spam folders that a new name or new settings would make good ones, and whether each was kept from that.
    former_spam_folders: dict[str, bool]
    lacking: tuple[str, ...]  # The labels that the first training still waits for.
    word_file: str = ""  # What became of it.


def initialise(settings: Settings, progress: Progress = no_progress, *, may_wait: bool = False) -> Summary:
    """With `may_wait`, to have no ham or no spam yet is no error, neither now nor until there is a word file."""
    with init_lock(settings.state_dir), UserData.create(settings.state_dir) as user:
        may_wait = (may_wait or bool(user.roots(AWAITED))) and not os.path.exists(settings.word_file)
        if not settings.remember:  # Even if the rest should fail.
            user.erase(remembered=user.remembered())
        try:
            return _train(settings, user, progress, may_wait)
        except DamagedCacheError:
            Cache.discard(settings.state_dir)
        return _train(settings, user, progress, may_wait)


@contextmanager
def rehearsal(settings: Settings, progress: Progress) -> Iterator[Summary]:
    """What an --init would learn now. Nothing is kept."""
    with UserData.scratch_copy(settings.state_dir) as user, Cache(settings.state_dir, for_reading=True) as cache:
        survey = Survey(before := Samples(settings, user, cache), progress)
        if survey.interruption or not (survey.folders or user.has_corrections()):
            raise survey.interruption or MissingInputError(_NO_MAIL)
        yield _note(survey, before)


def _train(settings: Settings, user: UserData, progress: Progress, may_wait: bool) -> Summary:
    with Cache(settings.state_dir) as cache:
        survey = Survey(Samples(settings, user, cache), progress)
        # With the cache lost, the word file may have been made from more mail than there has been time to read.
        if survey.interruption and not cache.saved_at() and os.path.exists(settings.word_file):
            raise survey.interruption
        with word_file_lock(settings.word_file):
            with user.transaction():
                summary = _note(survey, Samples(settings, user, cache))
                if summary.lacking and not may_wait:
                    raise _lack_of(summary.lacking[0], survey, summary.samples)
                for kind, roots in ((GOOD, survey.roots[GOOD]), (BAD, survey.roots[BAD]), (AWAITED, summary.lacking)):
                    user.set_roots(kind, roots)
                kept = {each.digest for each in summary.samples.records.values() if each.kept}
                # The word file has counted the remembered tokens of mail that has come back, and not its own.
                user.erase(remembered=(returned := (user.remembered() - kept) & summary.samples.learned.keys()))
            remove(former_cache_path(settings.state_dir))
            outcome = retrain_all(summary.samples, cache.packed_tokens(sorted(kept)), bool(returned), progress)
            with user.transaction():
                corrected = user.labels().keys() - kept
                user.erase(originals=user.originals() - corrected, remembered=user.remembered() - kept)
            folders = without_private_subjects(survey.folders)
            cache.save(survey.cached, folders, survey.learnable | corrected, survey.look.time)
            cache.set_faults(survey.faults)
    return summary._replace(word_file=outcome)


def _note(survey: Survey, before: Samples) -> Summary:
    """Brings the records up to date, within the caller's transaction."""
    settings, user, look = before.settings, before.user, survey.look
    for record, packed in lately_gone(settings.state_dir, survey.learnable, user.record, look.time):
        user.put([record])
        before.cache.add_tokens({record.digest: packed})
    former_spam_folders = _keep_spam_folders(survey, before.records, user)
    changed = observe(before.records, look, before.habits)
    is_named = named_by(survey.roots, look.folders)
    memory = within_bounds(
        (before.records | changed).values(), before.with_tokens(), is_named, settings.remember, look.time
    )
    changed |= memory.changed
    records = {digest: each for digest, each in (before.records | changed).items() if digest not in memory.dropped}
    changed |= (examined := examine(before.with_records(records)))
    records |= examined
    note(user, before.records, changed.values())
    user.drop(memory.dropped)
    store_tokens(before.with_records(records))
    _note_sent_mail(survey, before.with_records(records))
    samples, has_borrowed = before.with_records(records), any(map(os.path.exists, borrowed_paths(settings).values()))
    lacking = tuple(label for label in LABELS.values() if not (has_borrowed or samples.sizes[label]))
    return Summary(survey, samples, memory, former_spam_folders, lacking)


def _keep_spam_folders(survey: Survey, records: Mapping[bytes, Record], user: UserData) -> dict[str, bool]:
    """A new name does not make one good. New settings may be mending a slip, unless it was we who filled it."""
    former = {real_location(each.path) for each in survey.look.earlier if each.kind == BAD and each.places}
    renames = renamed_folders(records, survey.look)
    with_spam = former | {each.folder for each in records.values() if each.among == SPAM} if renames else former
    renamed, found = {new for old, new in renames.items() if old in with_spam}, {}
    for number, folder in enumerate(survey.folders):
        location = real_location(folder.path)
        if folder.kind == GOOD and location in former | renamed and not any(each.kind for each in folder.places):
            is_ours = 2 * [place.verdict for place in folder.places].count(SPAM) > len(folder.places)
            found[folder.path] = (location in renamed or is_ours) and may_turn_to_spam(folder, survey.roots)
            if found[folder.path]:
                user.add_spam_folder(folder.path)
                survey.folders[number] = folder._replace(kind=BAD)
    return found


def _note_sent_mail(survey: Survey, samples: Samples) -> None:
    """Also the user's own addresses, and whom they write to. To answer spam is not to write to its sender."""
    user, places = samples.user, [(folder, place) for folder in survey.folders for place in folder.places]
    sent = [place for folder, place in places if SENT in (folder.kind, place.kind) and place.message_id]
    answered_ids, idle = {place.answered_id for place in sent} - {""}, user.answers_to_spam()
    answered = (place for _, place in places if place.message_id in answered_ids)
    spam = {place.message_id for place in answered if samples.label(place.digest).label == SPAM}
    idle.update(place.message_id for place in sent if place.answered_id in spam)
    user.add_sent({each.message_id: None if each.message_id in idle else each.time or 0 for each in sent})
    list_correspondents(user, ((each.addresses, each.time or 0) for _, each in places if each.message_id not in idle))
    user.set_roots(SENT, tuple(folder.path for folder in survey.folders if folder.kind == SENT))


def _lack_of(label: str, survey: Survey, samples: Samples) -> BuryspamError:
    if fault := survey.interruption or next(iter(survey.unlisted), None):
        return fault
    if not (survey.roots[GOOD] or survey.roots[BAD] or samples.user.has_corrections()):
        return MissingInputError(_NO_MAIL)
    kind = BAD if label == SPAM else GOOD
    its_folders = [folder for folder in survey.folders if folder.kind == kind]
    for folder in its_folders:
        for place in (each for each in folder.places if each.digest and not each.kind):
            other, reason = samples.label(place.digest)
            fate = f"learned as {other}" if other else "not learned"
            return BadInputError(f"no {label} to learn from: the mail in {folder.path} is {fate}, as {reason.value}.")
    paths = [folder.path for folder in its_folders]
    where = f"there is none in {', '.join(paths[:3])}" if paths else f"no {kind} folder with mail was found"
    advice = "Move some there, or name" if paths else "Name"
    return BadInputError(f"no {label} to learn from: {where}. {advice} a folder with --{kind}.")
