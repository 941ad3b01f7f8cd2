"""Brings the word file into line with the labels, by the least work. Whatever adds evidence calls `retrain`."""

from collections import Counter
from collections.abc import Iterator, Mapping
from functools import cache

from ..errors import DamagedError, NewerFormatError, SettingsError, UntrainedError
from ..judge.enough import is_enough_to_build
from ..methods import method_named
from ..methods.base import Method
from ..model import HAM, SPAM, Totals
from ..progress import Progress, no_progress
from ..settings import Settings
from ..store.borrowed import borrowed_paths
from ..store.cache import Cache, cached_folders, unpack
from ..store.drafts import drafting, word_file_lock
from ..store.evidence import FORGOTTEN, GONE
from ..store.userdata import UserData
from ..store.wordfile import Counted, WordFile
from ..tokens import TOKENIZER_VERSION
from .amending import Amendment, amend, as_corrected
from .labelled import Samples
from .labels import Reason
from .rebuilding import rebuild
from .sources import TokenSource

UNCHANGED, UPDATED, REBUILT = "unchanged", "updated", "rebuilt"
_SMALL_CHANGE = 0.2  # Of all messages. Beyond it, counting everything again is the quicker, and a fit is outgrown.
_ABSENT = Counted(None)

Changes = dict[bytes, tuple[Counted, Counted]]  # How each message is counted, and how it should be.


def retrain(
    settings: Settings, user: UserData, surveyed: Samples | None = None, progress: Progress = no_progress
) -> str | None:
    """What became of the word file, or None if the labels cannot take effect until there is more mail or an --init.

    Without the samples of a fresh survey only corrections are followed, also those that a killed run left over.
    """
    with word_file_lock(settings.word_file):
        if surveyed:
            method = method_named(settings.method, settings)
            outcome = _follow_survey(method, user, surveyed, progress)
        else:
            method, outcome = _follow_corrections(settings, user)
        user.purge()
    return outcome or (UNCHANGED if borrowed_paths(settings) else None)


def _follow_survey(method: Method, user: UserData, samples: Samples, progress: Progress) -> str | None:
    if not _is_enough(samples, method):
        return None
    ledger, wanted = _usable_ledger(method), _ledger_for(samples, method)
    if method.fits:
        ledger = {digest: counted._replace(pull=b"") for digest, counted in ledger.items()}
    differing = {digest for digest, _ in ledger.items() ^ wanted.items()} if ledger != wanted else set()
    # A message that is back from the memory has been read anew, and no longer has the tokens that were counted.
    is_reread = any(
        kept.tokenizer != TOKENIZER_VERSION and digest in wanted and GONE not in samples.records[digest].evidence
        for digest, kept in user.remembered().items()
    )
    if ledger and not is_reread:
        if not differing:
            return UNCHANGED
        changes = {digest: (ledger.get(digest, _ABSENT), wanted.get(digest, _ABSENT)) for digest in differing}
        is_small = not method.fits and len(changes) <= _SMALL_CHANGE * len(wanted)
        if is_small and _amend(method, user, samples.tokens, changes):
            return UPDATED
    rebuild(method, wanted, samples, progress)
    return REBUILT


def _follow_corrections(settings: Settings, user: UserData) -> tuple[Method, str | None]:
    """The method is the word file's, since only --init changes that."""
    try:
        old = WordFile(settings.word_file)
    except UntrainedError:
        method = method_named(settings.method, settings)
        return method, REBUILT if _rebuild_from_cache(method, user) else None
    method, corrected = method_named(old.method, settings), user.labels()
    with old:
        ledger = {digest: old.counted(digest) for digest in user.originals()}
    gone = {each.digest for each in user.evidence(FORGOTTEN) if each.value == GONE}
    remembered = user.remembered().keys() & ledger.keys()
    changes: Changes = {}
    for digest, before in ledger.items():
        after = before._replace(filed=None) if digest in gone or digest in remembered else before
        if digest in corrected:
            after = as_corrected(after, corrected[digest], method)
        else:
            after = after._replace(label=after.filed, pulls=False, pull=b"")
        if after != before._replace(pull=b""):
            changes[digest] = before, after
    if not changes:
        return method, UNCHANGED
    # A fit cannot be taken back message by message.
    undoes_fit = any(not after.pulls and after.fitted not in (None, after.label) for _, after in changes.values())
    needs_rebuild = (
        not old.is_built_for(method.name, method.fit_settings())
        or undoes_fit
        or (method.fits and _outgrow_fit(corrected, ledger, old.totals))
    )
    if needs_rebuild and _rebuild_from_cache(method, user):
        return method, REBUILT
    return method, UPDATED if _amend(method, user, TokenSource(user), changes) else None


def _outgrow_fit(corrected: Mapping[bytes, str], ledger: Mapping[bytes, Counted], totals: Totals) -> bool:
    """Where corrections are much of the training there may be no nightly --init, so they must bring the next fit."""
    if len(corrected) < _SMALL_CHANGE * (totals.good + totals.bad):
        return False
    unfitted = Counter(label for digest, label in corrected.items() if ledger[digest].fitted != label)
    return unfitted[HAM] >= _SMALL_CHANGE * totals.good or unfitted[SPAM] >= _SMALL_CHANGE * totals.bad


def _amend(method: Method, user: UserData, source: TokenSource, changes: Changes) -> bool:
    """Changes only the rows of these messages, if their tokens can be had."""
    digests = sorted(changes)
    if len(packed := source.packed(digests)) < len(digests):
        return False
    remembered = user.remembered_tokens(digests)

    def amendments() -> Iterator[Amendment]:
        for digest in digests:
            counted_tokens = unpack(remembered[digest]) if digest in remembered else None
            yield Amendment(digest, unpack(packed[digest]), *changes[digest], counted_tokens)

    with drafting(method.settings.word_file, from_copy=True) as draft:
        amend(draft, method, amendments())
    return True


def _rebuild_from_cache(method: Method, user: UserData) -> bool:
    """From the folders as the last --init found them, if the cache still has them and there is enough mail."""
    settings = method.settings
    folders = list(cached_folders(settings.state_dir).values())
    if user.has_roots() and not folders:
        return False
    with Cache(settings.state_dir) as cache:
        cache.drop_old_tokens(user.labels())
        samples = Samples(settings, user, folders, cache)
        # Only --init can read mail again.
        if not _is_enough(samples, method) or (user.has_roots() and cache.old_tokens()):
            return False
        rebuild(method, _ledger_for(samples, method), samples)
    return True


def _is_enough(samples: Samples, method: Method) -> bool:
    return is_enough_to_build(samples.sizes[HAM], samples.sizes[SPAM], method)


def _ledger_for(samples: Samples, method: Method) -> dict[bytes, Counted]:
    @cache
    def counted(label: str, filed: str | None, is_corrected: bool) -> Counted:
        return Counted(label, filed, label if method.fits else None, method.fits and is_corrected)

    return {
        digest: counted(label, samples.uncorrected_label(digest), True)
        if reason is Reason.CORRECTED
        else counted(label, label, False)
        for digest, (label, reason) in samples.labels.items()
        if label
    }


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
        check_not_mail(method.settings.word_file)
        return {}


def check_not_mail(path: str) -> None:
    """A damaged word file is replaced, but a slip in the settings must not cost a mailbox."""
    from ..folders.reading import is_mail, read_messages
    from ..message.mime import Reader

    if any(is_mail(Reader(stored.raw).entity) for stored in read_messages(path, single=True)):
        raise SettingsError(f"{path} holds mail, so it will not be replaced. Set word_file to another path.")
