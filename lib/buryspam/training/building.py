"""Brings the word file into line with the labels that the messages should have."""

import struct
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import Protocol

from ..methods.base import Example, Method
from ..model import HAM, SPAM, Counts, Model
from ..parallel import batches, cores, parallel_map
from ..store.cache import Cache, DamagedCacheError, pack, unpack
from ..store.drafts import drafting
from ..store.userdata import UserData
from ..store.wordfile import Record
from ..tokens import Tokens
from . import Progress, no_progress

_FEWEST_PER_SHARD, _MOST_PER_SHARD = 300, 4000


class Learner(Model, Protocol):
    def count(self, terms: list[str], label: str, step: int) -> None: ...

    def push(self, terms: list[str], amounts: Iterable[float]) -> None: ...


class TokenSource:
    """The tokens of filed mail are in the cache. Those of a correction can be made again from its message."""

    def __init__(self, cache: Cache, user: UserData) -> None:
        self._cache = cache
        self._user = user

    def packed(self, digests: Sequence[bytes]) -> dict[bytes, bytes]:
        """Of as many as can be had."""
        found = self._cache.packed_tokens(digests)
        for digest in digests:
            if digest not in found and (raw := self._user.corrected_message(digest)):
                found[digest] = pack(tokens_of(raw))
        return found

    def all_packed(self, digests: Sequence[bytes]) -> list[bytes]:
        found = self.packed(digests)
        if len(found) < len(digests):
            raise DamagedCacheError(f"the cache lacks some of its messages. {Cache.remedy}")
        return [found[digest] for digest in digests]


def tokens_of(raw: bytes) -> Tokens:
    from ..message.mime import parse
    from ..tokens.tokenizer import tokenize

    return tokenize(parse(raw))


def wanted_records(
    filed: Mapping[bytes, set[str]], corrected: Mapping[bytes, str], method: Method
) -> dict[bytes, Record]:
    """A correction outranks a folder. A message in folders of both kinds is ham, the safer mistake."""
    by_folder = {digest: HAM if HAM in labels else SPAM for digest, labels in filed.items()}
    return {
        digest: Record(
            label, by_folder.get(digest), label if method.fits else None, method.fits and digest in corrected
        )
        for digest, label in {**by_folder, **corrected}.items()
    }


def rebuild(
    path: str, method: Method, records: Mapping[bytes, Record], source: TokenSource, progress: Progress = no_progress
) -> None:
    counts = _count(method, records, source, progress)
    progress("Writing the word file", 0, 1)
    fit = method.fit(counts, _Examples(records, source) if method.fits else [])
    with drafting(path, from_copy=False) as draft:
        draft.fill(method.name, method.fit_settings(), counts, fit)
        draft.write_records(records)
        # A fit ignores the words that only one message has, and those may be just what a correction was about.
        taught = sorted(digest for digest, record in records.items() if record.taught)
        for digest, packed in zip(taught, source.all_packed(taught), strict=True):
            record = records[digest]
            draft.write_records({digest: teach(draft, method, unpack(packed), record, record.label)})


def teach(
    model: Learner, method: Method, tokens: Tokens, record: Record, label: str | None, *, by_folder: bool = False
) -> Record:
    """Takes back what `record` says was learned of a message, and learns it under `label`, if there is one."""
    terms = method.terms(tokens)
    if record.pull:
        model.push(terms, [-amount for (amount,) in struct.iter_unpack("!d", record.pull)])
    if record.label and record.label != label:
        model.count(terms, record.label, -1)
    if label and label != record.label:
        model.count(terms, label, 1)
    taught = bool(label) and method.fits and not by_folder
    pull = method.pull(tokens, label, model) if label and taught and model.totals.good and model.totals.bad else []
    if pull:
        model.push(terms, pull)
    return record._replace(label=label, taught=taught, pull=struct.pack(f"!{len(pull)}d", *pull))


def _count(method: Method, records: Mapping[bytes, Record], source: TokenSource, progress: Progress) -> Counts:
    """Each worker counts a whole shard, so that the results to be merged are few."""

    def count_shard(shard: tuple[list[bytes], list[str]]) -> Counts:
        counts = Counts()
        for packed, label in zip(*shard, strict=True):
            counts.add(method.terms(unpack(packed)), label)
        return counts

    digests = sorted(records, key=lambda digest: records[digest].label == SPAM)
    shards = batches(digests, min(max(len(digests) // cores() + 1, _FEWEST_PER_SHARD), _MOST_PER_SHARD))
    tasks = ((source.all_packed(shard), [records[digest].label or HAM for digest in shard]) for shard in shards)
    total = Counts()
    for done, counts in enumerate(parallel_map(count_shard, tasks, len(shards), ahead=1), 1):
        total.merge(counts)
        progress("Counting words", done, len(shards))
    return total


class _Examples:
    """Kept packed, to save memory. In order of digest, so that the same mail gives the same fit wherever it lies."""

    def __init__(self, records: Mapping[bytes, Record], source: TokenSource) -> None:
        digests = sorted(records)
        self._packed = source.all_packed(digests)
        self._labels = [records[digest].label or HAM for digest in digests]

    def __iter__(self) -> Iterator[Example]:
        return zip(map(unpack, self._packed), self._labels, strict=True)
