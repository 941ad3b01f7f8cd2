"""Is any mail in the wrong folder? Good mail that lies unread among the spam is the worst that a filter can do."""

from collections.abc import Container, Iterator, Sequence
from contextlib import suppress
from heapq import nlargest
from typing import NamedTuple

from ...judge.knowledge import Knowledge
from ...judge.verdict import UNSURE
from ...learning.labelled import Samples
from ...learning.labels import Reason
from ...message.mime import Message, parse
from ...methods.base import log_odds, printed_probability, probability_of
from ...model import HAM, SPAM
from ...phrases import counted
from ...store.cache import CachedFolder, Place
from ...tokens.tokenizer import tokenize
from ..review.suspects import MISFILED_REMEDY, cached_tokens, filed_copies, looks_like, misfiled, suspect
from . import EXAMPLES, MONTH, NOTICE, PROBLEM, WEEK, Finding
from .mail import Look

# In log-odds. A spam verdict that passes the threshold by less is in grave doubt, or in some.
_NARROW, _CLEAR = 1.0, 2.0
_EVEN = 0.5  # Mail that we did not judge is in doubt only if it looks good.
_MOST_READ = 1000


class _Doubt(NamedTuple):
    probability: float
    time: int
    digest: bytes
    subject: str
    is_grave: bool


def wrong_folders(
    samples: Samples, look: Look, knowledge: Knowledge, friends: Container[str], now: float
) -> list[Finding]:
    """`friends` are the addresses that the user has good mail from, or has written to."""
    contradicted = misfiled(samples, knowledge)
    doubts = _doubts(samples, look, knowledge, friends, contradicted, now)
    return [
        *_doubtful_junk(samples, sorted(doubts), now),
        *_unfiled_spam(samples, now),
        *_misfiled_mail(samples, contradicted),
    ]


def _unfiled_spam(samples: Samples, now: float) -> Iterator[Finding]:
    """A notice, since some people want only the header."""
    left = [digest for digest, (_, reason) in samples.labels.items() if reason is Reason.UNREAD_SPAM]
    if any(samples.arrived(digest) > now - WEEK for digest in left):
        text = f"{counted(len(left), 'message')} that buryspam called spam went to your good folders all the same."
        remedy = "Move them to Junk, and check the rule that files spam. buryspam --setup prints the recipe."
        yield Finding(NOTICE, "unfiled", text, remedy)


def _misfiled_mail(samples: Samples, digests: Sequence[bytes]) -> Iterator[Finding]:
    """A notice, since every real mailbox has some, and the filter works in spite of it."""
    if digests:
        shown = (suspect(samples, digest) for digest in digests[:EXAMPLES])
        details = tuple(f"{each}  (looks like {looks_like(each.label)})" for each in shown)
        text = f"{counted(len(digests), 'message')} may be misfiled."
        yield Finding(NOTICE, "misfiled", text, MISFILED_REMEDY, details)


def _doubtful_junk(samples: Samples, doubts: Sequence[_Doubt], now: float) -> Iterator[Finding]:
    """A grave doubt is a problem for a week. Any is forgotten after a month."""
    if doubts:
        yield Finding(
            PROBLEM if any(each.is_grave and each.time > now - WEEK for each in doubts) else NOTICE,
            "junk",
            f"Unread mail in your spam folder may be good: {counted(len(doubts), 'message')}.",
            "Look at it. Move what is good to your inbox, and mark the rest as read.",
            tuple(str(suspect(samples, each.digest, each.subject)) for each in doubts[:EXAMPLES]),
        )


def _doubts(
    samples: Samples,
    look: Look,
    knowledge: Knowledge,
    friends: Container[str],
    contradicted: Container[bytes],
    now: float,
) -> Iterator[_Doubt]:
    copies = nlargest(_MOST_READ, _unread_spam(samples, now - MONTH), key=lambda copy: copy[1].time or 0)
    local = look.read(copies)
    narrow, clear = (probability_of(log_odds(knowledge.method.threshold) + margin) for margin in (_NARROW, _CLEAR))
    for _, place, *_ in copies:
        digest, verdict = place.digest, samples.records[place.digest].verdict
        message = parse(local[digest]) if digest in local else None
        probability = _probability(digest, message, samples, knowledge)
        is_ours = verdict in (SPAM, UNSURE)
        looks_good = digest in contradicted or probability < (narrow if is_ours else _EVEN)
        # What we passed was not put here by us, and has most likely been dragged here unopened.
        is_grave = (bool(place.author) and place.sender in friends) or (looks_good and verdict != HAM)
        if is_grave or (is_ours and probability < clear):
            yield _Doubt(probability, place.time or 0, digest, message.subject if message else "", is_grave)


def _unread_spam(samples: Samples, since: float) -> Iterator[tuple[CachedFolder, Place]]:
    """A spam mbox that is never opened has no read marks, so no mark counts as unread."""
    for digest, (_, reason) in samples.labels.items():
        if (
            reason is Reason.IN_SPAM_FOLDER
            and samples.arrived(digest) > since
            and not samples.records[digest].is_touched
        ):
            yield from filed_copies(samples, digest)[:1]


def _probability(digest: bytes, message: Message | None, samples: Samples, knowledge: Knowledge) -> float:
    """That of its header if it has one, since the word file may have learned it as spam since."""
    with suppress(ValueError):
        return float(message.entity.first("x-spam-probability") if message and samples.records[digest].verdict else "")
    for tokens in [tokenize(message)] if message else cached_tokens(samples, [digest]).values():
        return printed_probability(knowledge.judge(tokens).log_odds)
    return 1.0
