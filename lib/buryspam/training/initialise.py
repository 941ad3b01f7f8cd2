"""--init: brings the cache and the word file up to date with the folders and the corrections."""

import os
from collections import Counter
from collections.abc import Mapping
from typing import NamedTuple

from ..errors import BadInputError, DamagedError, NewerFormatError, SettingsError, UntrainedError
from ..folders import BAD, GOOD, LABELS
from ..folders.stores import Stores
from ..methods import method_named
from ..methods.base import Method
from ..model import HAM, SPAM
from ..settings import Settings
from ..store.cache import Cache, CachedFolder, DamagedCacheError, unpack
from ..store.drafts import drafting, word_file_lock
from ..store.files import locked
from ..store.userdata import Correction, UserData
from ..store.wordfile import Record, WordFile
from ..tokens import TOKENIZER_VERSION
from . import Progress, no_progress
from .building import rebuild
from .listings import note_correspondents
from .roots import check_none_vanished, choose_roots, folders_under
from .scan import Survey, labels_of, survey, times_of
from .sources import TokenSource, wanted_records
from .teaching import teach

UNCHANGED, UPDATED, REBUILT = "unchanged", "updated", "rebuilt"
_SMALL_CHANGE = 0.2  # Of all messages. Beyond it, counting everything again is the quicker.


class Summary(NamedTuple):
    survey: Survey
    ham: int
    spam: int
    corrections: int
    duplicates: int
    conflicts: int  # Messages in folders of both kinds.
    word_file: str  # What became of it.


def initialise(settings: Settings, progress: Progress = no_progress) -> Summary:
    with locked(os.path.join(settings.state_dir, "init.lock")), UserData.create(settings.state_dir) as user:
        try:
            return _initialise(settings, user, progress)
        except DamagedCacheError:
            Cache.discard(settings.state_dir)
        return _initialise(settings, user, progress)


def _initialise(settings: Settings, user: UserData, progress: Progress) -> Summary:
    roots = choose_roots(settings, user)
    method = method_named(settings.method, settings)
    with Cache(settings.state_dir) as cache, Stores(settings) as stores:
        folders = folders_under(roots, stores)
        cached = cache.folders()
        check_none_vanished(roots, folders, cached)
        before_survey = user.corrections()
        found = survey(stores, folders, cached, cache, progress)
        filed = labels_of(found.folders)
        with word_file_lock(settings.word_file):
            user.begin()
            _follow_moves(user, before_survey, filed)
            corrected = user.labels()
            records = wanted_records(filed, corrected, method)
            sizes = Counter(record.label for record in records.values())
            _check_both_kinds(sizes, found.folders)
            note_correspondents(user, found.folders)
            for kind in (GOOD, BAD):
                user.set_roots(kind, roots[kind])
            user.commit()
            outcome = _update(
                settings.word_file, method, records, TokenSource(cache, user, times_of(found.folders)), progress
            )
            cache.save(cached, found.folders)
    copies = sum(bool(place.digest) for folder in found.folders if folder.kind in LABELS for place in folder.places)
    conflicts = sum(len(labels) > 1 for labels in filed.values())
    return Summary(found, sizes[HAM], sizes[SPAM], len(corrected), copies - len(filed), conflicts, outcome)


def _follow_moves(user: UserData, before_survey: Mapping[bytes, Correction], filed: Mapping[bytes, set[str]]) -> None:
    """A corrected message that has since been moved to a folder of the other kind takes that folder's label."""
    for digest, correction in user.corrections().items():
        if correction != before_survey.get(digest):  # It is newer than what the survey saw.
            continue
        revised = _with_current_digest(correction, user)
        if len(now := filed.get(revised.digest, set())) == 1:  # In both kinds of folder, it is still being moved.
            if revised.filed and revised.label not in now and not now & set(revised.filed.split()):
                revised = revised._replace(label=min(now))
                user.remove_listings_from(digest)
            revised = revised._replace(filed=min(now))
        if revised != correction:
            user.revise_correction(digest, revised)


def _with_current_digest(correction: Correction, user: UserData) -> Correction:
    if correction.tokenizer == TOKENIZER_VERSION:
        return correction
    from ..message.mime import Reader
    from ..tokens.identity import identity

    digest = identity(Reader(user.corrected_message(correction.digest)).entity)
    return correction._replace(digest=digest, tokenizer=TOKENIZER_VERSION)


def _check_both_kinds(sizes: Mapping[str | None, int], folders: list[CachedFolder]) -> None:
    for kind, label in LABELS.items():
        if not sizes[label]:
            paths = [folder.path for folder in folders if folder.kind == kind]
            where = f"there is none in {', '.join(paths[:3])}" if paths else f"no {kind} folder with mail was found"
            advice = "Move some there, or name" if paths else "Name"
            raise BadInputError(f"no {label} to learn from: {where}. {advice} a folder with --{kind}.")


def _update(path: str, method: Method, records: Mapping[bytes, Record], source: TokenSource, progress: Progress) -> str:
    ledger = _usable_ledger(path, method)
    if method.fits:
        ledger = {digest: record._replace(pull=b"") for digest, record in ledger.items()}
    if ledger == records:
        return UNCHANGED
    if ledger and not method.fits and _amend(path, method, ledger, records, source):
        return UPDATED
    rebuild(path, method, records, source, progress)
    return REBUILT


def _usable_ledger(path: str, method: Method) -> dict[bytes, Record]:
    try:
        with WordFile(path) as old:
            if (old.method, old.fit_settings, old.tokenizer) != (method.name, method.fit_settings(), TOKENIZER_VERSION):
                return {}
            old.verify()
            return old.ledger()
    except (UntrainedError, NewerFormatError):
        return {}
    except DamagedError:
        _check_not_mail(path)
        return {}


def _check_not_mail(path: str) -> None:
    """A damaged word file is replaced, but a slip in the settings must not cost a mailbox."""
    from ..folders.reading import is_mail, read_messages
    from ..message.mime import Reader

    if any(is_mail(Reader(stored.raw).entity) for stored in read_messages(path, single=True)):
        raise SettingsError(f"{path} holds mail, so it will not be replaced. Set word_file to another path.")


def _amend(
    path: str, method: Method, ledger: Mapping[bytes, Record], records: Mapping[bytes, Record], source: TokenSource
) -> bool:
    """Changes only the rows of the messages that differ, if they are few and their tokens can be had."""
    absent = Record(None)
    changed = {digest: records.get(digest, absent) for digest, _ in ledger.items() ^ records.items()}
    if len(changed) > _SMALL_CHANGE * len(records):
        return False
    packed = source.packed(list(changed))
    if len(packed) < len(changed):
        return False
    with drafting(path, from_copy=True) as draft:
        for digest, record in changed.items():
            teach(draft, method, unpack(packed[digest]), ledger.get(digest, absent), record.label)
        draft.write_records(changed)
    return True
