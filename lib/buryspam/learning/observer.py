"""Turns sightings into the user's acts and into departures, whether --init, --sort or the review page made them.

Its functions are pure, but for `note`, which stores what they give.
"""

import time
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from typing import NamedTuple

from ..folders import ANSWERED, FLAGGED, JUNK, LABELS, NOT_JUNK, READ, SENT, TRASHED, UNREAD
from ..folders.finding import may_be_inbox
from ..model import HAM, SPAM
from ..store.cache import CachedFolder
from ..store.paths import real_location
from ..store.records import ANSWERED_OR_FLAGGED, BOTH, CORRECTED, GONE, MARKED_JUNK, MOVED, STAYS, TRASH, Record
from ..store.userdata import UserData
from .labels import Habits, label_of
from .sightings import Sighting, sightings_in, summed_up

_MOST_RESCUED = 5  # So few messages may all have been good, and have been given a new folder.


class Look(NamedTuple):
    """At all the folders."""

    folders: Sequence[CachedFolder]
    time: float  # When it began.
    earlier: Sequence[CachedFolder]  # As the last --init found them, if the cache still has that.


def observe(records: Mapping[bytes, Record], look: Look, habits: Habits) -> dict[bytes, Record]:
    """The records that a look at all the folders adds or changes."""
    renamed, copies, replied_to = renamed_folders(records, look), sightings_in(look.folders), _replied_to(look)
    listed = {real_location(folder.path) for folder in look.folders if folder.kind in LABELS}
    origins, changed, now = listed - renamed.keys(), {}, time.time()
    for digest in records.keys() | copies.keys():
        before = record = records.get(digest) or Record(digest)
        if look.time < max(record.seen, record.acted) <= now:  # That is newer than what this look saw.
            continue
        sighting = summed_up(copies.get(digest, ()), record.folder)
        if sighting.among not in (TRASH, GONE):
            is_from_origin = record.folder in origins if record.folder else bool(record.among)
            is_moved = record.left == TRASH or (is_from_origin and record.folder != sighting.folder)
            record = sighted(record, sighting, is_moved, look.time)
            if digest in replied_to and record.among == HAM and not record.act:
                record = _acted(record, ANSWERED_OR_FLAGGED, HAM, look.time)
        elif digest in records:
            record = _departed(record, sighting, digest in replied_to, habits, look.time)
            if record.folder in renamed and record.folder not in listed:
                record = record._replace(folder=renamed[record.folder])
        if record != before:
            changed[digest] = record
    return changed


def glimpse(record: Record, sighting: Sighting, when: float) -> Record:
    """After a look at one folder, which cannot tell a second copy from a move between folders of one kind."""
    if record.seen and UNREAD not in record.flags:  # Only a look at all the folders can tell if that says anything.
        sighting = sighting._replace(flags=sighting.flags.replace(UNREAD, ""))
    if record.folder == sighting.folder:
        among = BOTH if record.among == BOTH else sighting.among
        return sighted(record, sighting._replace(among=among), record.left == TRASH, when)
    is_moved = bool(record.among or record.folder) and sighting.among not in ("", record.among) and record.among != BOTH
    if is_moved or record.left or not record.folder:
        return sighted(record, sighting, is_moved or record.left == TRASH, when)
    return record


def corrected(record: Record, label: str, when: float) -> Record:
    return record._replace(act=CORRECTED, act_label=label, acted=when, kept=None, aside=0)


def without_act(record: Record) -> Record:
    return record._replace(act="", act_label=None, acted=0, kept=None)


def note(user: UserData, before: Mapping[bytes, Record], changed: Iterable[Record]) -> set[bytes]:
    """Within the caller's transaction. Gives the messages that the user has done something to."""
    user.put(changed := list(changed))
    acted_on = set()
    for record in changed:
        earlier = before.get(record.digest) or Record(record.digest)
        if record.act_label != earlier.act_label:
            acted_on.add(record.digest)
            if earlier.act == CORRECTED:
                user.remove_listings_from(record.digest)
    return acted_on


def renamed_folders(records: Mapping[bytes, Record], look: Look) -> dict[str, str]:
    """The new location of each folder whose mail has mostly turned up in a new one, with none left behind."""
    earlier, now = ({real_location(each.path): each for each in some} for some in (look.earlier, look.folders))
    known = earlier.keys() or {record.folder for record in records.values()}
    new = {each: _live_in(now[each]) for each in now.keys() - known if earlier or not may_be_inbox(now[each].bare)}
    held: dict[str, list[Record]] = {}
    for record in records.values() if new else ():
        if record.folder and not record.left:
            held.setdefault(record.folder, []).append(record)
    found = {}
    for old, its_records in held.items():
        digests = {record.digest for record in its_records}
        [(likeliest, shared)] = Counter({each: len(digests & new[each]) for each in new}).most_common(1)
        if 2 * shared <= len(digests) or (old in now and not digests.isdisjoint(_live_in(now[old]))):
            continue
        # A mail reader makes Junk again as soon as it is renamed. But a few messages may only have been moved.
        is_same = old in earlier and earlier[old].serial == now[likeliest].serial != ""
        if old not in now or is_same or len(digests) > (_MOST_RESCUED if its_records[0].among == SPAM else 1):
            found[old] = likeliest
    return found


def sighted(before: Record, sighting: Sighting, is_moved: bool, when: float) -> Record:
    """`is_moved` is by the user. A glimpse names no sender, and the verdict of --sort outranks the header."""
    seen = sighting._replace(
        flags=sighting.flags.replace(UNREAD, READ) if READ in before.flags else sighting.flags,
        arrived=sighting.arrived or before.arrived or sighting.stored,
        sender=sighting.sender or before.sender,
        author=sighting.author or before.author,
        verdict=before.verdict or sighting.verdict,
    )
    is_as_before = seen == before[1 : len(seen) + 1] and not before.left
    if is_as_before and before.seen >= before.acted:
        return before
    now = before._replace(**seen._asdict(), seen=when, left="", left_at=0, kept=None, aside=0)
    if is_moved or (before.among, now.among) == (SPAM, HAM):
        now = now._replace(sorted=STAYS)
    return _with_act(before, now, is_moved and now.among in (HAM, SPAM))


def _with_act(before: Record, now: Record, is_moved: bool) -> Record:
    """Of changes that are seen together, a move between ham and spam is taken to have come last."""
    if is_moved and (now.among != before.among or before.left == TRASH):
        return _acted(now, MOVED, now.among, now.seen)
    gained = _flags_gained(before, now.flags)
    if now.among == SPAM and not (before.seen and before.among == SPAM):  # It had them before it came there.
        gained = set()
    is_marked_junk = JUNK in now.flags and NOT_JUNK not in now.flags
    if gained & {ANSWERED, FLAGGED}:
        return _acted(now, ANSWERED_OR_FLAGGED, HAM, now.seen)
    if is_marked_junk and JUNK in gained and now.among != SPAM:
        return _acted(now, MARKED_JUNK, SPAM, now.seen)
    if is_moved and not now.act:
        return _acted(now, MOVED, now.among, now.seen)
    if now.act == MARKED_JUNK:
        return now if is_marked_junk else without_act(now)
    # Its folder has changed its meaning, or it has come by a way that we cannot see.
    is_outdated = now.act in (MOVED, ANSWERED_OR_FLAGGED) and before.among == now.act_label
    return without_act(now) if is_outdated and now.among not in ("", BOTH, now.act_label) else now


def _flags_gained(before: Record, flags: str) -> set[str]:
    """None count if the message has not been seen since its correction, since they may be older than that."""
    return set(flags).difference(before.flags) if before.seen >= before.acted else set()


def _acted(record: Record, act: str, label: str, when: float) -> Record:
    """A correction outlasts the acts that agree with it, and what is never learned stays so."""
    is_lasting = record.act_label == label if record.act == CORRECTED else record.act and not record.act_label
    return record if is_lasting else record._replace(act=act, act_label=label, acted=when)


def _departed(record: Record, sighting: Sighting, is_replied_to: bool, habits: Habits, when: float) -> Record:
    """A copy in the trash, or a reply in Sent, shows what was done to the message on its last day."""
    if record.left:
        return record._replace(left=sighting.among)
    if (is_replied_to and not record.act) or _flags_gained(record, sighting.flags) & {ANSWERED, FLAGGED}:
        record = _acted(record, ANSWERED_OR_FLAGGED, HAM, when)
    label = label_of(record, habits).label
    is_unexamined = label == HAM and record.is_spamlike is None and not record.act
    # A correction's bytes stay as they are, unless the user has deleted good mail, which may hold a secret.
    stays_whole = record.act == CORRECTED and not (label == HAM and record.folder)
    kept = None if is_unexamined or stays_whole else label
    return record._replace(left=sighting.among, left_at=when, kept=kept)


def _replied_to(look: Look) -> set[bytes]:
    """The messages that mail which is new in Sent answers. Not every mail reader sets the flag."""

    def answered_ids(folders: Sequence[CachedFolder]) -> set[str]:
        return {place.answered_id for each in folders for place in each.places if SENT in (each.kind, place.kind)}

    ids = answered_ids(look.folders) - answered_ids(look.earlier) - {""}
    folders = [*look.folders, *look.earlier] if ids else ()
    return {place.digest for folder in folders for place in folder.places if place.message_id in ids}


def _live_in(folder: CachedFolder) -> set[bytes]:
    return {place.digest for place in folder.places if not place.has(TRASHED)}
