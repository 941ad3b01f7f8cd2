"""Builds a word file from nothing: the user's own, or one for a site's users to read."""

from collections.abc import Callable, Iterator, Mapping, Sequence

from ..errors import UntrainedError
from ..methods import method_named
from ..methods.base import Example, Method
from ..model import HAM, SPAM, Counts, Fit, Totals
from ..parallel import batches, cores, parallel_map
from ..progress import Progress, no_progress
from ..settings import Settings
from ..store.cache import unpack
from ..store.drafts import drafting, publish
from ..store.wordfile import Counted, WordFile
from ..tokens import Tokens
from ..tokens.relations import KIND_TERMS, PATTERN
from .amending import amend
from .labelled import Samples, last_samples

_FEWEST_PER_SHARD, _MOST_PER_SHARD = 300, 4000


def rebuild(method: Method, ledger: Mapping[bytes, Counted], samples: Samples, progress: Progress) -> None:
    counts = _count(method.counted, ledger, samples, progress)
    progress("Writing the word file", 0, 1)
    examples = _examples(ledger, samples, method.most_examples)
    fit = method.fit(counts, examples) if counts.good_messages and counts.bad_messages else Fit({}, {})
    with drafting(method.settings.word_file, from_copy=False) as draft:
        draft.fill(method.name, method.fit_settings(), counts, fit)
        draft.write_ledger(ledger)
        # A fit ignores the words that only one message has, and those may be just what a correction was about.
        corrected = sorted(digest for digest, counted in ledger.items() if counted.pulls)
        amend(draft, method, ((key, unpack(each), ledger[key]) for key, each in _packed(samples, corrected).items()))


def share_words(settings: Settings, path: str) -> Totals:
    """Writes the word file for anyone to read, less its senders and the words that only one message has."""
    with WordFile(settings.word_file) as own, last_samples(settings) as samples:
        method = method_named(own.method, settings)
        if not (method.can_judge(own.totals) and own.is_built_for(method.name, method.fit_settings())):
            raise UntrainedError(f"the word file {own.path} is not ready to be shared. Run buryspam --init.")
        messages = _count(lambda tokens: list(set(method.terms(tokens))), own.ledger(), samples, no_progress)
        entries = {**own.lookup([*messages.words_seen(2), *KIND_TERMS.values()]), **own.starting_with(PATTERN)}
        publish(own, entries, path)
    return own.totals


def _count(
    terms_of: Callable[[Tokens], list[str]], ledger: Mapping[bytes, Counted], samples: Samples, progress: Progress
) -> Counts:
    """Each worker counts a whole shard, so that the results to be merged are few."""

    def count_shard(shard: dict[bytes, bytes]) -> Counts:
        counts = Counts()
        for digest, packed in shard.items():
            counts.add(terms_of(unpack(packed)), ledger[digest].label or HAM)
        return counts

    digests = [digest for label in (HAM, SPAM) for digest, counted in ledger.items() if counted.label == label]
    shards = batches(digests, min(max(len(digests) // cores() + 1, _FEWEST_PER_SHARD), _MOST_PER_SHARD))
    tasks, total = (_packed(samples, shard) for shard in shards), Counts()
    for done, counts in enumerate(parallel_map(count_shard, tasks, len(shards), ahead=1), 1):
        total.merge(counts)
        progress("Counting words", done, len(shards))
    return total


def _examples(ledger: Mapping[bytes, Counted], samples: Samples, most: int | None) -> Iterator[Example]:
    """In order of digest, so that the same mail gives the same fit wherever it lies."""
    kinds = samples.latest_first({digest: counted.label for digest, counted in ledger.items()})
    for some in batches(sorted(digest for kind in kinds for digest in kind[:most]), _MOST_PER_SHARD):
        for digest, packed in _packed(samples, some).items():
            yield Example(unpack(packed), ledger[digest].label or HAM, samples.record(digest).arrived)


def _packed(samples: Samples, digests: Sequence[bytes]) -> dict[bytes, bytes]:
    if len(found := samples.packed(digests)) < len(digests):
        raise samples.cache.damaged("it lacks some of its messages")
    return {digest: found[digest] for digest in digests}
