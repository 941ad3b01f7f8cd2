"""What the user tells us between two runs of --init. Each thing is stored before it changes the word file."""

import os
import time
from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from typing import NamedTuple

from ..errors import BuryspamError
from ..folders import IGNORED, IMAP, LABELS, MAILDIR, MBOX
from ..folders.names import kind_by_name, shown_name
from ..folders.stores import Stores
from ..message.limits import MESSAGE_BYTES
from ..message.mime import Reader
from ..settings import Settings
from ..store.cache import Cache, CachedFolder, last_folders
from ..store.drafts import word_file_lock
from ..store.paths import real_location
from ..store.records import CORRECTED, GONE, OWN_MESSAGE, REPORT, TRASH, Record
from ..store.userdata import UserData
from ..tokens.identity import identity
from .labelled import Samples
from .observer import Look, corrected, note, observe, without_act
from .retraining import retrain


class CorrectionReport(NamedTuple):
    changed: int  # Corrections that were made, replaced or forgotten.
    unchanged: int
    in_effect: bool  # Or else they wait for the next --init.


def correct(
    settings: Settings,
    messages: Iterable[bytes],
    label: str | None,
    *,
    reports: Iterable[bytes] = (),
    found_in: Mapping[bytes, str] = {},
) -> CorrectionReport:
    """With no label, forgets the corrections of these messages, and any memory of them. All are recorded, or none.

    `reports` are the messages that they came enclosed in, and `found_in` has the folder of those that came from one.
    """
    raws = {identity(Reader(raw).entity): raw for raw in messages}
    with word_file_lock(settings.word_file), UserData.create(settings.state_dir) as user:
        folders = {real_location(each.path): each for each in last_folders(settings.state_dir)}
        raws = {digest: raw for digest, raw in raws.items() if user.record(digest).act != OWN_MESSAGE}
        before = {digest: user.record(digest) for digest in raws}
        still_there = _still_there(settings, [each for each in before.values() if label in (None, each.among)], folders)
        if label:
            located = (_located(before[key], label, found_in.get(raws[key], ""), folders, still_there) for key in raws)
            records = [corrected(each, label, time.time()) for each in located]
        else:
            records = [_forgotten(each, still_there) for each in before.values()]
        with user.transaction():
            for record in map(user.record, (identity(Reader(raw).entity) for raw in reports)):
                if label or record.act == REPORT:
                    user.put([without_act(record)._replace(act=REPORT if label else "")])
            user.put(each for each in records if each != before[each.digest])
            user.add_originals({digest: raw[:MESSAGE_BYTES] for digest, raw in raws.items()})
            for digest in raws:
                user.remove_listings_from(digest)
        in_effect = retrain(settings, user)
    was_so = (each for each in before.values() if (each.act, each.act_label) == (CORRECTED, label))
    unchanged = len(list(was_so)) if label else len(set(records) & set(before.values()))
    return CorrectionReport(len(raws) - unchanged, unchanged, in_effect)


def take_back(settings: Settings, digest: bytes) -> None:
    """Drops a correction, and nothing else, so that the folder decides again."""
    with word_file_lock(settings.word_file), UserData.create(settings.state_dir) as user:
        with user.transaction():
            if (record := user.record(digest)).act == CORRECTED:
                # An --init has not examined it if it was corrected by then.
                user.put([without_act(record)._replace(is_spamlike=record.is_spamlike or None)])
                user.remove_listings_from(digest)
        retrain(settings, user, [digest])


def notice(settings: Settings, look: Look) -> None:
    """Reports a look at all the folders, and learns what the user has done. A new set of folders is left to --init."""
    if {each.bare for each in look.earlier} != {each.bare for each in look.folders}:
        return
    with UserData.create(settings.state_dir) as user, Cache(settings.state_dir, for_reading=True) as cache:
        samples = Samples(settings, user, cache)
        with user.transaction():
            acted_on = note(user, samples.records, observe(samples.records, look, samples.habits).values())
        if acted_on:
            retrain(settings, user, acted_on & samples.with_tokens())


def _located(
    record: Record, label: str, path: str, folders: Mapping[str, CachedFolder], still_there: set[bytes]
) -> Record:
    """Only a later move overturns a correction, so a folder that the message has left must not be on record."""
    location, name = real_location(path), shown_name(os.path.basename(path))
    kind = folders[location].kind if location in folders else kind_by_name(name) if os.path.isdir(path) else None
    if kind == IGNORED:
        return record._replace(left=TRASH)
    if kind in LABELS:
        is_known = location == record.folder and not record.left
        return record if is_known else record._replace(folder=location, among=LABELS[kind], key=b"", left="")
    if record.left or (label == record.among and record.digest not in still_there):
        return record._replace(folder="", among="", left=GONE if record.left else "")
    return record


def _forgotten(record: Record, still_there: set[bytes]) -> Record:
    """What is not where it was must not be remembered at the next --init. If it has only moved, that finds it."""
    record = without_act(record) if record.act == CORRECTED else record
    if record.left or not record.folder or record.digest in still_there:
        return record._replace(kept=None, aside=0)
    return record._replace(left=GONE, left_at=time.time())


def _still_there(settings: Settings, records: Sequence[Record], folders: Mapping[str, CachedFolder]) -> set[bytes]:
    """Those that are known to lie where they were last seen. No mail is read."""
    found: set[bytes] = set()
    for location in {record.folder for record in records if not record.left} & folders.keys():
        its_records = [record for record in records if record.folder == location]
        with suppress(BuryspamError, OSError):
            keys = _keys_in(settings, folders[location], its_records)
            found.update(record.digest for record in its_records if record.key in keys)
    return found


def _keys_in(settings: Settings, folder: CachedFolder, records: Sequence[Record]) -> set[bytes]:
    """All of these records' keys that the folder still has, and perhaps others."""
    if folder.format == MBOX:
        with Cache(settings.state_dir, for_reading=True) as cache:
            return {each.key for each in records} if os.path.getmtime(folder.path) < (cache.saved_at() or 0) else set()
    if folder.format == IMAP:
        oldest = min((each.key for each in records if each.key), default=b"0:1")
        with Stores(settings) as stores:
            return {file.key for file in stores.mailbox(folder.path).files_from(oldest)}
    parts = [os.path.join(folder.path, part) for part in (("cur", "new") if folder.format == MAILDIR else ("",))]
    return {name.partition(b":")[0] for part in filter(os.path.isdir, parts) for name in os.listdir(os.fsencode(part))}
