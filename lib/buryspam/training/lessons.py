"""Corrections, and what delivery learns by itself. A correction is stored before it changes the word file."""

from collections.abc import Iterable, Mapping
from contextlib import suppress
from typing import NamedTuple

from ..delivery.verdict import Verdict
from ..errors import BuryspamError, UntrainedError
from ..folders import GOOD
from ..message.limits import MESSAGE_BYTES
from ..message.mime import Message, Reader
from ..methods import method_named
from ..model import HAM, SPAM
from ..settings import Settings
from ..store.cache import Cache, CachedFolder
from ..store.drafts import drafting, word_file_lock
from ..store.userdata import AUTOMATIC, CORRECTION, Correction, UserData
from ..store.wordfile import WordFile
from ..tokens import TOKENIZER_VERSION
from ..tokens.identity import identity
from ..tokens.tokenizer import tokenize
from .building import rebuild
from .listings import list_sender
from .sources import TokenSource, tokens_of, wanted_records
from .teaching import teach

_CONFIDENT = 0.999
_DELIVERY_PATIENCE = 0.5
_CACHE_PATIENCE = 2.0


class Outcome(NamedTuple):
    changed: int  # Corrections that were made, replaced or forgotten.
    unchanged: int
    in_effect: bool  # Or else they wait for the next --init.


def correct(settings: Settings, messages: Iterable[bytes], label: str | None) -> Outcome:
    """With no label, forgets the corrections of these messages. All of them are recorded, or none."""
    by_digest = {identity(Reader(raw).entity): raw[:MESSAGE_BYTES] for raw in messages}
    with UserData.create(settings.state_dir) as user:
        filed = _whereabouts(settings, user) if label else {}
        with word_file_lock(settings.word_file):
            user.begin()
            before = user.labels()
            for digest, raw in by_digest.items():
                if label:
                    where = " ".join(sorted(filed.get(digest, ())))
                    user.add_correction(Correction(digest, label, where, TOKENIZER_VERSION), raw)
                    list_sender(user, Reader(raw).entity, digest, label, CORRECTION, settings)
                else:
                    user.remove_correction(digest)
                    user.remove_listings_from(digest)
            user.commit()
            in_effect = settings.learning != "static" and _apply(settings, user, {} if label else by_digest)
    changed = sum(before.get(digest) != label for digest in by_digest)
    return Outcome(changed, len(by_digest) - changed, in_effect)


def is_confident(verdict: Verdict) -> bool:
    """A list's verdict teaches nothing, since anyone can forge a sender."""
    certainty = {SPAM: verdict.probability, HAM: 1 - verdict.probability}.get(verdict.status, 0)
    return verdict.reason == "bayes" and certainty >= _CONFIDENT


def learn_from_verdict(settings: Settings, message: Message, verdict: Verdict) -> None:
    """The lesson lasts until the next --init, which goes by where the user has left the message."""
    digest = identity(message.entity)
    with (
        word_file_lock(settings.word_file, _DELIVERY_PATIENCE),
        WordFile(settings.word_file) as old,
        UserData.create(settings.state_dir, _DELIVERY_PATIENCE) as user,
    ):
        record = old.record(digest)
        if record.label or old.tokenizer != TOKENIZER_VERSION or user.corrected_message(digest):
            return
        with drafting(settings.word_file, from_copy=True) as draft:
            method = method_named(old.method, settings)
            draft.write_records({digest: teach(draft, method, tokenize(message), record, verdict.status)})
        if verdict.status == SPAM:
            user.begin()
            list_sender(user, message.entity, digest, SPAM, AUTOMATIC, settings)
            user.commit()


def cached_folders(settings: Settings) -> dict[str, CachedFolder]:
    """Nothing, if the cache is missing, busy or damaged: it only saves time."""
    if Cache.exists(settings.state_dir):
        with suppress(BuryspamError), Cache(settings.state_dir, _CACHE_PATIENCE) as cache:
            return cache.folders()
    return {}


def _whereabouts(settings: Settings, user: UserData) -> Mapping[bytes, set[str]]:
    """Where each message lies at this moment, so that --init can tell a later move from an earlier one."""
    from ..folders.stores import Stores
    from .roots import choose_roots, folders_under, last_roots
    from .scan import labels_of, survey

    roots = last_roots(settings, user) if user.roots(GOOD) else choose_roots(settings, user)
    try:
        with Stores(settings) as stores:
            return labels_of(survey(stores, folders_under(roots, stores), cached_folders(settings)).folders)
    except BuryspamError:
        return {}


def _apply(settings: Settings, user: UserData, forgotten: Mapping[bytes, bytes]) -> bool:
    """Also catches up on any correction that an earlier run stored, but was killed before it could apply."""
    corrected = user.labels()
    try:
        old = WordFile(settings.word_file)
    except UntrainedError:
        return _rebuild_from_cache(settings, settings.method, user, cached_folders(settings))
    with old:
        if old.tokenizer != TOKENIZER_VERSION:
            return False
        records = {digest: old.record(digest) for digest in (*corrected, *forgotten)}
    labels = {digest: corrected.get(digest, record.filed) for digest, record in records.items()}
    method = method_named(old.method, settings)
    changes = {
        digest: record
        for digest, record in records.items()
        if (record.label, record.taught) != (labels[digest], method.fits and digest in corrected)
    }
    # A fit cannot be taken back message by message.
    was_fitted = any(changes[digest].fitted not in (None, labels[digest]) for digest in changes.keys() & forgotten)
    if was_fitted and (cached := cached_folders(settings)) and _rebuild_from_cache(settings, old.method, user, cached):
        return True
    if changes:
        with drafting(settings.word_file, from_copy=True) as draft:
            for digest, record in changes.items():
                tokens = tokens_of(forgotten.get(digest) or user.corrected_message(digest))
                revised = teach(draft, method, tokens, record, labels[digest], by_folder=digest in forgotten)
                draft.write_records({digest: revised})
    return True


def _rebuild_from_cache(settings: Settings, method_name: str, user: UserData, cached: dict[str, CachedFolder]) -> bool:
    from .scan import labels_of, times_of

    method = method_named(method_name, settings)
    records = wanted_records(labels_of(list(cached.values())), user.labels(), method)
    if {record.label for record in records.values()} != {HAM, SPAM}:
        return False
    with Cache(settings.state_dir) as cache:
        rebuild(settings.word_file, method, records, TokenSource(cache, user, times_of(list(cached.values()))))
    return True
