"""Turns what --init has found in the folders into evidence. The caller makes it all one transaction."""

import os
from collections.abc import Collection, Mapping, Sequence
from typing import NamedTuple

from ..folders import SENT
from ..judge.senders.correspondents import list_correspondents
from ..parallel import batches
from ..settings import Settings
from ..store.cache import Cache, CachedFolder
from ..store.evidence import ANSWER, ASIDE, CORRECTED, FILED, FORGOTTEN, GONE, SEEN, Evidence
from ..store.packing import is_whole
from ..store.userdata import UserData
from ..tokens import TOKENIZER_VERSION
from .labelled import Samples
from .moves import Moves
from .records import NO_RECORD, Record, gathered
from .remembering import IsNamed, Memory, departure, is_in_use, memories, replies_since, retained

_REMEMBERED_AT_ONCE = 2000


class Looks(NamedTuple):
    """The folders at the last --init and at this one."""

    before: Sequence[CachedFolder]
    before_time: float
    now: Sequence[CachedFolder]
    now_time: float  # When this one began to list them.


class Noted(NamedTuple):
    set_aside: int  # Messages that had gone, and have just stopped counting because their folders are not named.
    erased: int  # Those that had been set aside, and are now beyond the bound.


def note_changes(
    settings: Settings, user: UserData, cache: Cache, looks: Looks, moves: Moves, is_named: IsNamed
) -> Noted:
    evidence = user.evidence()
    watched = {each.digest for each in evidence if each.kind in (CORRECTED, GONE) or _is_fresh_sighting(each, looks)}
    may_have_gone = _digests_in(looks.before, unless_in=looks.now)
    records = gathered(looks.now, evidence, only=watched | may_have_gone)
    _note_moves(user, moves, {digest: records[digest] for digest in (watched | moves.movers) & records.keys()}, looks)
    gone = [digest for digest in may_have_gone if not is_in_use(records.get(digest, NO_RECORD))]
    new = _departures(settings, user, gone, records, looks) if gone and settings.remember else []
    old = {each.gone.digest: each for each in memories(records, user.remembered())}
    candidates = [_followed(each, moves.renamed) for digest, each in old.items() if not is_in_use(records[digest])]
    new = [_followed(each, moves.renamed) for each in new]
    kept = retained(candidates, new, is_named, settings.remember, looks.now_time)
    _store(user, cache, old, kept, {each.gone.digest for each in new})
    had_gone = {each.gone.digest for each in candidates}
    return Noted(
        set_aside=sum(bool(kept[digest].aside and not old[digest].aside) for digest in had_gone & kept.keys()),
        erased=sum(bool(old[digest].aside) for digest in had_gone - kept.keys()),
    )


def note_correspondents(user: UserData, looks: Looks) -> None:
    """Records the user's own addresses, everyone that they have written to, and what they have sent."""
    list_correspondents(user, (place.addresses for folder in looks.now for place in folder.places))
    sent = [folder for folder in looks.now if folder.kind == SENT]
    user.add_sent({place.ids.partition(" ")[0] for folder in sent for place in folder.places} - {""})
    user.set_roots(SENT, tuple(folder.path for folder in sent))


def end_forgetting(user: UserData, looks: Looks) -> None:
    """Once the cache has let go of forgotten mail, nothing can bring that back."""
    if over := [each.digest for each in user.evidence(FORGOTTEN) if each.time <= looks.now_time]:
        user.begin()
        user.remove_evidence(over, FORGOTTEN)
        user.commit()


def _is_fresh_sighting(evidence: Evidence, looks: Looks) -> bool:
    return evidence.kind == FORGOTTEN or (evidence.kind == SEEN and evidence.time >= looks.before_time)


def _digests_in(folders: Sequence[CachedFolder], unless_in: Sequence[CachedFolder]) -> set[bytes]:
    """Of the messages that no longer lie just as they did."""
    others = {folder.path: folder for folder in unless_in}
    found: set[bytes] = set()
    for folder in folders:
        if folder != (other := others.get(folder.path)):
            same = set(other.places) if other and other[:5] == folder[:5] else set()
            found.update(place.digest for place in folder.places if place not in same)
    return found - {b""}


def _note_moves(user: UserData, moves: Moves, records: Mapping[bytes, Record], looks: Looks) -> None:
    for digest, record in records.items():
        stated = (record.evidence.get(kind) for kind in (CORRECTED, FILED, FORGOTTEN, SEEN))
        if any(each and each.time > looks.now_time for each in stated):  # That is newer than what this --init saw.
            continue
        if FORGOTTEN in record.evidence and is_in_use(record._replace(evidence={})):
            user.remove_evidence([digest], FORGOTTEN)
        for evidence in moves.evidence(digest, record, looks.now_time):
            user.add_evidence([evidence])
            if evidence.kind == CORRECTED:
                user.remove_listings_from(digest)


def _departures(
    settings: Settings, user: UserData, gone: Collection[bytes], records: Mapping[bytes, Record], looks: Looks
) -> list[Memory]:
    before, replies = Samples(settings, user, looks.before), replies_since(looks.before, looks.now)
    return [
        memory
        for digest in gone
        for memory in departure(
            before.records[digest], records.get(digest, NO_RECORD), before.habits, replies, looks.before_time
        )
    ]


def _followed(memory: Memory, renamed: Mapping[str, str]) -> Memory:
    """The memory of a folder goes with it to another disk or path."""
    path = memory.gone.source
    if path in renamed and os.path.isabs(path) and not os.path.lexists(path):
        return memory._replace(gone=memory.gone._replace(source=renamed[path]))
    return memory


def _store(
    user: UserData, cache: Cache, old: Mapping[bytes, Memory], kept: Mapping[bytes, Memory], new: set[bytes]
) -> None:
    changed = [memory for digest, memory in kept.items() if old.get(digest) != memory]
    tokenizers = cache.old_tokens() if new else {}
    lacking: set[bytes] = set()
    for some in batches([each.kept for each in changed if each.gone.digest in new], _REMEMBERED_AT_ONCE):
        packed = cache.packed_tokens([each.digest for each in some])
        lacking.update(each.digest for each in some if not is_whole(packed.get(each.digest, b"")))
        whole = (each._replace(tokenizer=tokenizers.get(each.digest, TOKENIZER_VERSION)) for each in some)
        user.remember([(each, packed[each.digest]) for each in whole if each.digest not in lacking])
    changed = [memory for memory in changed if memory.gone.digest not in lacking]
    user.remove_evidence([*(old.keys() - kept.keys()), *(each.gone.digest for each in changed)], GONE, ASIDE, ANSWER)
    user.add_evidence(evidence for memory in changed for evidence in memory[1:] if evidence)
