"""Brings the word file into line with the labels, by the least work."""

from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from contextlib import nullcontext, suppress

from ..errors import DamagedError, NewerFormatError, SettingsError, UntrainedError
from ..folders.reading import is_mail, read_messages
from ..judge.caution import is_enough_to_build
from ..message.mime import Reader
from ..methods import method_named
from ..methods.base import Method
from ..model import HAM, SPAM
from ..progress import Progress, no_progress
from ..settings import Settings
from ..store.cache import Cache, unpack
from ..store.drafts import drafting, word_file_lock
from ..store.records import CORRECTED, Record
from ..store.userdata import UserData
from ..store.wordfile import Counted, WordFile, borrowed_paths
from ..tokens.sender import Sender
from .amending import amend
from .labelled import Samples
from .rebuilding import rebuild

UNCHANGED, UPDATED, REBUILT = "unchanged", "updated", "rebuilt"
_SMALL_CHANGE = 0.2  # Of all messages. Beyond it, counting everything again is the quicker.
_Ledger = Mapping[bytes, Counted]


def retrain_all(samples: Samples, full_tokens: Mapping[bytes, bytes], must_rebuild: bool, progress: Progress) -> str:
    """For --init, which holds the lock. The `full_tokens` are of mail that is now remembered with fewer."""
    method, labels = method_named(samples.settings.method, samples.settings), _labels_with_tokens(samples)
    if not is_enough_to_build(samples.sizes[HAM], samples.sizes[SPAM], method):
        return UNCHANGED
    kept = samples.packed(list(full_tokens))
    shortened = [(full, kept[digest]) for digest, full in full_tokens.items() if full != kept[digest]]
    with _sound_word_file(method) or nullcontext() as old:
        if old and not must_rebuild and (ledger := old.ledger()):  # A site's file has none.
            changes = _changes(method, samples, ledger, dict.fromkeys(ledger) | labels)
            if not (changes or shortened):
                return UNCHANGED
            if _is_amendable(method, old, ledger, changes) and _amend(method, samples, changes, shortened):
                return UPDATED
    _rebuild(method, samples, progress)
    return REBUILT


def retrain(settings: Settings, user: UserData, acted_on: Iterable[bytes] = ()) -> bool:
    """Between two runs of --init, for these messages and all whose bytes are kept, as after a run that was killed.

    False if their labels cannot take effect until there is more mail or an --init.
    """
    if settings.learning == "static":
        return False
    with word_file_lock(settings.word_file), Cache(settings.state_dir, for_reading=True) as cache:
        samples, originals = Samples(settings, user, cache), user.originals()
        labels = {digest: samples.label(digest).label for digest in originals.union(acted_on)}
        _note_authors(samples, sorted(originals))
        is_followed = _follow(samples, labels)
        if is_followed or not user.has_roots():
            unlearned = {digest for digest in labels if not labels[digest]}
            with user.transaction():
                forgotten = [digest for digest in unlearned if not samples.record(digest).kept]
                user.erase(originals=unlearned, remembered=forgotten)
    return is_followed or bool(borrowed_paths(settings))


def _note_authors(samples: Samples, digests: Iterable[bytes]) -> None:
    """Of mail that no --init has read, since what the user did to it bears on its sender at once."""
    user = samples.user
    packed = samples.packed([digest for digest in digests if not user.record(digest).sender])
    found = {digest: Sender.from_facts(unpack(each).facts) for digest, each in packed.items()}
    with user.transaction():
        user.put(user.record(key)._replace(sender=each.address, author=each.author) for key, each in found.items())


def _follow(samples: Samples, labels: Mapping[bytes, str | None]) -> bool:
    """The method is the word file's, since only --init changes that."""
    settings = samples.settings
    with suppress(UntrainedError), WordFile(settings.word_file) as old:
        method, ledger = method_named(old.method, settings), {digest: old.counted(digest) for digest in labels}
        if not (changes := _changes(method, samples, ledger, labels)):
            return True
        is_rebuilt = not _is_amendable(method, old, ledger, changes) and _try_to_rebuild(method, samples)
        return is_rebuilt or _amend(method, samples, changes)
    return _try_to_rebuild(method_named(settings.method, settings), samples)


def _try_to_rebuild(method: Method, samples: Samples) -> bool:
    """Only --init can read the mail again, if the cache has lost it."""
    has_all_mail = bool(samples.cache.saved_at()) or not samples.user.has_roots()
    if can_rebuild := has_all_mail and is_enough_to_build(samples.sizes[HAM], samples.sizes[SPAM], method):
        _rebuild(method, samples, no_progress)
    return can_rebuild


def _changes(
    method: Method, samples: Samples, ledger: _Ledger, labels: Mapping[bytes, str | None]
) -> dict[bytes, Counted]:
    """How each message is to be counted, if it is not counted so."""
    changes = {}
    for digest, label in labels.items():
        before = ledger.get(digest) or Counted()
        pulls = method.fits and _is_correction(samples.record(digest), label, before.fitted)
        if (label, pulls) != (before.label, before.pulls):
            changes[digest] = Counted(label, fitted=before.fitted, pulls=pulls)
    return changes


def _is_correction(record: Record, label: str | None, fitted: str | None) -> bool:
    """Whether the user has said so outright, or has acted against our verdict or against the last fit."""
    if not label or record.act_label != label:
        return False
    is_against_verdict = bool(record.verdict) and (record.verdict == SPAM) != (label == SPAM)
    return record.act == CORRECTED or is_against_verdict or fitted not in (None, label)


def _is_amendable(method: Method, old: WordFile, ledger: _Ledger, changes: _Ledger) -> bool:
    """Whether it is sound, and the lesser work, to change only these messages. The `ledger` has those looked at."""
    # A correction that has gone into a fit cannot be taken back alone.
    taken_back = (new for digest, new in changes.items() if digest in ledger and ledger[digest].pulls and not new.pulls)
    if any(each.fitted not in (None, each.label) for each in taken_back):
        return False
    few = _SMALL_CHANGE * (old.totals.good + old.totals.bad)
    if len(changes) > few or not old.is_built_for(method.name, method.fit_settings()):
        return False
    # A few corrections leave the next fit to --init. Where they are much of the training, there may be no --init.
    whole = {**old.ledger(), **changes}.values() if method.fits and len(ledger) >= few else ()
    fitted = Counter(each.fitted for each in whole if each.fitted)
    changed = Counter(each.label or each.fitted or "" for each in whole if each.label != each.fitted)
    return not method.is_fit_due(fitted, changed)


def _amend(method: Method, samples: Samples, changes: _Ledger, shortened: Sequence[tuple[bytes, bytes]] = ()) -> bool:
    """Changes only the rows of these messages, if their tokens can be had."""
    if len(packed := samples.packed(sorted(changes))) < len(changes):
        return False
    with drafting(method.settings.word_file, from_copy=True) as draft:
        for full, kept in shortened:  # What came of the words that only this message had goes too.
            remaining = set(method.terms(unpack(kept)))
            draft.drop_unless_others_have([term for term in method.terms(unpack(full)) if term not in remaining])
        amend(draft, method, ((digest, unpack(packed[digest]), changes[digest]) for digest in sorted(changes)))
    return True


def _rebuild(method: Method, samples: Samples, progress: Progress) -> None:
    def counted(record: Record, label: str) -> Counted:
        return Counted(label, label, _is_correction(record, label, label)) if method.fits else Counted(label)

    ledger = {digest: counted(samples.record(digest), label) for digest, label in _labels_with_tokens(samples).items()}
    rebuild(method, ledger, samples, progress)


def _labels_with_tokens(samples: Samples) -> dict[bytes, str]:
    """--sort may have seen mail that no --init has read yet."""
    with_tokens = samples.with_tokens()
    return {digest: label for digest, label in samples.learned.items() if digest in with_tokens}


def _sound_word_file(method: Method) -> WordFile | None:
    """One that was built for this method. A damaged one is replaced, but a slip in the settings must cost no mail."""
    path = method.settings.word_file
    try:
        with WordFile(path) as old:
            old.verify()
        return WordFile(path) if old.is_built_for(method.name, method.fit_settings()) else None
    except (UntrainedError, NewerFormatError):
        return None
    except DamagedError:
        if any(is_mail(Reader(stored.raw).entity) for stored in read_messages(path, single=True)):
            complaint = f"{path} holds mail, so it will not be replaced. Set word_file to another path."
            raise SettingsError(complaint) from None
        return None
