"""Is mail being filtered? Delivery leaves a header as its witness. --sort and the stand-in may leave only a time."""

from collections.abc import Iterable, Mapping, Sequence
from typing import NamedTuple

from ...folders import GOOD, LABELS
from ...judge.verdict import ERROR, UNTRAINED
from ...phrases import counted, duration, short_path
from ...store.cache import CachedFolder
from ...store.log import DELIVERY, SORT, STAND_IN
from . import DAY, EXAMPLES, NOTICE, OK, PROBLEM, WEEK, Finding

_TOPIC = "filtering"
_RECENT = 2 * WEEK
_STRAYS = 2  # A copy of a sent message or an imported one never meets the filter.
_SORT_STOPPED = 3 * DAY
_LAST_SEEN = {
    DELIVERY: "The last verdict was given {} ago, at delivery.",
    SORT: "The last run of --sort was {} ago.",
    STAND_IN: "The last verdict was given {} ago, to your mail client.",
}
_REMEDIES = {
    DELIVERY: "Check that your mail server still runs buryspam. buryspam --setup prints the recipe.",
    SORT: "Run your --sort command by hand to see what stops it, and check that it is still scheduled.",
    STAND_IN: "Check that your mail client's junk filter is on, and still runs buryspam-bogofilter.",
}
_REMEDIES_BY_STAMP = {
    UNTRAINED: "Mail does reach buryspam, but found it untrained. Send yourself a message after it has been trained.",
    ERROR: "buryspam is run, but cannot judge. The X-Buryspam-Status header of such a message says why.",
}


class Arrival(NamedTuple):
    time: float
    folder: str
    is_good: bool  # Whether its folder is.
    stamp: str  # The status in its header.

    @property
    def is_judged(self) -> bool:
        return self.stamp not in ("", *_REMEDIES_BY_STAMP)


def filtering(folders: Iterable[CachedFolder], activity: Mapping[str, float], has_server: bool, now: float) -> Finding:
    """`has_server` says that some mail arrives where it cannot be seen without a connection."""
    arrivals = [
        Arrival(place.time, folder.path, (place.kind or folder.kind) == GOOD, place.verdict)
        for folder in folders
        for place in folder.places
        # A date in the future would vouch for the filter, or accuse it, until that day.
        if place.digest and (place.kind or folder.kind) in LABELS and place.time and place.time < now + DAY
    ]
    return _finding(arrivals, activity, has_server, now)


def _finding(arrivals: Sequence[Arrival], activity: Mapping[str, float], has_server: bool, now: float) -> Finding:
    stamped = [arrival.time for arrival in arrivals if arrival.is_judged]
    times = {**activity, DELIVERY: max(*stamped, activity.get(DELIVERY, 0))} if stamped else activity
    if not times:
        set_up = "Put the recipe that buryspam --setup prints in place, and send yourself a message."
        tried = [arrival for arrival in arrivals if arrival.stamp]
        remedy = _REMEDIES_BY_STAMP[max(tried).stamp] if tried else set_up
        return Finding(PROBLEM, _TOPIC, "No verdict has been seen, so mail is not being filtered yet.", remedy)
    way = max(times, key=times.__getitem__)
    age, remedy = now - times[way], _REMEDIES[way]
    last_seen = _LAST_SEEN[way].format(duration(age))
    # Where there are headers they outrank a delivery's time, which a trial by hand also sets.
    witnesses = [*stamped, *(time for each, time in activity.items() if each != DELIVERY or not stamped)]
    until = now + DAY if way == DELIVERY else now - DAY  # The other ways take mail some time after it has come.
    unjudged = [each for each in _unjudged(arrivals, now) if each.time <= until]
    if since := [each for each in unjudged if each.time > max(witnesses)]:
        level = PROBLEM if len(since) > _STRAYS else NOTICE
        remedy = _REMEDIES_BY_STAMP.get(max(since).stamp, remedy)
        return Finding(level, _TOPIC, f"{_came(since)} {last_seen}", remedy)
    # Where another way works, --sort may have been given up for it, so that is not held against the user for ever.
    idle = now - times.get(SORT, now)
    if has_server and idle > _SORT_STOPPED and (way == SORT or idle < _RECENT):
        return Finding(PROBLEM, _TOPIC, f"--sort has not finished a run for {duration(idle)}.", _REMEDIES[SORT])
    if age > _RECENT:
        return Finding(NOTICE, _TOPIC, last_seen, f"If mail should have come since: {remedy[0].lower()}{remedy[1:]}")
    if list(times) == [DELIVERY] and not has_server:
        return _doubt_about_delivery(stamped, unjudged, last_seen) or Finding(OK, _TOPIC, last_seen)
    return Finding(OK, _TOPIC, last_seen)


def _doubt_about_delivery(stamped: Sequence[float], unjudged: Sequence[Arrival], last_seen: str) -> Finding | None:
    if not stamped:
        remedy = "Send yourself a message, and see that it arrives with an X-Buryspam-Status header."
        return Finding(NOTICE, _TOPIC, f"{last_seen} But no message in your folders has one.", remedy)
    began = min(stamped)
    if len(between := [each for each in unjudged if each.time > began and not each.stamp]) > _STRAYS:
        remedy = "Check for a rule or a route that takes some mail past buryspam."
        return Finding(NOTICE, _TOPIC, f"{last_seen} {_came(between)}", remedy)
    return None


def _unjudged(arrivals: Sequence[Arrival], now: float) -> list[Arrival]:
    """The recent mail with no verdict in its header, in the folders where judged mail comes.

    A spam folder may be filled by the provider, and other folders by rules that come before ours.
    """
    good = [arrival for arrival in arrivals if arrival.is_good]
    filtered = {arrival.folder for arrival in good if arrival.stamp}
    recent = (each for each in good if each.time > now - _RECENT and not each.is_judged)
    return [each for each in recent if each.folder in filtered or not filtered]


def _came(unjudged: Sequence[Arrival]) -> str:
    folders = ", ".join(sorted({short_path(arrival.folder) for arrival in unjudged})[:EXAMPLES])
    return f"{counted(len(unjudged), 'recent message')} came to {folders} with no verdict."
