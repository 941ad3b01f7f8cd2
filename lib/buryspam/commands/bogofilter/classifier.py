"""Our judge and corrections, for a user whose only training may be the Junk and Not Junk buttons."""

from collections.abc import Iterable
from contextlib import suppress

from ...errors import BuryspamError, UntrainedError, UsageError
from ...judge.caution import is_enough_to_teach_itself
from ...judge.judge import Judge
from ...judge.verdict import UNSURE, Verdict
from ...message.mime import Reader, parse
from ...settings import Settings
from ...settings.rcfile import load_settings
from ...store.log import STAND_IN, note_activity
from ...store.userdata import corrected_labels
from ...tokens.identity import identity
from .options import Options


class Classifier:
    def __init__(self, options: Options) -> None:
        self._settings = _settings(options)
        self._judge = Judge(self._settings, for_many=options.is_bulk or "M" in options.letters)
        self._learns = "u" in options.letters
        note_activity(self._settings.state_dir, STAND_IN)

    def verdict(self, raw: bytes) -> Verdict | None:
        """None if nothing has been learned yet."""
        try:
            explained = self._judge.explain(message := parse(raw))
        except UntrainedError:
            return None
        if self._learns and explained.verdict.status != UNSURE and not explained.is_certain:
            from ...learning.automatic import learn_from_verdict

            with suppress(BuryspamError):  # The verdict matters more.
                if is_enough_to_teach_itself(self._judge.knowledge.totals):
                    learn_from_verdict(self._settings._replace(learning="light"), message, explained.verdict)
        return explained.verdict


def register(messages: Iterable[bytes], options: Options) -> None:
    """Learning replaces an earlier label, so -Ns and -Sn need nothing more than -s and -n."""
    from ...learning.corrections import correct

    settings = load_settings()
    if not options.register:
        labels, label = corrected_labels(settings.state_dir), options.unregister
        messages = [raw for raw in messages if labels.get(identity(Reader(raw).entity), label) == label]
    correct(settings, messages, options.register)


def _settings(options: Options) -> Settings:
    settings = load_settings()
    if options.spam_cutoff is not None:
        settings = settings._replace(threshold=min(max(options.spam_cutoff, 1e-6), 1))
    if options.ham_cutoff is not None:
        if options.ham_cutoff > settings.threshold_for(settings.method):
            raise UsageError("-o: the cut-off for ham is above that for spam")
        settings = settings._replace(unsure_threshold=options.ham_cutoff or None)
    return settings
