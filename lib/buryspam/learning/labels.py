"""Which label a message is learned under, and why. `label_of` is the one place that decides, and it is pure."""

from collections import Counter
from collections.abc import Container, Iterable, Mapping
from enum import Enum
from itertools import groupby
from typing import NamedTuple

from ..folders import ANSWERED, FLAGGED, JUNK, NOT_JUNK
from ..judge.verdict import UNSURE
from ..model import HAM, SPAM
from ..store.evidence import ANSWER, ASIDE, CORRECTED, FORGOTTEN, GONE, MOVE, REPORT, SEEN
from ..store.userdata import Kept
from .records import BOTH, TRASH, Record, whereabouts

_FEWEST_LEFT = 5
_FEWEST_UNOPENED = 10
_MOST_OPENED, _MOST_SPAM = 0.1, 0.2  # Of an unopened mailing list, for each of its unread messages.


class Reason(Enum):
    """Each completes "because"."""

    CORRECTED = "you corrected it"
    FORGOTTEN = "you had it forgotten"
    REPORT = "it only forwards other mail, which you taught with --enclosed"
    IN_GOOD_FOLDER = "it lies in a good folder"
    IN_SPAM_FOLDER = "it lies in a spam folder"
    IN_BOTH = "it lies in both a good folder and a spam folder"
    MARKED_JUNK = "it is marked as junk"
    MARKED_NOT_JUNK = "it lies in a spam folder, but is marked as not junk"
    MARKED_JUNK_BUT_KEPT = "it is marked as junk, but also moved, answered, flagged or marked as not junk"
    UNREAD = "buryspam let it through, and you have not read, answered, flagged or moved it"
    UNREAD_SPAM = "buryspam called it spam, and nothing has filed it since"
    KNOWN_SENDER = "it lies in a good folder, and its sender has other good mail"
    UNOPENED_LIST = "it came through a mailing list that you never open, and that brings little spam"
    REMEMBERED = "it is remembered from when it lay in your folders"
    RESCUED = "you took it out of a spam folder before it was deleted"
    JUNKED = "it was last seen in a spam folder"
    ASIDE = "it is remembered from a folder that is no longer named"
    DISCARDED = "it lies in the trash"
    NOT_FILED = "it lies in no folder of good mail or of spam"


class Label(NamedTuple):
    label: str | None  # None if it is not learned.
    reason: Reason


class Habits(NamedTuple):
    """What the rest of the user's mail shows."""

    good_senders: Container[str] = ()
    unopened_lists: Container[str] = ()  # On these, to be unread says nothing of a message.
    leaves_spam: bool = False  # Whether what we call spam stays in the inbox, because nothing files it.


def label_of(record: Record, habits: Habits) -> Label:
    """A correction outranks the folders, which outrank the memory."""
    evidence = record.evidence
    if CORRECTED in evidence:
        return Label(evidence[CORRECTED].value, Reason.CORRECTED)
    if FORGOTTEN in evidence and evidence[FORGOTTEN].value == GONE:
        return Label(None, Reason.FORGOTTEN)
    if REPORT in evidence:
        return Label(None, Reason.REPORT)
    where = whereabouts(record.copies)
    if where in (HAM, BOTH):
        return _in_good_folder(record, habits, is_in_both=where == BOTH)
    if where == SPAM:
        # Some mail readers mark all that they pass as not junk, so that does not make it ham.
        return Label(None, Reason.MARKED_NOT_JUNK) if record.has(NOT_JUNK) else Label(SPAM, Reason.IN_SPAM_FOLDER)
    if GONE in evidence:
        return _remembered(record)
    return Label(None, Reason.DISCARDED if where == TRASH else Reason.NOT_FILED)


def _in_good_folder(record: Record, habits: Habits, is_in_both: bool) -> Label:
    if record.has(JUNK):
        is_kept = MOVE in record.evidence or any(map(record.has, (ANSWERED, FLAGGED, NOT_JUNK)))
        return Label(None, Reason.MARKED_JUNK_BUT_KEPT) if is_kept else Label(SPAM, Reason.MARKED_JUNK)
    verdict = record.verdict
    # What we called spam has been rescued, unless such mail is not filed at all.
    if (verdict in (HAM, UNSURE) or (verdict == SPAM and habits.leaves_spam)) and record.is_unread:
        # Its thread cannot vouch for it, since spam answers other spam.
        if any(copy.place.author in habits.good_senders for copy in record.copies):
            return Label(HAM, Reason.KNOWN_SENDER)
        if is_in_both:
            return Label(SPAM, Reason.IN_SPAM_FOLDER)
        if verdict == HAM and any(each in habits.unopened_lists for each in _lists_of(record)):
            return Label(HAM, Reason.UNOPENED_LIST)
        return Label(None, Reason.UNREAD_SPAM if verdict == SPAM else Reason.UNREAD)
    return Label(HAM, Reason.IN_BOTH if is_in_both else Reason.IN_GOOD_FOLDER)  # Of the two, ham is the safer mistake.


def _remembered(record: Record) -> Label:
    evidence, gone = record.evidence, record.evidence[GONE]
    if ASIDE in evidence:
        return Label(None, Reason.ASIDE)
    since = [evidence[kind] for kind in (MOVE, SEEN) if kind in evidence and evidence[kind].time >= gone.time]
    last_among = max(since, key=lambda each: each.time).value if since else gone.value
    if gone.value == SPAM and (last_among == HAM or ANSWER in evidence):
        return Label(HAM, Reason.RESCUED)
    return Label(gone.value, Reason.REMEMBERED) if last_among == gone.value else Label(None, Reason.JUNKED)


def habits_of(records: Mapping[bytes, Record], kept: Mapping[bytes, Kept], own: set[str]) -> Habits:
    """`own` are the user's addresses, which spam forges too often for them to vouch for anything."""
    strangers = Habits(leaves_spam=_leaves_spam(records.values()))
    labels = {digest: label_of(record, strangers).label for digest, record in records.items()}
    good = senders_of({digest: records[digest] for digest in records if labels[digest] == HAM}, kept) - own
    return strangers._replace(good_senders=good, unopened_lists=_unopened_lists(records, labels, kept) & good)


def _unopened_lists(
    records: Mapping[bytes, Record], labels: Mapping[bytes, str | None], kept: Mapping[bytes, Kept]
) -> set[str]:
    """To learn only the spam of such a list would make its header look bad, and lose its good mail."""
    unread, opened, spam = Counter[str](), Counter[str](), Counter[str]()
    for digest, record in records.items():
        if labels[digest] == SPAM:
            spam.update(kept[digest].senders.split()[1:] if digest in kept else _lists_of(record))
        elif (lists := _lists_of(record)) and whereabouts(record.copies) == HAM:
            (unread if record.is_unread else opened).update(lists)
    return {
        each
        for each, number in unread.items()
        if number >= _FEWEST_UNOPENED and opened[each] <= _MOST_OPENED * number and spam[each] <= _MOST_SPAM * number
    }


def _lists_of(record: Record) -> set[str]:
    return {address for copy in record.copies for address in copy.place.senders.split()[1:]}


def _leaves_spam(records: Iterable[Record]) -> bool:
    """Whether most of what we called spam lies unread among the ham, or a run of it does, as when a rule has broken."""
    called_spam = sorted((each for each in records if each.verdict == SPAM), key=lambda each: each.arrived)
    is_left = [whereabouts(each.copies) == HAM and each.is_unread for each in called_spam]
    longest_run = max((sum(run) for _, run in groupby(is_left)), default=0)
    return longest_run >= _FEWEST_LEFT or sum(is_left) >= max(_FEWEST_LEFT, len(is_left) / 2)


def senders_of(records: Mapping[bytes, Record], kept: Mapping[bytes, Kept]) -> set[str]:
    """The addresses in From, and those of the mailing lists."""
    fields = {copy.place.senders for record in records.values() for copy in record.copies}
    return set(" ".join([*fields, *(each.senders for digest, each in kept.items() if digest in records)]).split())
