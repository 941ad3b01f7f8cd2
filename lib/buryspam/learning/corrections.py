"""Corrections. Each is stored as evidence before it changes the word file."""

import time
from collections.abc import Collection, Iterable, Mapping, Sequence
from typing import NamedTuple

from ..judge.senders.learning import list_sender
from ..message.limits import MESSAGE_BYTES
from ..message.mime import Reader
from ..model import SPAM
from ..settings import Settings
from ..store.cache import CachedFolder, cached_folders
from ..store.drafts import word_file_lock
from ..store.evidence import FILED, FORGOTTEN, GONE, REPORT, Evidence
from ..store.userdata import CORRECTION, UserData
from ..tokens.identity import identity
from .labelled import Samples
from .moves import folder_of
from .originals import read_originals
from .records import NO_RECORD, gathered, whereabouts
from .remembering import is_in_use
from .retraining import retrain


class Outcome(NamedTuple):
    changed: int  # Corrections that were made, replaced or forgotten.
    unchanged: int
    in_effect: bool  # Or else they wait for the next --init.


def correct(
    settings: Settings,
    messages: Iterable[bytes],
    label: str | None,
    *,
    locate: bool = True,
    source: str = "learn",
    reports: Iterable[bytes] = (),
) -> Outcome:
    """With no label, forgets the corrections of these messages, and any memory of them. All are recorded, or none.

    `locate` looks for them in the folders. Without it nobody is known to be a stranger, so nobody is blocked.
    `reports` are the messages that they came enclosed in.
    """
    by_digest = {identity(Reader(raw).entity): raw[:MESSAGE_BYTES] for raw in messages}
    report_digests = {identity(Reader(raw).entity) for raw in reports}
    with UserData.create(settings.state_dir) as user:
        cached, folders = cached_folders(settings.state_dir), None
        if locate and (label or settings.remember):
            from .glance import glance

            folders = glance(settings, user, cached, by_digest.values())
        with word_file_lock(settings.word_file):
            user.begin()
            before, gone = user.labels(), set()
            if label:
                _add(user, by_digest, label, source, folders or ())
                user.add_evidence(Evidence(digest, REPORT, "", source, time.time()) for digest in report_digests)
                last_known = folders or list(cached.values())
                known = Samples(settings, user, last_known).good_senders() if label == SPAM and locate else None
                for digest, raw in by_digest.items():
                    list_sender(user, Reader(raw).entity, digest, label, CORRECTION, settings, known)
            else:
                gone = _forget(user, by_digest, cached.values(), folders)
                user.remove_evidence(report_digests, REPORT)
            read_originals(user)
            user.commit()
            in_effect = settings.learning != "static" and retrain(settings, user) is not None
    changed = sum(before.get(digest) != label or digest in gone for digest in by_digest)
    return Outcome(changed, len(by_digest) - changed, in_effect)


def _add(
    user: UserData, messages: Mapping[bytes, bytes], label: str, source: str, folders: Sequence[CachedFolder]
) -> None:
    for digest, raw in messages.items():
        user.add_correction(digest, label, source, raw)
    user.add_evidence(
        Evidence(digest, FILED, where, folder_of(record.copies), time.time())
        for digest, record in gathered(folders, (), only=messages).items()
        if (where := whereabouts(record.copies))
    )


def _forget(
    user: UserData,
    messages: Mapping[bytes, bytes],
    cached: Collection[CachedFolder],
    folders: Sequence[CachedFolder] | None,
) -> set[bytes]:
    """Returns those that were remembered, or have left the folders since the last --init and might be at the next."""
    already = {each.digest for each in user.evidence(FORGOTTEN) if each.value == GONE}
    gone = {each.digest for each in user.evidence(GONE)}
    if folders is not None:
        before, now = (gathered(some, (), only=messages) for some in (cached, folders))
        gone.update(digest for digest in before if is_in_use(before[digest]) > is_in_use(now.get(digest, NO_RECORD)))
    for digest, raw in messages.items():
        user.forget(digest, raw, is_gone=digest in gone or digest in already)
    return gone - already
