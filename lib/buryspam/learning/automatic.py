"""What delivery learns from its own verdicts. That is not the user's word, so it is no act and does not last."""

from contextlib import suppress

from ..errors import BusyError, UntrainedError
from ..judge.verdict import Verdict
from ..message.mime import Message
from ..methods import method_named
from ..model import HAM, SPAM
from ..settings import Settings
from ..store.drafts import drafting, word_file_lock
from ..store.userdata import UserData
from ..store.wordfile import WordFile
from ..tokens import TOKENIZER_VERSION
from ..tokens.identity import identity
from ..tokens.tokenizer import tokenize
from .amending import amend, as_corrected

_CONFIDENT = 0.999
_DELIVERY_PATIENCE = 0.5


def is_confident(verdict: Verdict) -> bool:
    """A list's verdict teaches nothing, since anyone can forge a sender."""
    certainty = {SPAM: verdict.probability, HAM: 1 - verdict.probability}.get(verdict.status, 0)
    return verdict.reason == "bayes" and certainty >= _CONFIDENT


def learn_from_verdict(settings: Settings, message: Message, verdict: Verdict) -> None:
    """It counts until the next --init, which goes by what the user has done. A busy word file learns nothing."""
    digest = identity(message.entity)
    with (
        suppress(BusyError, UntrainedError),  # With no word file of their own, the verdict was a borrowed one.
        word_file_lock(settings.word_file, _DELIVERY_PATIENCE),
        WordFile(settings.word_file) as old,
        UserData.existing(settings.state_dir, _DELIVERY_PATIENCE) or UserData.in_memory() as user,
    ):
        before = old.counted(digest)
        if before.label or old.tokenizer != TOKENIZER_VERSION or user.record(digest).act:
            return
        with drafting(settings.word_file, from_copy=True) as draft:
            method = method_named(old.method, settings)
            amend(draft, method, [(digest, tokenize(message), as_corrected(before, verdict.status, method))])
