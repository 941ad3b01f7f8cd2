"""Stored mail that is worth a second look: good mail in a spam folder, and doubtful mail in a good one."""

from collections.abc import Callable, Container, Iterator
from contextlib import suppress
from datetime import date
from functools import cache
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
_MOST_EXAMINED = 500  # The newest, by the time that the user's own server or mail store gave them.
# How good a stranger's mail must look, from -1 for good to 1 for spam. What we did not call spam was put there by
# the user or by another filter, which is evidence that our own verdict is not.
_LOOKS_GOOD, _LOOKS_PLAINLY_GOOD = -0.2, -0.6
_LIKE_GOOD_MAIL = "Its header and its wording are like those of your good mail."


class Suspect(NamedTuple):
    folder: CachedFolder
    place: Place
    reason: str = ""  # One plain sentence; or nothing, if there is no cause for doubt.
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
    junk = _newest(samples, BAD, lambda place: (place.time or 0) >= since and not _is_put_there(place, samples))
    for suspect, tokens in _with_tokens(samples, junk, skipped):
        place, score, reason = suspect.place, 1.0, ""
        standing = _standing(judge, place, tokens, seeks_imitation=False)  # That is slow, and seldom needed.
        is_ours = verdict_on(place, samples) in (SPAM, UNSURE)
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
        found.append(suspect._replace(reason=reason, score=score))
    return sorted(found, key=lambda each: each.score)


def imitations(samples: Samples, judge: Judge, since: float, skipped: Container[bytes]) -> list[Suspect]:
    """In the good folders. Such mail is at best unsure. Of what we never judged, only that `since` then is examined."""

    def is_doubtful(place: Place) -> bool:
        verdict = verdict_on(place, samples)
        is_in_question = verdict in (UNSURE, SPAM) or (verdict != HAM and (place.time or 0) >= since)
        return is_in_question and not samples.record(place.digest).act

    return [
        suspect._replace(reason=about_sender(standing, tokens))
        for suspect, tokens in _with_tokens(samples, _newest(samples, GOOD, is_doubtful), skipped)
        if (standing := _standing(judge, suspect.place, tokens)).imitated
    ]


def waiting(samples: Samples, reason: Reason, since: float = 0) -> list[Suspect]:
    """The mail in good folders that is not learned for this reason, the newest first."""
    records = (each for each in samples.records.values() if each.is_spamlike or each.verdict == SPAM)
    doubted = {each.digest for each in records if each.arrived >= since and samples.label(each.digest).reason is reason}
    sentence = f"{reason.value[0].upper()}{reason.value[1:]}."
    return [each._replace(reason=sentence) for each in _newest(samples, GOOD, lambda place: place.digest in doubted)]


def verdict_on(place: Place, samples: Samples) -> str:
    """Ours, by --sort or in its header; or nothing."""
    record = samples.records.get(place.digest)
    return record.verdict if record and record.verdict else place.verdict


def _is_put_there(place: Place, samples: Samples) -> bool:
    """In a spam folder, by the user. To be read is no sign of that in what we filed, as some rules mark it so."""
    record = samples.record(place.digest)
    is_seen = place.has(READ) and SPAM not in (record.verdict, place.verdict)
    return is_seen or bool(record.act) or record.among not in ("", SPAM) or place.has(ANSWERED) or place.has(FLAGGED)


def _newest(samples: Samples, kind: str, is_wanted: Callable[[Place], bool]) -> list[Suspect]:
    """The mail of this kind, the newest first. In a good folder, the store may have said otherwise of one message."""
    found = {
        place.digest: Suspect(folder, place)
        for folder in samples.folders
        if folder.kind in (kind, GOOD)
        for place in folder.places
        if (place.kind or folder.kind) == kind and place.digest and is_wanted(place) and not place.has(TRASHED)
    }
    return sorted(found.values(), key=lambda each: each.place.time or 0, reverse=True)


def _with_tokens(samples: Samples, mail: list[Suspect], skipped: Container[bytes]) -> Iterator[tuple[Suspect, Tokens]]:
    """As many as can be had. Damage to the state has its own finding in the status."""
    chosen = [each for each in mail[:_MOST_EXAMINED] if each.digest not in skipped]
    with suppress(StorageError):
        packed = samples.packed([each.digest for each in chosen])
        yield from ((each, unpack(packed[each.digest])) for each in chosen if each.digest in packed)


def _standing(judge: Judge, place: Place, tokens: Tokens, *, seeks_imitation: bool = True) -> Standing:
    word_file = judge.word_files.own
    counted_as = word_file.counted(place.digest).label if word_file else None
    return judge.standing(tokens, counted_as, seeks_imitation=seeks_imitation)
