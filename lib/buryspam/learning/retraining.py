"""Brings the word file into line with the labels, by the least work."""

from collections import Counter
from collections.abc import Iterable, Mapping

from ..errors import DamagedError, NewerFormatError, SettingsError, UntrainedError
from ..judge.caution import is_enough_to_build
from ..methods import method_named
from ..methods.base import Method
from ..model import HAM, SPAM
from ..progress import Progress, no_progress
from ..settings import Settings
from ..store.borrowed import borrowed_paths
from ..store.cache import Cache, unpack
from ..store.drafts import drafting, word_file_lock
from ..store.records import CORRECTED, Record
from ..store.userdata import UserData
from ..store.wordfile import Counted, WordFile
from ..tokens import Tokens
from ..tokens.sender import Sender
from .amending import Amendment, amend, drop_private_terms
from .labelled import Samples
from .rebuilding import rebuild

UNCHANGED, UPDATED, REBUILT = "unchanged", "updated", "rebuilt"
_SMALL_CHANGE = 0.2  # Of all messages. Beyond it, counting everything again is the quicker.
_ABSENT = Counted(None)

_Ledger = Mapping[bytes, Counted]


def retrain_all(
    method: Method, samples: Samples, full_tokens: Mapping[bytes, bytes], must_rebuild: bool, progress: Progress
) -> str:
    """For --init, which holds the lock. The `full_tokens` are of mail that is now remembered with fewer."""
    if not _is_enough(samples, method):
        return UNCHANGED
    if ledger := {} if must_rebuild else _usable_ledger(method):
        labels = _labels_with_tokens(samples)
        changes = _changes(method, samples, ledger, dict.fromkeys(ledger) | labels)
        shortened = _shortened(samples, full_tokens)
        if not (changes or shortened):
            return UNCHANGED
        is_small = len(changes) <= _SMALL_CHANGE * len(labels) and not _is_fit_due(method, {**ledger, **changes})
        if is_small and _amend(method, samples, ledger, changes, shortened):
            return UPDATED
    _rebuild(method, samples, progress)
    return REBUILT


def retrain(settings: Settings, user: UserData, acted_on: Iterable[bytes] = ()) -> bool:
    """Between two runs of --init, for these messages and all whose bytes are kept, as after a run that was killed.

    False if their labels cannot take effect until there is more mail or an --init.
    """
    with word_file_lock(settings.word_file), Cache(settings.state_dir, for_reading=True) as cache:
        samples, originals = Samples(settings, user, cache), user.originals()
        labels = {digest: samples.label(digest).label for digest in originals.union(acted_on)}
        _note_authors(user, samples, sorted(originals))
        is_followed = _follow(settings, user, cache, samples, labels)
        unlearned = {digest for digest in labels if not labels[digest]}
        uncorrected = sorted(originals - user.labels().keys())
        if is_followed or not user.has_roots():
            with user.transaction():
                forgotten = [digest for digest in unlearned if not samples.record(digest).kept]
                user.erase(originals=unlearned.union(cache.packed_tokens(uncorrected)), remembered=forgotten)
    return is_followed or bool(borrowed_paths(settings))


def _note_authors(user: UserData, samples: Samples, digests: Iterable[bytes]) -> None:
    """Of mail that no --init has read, since what the user did to it bears on its sender at once."""
    packed = samples.tokens.packed([digest for digest in digests if not user.record(digest).sender])
    found = {digest: Sender.from_facts(unpack(each).facts) for digest, each in packed.items()}
    with user.transaction():
        user.put(user.record(key)._replace(sender=each.address, author=each.identity) for key, each in found.items())


def _follow(
    settings: Settings, user: UserData, cache: Cache, samples: Samples, labels: Mapping[bytes, str | None]
) -> bool:
    """The method is the word file's, since only --init changes that."""

    def try_to_rebuild(method: Method) -> bool:
        """Only --init can read the mail again, if the cache has lost it."""
        if can_rebuild := (bool(cache.saved_at()) or not user.has_roots()) and _is_enough(samples, method):
            _rebuild(method, samples, no_progress)
        return can_rebuild

    try:
        old = WordFile(settings.word_file)
    except UntrainedError:
        return try_to_rebuild(method_named(settings.method, settings))
    with old:
        method, ledger = method_named(old.method, settings), {digest: old.counted(digest) for digest in labels}
        if not (changes := _changes(method, samples, ledger, labels)):
            return True
        # Where corrections are much of the training there may be no nightly --init, so they must bring the next fit.
        is_only_teacher = len(labels) >= _SMALL_CHANGE * (old.totals.good + old.totals.bad)
        needs_rebuild = (
            not old.is_built_for(method.name, method.fit_settings())
            or any(_undoes_fit(ledger[digest], after) for digest, after in changes.items())
            or (is_only_teacher and _is_fit_due(method, old.ledger() | changes))
        )
    return (needs_rebuild and try_to_rebuild(method)) or _amend(method, samples, ledger, changes)


def _changes(
    method: Method, samples: Samples, ledger: _Ledger, labels: Mapping[bytes, str | None]
) -> dict[bytes, Counted]:
    """How each message is to be counted, if it is not counted so."""
    changes = {}
    for digest, label in labels.items():
        before = ledger.get(digest, _ABSENT)
        pulls = method.fits and _is_correction(samples.record(digest), label, before.fitted)
        if (label, pulls) != (before.label, before.pulls):
            changes[digest] = Counted(label, fitted=before.fitted, pulls=pulls)
    return changes


def _shortened(samples: Samples, full_tokens: Mapping[bytes, bytes]) -> list[tuple[Tokens, Tokens]]:
    kept = samples.tokens.packed(list(full_tokens))
    return [(unpack(full), unpack(kept[digest])) for digest, full in full_tokens.items() if full != kept[digest]]


def _is_correction(record: Record, label: str | None, fitted: str | None) -> bool:
    """Whether the user has said so outright, or has acted against our verdict or against the last fit."""
    if not label or record.act_label != label:
        return False
    is_against_verdict = bool(record.verdict) and (record.verdict == SPAM) != (label == SPAM)
    return record.act == CORRECTED or is_against_verdict or fitted not in (None, label)


def _undoes_fit(before: Counted, after: Counted) -> bool:
    """A correction that has gone into a fit cannot be taken back alone."""
    return before.pulls and not after.pulls and after.fitted not in (None, after.label)


def _is_fit_due(method: Method, ledger: _Ledger) -> bool:
    fitted = Counter(each.fitted for each in ledger.values() if each.fitted)
    changed = Counter(each.label or each.fitted or "" for each in ledger.values() if each.label != each.fitted)
    return method.is_fit_due(fitted, changed)


def _amend(
    method: Method, samples: Samples, ledger: _Ledger, changes: _Ledger, shortened: Iterable[tuple[Tokens, Tokens]] = ()
) -> bool:
    """Changes only the rows of these messages, if their tokens can be had."""
    if len(packed := samples.tokens.packed(sorted(changes))) < len(changes):
        return False
    with drafting(method.settings.word_file, from_copy=True) as draft:
        for full, kept in shortened:
            drop_private_terms(draft, method, full, kept)
        amend(
            draft,
            method,
            (
                Amendment(each, unpack(packed[each]), ledger.get(each, _ABSENT), changes[each])
                for each in sorted(changes)
            ),
        )
    return True


def _rebuild(method: Method, samples: Samples, progress: Progress) -> None:
    ledger = {
        digest: Counted(label, fitted=label, pulls=_is_correction(samples.record(digest), label, label))
        if method.fits
        else Counted(label)
        for digest, label in _labels_with_tokens(samples).items()
    }
    rebuild(method, ledger, samples, progress)


def _labels_with_tokens(samples: Samples) -> dict[bytes, str]:
    """--sort may have seen mail that no --init has read yet."""
    with_tokens = samples.tokens.digests()
    return {digest: label for digest, label in samples.learned.items() if digest in with_tokens}


def _is_enough(samples: Samples, method: Method) -> bool:
    return is_enough_to_build(samples.sizes[HAM], samples.sizes[SPAM], method)


def _usable_ledger(method: Method) -> dict[bytes, Counted]:
    try:
        with WordFile(method.settings.word_file) as old:
            if not old.is_built_for(method.name, method.fit_settings()):
                return {}
            old.verify()
            return old.ledger()
    except (UntrainedError, NewerFormatError):
        return {}
    except DamagedError:
        _check_not_mail(method.settings.word_file)
        return {}


def _check_not_mail(path: str) -> None:
    """A damaged word file is replaced, but a slip in the settings must not cost a mailbox."""
    from ..folders.reading import is_mail, read_messages
    from ..message.mime import Reader

    if any(is_mail(Reader(stored.raw).entity) for stored in read_messages(path, single=True)):
        raise SettingsError(f"{path} holds mail, so it will not be replaced. Set word_file to another path.")
