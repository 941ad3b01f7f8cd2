"""All the user's mail, with its records, its labels and its tokens."""

from collections import Counter
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from functools import cached_property

from ..folders import LABELS
from ..model import HAM, SPAM
from ..settings import Settings
from ..store.cache import Cache, CachedFolder
from ..store.evidence import CORRECTED
from ..store.userdata import OWN, Kept, UserData
from .labels import Habits, Label, Reason, habits_of, label_of, senders_of
from .records import BOTH, NO_RECORD, Record, gathered, whereabouts
from .sources import TokenSource


class Samples:
    """As the folders were found, and as the database stood when this was made."""

    def __init__(self, settings: Settings, user: UserData, folders: Sequence[CachedFolder], cache: Cache | None = None):
        self.folders = folders
        self.records = gathered(folders, user.evidence())
        self.tokens = TokenSource(user, cache)
        self._kept: dict[bytes, Kept] = user.originals() | user.remembered()
        self._own = user.addresses_from(OWN).union(settings.my_addresses)

    @cached_property
    def habits(self) -> Habits:
        """They matter only to mail that we have judged and the user has not read."""
        is_needed = any(record.verdict and record.is_unread for record in self.records.values())
        return habits_of(self.records, self._kept, self._own) if is_needed else Habits()

    @cached_property
    def labels(self) -> dict[bytes, Label]:
        """Of every message, with those that are not learned."""
        habits = self.habits
        return {digest: label_of(record, habits) for digest, record in self.records.items()}

    @cached_property
    def learned(self) -> dict[bytes, str]:
        return {digest: label for digest, (label, _) in self.labels.items() if label}

    @cached_property
    def sizes(self) -> Counter[str]:
        """How many are learned under each label."""
        return Counter(self.learned.values())

    def tally(self, *reasons: Reason) -> Counter[str | None]:
        """How many messages have each label for one of these reasons."""
        return Counter(label for label, reason in self.labels.values() if reason in reasons)

    @property
    def remembered(self) -> dict[str, int]:
        """How many of each label are learned although they have left the folders."""
        tally = self.tally(Reason.REMEMBERED, Reason.RESCUED)
        return {HAM: tally[HAM], SPAM: tally[SPAM]}

    @property
    def duplicates(self) -> int:
        """Further copies of messages that are filed."""
        repeated = (record.copies for record in self.records.values() if len(record.copies) > 1)
        filed = (copies for copies in repeated if whereabouts(copies) in (HAM, SPAM, BOTH))
        return sum(sum(copy.folder.kind in LABELS for copy in copies) - 1 for copies in filed)

    def label(self, digest: bytes) -> Label:
        return label_of(self.records.get(digest, NO_RECORD), self.habits)

    def uncorrected_label(self, digest: bytes) -> str | None:
        copies, evidence = self.records[digest]
        others = {kind: evidence[kind] for kind in evidence.keys() - {CORRECTED}}
        return label_of(Record(copies, others), self.habits).label

    def arrived(self, digest: bytes) -> int:
        """Also of mail that has left the folders. 0 if it is not known."""
        record, kept = self.records[digest], self._kept.get(digest)
        return kept.arrived if kept and not record.copies else record.arrived

    def good_senders(self) -> set[str]:
        """The senders and mailing lists of the mail that counts as ham."""
        ham = {digest: self.records[digest] for digest, label in self.learned.items() if label == HAM}
        return senders_of(ham, self._kept)


@contextmanager
def last_samples(settings: Settings) -> Iterator[Samples]:
    """As of the last --init, with the evidence since. No file is made or changed."""
    with UserData.for_reading(settings.state_dir) as user, Cache(settings.state_dir, for_reading=True) as cache:
        yield Samples(settings, user, list(cache.folders().values()), cache)
