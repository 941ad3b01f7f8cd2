"""Stored mail that may lie in the wrong folder, and how a report names it so that the user can find it."""

from collections.abc import Collection, Sequence
from contextlib import suppress
from datetime import date
from typing import NamedTuple

from ...errors import StorageError
from ...folders import LABELS
from ...judge.knowledge import Knowledge
from ...learning.labelled import Samples
from ...learning.labels import Reason
from ...model import HAM, SPAM
from ...store.cache import CachedFolder, Place, unpack
from ...tokens import Tokens

MISFILED_REMEDY = "Move each to where it belongs, or say which is right in buryspam --review."
_SUBJECT_WORDS = 10


class Suspect(NamedTuple):
    label: str | None  # What it is learned as.
    folder: str
    date: str | None
    sender: str
    subject: str

    def __str__(self) -> str:
        return "  ".join(filter(None, (self.date, self.folder, self.sender, self.subject)))


def misfiled(samples: Samples, knowledge: Knowledge, among: Collection[bytes] | None = None) -> list[bytes]:
    return [digest for digest in among or samples.records if samples.label(digest).reason is Reason.SPAMLIKE]


def cached_tokens(samples: Samples, digests: Sequence[bytes]) -> dict[bytes, Tokens]:
    """Of as many as can be had. A report goes on without the rest."""
    with suppress(StorageError):
        return {digest: unpack(packed) for digest, packed in samples.tokens.packed(digests).items()}
    return {}


def filed_copies(samples: Samples, digest: bytes) -> list[tuple[CachedFolder, Place]]:
    """Those in folders of good mail or of spam. The ones that gave the message its label come first."""
    copies, label = samples.places(digest), samples.label(digest).label
    return sorted((each for each in copies if each[0].kind in LABELS), key=lambda each: LABELS[each[0].kind] != label)


def suspect(samples: Samples, digest: bytes, subject: str = "") -> Suspect:
    """Of a message that lies in a folder. No mail is read, so with no subject given, its cached words stand in."""
    folder, place, *_ = filed_copies(samples, digest)[0]
    day = date.fromtimestamp(place.time).isoformat() if place.time else None
    words = subject.split() or [
        word for tokens in cached_tokens(samples, [digest]).values() for word in tokens.subject()
    ]
    sender = place.sender
    return Suspect(samples.label(digest).label or HAM, folder.name, day, sender, " ".join(words[:_SUBJECT_WORDS]))


def looks_like(label: str | None) -> str:
    """Of a misfiled message that is learned under this label."""
    return "good mail" if label == SPAM else "spam"
