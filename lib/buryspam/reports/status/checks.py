"""Runs every check. A file that cannot be opened is a finding, and the checks that can do without it go on."""

import os
import time
from collections.abc import Iterator
from contextlib import ExitStack

from ...errors import BuryspamError, UntrainedError
from ...judge import knowledge as word_files
from ...judge.knowledge import Knowledge
from ...judge.lists import read_site_list
from ...learning.labelled import Samples
from ...methods import method_named
from ...model import HAM, SPAM, Totals
from ...phrases import short_path
from ...settings import Settings
from ...store.backups import check_not_lost
from ...store.borrowed import SiteWords, borrowed_paths, open_borrowed
from ...store.cache import Cache, CachedFolder
from ...store.log import DELIVERY, STAND_IN, last_activity, log_path, read_log
from ...store.userdata import AWAITED, OWN, SENT, UserData
from . import LEVELS, OK, Finding, fault_finding
from .faults import faults
from .filtering import filtering
from .folders import wrong_folders
from .learning import enough_mail, learning_from_folders, learning_without_folders, set_aside, unlearned_inbox
from .mail import Look, look_at_mail
from .schedule import init_scheduler

# Within a level, by what each can cost the user.
_TOPICS = ("settings", "state", "word-file", "junk", "filtering", "folders", "training", "learning")
_ASK_THE_SITE = SiteWords.remedy
_RESTORE_IT = "Restore it from a backup with buryspam --restore FILE, or run buryspam --init to start afresh."
_CHECK_IT = "Check that the file is there, and that you may read it."


def findings(settings: Settings) -> list[Finding]:
    """The worst first."""
    with ExitStack() as opened:
        found = _Checks(settings, opened).all()
    rank = {topic: number for number, topic in enumerate(_TOPICS)}
    return sorted(found, key=lambda each: (LEVELS.index(each.level), rank.get(each.topic, len(rank))))


class _Checks:
    def __init__(self, settings: Settings, opened: ExitStack) -> None:
        self._settings, self._opened, self._now = settings, opened, time.time()
        self._found: list[Finding] = []
        self._last_init = 0.0

    def all(self) -> list[Finding]:
        settings, found, now = self._settings, self._found, self._now
        (cache, cached), user = self._cache(), self._user_data()
        is_state_whole, activity = (
            not found,
            {k: v for k, v in last_activity(settings.state_dir).items() if k in (DELIVERY, "sort", STAND_IN)},
        )
        knowledge, corrections = self._knowledge(), len(user.labels())
        is_named = any([cached, user.has_roots(), user.roots(AWAITED), settings.good_dirs, settings.bad_dirs])
        needs_folders = is_named or not (knowledge or corrections or STAND_IN in activity)
        # A mail client has its own store, and the usual places then hold only mail that is none of our business.
        look = look_at_mail(settings, user, cached, now) if is_named or STAND_IN not in activity else Look([], {})
        samples = Samples(settings, user, cache, seen=look.folders)

        found.append(filtering(look.folders, activity, look.has_server, now))
        if look.fault and needs_folders:
            found.append(fault_finding("folders", look.fault, "Check that it is there, and that you may read it."))
        if look.folders and not look.fault and DELIVERY in activity:
            found += unlearned_inbox(settings, look.folders)
        if is_state_whole:  # Or its remedy comes first, and what the state says is not to be believed.
            found.append(self._learning(needs_folders, corrections))
        if knowledge:
            found.append(enough_mail(knowledge.totals, knowledge.method, needs_folders))
            found += wrong_folders(samples, look, knowledge, self._friends(user, samples), now)
        elif not any(each.topic == "word-file" for each in found):
            learned = samples if needs_folders else Samples(settings, user, seen=())
            found.append(self._untrained(learned, bool(cached or not needs_folders), needs_folders))
        found += set_aside(samples, now)
        found.append(faults(read_log(settings.state_dir), log_path(settings.state_dir), self._last_init, now))
        return found + list(self._site_list())

    def _learning(self, needs_folders: bool, corrections: int) -> Finding:
        if needs_folders:
            return learning_from_folders(self._last_init, init_scheduler(), self._now)
        return learning_without_folders(corrections)

    def _user_data(self) -> UserData:
        """An empty one stands in for one that cannot be used."""
        try:
            check_not_lost(self._settings.state_dir)
            user = self._opened.enter_context(UserData.for_reading(self._settings.state_dir))
            user.verify()
        except BuryspamError as error:
            self._found.append(fault_finding("state", str(error), _CHECK_IT))
            return self._opened.enter_context(UserData.in_memory())
        return user

    def _cache(self) -> tuple[Cache | None, dict[str, CachedFolder]]:
        try:
            cache = self._opened.enter_context(Cache(self._settings.state_dir, for_reading=True))
            self._last_init = cache.saved_at() or 0
            return cache, cache.folders()
        except BuryspamError as error:
            self._found.append(fault_finding("state", str(error), _CHECK_IT))
            return None, {}

    def _knowledge(self) -> Knowledge | None:
        """None if it cannot judge. That is a finding unless it has only had too little to learn from."""
        try:
            knowledge = self._opened.enter_context(Knowledge(self._settings, for_many=True))
            for file in knowledge.files.values():
                file.verify()
        except UntrainedError:
            self._found += self._unusable_borrowed()
            return None
        except BuryspamError as error:
            self._found.append(fault_finding("word-file", str(error), _CHECK_IT))
            return None
        notes, own, method = knowledge.notes, knowledge.files.get(word_files.OWN), knowledge.method
        if own and not notes and own.method == method.name and own.fit_settings != method.fit_settings():
            notes = ["the word file was built by another version, or for other settings. Run buryspam --init."]
        sound = Finding(OK, "word-file", f"The word file is sound, and is for the {method.name} method.")
        self._found += [fault_finding("word-file", note, _ASK_THE_SITE) for note in notes] or [sound]
        return knowledge

    def _unusable_borrowed(self) -> Iterator[Finding]:
        for name, path in borrowed_paths(self._settings).items():
            try:
                open_borrowed(name, path).close()
            except BuryspamError as error:
                yield fault_finding("word-file", str(error), _ASK_THE_SITE)

    def _untrained(self, samples: Samples, is_counted: bool, has_folders: bool) -> Finding:
        """Why there is no word file that can judge. `is_counted` says that the samples are all that there is."""
        settings, totals = self._settings, Totals(samples.sizes[HAM], samples.sizes[SPAM], {})
        if is_counted and not (totals.good and totals.bad):
            return enough_mail(totals, method_named(settings.method, settings), has_folders)
        mode = "--init" if os.path.isdir(settings.state_dir) else "--setup"
        return fault_finding(
            "word-file", f"there is no word file at {short_path(settings.word_file)}. Run buryspam {mode}."
        )

    def _friends(self, user: UserData, samples: Samples) -> set[str]:
        """Spam forges the user's own addresses too often for them to count."""
        own = user.addresses_from(OWN).union(self._settings.my_addresses)
        return (
            {samples.record(digest).sender for digest, label in samples.learned.items() if label == HAM}
            | user.addresses_from(SENT)
        ) - own

    def _site_list(self) -> Iterator[Finding]:
        try:
            read_site_list(self._settings.site_block_list)
        except BuryspamError as error:
            yield fault_finding("state", str(error), _ASK_THE_SITE)
