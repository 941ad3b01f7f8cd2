"""All the user's mail, with its records, its labels and its tokens."""

from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from functools import cached_property

from ..message.mime import parse
from ..model import HAM, SPAM
from ..settings import Settings
from ..store.cache import Cache, CachedFolder, pack
from ..store.records import Record
from ..store.userdata import OWN, WRITTEN_TO, UserData
from ..tokens.tokenizer import tokenize
from .labels import Habits, Label, Reason, label_of


class Samples:
    """Each part is read when it is first needed, so that to ask about one message costs little."""

    def __init__(self, settings: Settings, user: UserData, cache: Cache) -> None:
        self.settings, self.user, self.cache = settings, user, cache
        own, written_to = user.addresses_from(OWN).union(settings.my_addresses), user.addresses_from(WRITTEN_TO)
        self.habits = Habits(lambda: self.records.values(), own, written_to)

    def with_records(self, records: dict[bytes, Record]) -> "Samples":
        """As if these were the ones on file."""
        other = Samples(self.settings, self.user, self.cache)
        other.records = records
        return other

    @cached_property
    def records(self) -> dict[bytes, Record]:
        return self.user.records()

    @cached_property
    def folders(self) -> Sequence[CachedFolder]:
        """As the last --init found them, unless a later look has been put in their place."""
        return list(self.cache.folders().values())

    @cached_property
    def labels(self) -> dict[bytes, Label]:
        """Of every message, with those that are not learned."""
        return {digest: label_of(record, self.habits) for digest, record in self.records.items()}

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
        tally = self.tally(Reason.REMEMBERED)
        return {HAM: tally[HAM], SPAM: tally[SPAM]}

    def record(self, digest: bytes) -> Record:
        """A blank one if nothing is known of the message. It is looked up alone, unless all have been read."""
        return (self.records.get(digest) or Record(digest)) if "records" in vars(self) else self.user.record(digest)

    def label(self, digest: bytes) -> Label:
        return label_of(self.record(digest), self.habits)

    def latest_first(self, labels: Mapping[bytes, str | None]) -> list[list[bytes]]:
        """The ham among these, and then the spam."""
        digests = sorted(labels, key=lambda digest: (self.record(digest).arrived, digest), reverse=True)
        return [[digest for digest in digests if labels[digest] == label] for label in (HAM, SPAM)]

    def with_tokens(self) -> set[bytes]:
        """The messages whose tokens can be had."""
        return self.user.remembered() | self.user.originals() | self.cache.digests()

    def packed(self, digests: Sequence[bytes]) -> dict[bytes, bytes]:
        """The tokens of as many as can be had: from the memory, the cache, or a message's bytes in user.db."""
        found = self.cache.packed_tokens(digests) | self.user.remembered_tokens(digests)
        messages = ((digest, self.user.original(digest)) for digest in digests if digest not in found)
        self.cache.add_tokens(made := {digest: pack(tokenize(parse(raw))) for digest, raw in messages if raw})
        return found | made


@contextmanager
def last_samples(settings: Settings) -> Iterator[Samples]:
    """As of the last look at each message. No file is made or changed."""
    with UserData.for_reading(settings.state_dir) as user, Cache(settings.state_dir, for_reading=True) as cache:
        yield Samples(settings, user, cache)
