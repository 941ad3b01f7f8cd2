"""Whether the filter is working. Nothing here changes a file, and only the digest's checkup connects to a server.

A problem is what cron should mail the user tonight. What is only worth knowing, or may never go away, is a notice.
"""

import os
import time
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from contextlib import ExitStack, contextmanager, suppress
from datetime import date
from errno import ENOSPC
from heapq import nlargest
from tempfile import TemporaryFile
from typing import NamedTuple

from ..errors import BuryspamError, SettingsError, TemporaryError, UntrainedError, cause
from ..folders import GOOD, IMAP, LABELS, MAILDIR, MAILDIR_PARTS, READ
from ..folders.destinations import inbox_of, known_inbox, spam_folder_of
from ..folders.spool import is_spool
from ..folders.writing import is_over_quota
from ..judge.caution import FAIR_START, HANDFUL, caution_in_force, shortage
from ..judge.judge import Judge
from ..judge.lists import unusable_site_lines
from ..judge.verdict import ERROR, UNSURE, UNTRAINED
from ..learning.labelled import Samples
from ..learning.labels import Reason
from ..learning.remembering import DAYS_ASIDE
from ..learning.scan import Survey
from ..model import HAM, SPAM
from ..phrases import DAY, HOUR, WEEK, counted, duration, short_path
from ..settings import THRESHOLDS, Settings
from ..settings.rcfile import load_settings
from ..store.backups import check_not_lost
from ..store.cache import Cache, CachedFolder
from ..store.complaints import gist
from ..store.log import DAILY, DELIVERY, SORT, STAND_IN, last_activity, log_path, read_log, time_and_fault
from ..store.paths import real_location
from ..store.records import OWN_MESSAGE
from ..store.userdata import AWAITED, UserData, user_path
from ..store.wordfile import SiteWords, borrowed_paths
from .statistics import VERDICTS, checked_verdicts
from .suspects import MISFILED_REMEDY, examine_junk, verdict_on, waiting

PROBLEM, NOTICE, OK = LEVELS = "problem", "notice", "ok"
_EXAMPLES = 3  # Under one finding, so that all fit a screen.
_TRIAL_BYTES = 64 * 2**10  # About one message.
_LASTING = 3  # A fault that comes so often in a week will not go away by itself.
_RECENT, _SORT_STOPPED, _INIT_STOPPED = 2 * WEEK, 3 * DAY, WEEK + DAY  # A weekly --init will do.
_STRAYS = 2  # A copy of a sent message or an imported one never meets the filter.
_LATEST_SPAMS, _MANY_MISSED, _MUCH_MISSED = 60, 10, 1 / 3
_SCHEDULE_IT = "Check that buryspam --daily is scheduled: buryspam --setup prints a crontab line or a timer."
_MARK_GOOD = "Mark some good messages as not spam in your mail client, or give them to buryspam --learn ham."
_FILE_GOOD = "Read the good mail in your inbox, or name more folders with buryspam --init --good."
_MARK_SPAM = "Mark some spam in your mail client, or give it to buryspam --learn spam."
_FILE_SPAM = "Move some spam to your Junk folder. The daily job learns it, and so does buryspam --init."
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


class Finding(NamedTuple):
    level: str
    topic: str
    text: str
    remedy: str = ""
    details: tuple[str, ...] = ()


def fault_finding(topic: str, fault: str, remedy: str = "") -> Finding:
    """An error's first sentence says what is wrong, and the rest what to do. `remedy` is for one that does not."""
    text, _, rest = fault.partition(". ")
    return Finding(PROBLEM, topic, text[:1].upper() + text[1:].removesuffix(".") + ".", rest or remedy)


def findings(settings: Settings) -> list[Finding]:
    """The worst first."""
    with Checkup(settings) as checkup:
        return sorted(checkup.findings(), key=lambda each: LEVELS.index(each.level))


def settings_faults(config: str | None, overrides: list[str]) -> list[Finding]:
    try:
        load_settings(config, overrides)
    except SettingsError as error:
        return [fault_finding("settings", f"no mail is judged while the settings have a fault: {error}", "Mend them.")]
    return []


class Checkup(ExitStack):
    """Opens the state, and finds where the `mail` lies now. The `judge` is None if it cannot judge.

    A file that cannot be opened is a finding, and the checks that can do without it go on.
    """

    def __init__(self, settings: Settings, *, may_connect: bool = False) -> None:
        super().__init__()
        self._settings, self._now = settings, time.time()
        self._faults: list[Finding] = []
        self.activity, self._last_init = last_activity(settings.state_dir), 0.0
        with self._noting_faults("state"):
            check_not_lost(settings.state_dir)
        self._user = user = self.enter_context(UserData.in_memory())
        with self._noting_faults("state"):
            (stored := self.enter_context(UserData.for_reading(settings.state_dir))).verify()
            self._user = user = stored
        self.mail = Samples(settings, user, self.enter_context(Cache(os.devnull, for_reading=True)))
        with self._noting_faults("state"):
            mail = Samples(settings, user, self.enter_context(Cache(settings.state_dir, for_reading=True)))
            mail.folders = list(mail.cache.folders().values())  # Now, since it may be damaged.
            self.mail, self._last_init = mail, mail.cache.saved_at() or 0
        self.is_state_whole = not self._faults
        # Some people only press their mail client's buttons, or lean on a borrowed word file.
        can_do_without = user.has_corrections() or STAND_IN in self.activity or borrowed_paths(settings)
        is_named = self.mail.folders or user.has_roots() or user.roots(AWAITED) or settings.good_dirs
        self._needs_folders = bool(is_named) or not (can_do_without or os.path.exists(settings.word_file))
        self.judge: Judge | None = None
        with self._noting_faults("word-file"):
            self.judge = self._open_judge()
        if self._last_init:  # Or all the mail would have to be read.
            with self._noting_faults("folders"), suppress(TemporaryError):
                self.mail.folders = Survey(self.mail, may_connect=may_connect).folders

    def findings(self) -> Iterator[Finding]:
        """In order of what each can cost the user."""
        yield from (*self._unwritable(), *self._faults)
        if self.judge:
            yield from (*_word_file(self.judge), *_wrong_folders(self.mail, self.judge, self._now - WEEK))
        yield from (_filtering(self.mail, self.activity, self._now), *self._training(), *self._learning())
        if self.mail.folders and DELIVERY in self.activity and not self._faults:
            yield from _unlearned_inbox(self._settings, self.mail.folders)
        if self.judge:
            yield from _catch(self.mail, self._settings)
        yield from (*_set_aside(self.mail, self._now), self._logged_faults())
        yield from _site_list(self._settings.site_block_list)

    @contextmanager
    def _noting_faults(self, topic: str) -> Iterator[None]:
        try:
            yield
        except BuryspamError as error:
            self._faults.append(fault_finding(topic, str(error), "Check that it is there, and that you may read it."))

    def _open_judge(self) -> Judge | None:
        """To have had too little to learn from is no fault of the word file, and is left to `_training`."""
        judge = self.enter_context(Judge(self._settings))
        try:
            judge.verify_word_files()
        except UntrainedError as error:
            if borrowed_paths(self._settings):
                raise
            if (self._last_init or not self._needs_folders) and not (self.mail.sizes[HAM] and self.mail.sizes[SPAM]):
                return None
            mode = "--init" if os.path.isdir(self._settings.state_dir) else "--setup"
            raise UntrainedError(f"{str(error).partition('. ')[0]}. Run buryspam {mode}.") from error
        return judge

    def _training(self) -> Iterator[Finding]:
        ham, spam = self.judge.word_files.totals[:2] if self.judge else (self.mail.sizes[HAM], self.mail.sizes[SPAM])
        more_ham, more_spam = (_FILE_GOOD, _FILE_SPAM) if self._needs_folders else (_MARK_GOOD, _MARK_SPAM)
        counts = f"It has {ham:,} ham and {spam:,} spam to learn from."
        if self.judge:
            held_back = caution_in_force(ham, method := self.judge.word_files.method)
            if not (warning := shortage(ham, spam, method) or held_back):
                yield Finding(OK, "training", counts)
            elif held_back and ham < HANDFUL:
                yield Finding(PROBLEM, "training", warning, more_ham)
            else:
                yield Finding(NOTICE, "training", warning, more_spam if spam < min(ham, FAIR_START) else more_ham)
        elif not any(each.topic == "word-file" for each in self._faults):
            level = PROBLEM if ham or spam else NOTICE  # With no mail at all, there is nothing to be done.
            remedy = more_spam if ham else more_ham
            yield Finding(level, "training", f"{counts} It needs some of each before it can judge.", remedy)

    def _learning(self) -> Iterator[Finding]:
        """An --init that keeps being run is no problem, whatever runs it."""
        last = f"It last learned from your folders {duration(self._now - self._last_init)} ago."
        if not self._needs_folders and self._user.has_corrections():
            yield Finding(OK, "learning", "It learns from your corrections, and needs no --init.")
        elif not self._needs_folders:
            yield Finding(NOTICE, "learning", "It has learned nothing from your own mail.", "Run buryspam --setup.")
        elif not (self.is_state_whole and os.path.isdir(self._settings.state_dir)):
            return  # Another remedy comes first.
        elif not self._last_init:
            yield fault_finding("learning", "no --init is on record, or the cache is too old. Run buryspam --init.")
        elif self._now - self._last_init > _INIT_STOPPED:
            yield Finding(PROBLEM, "learning", last, f"Run buryspam --init to see what stops it. {_SCHEDULE_IT}")
        elif DAILY not in self.activity:
            yield Finding(NOTICE, "learning", f"{last} No daily job has backed up or sent the digest.", _SCHEDULE_IT)
        else:
            yield Finding(OK, "learning", last)

    def _unwritable(self) -> Iterator[Finding]:
        """A full disk cannot be told of in the log, so it is tried. An inbox that is only a guess is not."""
        settings, state_dir, causes = self._settings, self._settings.state_dir, {}
        with suppress(BuryspamError):
            is_delivering = DELIVERY in self.activity or not {SORT, STAND_IN} & self.activity.keys()
            if is_delivering and (inbox := known_inbox(settings)):
                for name, folder in (("The inbox", inbox), ("The spam folder", spam_folder_of(settings, inbox))):
                    causes[name, folder.path] = _why_unwritable(folder.path, is_maildir=folder.format == MAILDIR)
        causes["The state", state_dir] = _why_unwritable(state_dir) or _why_unwritable(user_path(state_dir))
        if faults := tuple(f"{name} {short_path(path)}: {why}" for (name, path), why in causes.items() if why):
            text = "buryspam cannot write where it must, so mail may be held up, left unfiled or not learned."
            yield Finding(PROBLEM, "disk", text, "Free some space, or check the disk and the permissions.", faults)

    def _logged_faults(self) -> Finding:
        """A fault needs an act if it is recent, and either keeps coming or has been followed by no sound delivery."""
        now, logged = self._now, map(time_and_fault, read_log(self._settings.state_dir))
        # To have been untrained is no fault. If that is still so, another finding says what is lacking.
        recent = [(when, fault) for when, fault in logged if when > now - WEEK and not fault.startswith(UNTRAINED)]
        if not recent:
            return Finding(OK, "faults", "No fault was logged in the last week.")
        times = Counter(gist(fault) for _, fault in recent)
        unmended = [
            fault
            for when, fault in recent
            if when > now - DAY - HOUR  # So it is new to a daily run, even one that is late.
            if times[gist(fault)] >= _LASTING or when + 5 > self.activity.get(DELIVERY, 0)
            if not ("--init" in fault and when <= self._last_init)
        ]
        latest, _ = max(recent)
        text = f"The log has {counted(len(recent), 'fault')} in the last week, the latest {duration(now - latest)} ago."
        commonest = Counter(unmended or [fault for _, fault in recent]).most_common(_EXAMPLES)
        details = tuple(fault if count == 1 else f"{fault} ({count:,} times)" for fault, count in commonest)
        remedy = f"Mend what they name. All are in {short_path(log_path(self._settings.state_dir))}."
        return Finding(PROBLEM if unmended else NOTICE, "faults", text, remedy if unmended else "", details)


def _word_file(judge: Judge) -> list[Finding]:
    notes, own, method = judge.word_files.notes, judge.word_files.own, judge.word_files.method
    if own and not notes and own.method == method.name and own.fit_settings != method.fit_settings():
        notes = ["the word file was built by another version, or for other settings. Run buryspam --init."]
    sound = Finding(OK, "word-file", f"The word file is sound, and is for the {method.name} method.")
    return [fault_finding("word-file", note, SiteWords.remedy) for note in notes] or [sound]


def _filtering(mail: Samples, activity: Mapping[str, float], now: float) -> Finding:
    """A delivery leaves a header as its witness. The other ways of filtering leave only the time of their last run."""
    places = [place for folder in mail.folders if folder.kind in LABELS for place in folder.places]
    # A date in the future would vouch for the filter until that day.
    stamped = (each for each in places if each.verdict)
    headers = sorted((each.time, each.verdict) for each in stamped if each.time and each.time < now + DAY)
    judged = [when for when, status in headers if status in VERDICTS]
    last_header = headers[-1][1] if headers else ""
    # Headers outrank a delivery's time, which a trial by hand also sets.
    times = {way: activity[way] for way in _LAST_SEEN if way in activity} | ({DELIVERY: max(judged)} if judged else {})
    if not times:
        set_up = "Put the recipe that buryspam --setup prints in place, and send yourself a message."
        text = "No verdict has been seen, so mail is not being filtered yet."
        return Finding(PROBLEM if places else NOTICE, "filtering", text, _REMEDIES.get(last_header, set_up))
    way = max(times, key=times.__getitem__)
    age = now - max(times[way], activity.get(way, 0))
    last_seen, remedy = _LAST_SEEN[way].format(duration(age)), _REMEDIES[way]
    has_server = any(folder.format == IMAP for folder in mail.folders)  # Its new mail cannot be seen from here.
    due = now + DAY if way == DELIVERY else now - DAY  # The other ways take mail some time after it has come.
    # Where every verdict leaves a header, mail that came between two of them can be seen to have had none.
    start = min(judged) if judged and len(times) == 1 and not has_server else times[way]
    unjudged = _unjudged(mail, max(start, now - _RECENT), due)
    if since := [folder for when, _, folder in unjudged if when > times[way]]:
        remedy = _REMEDIES.get(last_header, remedy) if way == DELIVERY else remedy
        return Finding(PROBLEM if len(since) > _STRAYS else NOTICE, "filtering", f"{_came(since)} {last_seen}", remedy)
    idle = now - times.get(SORT, now)  # If another way works, --sort may have been given up for it.
    if has_server and idle > _SORT_STOPPED and (way == SORT or idle < _RECENT):
        return Finding(PROBLEM, "filtering", f"--sort has not finished a run for {duration(idle)}.", _REMEDIES[SORT])
    if age > _RECENT:
        return Finding(NOTICE, "filtering", last_seen, f"If mail should have come since: {remedy}")
    if way == DELIVERY and mail.folders and not (judged or has_server):
        remedy = "Send yourself a message, and see that it arrives with an X-Buryspam-Status header."
        return Finding(NOTICE, "filtering", f"{last_seen} But no message in your folders has one.", remedy)
    if len(between := [folder for _, header, folder in unjudged if not header]) > _STRAYS:
        remedy = "Check for a rule or a route that takes some mail past buryspam."
        return Finding(NOTICE, "filtering", f"{last_seen} {_came(between)}", remedy)
    return Finding(OK, "filtering", last_seen)


def _unjudged(mail: Samples, start: float, end: float) -> list[tuple[int, str, str]]:
    """The time, the status in the header and the folder of each message that came with no verdict.

    Only the good folders where judged mail comes count. Others may be filled by rules that come before ours.
    """
    good = [folder for folder in mail.folders if folder.kind == GOOD]
    filtered = [folder for folder in good if any(place.verdict for place in folder.places)]
    return [
        (place.time, place.verdict, folder.path)
        for folder in filtered or good
        for place in folder.places
        if place.time and start < place.time <= end and place.verdict not in VERDICTS and not place.kind
        if mail.record(place.digest).act != OWN_MESSAGE
    ]


def _came(folders: list[str]) -> str:
    """There is one for each message."""
    names = ", ".join(sorted(set(map(short_path, folders)))[:_EXAMPLES])
    return f"{counted(len(folders), 'recent message')} came to {names} with no verdict."


def _catch(mail: Samples, settings: Settings) -> Iterator[Finding]:
    """To miss much is a problem while a setting would help, or when the filter has stopped catching any."""
    judged = (each for each in mail.records.values() if each.verdict)
    latest = checked_verdicts(mail, nlargest(20 * _LATEST_SPAMS, judged, key=lambda each: each.arrived))
    # What only looks like spam is left out, since a problem must be certain.
    spam = [each.verdict for each in latest if each.truth == SPAM and (each.is_confirmed or each.verdict == SPAM)]
    if not (spam := spam[-_LATEST_SPAMS:]):
        return
    text = f"It caught {spam.count(SPAM)} of the last {counted(len(spam), 'spam')} that it or you filed."
    if len(spam) - spam.count(SPAM) < max(_MANY_MISSED, _MUCH_MISSED * len(spam)):
        yield Finding(OK, "catch", text)
    elif settings.threshold_for(settings.method) > THRESHOLDS[settings.method]:
        yield Finding(PROBLEM, "catch", text, "Take the raised threshold out of your settings.")
    elif settings.method != "blend":
        remedy = "The blend method usually catches more. Put method = blend in your rc file, and run buryspam --init."
        yield Finding(PROBLEM, "catch", text, remedy)
    elif spam.count(UNSURE) > spam.count(HAM):
        remedy = "Most of the rest was marked unsure. That ends when it has learned more, so go on moving spam to Junk."
        yield Finding(NOTICE, "catch", text, remedy)
    else:
        remedy = "Go on moving spam to Junk. To see why one passed, run buryspam --explain on it, or buryspam --review."
        yield Finding(NOTICE if SPAM in spam[-2 * _MANY_MISSED :] else PROBLEM, "catch", text, remedy)


def _wrong_folders(mail: Samples, judge: Judge, since: float) -> Iterator[Finding]:
    """A stranger's mail in the spam folder is too seldom good to be a problem. It is left to the digest."""
    junked = examine_junk(mail, judge, since, of_strangers=False)
    if junked := [each for each in junked if each.reason and not each.place.has(READ)]:
        # What we let through has most likely been dragged there unopened.
        is_grave = any(verdict_on(each.place, mail) != HAM for each in junked)
        text = f"Your spam folder has {counted(len(junked), 'unread message')} from senders that you know."
        remedy = "Move what is good to your inbox, and mark the rest as read."
        yield Finding(PROBLEM if is_grave else NOTICE, "junk", text, remedy, tuple(map(str, junked[:_EXAMPLES])))
    if left := waiting(mail, Reason.UNREAD_SPAM, since):  # Some people want only the header.
        text = f"{counted(len(left), 'message')} that buryspam called spam went to your good folders all the same."
        remedy = "Move them to Junk, and check the rule that files spam. buryspam --setup prints the recipe."
        yield Finding(NOTICE, "unfiled", text, remedy)
    if left := waiting(mail, Reason.SPAMLIKE, since):
        text = f"{counted(len(left), 'recent message')} in your good folders may be spam."
        yield Finding(NOTICE, "misfiled", text, MISFILED_REMEDY, tuple(map(str, left[:_EXAMPLES])))


def _unlearned_inbox(settings: Settings, folders: Sequence[CachedFolder]) -> Iterator[Finding]:
    """A spool that nobody has named may hold only the reports of cron."""
    with suppress(BuryspamError):
        path = inbox_of(settings).path
        is_used = os.path.exists(path) and (settings.inbox or not is_spool(path))
        if is_used and real_location(path) not in (real_location(folder.path) for folder in folders):
            text = f"--deliver files good mail in {short_path(path)}, but --init does not learn from that folder."
            remedy = "Add it to good_dirs. If it is not where you read your mail, set inbox to the folder that is."
            yield Finding(NOTICE, "folders", text, remedy)


def _set_aside(mail: Samples, now: float) -> Iterator[Finding]:
    """A problem only in its last week, since the user may have meant to drop those folders."""
    if aside := [each for each in mail.records.values() if each.aside and each.kept]:
        first = min(each.aside for each in aside) + DAYS_ASIDE * DAY
        amount = f"{counted(len(aside), 'message')}, the first to be erased on {date.fromtimestamp(first)}"
        text = f"Mail remembered from folders that are no longer named is set aside: {amount}."
        remedy = "To have it count again, name those folders in good_dirs or bad_dirs, and run buryspam --init."
        folders = sorted({short_path(each.folder) for each in aside})
        yield Finding(PROBLEM if first - now < WEEK else NOTICE, "memory", text, remedy, tuple(folders[:_EXAMPLES]))


def _site_list(path: str) -> Iterator[Finding]:
    try:
        if lines := tuple(f"line {number}, {text}: {why}" for number, text, why in unusable_site_lines(path)):
            text = f"The site's block list {path} has {counted(len(lines), 'line')} that cannot be used."
            yield Finding(NOTICE, "block-list", text, SiteWords.remedy, lines)
    except BuryspamError as error:
        yield fault_finding("state", str(error), SiteWords.remedy)


def _why_unwritable(path: str, *, is_maildir: bool = False) -> str:
    try:
        for each in [os.path.join(path, part) for part in MAILDIR_PARTS] if is_maildir else [path]:
            _try_writing(each)
        return "it is full, by the quota in its maildirsize" if is_maildir and is_over_quota(path) else ""
    except OSError as error:
        return cause(error)


def _try_writing(path: str) -> None:
    """To it, or to where it would be made. The trial file has no name, and so leaves no trace. Raises OSError."""
    while not os.path.lexists(path):
        path = os.path.dirname(path)
    if not (os.path.isdir(path) or os.access(path, os.W_OK)):  # To open an mbox for writing could pass for a change.
        raise PermissionError("it is read-only")
    directory = path if os.path.isdir(path) else os.path.dirname(os.path.realpath(path))
    if directory == path or os.access(directory, os.W_OK):
        with TemporaryFile(dir=directory, prefix=".") as file:
            file.write(os.urandom(_TRIAL_BYTES))
    elif not os.statvfs(directory).f_bavail:  # The system's spool, in which we may make no file.
        raise OSError(os.strerror(ENOSPC))
