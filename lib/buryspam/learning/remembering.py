"""Which of the mail that has left the folders is kept, which of that is set aside, and which is forgotten."""

from collections.abc import Callable, Container, Iterable
from heapq import nlargest
from typing import NamedTuple

from ..model import HAM
from ..parallel import batches
from ..store.privacy import without_private_words
from ..store.records import CORRECTED, REPORT, TRASH, Record
from .labelled import Samples

DAYS_ASIDE = 365
_YEAR = DAYS_ASIDE * 86_400


class Memory(NamedTuple):
    changed: dict[bytes, Record]
    dropped: set[bytes]  # The records that are of no more use.
    set_aside: int  # Messages that had gone, and have just stopped counting because their folders are not named.
    erased: int  # Those that had been set aside, and are now beyond the bound.


def within_bounds(
    records: Iterable[Record], with_tokens: Container[bytes], is_named: Callable[[Record], bool], most: int, now: float
) -> Memory:
    """Of each label, the `most` newest from the folders that are named, and as many again set aside from the others."""
    gone = {each.digest: each for each in records if each.left and each.act not in (CORRECTED, REPORT)}
    pools: dict[tuple[str, bool], list[Record]] = {}
    for record in gone.values():
        if record.kept and record.digest in with_tokens:
            aside = 0 if is_named(record) else record.aside or now
            if not aside or now - aside < _YEAR:
                pools.setdefault((record.kept, bool(aside)), []).append(record._replace(aside=aside))
    kept = {each.digest: each for pool in pools.values() for each in nlargest(most, pool, key=_worth)}
    forgotten = [each for digest, each in gone.items() if digest not in kept]
    traced = (each for each in forgotten if _is_worth_a_trace(each, now))
    traces = {each.digest: each._replace(sender="", author="", kept=None, aside=0) for each in traced}
    return Memory(
        changed={digest: each for digest, each in (kept | traces).items() if each != gone[digest]},
        dropped={each.digest for each in forgotten} - traces.keys(),
        set_aside=sum(1 for each in kept.values() if each.left_at < each.aside and not gone[each.digest].aside),
        erased=sum(1 for each in forgotten if each.aside),
    )


def store_tokens(samples: Samples) -> None:
    """Of the mail that has just gone. Good mail keeps no word that only it has."""
    records, remembered = samples.records, samples.user.remembered()
    new = samples.packed([digest for digest, each in records.items() if each.kept and digest not in remembered])
    good = {digest: packed for digest, packed in new.items() if records[digest].kept == HAM}
    others = [digest for digest, each in records.items() if digest not in good and (each.kept or not each.left)]
    their_tokens = (packed for some in batches(others, 999) for packed in samples.packed(some).values())
    samples.user.remember(new | without_private_words(good, their_tokens))


def _worth(record: Record) -> tuple[bool, int, bytes]:
    """What may still lie in a folder that is no longer named must not crowd out what lies nowhere."""
    return record.left_at < record.aside, record.arrived, record.digest


def _is_worth_a_trace(record: Record, now: float) -> bool:
    """It may come back, and the filter's track record needs its verdict."""
    is_telling = bool(record.verdict or record.sorted or record.act)
    return record.left == TRASH or (is_telling and now - record.left_at < _YEAR)
