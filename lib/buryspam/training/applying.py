"""Makes the word file follow the stored corrections at once, without reading the folders."""

from collections import Counter
from collections.abc import Mapping

from ..errors import UntrainedError
from ..methods import method_named
from ..model import HAM, SPAM, Totals
from ..settings import Settings
from ..store.cache import Cache, cached_folders, unpack
from ..store.drafts import drafting
from ..store.memory import Memory
from ..store.userdata import UserData
from ..store.wordfile import Record, WordFile
from .building import rebuild
from .labels import labels, whereabouts
from .overlays import correct_borrowed
from .sources import TokenSource, tokens_of
from .teaching import teach
from .updating import is_enough, records_for

_REFIT_SHARE = 0.2


def apply_corrections(settings: Settings, user: UserData, memory: Memory, forgotten: Mapping[bytes, bytes]) -> bool:
    """Whether they are now in effect. Also catches up on any that a killed run stored but did not apply."""
    corrected, gone = user.labels(), memory.forgotten()
    try:
        old = WordFile(settings.word_file)
    except UntrainedError:
        has_borrowed = correct_borrowed(method_named(settings.method, settings), user)
        return _rebuild(settings, settings.method, user, memory, may_lose_folders=True) or has_borrowed
    with old:
        records = {digest: old.record(digest) for digest in (*corrected, *forgotten)}
    method = method_named(old.method, settings)
    correct_borrowed(method, user)
    wanted = {
        digest: corrected.get(digest, None if digest in gone else record.filed) for digest, record in records.items()
    }
    changes = {
        digest: record
        for digest, record in records.items()
        if (record.label, record.taught) != (wanted[digest], method.fits and digest in corrected)
    }
    # A fit cannot be taken back message by message.
    was_fitted = any(changes[digest].fitted not in (None, wanted[digest]) for digest in changes.keys() & forgotten)
    is_outdated = not old.is_built_for(method.name, method.fit_settings())
    needs_rebuild = was_fitted or is_outdated or (method.fits and _outgrow_fit(corrected, records, old.totals))
    if changes and not (needs_rebuild and _rebuild(settings, old.method, user, memory, not user.has_roots())):
        messages = {digest: forgotten.get(digest) or user.corrected_message(digest) for digest in changes}
        remembered = memory.packed_tokens(list(changes))
        with drafting(settings.word_file, from_copy=True) as draft:
            for digest, record in changes.items():
                if digest in remembered:  # It was counted by those tokens, which an older tokenizer may have made.
                    record = teach(draft, method, unpack(remembered[digest]), record._replace(filed=None), None)
                record = record._replace(filed=None) if digest in gone else record
                tokens = tokens_of(messages[digest])
                revised = teach(draft, method, tokens, record, wanted[digest], by_folder=digest in forgotten)
                draft.write_records({digest: revised})
    memory.drop(changes)
    return True


def _outgrow_fit(corrected: Mapping[bytes, str], records: Mapping[bytes, Record], totals: Totals) -> bool:
    """Where corrections are much of the training there may be no nightly --init, so they must bring the next fit."""
    if len(corrected) < _REFIT_SHARE * (totals.good + totals.bad):
        return False
    unfitted = Counter(label for digest, label in corrected.items() if records[digest].fitted != label)
    return unfitted[HAM] >= _REFIT_SHARE * totals.good or unfitted[SPAM] >= _REFIT_SHARE * totals.bad


def _rebuild(settings: Settings, method_name: str, user: UserData, memory: Memory, may_lose_folders: bool) -> bool:
    """From the folders as the cache has them, if it has, and if there is enough mail."""
    folders = list(cached_folders(settings.state_dir).values())
    if not (folders or may_lose_folders):
        return False
    corrected, gone = user.labels(), memory.forgotten()
    where = {digest: place for digest, place in whereabouts(folders).items() if digest not in gone}
    remembered = {digest: message.label for digest, message in memory.messages().items() if digest not in gone}
    wanted = labels(where, corrected, remembered)
    method = method_named(method_name, settings)
    if not is_enough(wanted, method):
        return False
    with Cache(settings.state_dir) as cache:
        cache.drop_old_tokens(corrected)
        if not may_lose_folders and cache.old_tokens():  # Only --init can read that mail again.
            return False
        rebuild(settings.word_file, method, records_for(wanted, method), TokenSource(cache, user, memory, folders))
    return True
