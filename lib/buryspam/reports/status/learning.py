"""Is it learning, from enough mail, and is any remembered mail about to be erased?"""

import os
from collections.abc import Iterator, Sequence
from contextlib import suppress
from datetime import date

from ...errors import BuryspamError
from ...folders.destinations import inbox_of
from ...folders.spool import is_spool
from ...judge.caution import FAIR_START, HANDFUL, caution_in_force, shortage
from ...learning.labelled import Samples
from ...learning.remembering import DAYS_ASIDE
from ...methods.base import Method
from ...model import Totals
from ...phrases import counted, duration, short_path
from ...settings import Settings
from ...store.cache import CachedFolder
from ...store.paths import real_location
from . import DAY, EXAMPLES, NOTICE, OK, PROBLEM, WEEK, Finding, fault_finding

_STALE = WEEK + DAY  # A weekly --init will do.
_SCHEDULE_IT = "Check that buryspam --daily is scheduled: buryspam --setup prints a crontab line or a timer."
_MARK_GOOD = "Mark some good messages as not spam in your mail client, or give them to buryspam --learn ham."
_FILE_GOOD = "Read the good mail in your inbox, or name more folders with buryspam --init --good."
_MARK_SPAM = "Mark some spam in your mail client, or give it to buryspam --learn spam."
_FILE_SPAM = "Move some spam to your Junk folder. The daily job learns it, and so does buryspam --init."


def learning_from_folders(last_init: float, has_daily_job: bool, now: float) -> Finding:
    """An --init that keeps being run is no problem, whatever runs it."""
    topic = "learning"
    if not last_init:
        return fault_finding(topic, "there is no record of an --init, or the cache is too old. Run buryspam --init.")
    last = f"It last learned from your folders {duration(now - last_init)} ago."
    if now - last_init > _STALE:
        return Finding(PROBLEM, topic, last, f"Run buryspam --init to see what stops it. {_SCHEDULE_IT}")
    if not has_daily_job:
        return Finding(NOTICE, topic, f"{last} The job that backs up and sends the digest has not run.", _SCHEDULE_IT)
    return Finding(OK, topic, last)


def unlearned_inbox(settings: Settings, folders: Sequence[CachedFolder]) -> Iterator[Finding]:
    """A spool that nobody has named may hold only the reports of cron."""
    with suppress(BuryspamError):
        path = inbox_of(settings).path
        is_used = os.path.exists(path) and (settings.inbox or not is_spool(path))
        if is_used and real_location(path) not in (real_location(folder.path) for folder in folders):
            text = f"--deliver files good mail in {short_path(path)}, but --init does not learn from that folder."
            remedy = "Add it to good_dirs. If it is not where you read your mail, set inbox to the folder that is."
            yield Finding(NOTICE, "folders", text, remedy)


def learning_without_folders(corrections: int) -> Finding:
    """Of someone who only presses their mail client's buttons, or leans on a borrowed word file."""
    if corrections:
        return Finding(OK, "learning", f"It learns from your corrections, {corrections:,} so far, and needs no --init.")
    return Finding(NOTICE, "learning", "It has learned nothing from your own mail.", "Run buryspam --setup.")


def enough_mail(totals: Totals, method: Method, has_folders: bool) -> Finding:
    topic, (ham, spam) = "training", totals[:2]
    counts = f"It has {ham:,} ham and {spam:,} spam to learn from."
    more = (_FILE_GOOD, _FILE_SPAM) if has_folders else (_MARK_GOOD, _MARK_SPAM)

    def remedy(wanted: int) -> str:
        return " ".join(text for text, count in zip(more, (ham, spam), strict=True) if count < wanted) or more[0]

    if not (ham and spam):
        level = PROBLEM if ham or spam else NOTICE  # With no mail at all, there is nothing to be done.
        return Finding(level, topic, f"{counts} It needs some of each before it can judge.", remedy(1))
    warning, held_back = shortage(ham, spam, method), caution_in_force(ham, method)
    if held_back and ham < HANDFUL:
        return Finding(PROBLEM, topic, warning, more[0])
    if warning or held_back:
        text = f"{warning} Until then, doubtful spam is marked unsure." if warning and held_back else ""
        return Finding(NOTICE, topic, text or warning or held_back, remedy(FAIR_START))
    return Finding(OK, topic, counts)


def set_aside(samples: Samples, now: float) -> Iterator[Finding]:
    """A problem only in its last week, since the user may have meant to drop those folders."""
    aside = [each for each in samples.records.values() if each.aside and each.kept]
    if not aside:
        return
    first = min(each.aside for each in aside) + DAYS_ASIDE * DAY
    yield Finding(
        PROBLEM if first - now < WEEK else NOTICE,
        "memory",
        f"Mail remembered from folders that are no longer named is set aside: {counted(len(aside), 'message')},"
        f" the first to be erased on {date.fromtimestamp(first)}.",
        "To have it count again, name those folders in good_dirs or bad_dirs, and run buryspam --init.",
        tuple(sorted({short_path(each.folder) for each in aside})[:EXAMPLES]),
    )
