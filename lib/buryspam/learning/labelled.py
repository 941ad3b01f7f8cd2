"""All the user's mail, with its records, its labels and its tokens."""

import time
from collections import Counter
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from functools import cached_property

from ..model import HAM, SPAM
from ..parallel import batches
from ..settings import Settings
from ..store.cache import Cache, CachedFolder, DamagedCacheError, Place, pack
from ..store.records import Record
from ..store.userdata import OWN, WRITTEN_TO, UserData
from ..tokens import Tokens
from .labels import Habits, Label, Reason, label_of

_STREAMED_AT_ONCE = 999


class TokenSource:
    """A message's tokens come from the memory, the cache, or its bytes in user.db."""

    def __init__(self, user: UserData, cache: Cache | None = None) -> None:
        self._user, self._cache = user, cache

    def digests(self) -> set[bytes]:
        return self._user.remembered() | self._user.originals() | (self._cache.digests() if self._cache else set())

    def packed(self, digests: Sequence[bytes]) -> dict[bytes, bytes]:
        """Of as many as can be had. A corrected message's are made once, and then wait in the cache."""
        found = (self._cache.packed_tokens(digests) if self._cache else {}) | self._user.remembered_tokens(digests)
        messages = ((digest, self._user.original(digest)) for digest in digests if digest not in found)
        made = {digest: pack(tokens_of(raw)) for digest, raw in messages if raw}
        if made and self._cache and not self._cache.is_for_reading:
            self._cache.add_tokens(made.items())
        return found | made

    def all_packed(self, digests: Sequence[bytes]) -> list[bytes]:
        found = self.packed(digests)
        if len(found) < len(digests):
            raise DamagedCacheError(f"the cache lacks some of its messages. {Cache.remedy}")
        return [found[digest] for digest in digests]

    def stream(self, digests: Sequence[bytes]) -> Iterator[bytes]:
        for some in batches(digests, _STREAMED_AT_ONCE):
            yield from self.packed(some).values()


class Samples:
    """Each part is read when it is first needed, so that to ask about one message costs little."""

    def __init__(
        self,
        settings: Settings,
        user: UserData,
        cache: Cache | None = None,
        *,
        seen: Sequence[CachedFolder] | None = None,
        records: dict[bytes, Record] | None = None,
    ) -> None:
        """With the folders as they have just been `seen`, it is as if that had been noted."""
        self._user, self._cache, self._records, self._seen = user, cache, records, seen
        self.tokens = TokenSource(user, cache)
        own, written_to = user.addresses_from(OWN).union(settings.my_addresses), user.addresses_from(WRITTEN_TO)
        self.habits = Habits(lambda: self.records.values(), own, written_to)
        if seen is not None:
            from .observer import Look, observe

            look = Look(seen, time.time(), list(cache.folders().values()) if cache else [])
            self._records = self.records | observe(self.records, look, self.habits)
            self.habits = Habits(lambda: self.records.values(), own, written_to)

    @property
    def records(self) -> dict[bytes, Record]:
        if self._records is None:
            self._records = self._user.records()
        return self._records

    @cached_property
    def folders(self) -> Sequence[CachedFolder]:
        """As they were seen, or as the last --init found them."""
        return self._seen or (list(self._cache.folders().values()) if self._cache else [])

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
        """A blank one if nothing is known of the message."""
        return self._user.record(digest) if self._records is None else self._records.get(digest) or Record(digest)

    def label(self, digest: bytes) -> Label:
        return label_of(self.record(digest), self.habits)

    def arrived(self, digest: bytes) -> int:
        """0 if it is not known."""
        return self.record(digest).arrived

    def places(self, digest: bytes) -> list[tuple[CachedFolder, Place]]:
        """Of each copy. The folders may come without their places."""
        if self._seen or not self._cache or "folders" in vars(self):
            return self._places.get(digest, [])
        folders = self._cache.folders(with_places=False)
        return [(folders[path], place) for path, place in self._cache.places(digest)]

    @cached_property
    def _places(self) -> dict[bytes, list[tuple[CachedFolder, Place]]]:
        found: dict[bytes, list[tuple[CachedFolder, Place]]] = {}
        for folder in self.folders:
            for place in folder.places:
                found.setdefault(place.digest, []).append((folder, place))
        return found


@contextmanager
def last_samples(settings: Settings) -> Iterator[Samples]:
    """As of the last look at each message. No file is made or changed."""
    with UserData.for_reading(settings.state_dir) as user, Cache(settings.state_dir, for_reading=True) as cache:
        yield Samples(settings, user, cache)


def tokens_of(raw: bytes) -> Tokens:
    from ..message.mime import parse
    from ..tokens.tokenizer import tokenize

    return tokenize(parse(raw))
