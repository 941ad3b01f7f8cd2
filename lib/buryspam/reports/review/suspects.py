"""Stored mail that may lie in the wrong folder, and how a report names it so that the user can find it."""

from collections.abc import Collection, Sequence
from contextlib import suppress
from datetime import date
from heapq import nlargest
from typing import NamedTuple

from ...errors import StorageError
from ...folders import ANSWERED, FLAGGED
from ...judge.enough import HANDFUL
from ...judge.knowledge import OWN, Knowledge
from ...learning.labelled import Samples
from ...learning.labels import Reason
from ...learning.records import NO_RECORD, Copy
from ...methods import method_named
from ...model import HAM, SPAM
from ...store.cache import unpack
from ...store.evidence import MOVE
from ...tokens import TOKENIZER_VERSION, Tokens
from .held_out import spam_among

MISFILED_REMEDY = "Move each to where it belongs, or say which is right in buryspam --review."
_SUBJECT_WORDS = 10
_MOST_HELD_OUT = 1000  # Of the newest good messages. Each takes about a millisecond.


class Suspect(NamedTuple):
    label: str | None  # What it is learned as.
    folder: str
    date: str | None
    sender: str
    subject: str

    def __str__(self) -> str:
        return "  ".join(filter(None, (self.date, self.folder, self.sender, self.subject)))


def misfiled(samples: Samples, knowledge: Knowledge, among: Collection[bytes] | None = None) -> list[bytes]:
    """What the rest of the mail contradicts, the plainest first, less what the user has since moved or corrected."""
    if not (word_file := knowledge.files.get(OWN)):
        return []

    def is_unsettled(digest: bytes) -> bool:
        label, reason = samples.label(digest)
        is_as_counted = label is not None and label == word_file.counted(digest).label
        return is_as_counted and reason is not Reason.CORRECTED and bool(filed_copies(samples, digest))

    method = method_named(word_file.method, knowledge.method.settings)
    if method.fits or word_file.tokenizer != TOKENIZER_VERSION or min(word_file.totals[:2]) <= HANDFUL:
        return []
    ham = (digest for digest in among or samples.records if _is_unvouched_ham(samples, digest))
    newest = list(filter(is_unsettled, nlargest(_MOST_HELD_OUT, ham, key=samples.arrived)))
    return spam_among(cached_tokens(samples, newest), method, word_file)


def _is_unvouched_ham(samples: Samples, digest: bytes) -> bool:
    """What the user has rescued, answered or flagged is good, however it looks."""
    record = samples.records.get(digest, NO_RECORD)
    is_vouched = record.verdict == SPAM or record.has(ANSWERED) or record.has(FLAGGED) or MOVE in record.evidence
    return bool(record.copies) and not is_vouched and samples.label(digest).label == HAM


def cached_tokens(samples: Samples, digests: Sequence[bytes]) -> dict[bytes, Tokens]:
    """Of as many as can be had. A report goes on without the rest."""
    with suppress(StorageError):
        return {digest: unpack(packed) for digest, packed in samples.tokens.packed(digests).items()}
    return {}


def filed_copies(samples: Samples, digest: bytes) -> list[Copy]:
    """Those in folders of good mail or of spam. The ones that gave the message its label come first."""
    copies = samples.records[digest].copies if digest in samples.records else ()
    label = samples.label(digest).label
    return sorted((copy for copy in copies if copy.label), key=lambda copy: copy.label != label)


def suspect(samples: Samples, digest: bytes, subject: str = "") -> Suspect:
    """Of a message that lies in a folder. No mail is read, so with no subject given, its cached words stand in."""
    folder, place, *_ = filed_copies(samples, digest)[0]
    day = date.fromtimestamp(place.time).isoformat() if place.time else None
    words = subject.split() or [
        word for tokens in cached_tokens(samples, [digest]).values() for word in tokens.subject()
    ]
    sender = place.senders.partition(" ")[0]
    return Suspect(samples.label(digest).label, folder.name, day, sender, " ".join(words[:_SUBJECT_WORDS]))


def looks_like(label: str | None) -> str:
    """Of a misfiled message that is learned under this label."""
    return "good mail" if label == SPAM else "spam"
