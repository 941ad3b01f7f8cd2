"""Stored mail that is worth a second look: good mail in a spam folder, and doubtful mail in a good one."""

from collections.abc import Callable, Container, Iterator
from contextlib import suppress
from datetime import date
from functools import cache
from itertools import islice
from typing import NamedTuple

from ..errors import StorageError
from ..folders import ANSWERED, BAD, FLAGGED, GOOD, READ, TRASHED
from ..judge.explanation import about_sender
from ..judge.history import Standing
from ..judge.judge import Judge
from ..judge.verdict import UNSURE
from ..learning.labelled import Samples
from ..learning.labels import Reason
from ..learning.suspicion import Yardstick
from ..model import HAM, SPAM
from ..store.cache import CachedFolder, Place, unpack
from ..tokens import Tokens

MISFILED_REMEDY = "Move the spam to Junk. The rest needs nothing, but buryspam --review can have it learned as good."
_MOST_EXAMINED = 500  # The newest.
# How good a stranger's mail must look, from -1 for good to 1 for spam. What we did not call spam was put there by
# the user or by another filter, which is evidence that our own verdict is not.
_LOOKS_GOOD, _LOOKS_PLAINLY_GOOD = -0.2, -0.6
_LIKE_GOOD_MAIL = "Its header and its wording are like those of your good mail."

_Copy = tuple[CachedFolder, Place]


class Suspect(NamedTuple):
    folder: CachedFolder
    place: Place
    reason: str  # One plain sentence; or nothing, if there is no cause for doubt.
    score: float = -1.0  # The lower, the likelier it is to be good.

    @property
    def digest(self) -> bytes:
        return self.place.digest

    @property
    def date(self) -> str | None:
        return date.fromtimestamp(self.place.time).isoformat() if self.place.time else None

    def as_json(self) -> dict[str, str | None]:
        origin = {"folder": self.folder.name, "date": self.date, "sender": self.place.sender}
        return {**origin, "subject": self.place.subject, "reason": self.reason}

    def __str__(self) -> str:
        return "  ".join(filter(None, (self.date, self.folder.name, self.place.sender, self.place.subject)))


def examine_junk(
    samples: Samples, judge: Judge, since: float = 0, skipped: Container[bytes] = (), *, of_strangers: bool = True
) -> list[Suspect]:
    """The likeliest to be good first. Mail has a reason if its sender is known, or if it looks good.

    Its header and its text must each look good, since spam borrows the words of good mail, or comes by its routes.
    Neither goes by our verdict, which is what went wrong, nor by the message's own part in what has been learned.
    """
    found, yardstick = [], cache(lambda: Yardstick(samples))
    for folder, place, tokens in _with_tokens(samples, _left_in_junk(samples, since), skipped):
        standing = _standing(judge, place, tokens, seeks_imitation=False)  # That is slow, and seldom needed.
        score, reason, is_ours = 1.0, "", verdict_on(place, samples) in (SPAM, UNSURE)
        # The user has filed this sender's mail as spam, or has left there what another filter put there.
        is_unwanted = (standing.past.junked if is_ours else standing.past.missed > 1) or judge.is_blocked(place.sender)
        if standing.is_known and not (standing.past.spam or is_unwanted):
            score, reason = -1.0, about_sender(standing, tokens)
        elif of_strangers and not is_unwanted:
            halves = Tokens(tokens.header, [], []), tokens._replace(header=[])
            score = max(yardstick().score(place.digest, half) for half in halves)
            looks_good = score < (_LOOKS_GOOD if is_ours else _LOOKS_PLAINLY_GOOD)
            if looks_good and not _standing(judge, place, tokens).imitated:
                reason = _LIKE_GOOD_MAIL
        found.append(Suspect(folder, place, reason, score))
    return sorted(found, key=lambda each: each.score)


def imitations(samples: Samples, judge: Judge, since: float, skipped: Container[bytes]) -> list[Suspect]:
    """In the good folders. Such mail is at best unsure. Of what we never judged, only that `since` then is examined."""

    def is_doubtful(place: Place) -> bool:
        verdict = verdict_on(place, samples)
        return verdict in (UNSURE, SPAM) or (verdict != HAM and (place.time or 0) >= since)

    doubtful = (each for each in _newest(samples, GOOD, is_doubtful) if not samples.record(each[1].digest).act)
    return [
        Suspect(folder, place, about_sender(standing, tokens))
        for folder, place, tokens in _with_tokens(samples, doubtful, skipped)
        if (standing := _standing(judge, place, tokens)).imitated
    ]


def waiting(samples: Samples, reason: Reason, since: float = 0) -> list[Suspect]:
    """The mail in good folders that is not learned for this reason, the newest first."""
    records = (each for each in samples.records.values() if each.is_spamlike or each.verdict == SPAM)
    doubted = {each.digest for each in records if each.arrived >= since and samples.label(each.digest).reason is reason}
    sentence = f"{reason.value[0].upper()}{reason.value[1:]}."
    return [Suspect(*where, sentence, 1.0) for where in _newest(samples, GOOD, lambda place: place.digest in doubted)]


def verdict_on(place: Place, samples: Samples) -> str:
    """Ours, by --sort or in its header; or nothing."""
    record = samples.records.get(place.digest)
    return record.verdict if record and record.verdict else place.verdict


def _left_in_junk(samples: Samples, since: float) -> Iterator[_Copy]:
    """Less what the user has put there. To be read is no sign of that in what we filed, as some rules mark it so."""
    for folder, place in _newest(samples, BAD, lambda place: (place.time or 0) >= since):
        record = samples.record(place.digest)
        is_seen = place.has(READ) and SPAM not in (record.verdict, place.verdict)
        if not (is_seen or record.act or record.among not in ("", SPAM) or place.has(ANSWERED) or place.has(FLAGGED)):
            yield folder, place


def _newest(samples: Samples, kind: str, is_wanted: Callable[[Place], bool]) -> list[_Copy]:
    """In a good folder, the store may have said otherwise of one message."""
    found = {
        place.digest: (folder, place)
        for folder in samples.folders
        if folder.kind in (kind, GOOD)
        for place in folder.places
        if (place.kind or folder.kind) == kind and is_wanted(place) and place.digest and not place.has(TRASHED)
    }
    return sorted(found.values(), key=lambda each: _recency(each[1]), reverse=True)


def _recency(place: Place) -> tuple[int, int]:
    """By its file's date first, which no sender can set."""
    return int(place.stamp.partition(":")[2] or 0) // 10**9, place.time or 0


def _with_tokens(
    samples: Samples, mail: Iterator[_Copy], skipped: Container[bytes]
) -> Iterator[tuple[CachedFolder, Place, Tokens]]:
    """As many as can be had. Damage to the state has its own finding in the status."""
    chosen = [(folder, place) for folder, place in islice(mail, _MOST_EXAMINED) if place.digest not in skipped]
    with suppress(StorageError):
        packed = samples.packed([place.digest for _, place in chosen])
        yield from ((folder, place, unpack(packed[place.digest])) for folder, place in chosen if place.digest in packed)


def _standing(judge: Judge, place: Place, tokens: Tokens, *, seeks_imitation: bool = True) -> Standing:
    word_file = judge.word_files.own
    counted_as = word_file.counted(place.digest).label if word_file else None
    return judge.standing(tokens, counted_as, seeks_imitation=seeks_imitation)
