"""Runs every check. A file that cannot be opened is a finding, and the checks that can do without it go on."""

import os
import time
from collections import Counter
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, closing, contextmanager, suppress
from datetime import datetime
from errno import ENOSPC
from tempfile import TemporaryFile

from ...errors import BuryspamError, SettingsError, TemporaryError, UntrainedError, cause
from ...folders import BAD, GOOD, IMAP, MAILDIR, MAILDIR_PARTS
from ...folders.destinations import inbox_of, spam_folder_of
from ...folders.stores import Stores
from ...folders.writing import is_over_quota
from ...judge.judge import Judge
from ...judge.knowledge import OWN
from ...judge.lists import unusable_site_lines
from ...judge.verdict import UNTRAINED
from ...learning.labelled import Samples, TokenSource
from ...learning.roots import check_none_vanished, choose_roots, folders_under
from ...learning.scan import survey
from ...methods import method_named
from ...model import HAM, SPAM, Totals
from ...phrases import counted, duration, short_path
from ...settings import Settings
from ...settings.rcfile import load_settings
from ...settings.values import is_url
from ...store.backups import check_not_lost
from ...store.borrowed import SiteWords, borrowed_paths
from ...store.cache import Cache, CachedFolder
from ...store.complaints import gist
from ...store.log import DAILY, DELIVERY, SORT, STAND_IN, last_activity, log_path, read_log
from ...store.userdata import AWAITED, UserData, user_path
from . import DAY, EXAMPLES, HOUR, LEVELS, NOTICE, OK, PROBLEM, WEEK, Finding, fault_finding
from .filtering import catch, filtering, wrong_folders
from .learning import enough_mail, learning_from_folders, learning_without_folders, set_aside, unlearned_inbox

# Within a level, by what each can cost the user.
_TOPICS = ("settings", "disk", "state", "word-file", "junk", "filtering", "folders", "training", "learning", "catch")
_ASK_THE_SITE = SiteWords.remedy
_CHECK_IT = "Check that it is there, and that you may read it."
_TRIAL_BYTES = 64 * 2**10  # About one message.
_TIME_LENGTH = len("2026-03-02 12:00:00")
_NEWS = DAY + HOUR  # What happened within this time is new to a daily run, even one that is late.
_LASTING = 3  # A fault that comes so often will not go away by itself.


def findings(settings: Settings) -> list[Finding]:
    with closing(Checkup(settings)) as checkup:
        return checkup.findings()


def settings_faults(config: str | None, overrides: list[str]) -> list[Finding]:
    try:
        load_settings(config, overrides)
    except SettingsError as error:
        return [fault_finding("settings", f"no mail is judged while the settings have a fault: {error}", "Mend them.")]
    return []


class _TokensWithNewMail(TokenSource):
    """Those of the mail that no --init has seen are in a `scratch` cache, so that nothing is stored."""

    def __init__(self, user: UserData, cache: Cache, scratch: Cache) -> None:
        super().__init__(user, cache)
        self._scratch = scratch

    def packed(self, digests: Sequence[bytes]) -> dict[bytes, bytes]:
        return self._scratch.packed_tokens(digests) | super().packed(digests)


class Checkup:
    """Opens the state, and finds where the `mail` lies now. The `judge` is None if it cannot judge."""

    def __init__(self, settings: Settings, *, may_connect: bool = False) -> None:
        self._settings, self._opened, self._now = settings, ExitStack(), time.time()
        self._found: list[Finding] = []
        self._activity, self._last_init = last_activity(settings.state_dir), 0.0
        with self._noting_faults("state"):
            check_not_lost(settings.state_dir)
        self._user = user = self._user_data()
        self.mail, cached = Samples(settings, user), {}
        with self._noting_faults("state"):
            cache = self._opened.enter_context(Cache(settings.state_dir, for_reading=True))
            cached, self._last_init = cache.folders(), cache.saved_at() or 0
        self.mail.folders = list(cached.values())
        self.is_state_whole = not self._found
        self.judge = self._judge()
        is_named = cached or user.has_roots() or user.roots(AWAITED) or settings.good_dirs
        self._needs_folders = bool(is_named) or not (self.judge or user.has_corrections() or STAND_IN in self._activity)
        if self._last_init:  # Or all the mail would have to be read.
            with self._noting_faults("folders"), suppress(TemporaryError):
                self._look(cache, cached, may_connect)

    def close(self) -> None:
        self._opened.close()

    def findings(self) -> list[Finding]:
        """The worst first."""
        found, rank = [*self._found, *self._checks()], {topic: number for number, topic in enumerate(_TOPICS)}
        return sorted(found, key=lambda each: (LEVELS.index(each.level), rank.get(each.topic, len(rank))))

    def _checks(self) -> Iterator[Finding]:
        settings, mail, activity, now = self._settings, self.mail, self._activity, self._now
        topics = {each.topic for each in self._found}
        yield from _unwritable(settings, is_delivering=DELIVERY in activity or not {SORT, STAND_IN} & activity.keys())
        yield filtering(mail, activity, now)
        if mail.folders and "folders" not in topics and DELIVERY in activity:
            yield from unlearned_inbox(settings, mail.folders)
        if not self._needs_folders:
            yield learning_without_folders(len(self._user.labels()))
        elif self.is_state_whole and os.path.isdir(settings.state_dir):  # Or another remedy comes first.
            yield learning_from_folders(self._last_init, DAILY in activity, now)
        if self.judge:
            knowledge = self.judge.knowledge
            yield enough_mail(knowledge.totals, knowledge.method, self._needs_folders)
            yield from catch(mail, settings)
            yield from wrong_folders(mail, self.judge, now)
        elif "word-file" not in topics:
            yield self._untrained()
        yield from set_aside(mail, now)
        yield _faults(settings.state_dir, self._last_init, activity.get(DELIVERY, 0), now)
        yield from _site_list(settings.site_block_list)

    @contextmanager
    def _noting_faults(self, topic: str) -> Iterator[None]:
        try:
            yield
        except BuryspamError as error:
            self._found.append(fault_finding(topic, str(error), _CHECK_IT))

    def _user_data(self) -> UserData:
        """An empty one stands in for one that cannot be used."""
        with self._noting_faults("state"):
            user = self._opened.enter_context(UserData.for_reading(self._settings.state_dir))
            user.verify()
            return user
        return self._opened.enter_context(UserData.in_memory())

    def _look(self, cache: Cache, cached: dict[str, CachedFolder], may_connect: bool) -> None:
        """Raises what would stop an --init. The folders then stay as the last one found them."""
        scratch = self._opened.enter_context(Cache(os.devnull, for_reading=True))
        self.mail.tokens = _TokensWithNewMail(self._user, cache, scratch)
        named = choose_roots(self._settings, self._user)
        roots = {kind: tuple(each for each in some if may_connect or not is_url(each)) for kind, some in named.items()}
        if roots[GOOD] or roots[BAD]:
            with Stores(self._settings) as stores:
                check_none_vanished(roots, folders := folders_under(roots, stores), cached)
                unreached = [each for each in cached.values() if each.format == IMAP and not may_connect]
                self.mail.folders = survey(stores, folders, cached, scratch).folders + unreached

    def _judge(self) -> Judge | None:
        """To be unable to judge is a finding here, unless it has only had too little to learn from."""
        try:
            judge = self._opened.enter_context(closing(Judge(self._settings, for_many=True))).require_word_file()
            for file in judge.knowledge.files.values():
                file.verify()
        except BuryspamError as error:
            if not isinstance(error, UntrainedError) or borrowed_paths(self._settings):
                self._found.append(fault_finding("word-file", str(error), _CHECK_IT))
            return None
        notes, own, method = judge.knowledge.notes, judge.knowledge.files.get(OWN), judge.knowledge.method
        if own and not notes and own.method == method.name and own.fit_settings != method.fit_settings():
            notes = ["the word file was built by another version, or for other settings. Run buryspam --init."]
        sound = Finding(OK, "word-file", f"The word file is sound, and is for the {method.name} method.")
        self._found += [fault_finding("word-file", note, _ASK_THE_SITE) for note in notes] or [sound]
        return judge

    def _untrained(self) -> Finding:
        """Why there is no word file that can judge."""
        settings, totals = self._settings, Totals(self.mail.sizes[HAM], self.mail.sizes[SPAM], {})
        is_there = os.path.exists(settings.word_file)
        if (self._last_init or not self._needs_folders) and not (totals.good and totals.bad):
            return enough_mail(totals, method_named(settings.method, settings), self._needs_folders)
        mode, path = "--init" if os.path.isdir(settings.state_dir) else "--setup", short_path(settings.word_file)
        fault = f"the word file {path} is too old to use" if is_there else f"there is no word file at {path}"
        return fault_finding("word-file", f"{fault}. Run buryspam {mode}.")


def _site_list(path: str) -> Iterator[Finding]:
    try:
        lines = tuple(f"line {number}, {text}: {why}" for number, text, why in unusable_site_lines(path))
    except BuryspamError as error:
        yield fault_finding("state", str(error), _ASK_THE_SITE)
        return
    if lines:
        text = f"The site's block list {path} has {counted(len(lines), 'line')} that cannot be used."
        yield Finding(NOTICE, "block-list", text, _ASK_THE_SITE, lines)


def _unwritable(settings: Settings, is_delivering: bool) -> Iterator[Finding]:
    """A full disk cannot be told of in the log, so it is tried. An inbox that is only a guess is not."""
    paths, maildirs = {"The state": settings.state_dir}, []
    with suppress(BuryspamError):
        if is_delivering and (os.path.exists((inbox := inbox_of(settings)).path) or settings.inbox):
            folders = {"The inbox": inbox, "The spam folder": spam_folder_of(settings, inbox)}
            paths = {name: each.path for name, each in folders.items()} | paths
            maildirs = [each.path for each in folders.values() if each.format == MAILDIR]
    faults = []
    for name, path in paths.items():
        try:
            parts = [os.path.join(path, part) for part in MAILDIR_PARTS] if path in maildirs else [path]
            for each in [*parts, user_path(path)] if path == settings.state_dir else parts:
                _try_writing(each)
            if path in maildirs and is_over_quota(path):
                raise OSError("it is full, by the quota in its maildirsize")
        except OSError as error:
            faults.append(f"{name} {short_path(path)}: {cause(error)}")
    if faults:
        text = "buryspam cannot write where it must, so mail may be held up, left unfiled or not learned."
        yield Finding(PROBLEM, "disk", text, "Free some space, or check the disk and the permissions.", tuple(faults))


def _try_writing(path: str) -> None:
    """To it, or to where it would be made. The trial file has no name, and so leaves no trace. Raises OSError."""
    while not os.path.lexists(path):
        path = os.path.dirname(path)
    if not os.path.isdir(path):
        if not os.access(path, os.W_OK):  # To open an mbox for writing could pass for a change.
            raise PermissionError("it is read-only")
        path = os.path.dirname(os.path.realpath(path))
        if not os.access(path, os.W_OK):  # The system's spool.
            if not os.statvfs(path).f_bavail:
                raise OSError(os.strerror(ENOSPC))
            return
    with TemporaryFile(dir=path, prefix=".") as file:
        file.write(os.urandom(_TRIAL_BYTES))


def _faults(state_dir: str, last_init: float, last_delivery: float, now: float) -> Finding:
    """A fault needs an act if it is recent, and either keeps coming or has been followed by no sound delivery."""
    logged = ((_time_of(line), line[_TIME_LENGTH:].strip()) for line in read_log(state_dir))
    # To have been untrained is no fault. If that is still so, another finding says what is lacking.
    recent = [(when, fault) for when, fault in logged if when > now - WEEK and not fault.startswith(f"{UNTRAINED};")]
    if not recent:
        return Finding(OK, "faults", f"No fault was logged in the last {duration(WEEK)}.")
    times = Counter(gist(fault) for _, fault in recent)
    unmended = [
        fault
        for when, fault in recent
        if when > now - _NEWS
        and (times[gist(fault)] >= _LASTING or when + 5 > last_delivery)
        and not ("--init" in fault and when <= last_init)
    ]
    latest = duration(now - max(when for when, _ in recent))
    commonest = Counter(unmended or [fault for _, fault in recent]).most_common(EXAMPLES)
    return Finding(
        PROBLEM if unmended else NOTICE,
        "faults",
        f"The log has {counted(len(recent), 'fault')} from the last {duration(WEEK)}, the latest {latest} ago.",
        f"Mend what they name. All are in {short_path(log_path(state_dir))}." if unmended else "",
        tuple(fault if count == 1 else f"{fault} ({count:,} times)" for fault, count in commonest),
    )


def _time_of(line: str) -> float:
    with suppress(ValueError, OverflowError):
        return datetime.fromisoformat(line[:_TIME_LENGTH]).timestamp()
    return 0
