"""Builds a word file from nothing."""

from collections.abc import Iterator, Mapping
from itertools import pairwise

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
    examples = _Examples(ledger if method.fits else {}, samples, method.most_examples)
    fit = method.fit(counts, examples) if counts.good_messages and counts.bad_messages else Fit({}, {})
    with drafting(method.settings.word_file, from_copy=False) as draft:
        draft.fill(method.name, method.fit_settings(), counts, fit)
        draft.write_ledger(ledger)
        draft.write_misfiled([examples.digests[position] for position in fit.misfiled])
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


class _Examples:
    """Kept packed, to save memory. In order of digest, so that the same mail gives the same fit wherever it lies."""

    def __init__(self, ledger: Mapping[bytes, Counted], samples: Samples, most: int | None) -> None:
        latest_first = sorted(ledger, key=lambda digest: (samples.arrived(digest), digest), reverse=True)
        kinds = ([each for each in latest_first if (ledger[each].label == SPAM) == kind] for kind in (False, True))
        self.digests = digests = sorted(digest for kind in kinds for digest in kind[:most])
        # In one piece, since a forked worker would copy the page of each separate object that it touched.
        self._packed, self._ends = bytearray(), [0]
        for some in batches(digests, _MOST_PER_SHARD):
            for packed in samples.tokens.all_packed(some):
                self._packed += packed
                self._ends.append(len(self._packed))
        self._labels = [ledger[digest].label or HAM for digest in digests]
        self._times = [samples.arrived(digest) for digest in digests]
        self._corrected = [ledger[digest].pulls for digest in digests]

    def __iter__(self) -> Iterator[Example]:
        tokens = (unpack(bytes(self._packed[start:end])) for start, end in pairwise(self._ends))
        return map(Example, tokens, self._labels, self._times, self._corrected)
