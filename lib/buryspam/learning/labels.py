"""Which label a message is learned under, and why. `label_of` is the one place that decides, and it is pure."""

from collections import Counter
from collections.abc import Callable, Collection
from enum import Enum
from functools import cached_property
from itertools import groupby
from typing import NamedTuple

from ..folders import NOT_JUNK
from ..model import HAM, SPAM
from ..store.records import BOTH, CORRECTED, REPORT, TRASH, Record

_FEWEST_LEFT = 5
_HISTORY = 3  # So many messages that wait are worth one that is beyond doubt.


class Reason(Enum):
    """Each completes "because"."""

    CORRECTED = "you corrected it"
    MOVED = "you moved it to where it lies"
    MARKED_JUNK = "it is marked as junk"
    ANSWERED_OR_FLAGGED = "you answered or flagged it"
    RESCUED = "buryspam called it spam, and you took it out of the spam folder"
    REPORT = "it only forwards other mail, which you taught with --enclosed"
    OWN_MESSAGE = "buryspam wrote it"
    IN_SPAM_FOLDER = "it lies in a spam folder"
    MARKED_NOT_JUNK = "it lies in a spam folder, but is marked as not junk"
    IN_GOOD_FOLDER = "it lies in a good folder"
    IN_BOTH = "it lies in both a good folder and a spam folder"
    KNOWN_SENDER = "it lies in a good folder, and its sender has other good mail"
    UNREAD = "it is from a stranger, and you have not read, answered, flagged or moved it"
    UNREAD_SPAM = "buryspam called it spam, and nothing has filed it since"
    SPAMLIKE = "it is from a stranger, and looks more like spam than nearly all your good mail"
    REMEMBERED = "it is remembered from when it lay in your folders"
    ASIDE = "it is remembered from a folder that is no longer named"
    DISCARDED = "it lies in the trash"
    NOT_FILED = "it lies in no folder of good mail or of spam"


WAITING = (Reason.UNREAD, Reason.UNREAD_SPAM, Reason.SPAMLIKE)


class Label(NamedTuple):
    label: str | None  # None if it is not learned.
    reason: Reason


class Habits:
    """What the rest of the user's mail shows. Most labels need none of it, so it is worked out when it is asked for."""

    def __init__(
        self, all_records: Callable[[], Collection[Record]], own: Collection[str] = (), written_to: Collection[str] = ()
    ) -> None:
        self._all_records, self._own, self._written_to = all_records, own, written_to

    @cached_property
    def leaves_spam(self) -> bool:
        """Whether nothing files what we call spam: most of it lies among the ham, or a run of it does."""
        called_spam = [each for each in self._all_records() if each.verdict == SPAM and not each.act]
        is_left = [each.among == HAM for each in sorted(called_spam, key=lambda each: each.arrived)]
        longest_run = max((len(list(run)) for left, run in groupby(is_left) if left), default=0)
        return longest_run >= _FEWEST_LEFT or is_left.count(True) >= max(_FEWEST_LEFT, len(is_left) / 2)

    def knows(self, record: Record) -> bool:
        """Whether its sender has earned a history. The user's own address is forged too often to earn one."""
        if not record.author or record.sender in self._own:
            return False
        return self._credit[record.author] >= (0 if record.sender in self._written_to else _HISTORY)

    @cached_property
    def _credit(self) -> Counter[str]:
        credit = Counter[str]()
        for record in self._all_records():
            label, reason = _by_its_own_record(record, self)
            if label:
                credit[record.author] += _HISTORY if label == HAM else -_HISTORY
            # A spammer whose mail we keep missing must not earn a history by that, nor by a backlog of plain spam.
            elif reason is Reason.SPAMLIKE or (reason is Reason.UNREAD and not (record.verdict or record.is_spamlike)):
                credit[record.author] += 1
        return credit


def label_of(record: Record, habits: Habits) -> Label:
    """The three rules.

    1. The user's latest act wins.
    2. Otherwise a spam folder means spam, and a good folder means ham, unless a stranger's mail gives cause for doubt.
    3. Mail that has gone keeps the label that it had.
    """
    label = _by_its_own_record(record, habits)
    if label.reason not in WAITING:
        return label
    if habits.knows(record):
        return Label(HAM, Reason.KNOWN_SENDER)
    return Label(SPAM, Reason.IN_SPAM_FOLDER) if record.among == BOTH else label


def _by_its_own_record(record: Record, habits: Habits) -> Label:
    """As if its sender were a stranger."""
    if record.left and record.act not in (CORRECTED, REPORT):
        if not record.kept:
            return Label(None, Reason.DISCARDED if record.left == TRASH else Reason.NOT_FILED)
        return Label(None, Reason.ASIDE) if record.aside else Label(record.kept, Reason.REMEMBERED)
    if record.act:
        return Label(record.act_label, Reason[record.act.upper().replace("-", "_")])  # Each act is a reason too.
    if record.among == SPAM:
        # Some mail readers mark all that they pass as not junk, so that does not make it ham.
        return Label(None, Reason.MARKED_NOT_JUNK) if NOT_JUNK in record.flags else Label(SPAM, Reason.IN_SPAM_FOLDER)
    if not record.among:
        return Label(None, Reason.NOT_FILED)
    if record.verdict == SPAM:  # Nobody saw it in the spam folder, but that is where it went, unless nothing does.
        return Label(None, Reason.UNREAD_SPAM) if habits.leaves_spam else Label(HAM, Reason.RESCUED)
    if record.is_unread:
        return Label(None, Reason.UNREAD)
    if record.is_spamlike:
        return Label(None, Reason.SPAMLIKE)
    return Label(HAM, Reason.IN_BOTH if record.among == BOTH else Reason.IN_GOOD_FOLDER)  # Ham is the safer mistake.
