"""Builds a word file from nothing."""

from collections.abc import Iterator, Mapping

from ..methods.base import Example, Method
from ..model import HAM, SPAM, Counts, Fit
from ..parallel import batches, cores, parallel_map
from ..progress import Progress, no_progress
from ..store.cache import unpack
from ..store.drafts import drafting
from ..store.wordfile import Counted
from .amending import Amendment, amend
from .labelled import Samples
from .sources import TokenSource

_FEWEST_PER_SHARD, _MOST_PER_SHARD = 300, 4000


def rebuild(
    method: Method, ledger: Mapping[bytes, Counted], samples: Samples, progress: Progress = no_progress
) -> None:
    counts = _count(method, ledger, samples.tokens, progress)
    progress("Writing the word file", 0, 1)
    examples = _examples(ledger, samples, method.most_examples)
    fit = method.fit(counts, examples) if counts.good_messages and counts.bad_messages else Fit({}, {})
    with drafting(method.settings.word_file, from_copy=False) as draft:
        draft.fill(method.name, method.fit_settings(), counts, fit)
        draft.write_ledger(ledger)
        # A fit ignores the words that only one message has, and those may be just what a correction was about.
        corrected = sorted(digest for digest, counted in ledger.items() if counted.pulls)
        pairs = zip(corrected, map(unpack, samples.tokens.all_packed(corrected)), strict=True)
        amend(draft, method, (Amendment(digest, tokens, ledger[digest], ledger[digest]) for digest, tokens in pairs))


def _count(method: Method, ledger: Mapping[bytes, Counted], source: TokenSource, progress: Progress) -> Counts:
    """Each worker counts a whole shard, so that the results to be merged are few."""

    def count_shard(shard: tuple[list[bytes], list[str]]) -> Counts:
        counts = Counts()
        for packed, label in zip(*shard, strict=True):
            counts.add(method.counted(unpack(packed)), label)
        return counts

    digests = sorted(ledger, key=lambda digest: ledger[digest].label == SPAM)
    shards = batches(digests, min(max(len(digests) // cores() + 1, _FEWEST_PER_SHARD), _MOST_PER_SHARD))
    tasks = ((source.all_packed(shard), [ledger[digest].label or HAM for digest in shard]) for shard in shards)
    total = Counts()
    for done, counts in enumerate(parallel_map(count_shard, tasks, len(shards), ahead=1), 1):
        total.merge(counts)
        progress("Counting words", done, len(shards))
    return total


def _examples(ledger: Mapping[bytes, Counted], samples: Samples, most: int | None) -> Iterator[Example]:
    """In order of digest, so that the same mail gives the same fit wherever it lies."""
    latest_first = sorted(ledger, key=lambda digest: (samples.arrived(digest), digest), reverse=True)
    kinds = ([digest for digest in latest_first if ledger[digest].label == label] for label in (HAM, SPAM))
    for some in batches(sorted(digest for kind in kinds for digest in kind[:most]), _MOST_PER_SHARD):
        for digest, packed in zip(some, samples.tokens.all_packed(some), strict=True):
            yield Example(unpack(packed), ledger[digest].label or HAM, samples.arrived(digest))
