"""What --stats reports: how the verdicts have held up, the folders, and the words. No mail is read."""

import os
import time
from collections import Counter
from collections.abc import Iterable, Sequence
from datetime import date, datetime, timedelta
from typing import Any, NamedTuple

from ..folders import IGNORED, READ, UNREAD
from ..judge import explanation
from ..judge.verdict import UNSURE
from ..judge.word_files import OWN, WordFiles
from ..learning.labelled import Samples, last_samples
from ..learning.labels import Reason
from ..methods import method_named
from ..methods.blend.sections import GRAM
from ..model import HAM, SPAM
from ..settings import Settings
from ..store.cache import CachedFolder
from ..store.records import Record
from ..store.wordfile import WordFile
from .suspects import waiting

_LISTED = 10
_MOST_BARS = 40
# Only the first octet is known, so 172 and 192 go whole. In mail they are mostly 172.16/12 and 192.168/16 (RFC 1918).
_PUBLIC_OCTETS = {f"[{octet}" for octet in range(1, 224) if octet not in (10, 127, 172, 192)}
VERDICTS = (HAM, SPAM, UNSURE)


class CheckedVerdict(NamedTuple):
    verdict: str
    truth: str  # HAM or SPAM, as best we know.
    is_confirmed: bool  # Whether the user has looked at it. The rest lies where we put it, which proves nothing.


def checked_verdicts(samples: Samples, records: Iterable[Record]) -> list[CheckedVerdict]:
    """Of those that we judged, oldest first. Mail that has gone still counts."""
    judged = sorted((each for each in records if each.verdict in VERDICTS), key=lambda each: each.arrived)
    keeps_read_marks = any(READ in each.flags or UNREAD in each.flags for each in judged)
    found = []
    for record in judged:
        label = samples.label(record.digest).label or record.act_label
        as_judged = SPAM if record.verdict == SPAM else HAM
        is_confirmed = bool(label) and (record.is_touched or label != as_judged or not keeps_read_marks)
        truth = label or (SPAM if record.is_spamlike or record.among == SPAM else as_judged)
        found.append(CheckedVerdict(record.verdict, truth, is_confirmed))
    return found


def _track_record(found: list[CheckedVerdict]) -> dict[str, dict[str, int]]:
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


def mail_figures(settings: Settings, since: float, until: float, by: str | None) -> dict[str, Any]:
    with last_samples(settings) as samples:
        saved, folders = samples.cache.saved_at(), [each for each in samples.folders if each.kind != IGNORED]
        records = [each for each in samples.records.values() if since <= each.arrived <= until]
        misfiled = [{"label": None, **each.as_json()} for each in waiting(samples, Reason.SPAMLIKE)]
    learned = [each for each in records if each.digest in samples.learned and not each.left]
    record = _track_record(checked_verdicts(samples, records))
    record["record"]["unjudged"] = sum(1 for each in learned if each.verdict not in VERDICTS)
    days = [(date.fromtimestamp(each.arrived), samples.learned[each.digest]) for each in learned if each.arrived]
    return {
        **record,
        "misfiled": misfiled,
        "as_of": datetime.fromtimestamp(saved).isoformat(" ", "minutes") if saved else None,
        "folders": [_folder_figures(each, since, until) for each in folders],
        "remembered": samples.remembered,
        **_periods(days, by),
    }


def _folder_figures(folder: CachedFolder, since: float, until: float) -> dict[str, Any]:
    places = [each for each in folder.places if each.digest and since <= (each.time or 0) <= until]
    times = [place.time for place in places if place.time]
    return {
        **{key: getattr(folder, key) for key in ("path", "name", "format", "kind")},
        "messages": len(places),
        "bytes": sum(place.size for place in places),
        "first": date.fromtimestamp(min(times)).isoformat() if times else None,
        "last": date.fromtimestamp(max(times)).isoformat() if times else None,
    }


def _periods(days: Sequence[tuple[date, str]], by: str | None) -> dict[str, Any]:
    """All from the first message to the last. Unless `by` says, the shortest kind that makes a readable chart."""
    span = range(min(days)[0].toordinal(), max(days)[0].toordinal() + 1) if days else range(0)
    by = by or next((by for by, length in (("day", 1), ("week", 7)) if len(span) <= length * _MOST_BARS), "month")
    starts = {day: _start_of(by, day) for day in map(date.fromordinal, span)}
    tally = Counter((starts[day], label) for day, label in days)
    periods = [{"start": each, HAM: tally[each, HAM], SPAM: tally[each, SPAM]} for each in sorted(set(starts.values()))]
    return {"by": by, "periods": periods}


def _start_of(period: str, day: date) -> str:
    return str(day - timedelta({"day": 0, "week": day.weekday(), "month": day.day - 1}[period]))


def word_figures(word_files: WordFiles) -> dict[str, Any]:
    """Of the user's own word file, or if there is none, of a borrowed one. Each borrowed one is also summed up."""
    word_file = next(iter(word_files.files.values()))
    method, totals = method_named(word_file.method, word_files.method.settings), word_file.totals

    def described(words: Sequence[str]) -> list[dict[str, Any]]:
        return list(explanation.described(words[:_LISTED], word_files).values())

    # A rare word may be as extreme, but says less about the mail.
    common = word_file.seen_at_least(max(2, min(totals[:2]) // 100))
    ranks = {word: round(method.word_probability(entry, totals) or 0.5, 2) for word, entry in common.items()}
    words = [word for word in common if not word.startswith(GRAM)]
    bad = sorted((word for word in words if ranks[word] > 0.5), key=lambda word: (-ranks[word], -common[word][1]))
    good = sorted((word for word in words if ranks[word] < 0.5), key=lambda word: (ranks[word], -common[word][0]))
    octets = {word: spam for word, (_, spam, _) in word_file.lookup(_PUBLIC_OCTETS).items() if spam}
    return {
        "word_file": _file_figures(word_file),
        **{name: _file_figures(file) for name, file in word_files.files.items() if name != OWN},
        "bad_words": described(bad),
        "good_words": described(good),
        "ip_octets": described(sorted(octets, key=lambda word: (-octets[word], word))),
    }


def _file_figures(word_file: WordFile) -> dict[str, Any]:
    status = os.stat(word_file.path)
    return {
        "path": word_file.path,
        "method": word_file.method,
        "bytes": status.st_size,
        "age_seconds": max(0, round(time.time() - status.st_mtime)),
        "words": word_file.size(),
        HAM: word_file.totals.good,
        SPAM: word_file.totals.bad,
    }
