"""The filter's track record: its verdicts, against what the user has since done with the mail."""

from collections import Counter
from collections.abc import Iterable
from typing import NamedTuple

from ..folders import READ, UNREAD
from ..judge.verdict import UNSURE
from ..learning.labelled import Samples
from ..model import HAM, SPAM
from ..store.records import Record

VERDICTS = (HAM, SPAM, UNSURE)


class Outcome(NamedTuple):
    verdict: str
    truth: str  # HAM or SPAM, as best we know.
    is_confirmed: bool  # Whether the user has looked at it. The rest lies where we put it, which proves nothing.


def outcomes(samples: Samples, records: Iterable[Record]) -> list[Outcome]:
    """Of those that we judged, oldest first. Mail that has gone still counts."""
    judged = sorted((each for each in records if each.verdict in VERDICTS), key=lambda each: each.arrived)
    keeps_read_marks = any(READ in each.flags or UNREAD in each.flags for each in judged)
    found = []
    for record in judged:
        label = samples.label(record.digest).label or record.act_label
        as_judged = SPAM if record.verdict == SPAM else HAM
        is_confirmed = bool(label) and (record.is_touched or label != as_judged or not keeps_read_marks)
        truth = label or (SPAM if record.is_spamlike or record.among == SPAM else as_judged)
        found.append(Outcome(record.verdict, truth, is_confirmed))
    return found


def track_record(found: list[Outcome]) -> dict[str, dict[str, int]]:
    """The best "estimate" of the catch; what the user has confirmed, as "record"; and the rest, as "unread"."""
    spam = [each for each in found if each.truth == SPAM]
    sure = Counter((each.truth, each.verdict) for each in found if each.is_confirmed)
    unconfirmed = [each.verdict for each in found if not each.is_confirmed]
    return {
        "estimate": {"spam": len(spam), "caught": sum(1 for each in spam if each.verdict == SPAM)},
        "record": {
            "spam_caught": sure[SPAM, SPAM],
            "spam_missed": sure[SPAM, HAM] + sure[SPAM, UNSURE],
            "false_alarms": sure[HAM, SPAM],
            "ham_passed": sure[HAM, HAM] + sure[HAM, UNSURE],
            "unsure": sure[HAM, UNSURE] + sure[SPAM, UNSURE],
        },
        "unread": {"called_spam": unconfirmed.count(SPAM), "passed": len(unconfirmed) - unconfirmed.count(SPAM)},
    }
