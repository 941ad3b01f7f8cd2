"""Brings a backup back. All of it is unpacked and checked, and what is there is saved, before any file is replaced."""

import os
import re
import time
from collections.abc import Sequence
from contextlib import ExitStack, suppress
from itertools import chain, count
from pathlib import Path
from typing import NamedTuple

from ...disk import remove
from ...errors import BadInputError, DamagedError, MissingInputError, NewerFormatError
from ...learning.retraining import check_not_mail, retrain
from ...model import SPAM
from ...settings import Settings
from ...settings.rcfile import load_settings, rc_path
from ...settings.values import home
from ..activity import SORT, last_activity
from ..borrowed import imported_path
from ..drafts import word_file_lock
from ..evidence import VERDICT
from ..files import init_lock, locked, replacing, writing
from ..schema import OLD_FILES
from ..sortings import Gap, Sortings
from ..userdata import SPAM_TO, UserData, user_path
from ..wordfile import WordFile
from .archive import IMPORTED, RC, USER, WORDS, Archive, opened_archive, write_archive
from .contents import Contents, contents_of
from .saving import back_up, open_all

# They belong to the user.db that is replaced, and would be taken into the restored one.
_COMPANIONS = (f"{USER}-journal", *OLD_FILES)


class Restored(NamedTuple):
    contents: Contents
    time: float  # Of the backup.
    saved: str | None  # The backup of what was there.
    other_settings: str | None  # Where the backup's rc file went, if a different one is in use.
    is_filtering: bool


def restore(path: str, config: str | None, overrides: Sequence[str]) -> Restored:
    rc_file = rc_path(config)
    with opened_archive(path) as archive, ExitStack() as held:
        other_settings = _restore_settings(archive, rc_file)
        settings = load_settings(config, overrides, may_be_absent=True)
        held.enter_context(init_lock(settings.state_dir))
        held.enter_context(locked(os.path.join(settings.state_dir, "sort.lock")))
        held.enter_context(word_file_lock(settings.word_file))
        saved = _restore_state(archive, path, settings, rc_file)
        with UserData.create(settings.state_dir) as user:
            last_sort = last_activity(settings.state_dir).get(SORT, 0)
            Sortings(user).set_gap(Gap(int(archive.time), int(last_sort), int(time.time())))
            with suppress(DamagedError):  # Of a word file that the backup did not replace. --init mends that.
                retrain(settings, user)
            contents = contents_of(user, archive.names)
    is_filtering = contents.word_file or contents.imported or os.path.exists(settings.word_file)
    return Restored(contents, archive.time, saved, other_settings, is_filtering)


def _restore_settings(archive: Archive, rc_file: str) -> str | None:
    """An rc file that is in use stays, since it may say where this machine's mail is delivered."""
    if RC not in archive.names:
        return None
    text = _rehoused(archive.read(RC), archive.home)
    places = chain([rc_file], (f"{rc_file}.restored-{number}" for number in count(1)))
    path = next(path for path in places if not os.path.lexists(path) or _holds(path, text))
    if not os.path.lexists(path):
        with replacing(path) as draft:
            Path(draft).write_bytes(text)
    return None if path == rc_file else path


def _rehoused(text: bytes, old_home: str) -> bytes:
    """An rc file with this home directory in the place of the one that it was written in."""
    whole_path = rb"""(?<![^\s="'])%s(?![^\s/"'])""" % re.escape(os.fsencode(old_home.rstrip("/")))
    return re.sub(whole_path, lambda _: os.fsencode(home()), text) if old_home != "/" else text


def _holds(path: str, text: bytes) -> bool:
    return os.path.isfile(path) and Path(path).read_bytes() == text


def _restore_state(archive: Archive, path: str, settings: Settings, rc_file: str) -> str | None:
    state_dir = settings.state_dir
    places = {USER: user_path(state_dir), IMPORTED: imported_path(state_dir), WORDS: settings.word_file}
    if WORDS in archive.names and os.path.isfile(settings.word_file):
        check_not_mail(settings.word_file)
    unpacked: dict[str, str] = {}
    with ExitStack() as writers, ExitStack() as drafts:
        for name in sorted(places.keys() & archive.names):
            archive.extract(name, draft := drafts.enter_context(replacing(places[name])))
            _check(name, draft, path)
            unpacked[name] = draft
        with suppress(DamagedError, NewerFormatError):
            if os.path.exists(places[USER]):
                present = writers.enter_context(UserData.create(state_dir))
                present.begin()  # From here on, no change can slip in unsaved.
                if USER in unpacked:
                    _keep_own_doings(present, unpacked[USER])
        saved = _save_present(settings, rc_file, places)
        for name in _COMPANIONS + (IMPORTED,) * (IMPORTED not in archive.names):
            with writing(needless := os.path.join(state_dir, name)):
                remove(needless)
    return saved


def _keep_own_doings(present: UserData, draft: str) -> None:
    """What --sort has let through or filed since the backup still lies there, and must not pass for the user's word."""
    passed, spam_folders = [each for each in present.evidence(VERDICT) if each.value != SPAM], present.roots(SPAM_TO)
    with UserData.at(draft) as restored:
        known = {each.digest for each in restored.evidence(VERDICT)}
        restored.begin()
        restored.add_evidence(each for each in passed if each.digest not in known)
        for folder in spam_folders:
            restored.add_spam_folder(folder)
        restored.commit()


def _check(name: str, draft: str, path: str) -> None:
    try:
        with UserData.at(draft) if name == USER else WordFile(draft) as database:
            database.verify()
    except (DamagedError, NewerFormatError) as error:
        raise BadInputError(f"the {name} in {path} cannot be used. Try another backup.") from error


def _save_present(settings: Settings, rc_file: str, places: dict[str, str]) -> str | None:
    start = os.path.join(settings.state_dir, time.strftime("before-restore-%Y-%m-%d"))
    path = next(path for number in count(1) if not os.path.lexists(path := f"{start}-{number}.zip"))
    try:
        back_up(settings, rc_file, path)
    except MissingInputError:
        return None
    except (DamagedError, NewerFormatError):
        with ExitStack() as files:
            companions = {name: os.path.join(settings.state_dir, name) for name in _COMPANIONS}
            write_archive(path, open_all(places | companions, files))
    return path
