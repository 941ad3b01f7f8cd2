"""What --stats reports, gathered from the cache and the word file. No mail is read."""

import os
import time
from collections import Counter
from collections.abc import Mapping, Sequence
from datetime import date, timedelta
from typing import Any

from ..folders import LABELS
from ..judge import explanation
from ..judge.knowledge import OWN, Knowledge
from ..methods import method_named
from ..methods.blend.sections import GRAM
from ..model import HAM, SPAM
from ..store.cache import CachedFolder, Place
from ..store.wordfile import WordFile

_LISTED = 10
_MOST_BARS = 40
# Only the first octet is known, so 172 and 192 go whole. In mail they are mostly 172.16/12 and 192.168/16 (RFC 1918).
_PUBLIC_OCTETS = {f"[{octet}" for octet in range(1, 224) if octet not in (10, 127, 172, 192)}

Labelled = Sequence[tuple[Place, str]]


def within(folder: CachedFolder, since: float, until: float) -> CachedFolder:
    return folder._replace(
        places=[each for each in folder.places if each.digest and since <= (each.time or 0) <= until]
    )


def folder_figures(folder: CachedFolder) -> dict[str, Any]:
    times = [place.time for place in folder.places if place.time]
    return {
        "path": folder.path,
        "name": folder.name,
        "format": folder.format,
        "kind": folder.kind,
        "messages": len(folder.places),
        "bytes": sum(place.size for place in folder.places),
        "first": date.fromtimestamp(min(times)).isoformat() if times else None,
        "last": date.fromtimestamp(max(times)).isoformat() if times else None,
    }


def labelled_mail(folders: Sequence[CachedFolder], learned: Mapping[bytes, str]) -> Labelled:
    """Each message once, under the label that training gives it."""
    places = {place.digest: place for folder in folders if folder.kind in LABELS for place in folder.places}
    return [(place, learned[digest]) for digest, place in places.items() if digest in learned]


def periods(mail: Labelled, by: str | None) -> tuple[str, list[dict[str, Any]]]:
    """All from the first message to the last. Unless `by` says, the shortest kind that makes a readable chart."""
    daily = Counter((date.fromtimestamp(place.time), label) for place, label in mail if place.time)
    days = [day for day, _ in daily]
    by = by or next((by for by in ("day", "week") if len(_starts(days, by)) <= _MOST_BARS), "month")
    tally: Counter[tuple[date, str]] = Counter()
    for (day, label), count in daily.items():
        tally[_start(day, by), label] += count
    starts = _starts(days, by)
    return by, [{"start": start.isoformat(), HAM: tally[start, HAM], SPAM: tally[start, SPAM]} for start in starts]


def word_figures(knowledge: Knowledge) -> dict[str, Any]:
    """Of the user's own word file, or if there is none, of a borrowed one. Each borrowed one is also summed up."""
    word_file = next(iter(knowledge.files.values()))
    method, totals = method_named(word_file.method, knowledge.method.settings), word_file.totals

    def described(words: Sequence[str]) -> list[dict[str, Any]]:
        clues = explanation.described(words[:_LISTED], knowledge)
        return [clues[word] for word in words[:_LISTED]]

    # A rare word may be as extreme, but says less about the mail.
    common = word_file.seen_at_least(max(2, min(totals[:2]) // 100))
    ranks = {word: round(method.word_probability(entry, totals) or 0.5, 2) for word, entry in common.items()}
    words = [word for word in common if not word.startswith(GRAM)]
    bad = sorted((word for word in words if ranks[word] > 0.5), key=lambda word: (-ranks[word], -common[word][1]))
    good = sorted((word for word in words if ranks[word] < 0.5), key=lambda word: (ranks[word], -common[word][0]))
    octets = {word: spam for word, (_, spam, _) in word_file.lookup(_PUBLIC_OCTETS).items() if spam}
    return {
        "word_file": _file_figures(word_file),
        **{name: _file_figures(file) for name, file in knowledge.files.items() if name != OWN},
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


def _starts(days: Sequence[date], by: str) -> list[date]:
    span = range(min(days).toordinal(), max(days).toordinal() + 1) if days else ()
    return sorted({_start(date.fromordinal(day), by) for day in span})


def _start(day: date, by: str) -> date:
    return day.replace(day=1) if by == "month" else day - timedelta(day.weekday()) if by == "week" else day
