"""Is mail being filtered, and how well? Delivery leaves a header as its witness. Other ways may leave only a time."""

from collections.abc import Iterator, Mapping
from heapq import nlargest
from typing import NamedTuple

from ...folders import GOOD, IMAP, LABELS, READ
from ...judge.judge import Judge
from ...judge.verdict import ERROR, UNSURE, UNTRAINED
from ...learning.labelled import Samples
from ...learning.labels import Reason
from ...model import HAM, SPAM
from ...phrases import counted, duration, short_path
from ...settings import THRESHOLDS, Settings
from ...store.log import DELIVERY, SORT, STAND_IN
from ...store.records import OWN_MESSAGE
from ..statistics import outcomes
from ..suspects import MISFILED_REMEDY, examine_junk, verdict_on, waiting
from . import DAY, EXAMPLES, NOTICE, OK, PROBLEM, WEEK, Finding

_TOPIC = "filtering"
_RECENT = 2 * WEEK
_STRAYS = 2  # A copy of a sent message or an imported one never meets the filter.
_SORT_STOPPED = 3 * DAY
_LATEST_SPAMS, _MANY_MISSED, _MUCH_MISSED = 60, 10, 1 / 3
_LAST_SEEN = {
    DELIVERY: "The last verdict was given {} ago, at delivery.",
    SORT: "The last run of --sort was {} ago.",
    STAND_IN: "The last verdict was given {} ago, to your mail client.",
}
_REMEDIES = {  # By the way of filtering, or by the status in a header that is no verdict.
    DELIVERY: "Check that your mail server still runs buryspam. buryspam --setup prints the recipe.",
    SORT: "Run your --sort command by hand to see what stops it, and check that it is still scheduled.",
    STAND_IN: "Check that your mail client's junk filter is on, and still runs buryspam-bogofilter.",
    UNTRAINED: "Mail does reach buryspam, but found it untrained. Send yourself a message after it has been trained.",
    ERROR: "buryspam is run, but cannot judge. The X-Buryspam-Status header of such a message says why.",
}


class _Arrival(NamedTuple):
    time: float
    stamp: str  # The status in its header.
    folder: str


def filtering(mail: Samples, activity: Mapping[str, float], now: float) -> Finding:
    has_server = any(folder.format == IMAP for folder in mail.folders)  # Its new mail cannot be seen from here.
    # A date in the future would vouch for the filter, or accuse it, until that day.
    stamps = sorted(
        _Arrival(place.time, place.verdict, folder.path if folder.kind == GOOD else "")
        for folder in mail.folders
        for place in folder.places
        if place.verdict and folder.kind in LABELS and place.time and place.time < now + DAY
    )
    judged = [each.time for each in stamps if each.stamp not in (UNTRAINED, ERROR)]
    # Where there are headers they outrank a delivery's time, which a trial by hand also sets.
    times = {way: activity[way] for way in _LAST_SEEN if way in activity} | ({DELIVERY: judged[-1]} if judged else {})
    if not times:
        set_up = "Put the recipe that buryspam --setup prints in place, and send yourself a message."
        level = PROBLEM if any(folder.places for folder in mail.folders) else NOTICE
        text = "No verdict has been seen, so mail is not being filtered yet."
        return Finding(level, _TOPIC, text, _REMEDIES[stamps[-1].stamp] if stamps else set_up)
    way = max(times, key=times.__getitem__)
    age, remedy = now - max(times[way], activity.get(way, 0)), _REMEDIES[way]
    last_seen = _LAST_SEEN[way].format(duration(age))
    until = now + DAY if way == DELIVERY else now - DAY  # The other ways take mail some time after it has come.
    start = max(now - _RECENT, judged[0] if judged and len(times) == 1 and not has_server else times[way])
    unjudged = sorted(_unjudged(mail, {each.folder for each in stamps} - {""}, start, until))
    if since := [each for each in unjudged if each.time > times[way]]:
        level = PROBLEM if len(since) > _STRAYS else NOTICE
        return Finding(level, _TOPIC, f"{_came(since)} {last_seen}", _REMEDIES.get(since[-1].stamp, remedy))
    # Where another way works, --sort may have been given up for it, so that is not held against the user for ever.
    idle = now - times.get(SORT, now)
    if has_server and idle > _SORT_STOPPED and (way == SORT or idle < _RECENT):
        return Finding(PROBLEM, _TOPIC, f"--sort has not finished a run for {duration(idle)}.", _REMEDIES[SORT])
    if age > _RECENT:
        return Finding(NOTICE, _TOPIC, last_seen, f"If mail should have come since: {remedy[0].lower()}{remedy[1:]}")
    if list(times) == [DELIVERY] and mail.folders and not (judged or has_server):
        remedy = "Send yourself a message, and see that it arrives with an X-Buryspam-Status header."
        return Finding(NOTICE, _TOPIC, f"{last_seen} But no message in your folders has one.", remedy)
    if len(between := [each for each in unjudged if not each.stamp]) > _STRAYS:
        remedy = "Check for a rule or a route that takes some mail past buryspam."
        return Finding(NOTICE, _TOPIC, f"{last_seen} {_came(between)}", remedy)
    return Finding(OK, _TOPIC, last_seen)


def _unjudged(mail: Samples, filtered: set[str], start: float, end: float) -> Iterator[_Arrival]:
    """In the good folders where judged mail comes. Others may be filled by rules that come before ours."""
    for folder in mail.folders:
        for place in folder.places if folder.kind == GOOD and (folder.path in filtered or not filtered) else ():
            is_unjudged = (
                start < (place.time or 0) <= end and place.verdict in ("", UNTRAINED, ERROR) and not place.kind
            )
            if is_unjudged and mail.record(place.digest).act != OWN_MESSAGE:
                yield _Arrival(place.time or 0, place.verdict, folder.path)


def _came(unjudged: list[_Arrival]) -> str:
    folders = ", ".join(sorted({short_path(arrival.folder) for arrival in unjudged})[:EXAMPLES])
    return f"{counted(len(unjudged), 'recent message')} came to {folders} with no verdict."


def catch(mail: Samples, settings: Settings) -> Iterator[Finding]:
    """To miss much is a problem while a setting would help, or when the filter has stopped catching any."""
    judged = (each for each in mail.records.values() if each.verdict)
    latest = outcomes(mail, nlargest(20 * _LATEST_SPAMS, judged, key=lambda each: each.arrived))
    # What only looks like spam is left out, since a problem must be certain.
    spam = [each.verdict for each in latest if each.truth == SPAM and (each.is_confirmed or each.verdict == SPAM)]
    if not (spam := spam[-_LATEST_SPAMS:]):
        return
    text, missed = (
        f"It caught {spam.count(SPAM)} of the last {counted(len(spam), 'spam')} that it or you filed.",
        len(spam) - spam.count(SPAM),
    )
    if missed < max(_MANY_MISSED, _MUCH_MISSED * len(spam)):
        yield Finding(OK, "catch", text)
    elif settings.threshold_for(settings.method) > THRESHOLDS[settings.method]:
        yield Finding(PROBLEM, "catch", text, "Take the raised threshold out of your settings.")
    elif settings.method != "blend":
        remedy = (
            "The blend method usually catches much more. Put method = blend in your rc file, and run buryspam --init."
        )
        yield Finding(PROBLEM, "catch", text, remedy)
    elif 2 * spam.count(UNSURE) > missed:
        remedy = (
            "Most of the rest was marked unsure. That ends when it has learned more mail, so go on moving spam to Junk."
        )
        yield Finding(NOTICE, "catch", text, remedy)
    else:
        remedy = "Go on moving spam to Junk. To see why one passed, run buryspam --explain on it, or buryspam --review."
        yield Finding(NOTICE if SPAM in spam[-2 * _MANY_MISSED :] else PROBLEM, "catch", text, remedy)


def wrong_folders(mail: Samples, judge: Judge, now: float) -> Iterator[Finding]:
    """A stranger's mail in the spam folder is too seldom good to be a problem. It is left to the digest."""
    junked = examine_junk(mail, judge, now - WEEK, of_strangers=False)
    if junked := [each for each in junked if each.reason and not each.place.has(READ)]:
        # What we let through has most likely been dragged there unopened.
        is_grave = any(verdict_on(each.place, mail) != HAM for each in junked)
        text = f"Your spam folder has {counted(len(junked), 'unread message')} from senders that you know."
        remedy = "Move what is good to your inbox, and mark the rest as read."
        yield Finding(PROBLEM if is_grave else NOTICE, "junk", text, remedy, tuple(map(str, junked[:EXAMPLES])))
    if left := waiting(mail, Reason.UNREAD_SPAM, now - WEEK):  # Some people want only the header.
        text = f"{counted(len(left), 'message')} that buryspam called spam went to your good folders all the same."
        remedy = "Move them to Junk, and check the rule that files spam. buryspam --setup prints the recipe."
        yield Finding(NOTICE, "unfiled", text, remedy)
    if left := waiting(mail, Reason.SPAMLIKE, now - WEEK):
        text = f"{counted(len(left), 'recent message')} in your good folders may be spam."
        yield Finding(NOTICE, "misfiled", text, MISFILED_REMEDY, tuple(map(str, left[:EXAMPLES])))
