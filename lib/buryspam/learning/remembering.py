"""Which of the mail that has left the folders is kept, and which of that is set aside. These are pure functions."""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from heapq import nlargest
from typing import NamedTuple

from ..folders import ANSWERED, FLAGGED, SENT
from ..judge.senders.correspondents import recipients_in
from ..model import HAM, SPAM
from ..store.cache import CachedFolder
from ..store.evidence import ANSWER, ASIDE, CORRECTED, FORGOTTEN, GONE, Evidence
from ..store.userdata import Kept
from .labels import Habits, label_of
from .records import BOTH, NO_RECORD, Record, whereabouts

DAY = 86_400
# Missed spam is deleted from the inbox sooner than this. It is a day short of two weeks, as --init runs but daily.
SETTLED_AGE = 13 * DAY
DAYS_ASIDE = 365

IsNamed = Callable[[str, str], bool]  # Whether the settings still take the folder at a path for that kind.


class Memory(NamedTuple):
    """One remembered message."""

    kept: Kept
    gone: Evidence
    aside: Evidence | None = None
    answer: Evidence | None = None


class Replies(NamedTuple):
    """What the user has sent since the last look."""

    answered_ids: set[str]
    recipients: set[str]


def is_in_use(record: Record) -> bool:
    """Whether the folders or the user speak for it now, so that it needs no memory."""
    return whereabouts(record.copies) in (HAM, SPAM, BOTH) or not record.evidence.keys().isdisjoint(
        (CORRECTED, FORGOTTEN)
    )


def memories(records: Mapping[bytes, Record], kept: Mapping[bytes, Kept]) -> Iterator[Memory]:
    for digest, each in kept.items():
        if GONE in (evidence := records.get(digest, NO_RECORD).evidence):
            yield Memory(each, evidence[GONE], evidence.get(ASIDE), evidence.get(ANSWER))


def replies_since(before: Iterable[CachedFolder], now: Iterable[CachedFolder]) -> Replies:
    known = {place.digest for folder in before for place in folder.places}
    sent = [
        place
        for folder in now
        for place in folder.places
        if SENT in (folder.kind, place.kind) and place.digest not in known
    ]
    recipients = {address for place in sent for address in recipients_in(place.addresses)}
    return Replies({place.ids.partition(" ")[2] for place in sent} - {""}, recipients)


def departure(was: Record, now: Record, habits: Habits, replies: Replies, last_seen: float) -> list[Memory]:
    """If a message that has gone is worth remembering, its memory as from each folder that it lay in.

    `now` has any copy in the trash, which shows what was done to it on its last day. The tokenizer is left at 0.
    """
    # After an upgrade, what is where it was has only been read anew: as deleted, say, or as a Takeout's trash.
    if {each.folder.path for each in was.copies if not each.place.stamp} & {each.folder.path for each in now.copies}:
        return []
    if (where := whereabouts(was.copies)) not in (HAM, SPAM, BOTH):
        return []
    label = label_of(was, habits).label
    is_replied_to = any(copy.place.ids.partition(" ")[0] in replies.answered_ids for copy in was.copies)
    is_just_answered = is_replied_to or (now.has(ANSWERED) and not was.has(ANSWERED))
    is_valued = is_just_answered or any(each.has(flag) for each in (was, now) for flag in (ANSWERED, FLAGGED))
    if not label and is_valued and where != SPAM:
        label = HAM
    found = []
    for folder, place, *_ in (copy for copy in was.copies if copy.label in where.split()):
        arrived = int(min(place.time or last_seen, last_seen))
        if label == SPAM:
            is_kept = is_just_answered or place.senders.partition(" ")[0] not in replies.recipients
        else:
            is_kept = is_valued or last_seen - arrived >= SETTLED_AGE
        if label and is_kept:
            gone = Evidence(place.digest, GONE, label, folder.path, last_seen)
            answer = gone._replace(kind=ANSWER, value="") if label == SPAM and is_just_answered else None
            found.append(Memory(Kept(place.digest, arrived, place.senders, 0, folder.kind), gone, None, answer))
    return found


def retained(
    old: Iterable[Memory], new: Sequence[Memory], is_named: IsNamed, most: int, time: float
) -> dict[bytes, Memory]:
    """Of each label, the `most` newest from the folders that are named, and as many again set aside from the others."""
    named: dict[bytes, Memory] = {}
    aside: dict[bytes, Memory] = {}
    for memories, had_gone in ((old, GONE), (new, "")):
        for memory in memories:
            gone = memory.gone
            if is_named(gone.source, memory.kept.folder_kind):
                named[gone.digest] = memory._replace(aside=None)
            elif not memory.aside:
                aside[gone.digest] = memory._replace(aside=Evidence(gone.digest, ASIDE, had_gone, "", time))
            elif time - memory.aside.time < DAYS_ASIDE * DAY:
                aside[gone.digest] = memory
    pools = [
        [each for each in pool.values() if each.gone.value == label] for pool in (aside, named) for label in (HAM, SPAM)
    ]
    return {each.gone.digest: each for pool in pools for each in nlargest(most, pool, key=_worth)}


def _worth(memory: Memory) -> tuple[bool, int, bytes]:
    """What may still lie in a folder that is no longer named must not crowd out what lies nowhere."""
    return bool(memory.aside and memory.aside.value == GONE), memory.kept.arrived, memory.kept.digest
