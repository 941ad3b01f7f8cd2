"""Our judge and corrections, for a user whose only training may be the Junk and Not Junk buttons."""

from collections.abc import Iterable
from contextlib import nullcontext, suppress

from ...errors import BuryspamError, UntrainedError, UsageError
from ...judge.caution import is_enough_to_teach_itself
from ...judge.judge import Judge
from ...judge.lists import is_by_hand
from ...judge.verdict import UNSURE, Verdict
from ...message.mime import Message, Reader, parse
from ...model import SPAM
from ...settings import Settings
from ...settings.rcfile import load_settings
from ...store.log import STAND_IN, note_activity
from ...store.userdata import UserData, corrected_labels
from ...tokens.identity import identity
from .answers import NO_IDEA
from .options import Options


class Classifier:
    def __init__(self, options: Options, *, for_many: bool) -> None:
        self._settings = _settings(options)
        self._judge = Judge(self._settings, for_many=for_many)
        self._labels = corrected_labels(self._settings.state_dir) if not _has_folders(self._settings) else {}
        self._learns = "u" in options.letters
        note_activity(self._settings.state_dir, STAND_IN)

    def verdict(self, raw: bytes) -> Verdict:
        if not raw.strip():
            return NO_IDEA
        message = parse(raw)
        try:
            explained = self._judge.explain(message)
        except UntrainedError:
            return NO_IDEA
        verdict = explained.verdict
        if explained.listing and is_by_hand(explained.listing):
            return verdict
        if label := self._correction(message):
            return verdict._replace(status=label, probability=float(label == SPAM))
        if self._learns and verdict.status != UNSURE and self._can_teach_itself():
            from ...learning.automatic import learn_from_verdict

            with suppress(BuryspamError):  # The word file may be busy, and the verdict matters more.
                learn_from_verdict(self._settings._replace(learning="light"), message, verdict)
        return verdict

    def _can_teach_itself(self) -> bool:
        try:
            return is_enough_to_teach_itself(self._judge.require_word_file().knowledge.totals)
        except UntrainedError:
            return False

    def _correction(self, message: Message) -> str | None:
        """Where no sender is blocked, this is what makes a button hold for the message itself."""
        if not self._labels:
            return None
        return self._labels.get(identity(message.entity))


def register(messages: Iterable[bytes], options: Options) -> None:
    """Learning replaces an earlier label, so -Ns and -Sn need nothing more than -s and -n."""
    from ...learning.corrections import correct

    settings = load_settings()
    if not options.register:
        labels, label = corrected_labels(settings.state_dir), options.unregister
        messages = [raw for raw in messages if labels.get(identity(Reader(raw).entity), label) == label]
    correct(settings, messages, options.register)


def _has_folders(settings: Settings) -> bool:
    with UserData.existing(settings.state_dir) or nullcontext() as user:
        return bool(user and user.has_roots())


def _settings(options: Options) -> Settings:
    settings = load_settings()
    if options.spam_cutoff is not None:
        settings = settings._replace(threshold=min(max(options.spam_cutoff, 1e-6), 1))
    if options.ham_cutoff is not None:
        if options.ham_cutoff > settings.threshold_for(settings.method):
            raise UsageError("-o: the cut-off for ham is above that for spam")
        settings = settings._replace(unsure_threshold=options.ham_cutoff or None)
    return settings
