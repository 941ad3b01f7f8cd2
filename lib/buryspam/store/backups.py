"""Backups of all that cannot be rebuilt from the mail.

A backup is a ZIP archive, whose checksums show any damage, and whose first member says what it is. Making one changes
no state. A restore unpacks and checks all of it, and saves what is there, before it replaces any file.
"""

import json
import os
import time
import zlib
from collections.abc import Container, Mapping, Sequence
from contextlib import ExitStack, suppress
from io import BytesIO
from itertools import chain, count
from pathlib import Path
from shutil import copyfileobj
from typing import BinaryIO, NamedTuple
from zipfile import ZIP_DEFLATED, BadZipFile, ZipFile, ZipInfo

from ..disk import remove
from ..errors import (
    BadInputError,
    BuryspamError,
    DamagedError,
    MissingInputError,
    NewerFormatError,
    StorageError,
    reading,
)
from ..phrases import counted
from ..settings import Settings
from ..settings.locations import home
from ..settings.rcfile import load_settings, rc_path, rehoused
from .database import check_readable
from .drafts import word_file_lock
from .files import init_lock, replacing, sort_lock, writing
from .log import LOSS, SORT, START, activity_path, has_had_user_data, last_activity
from .migration import OLD_FILES
from .userdata import UserData, user_path
from .wordfile import ImportedWords, WordFile

_USER, _IMPORTED, _WORDS, _RC = "user.db", "imported.db", "words.db", "buryspamrc"
_MANIFEST = "buryspam-backup.json"
_FORMATS = {"backup": 1, _USER: UserData.version, _WORDS: WordFile.version}
_FIRST_NAME_AT = 30  # The length of a ZIP member's header.
_ZIP_FAULTS = (BadZipFile, zlib.error, EOFError, OSError, KeyError, TypeError, ValueError, RuntimeError)
# They belong to the user.db that is replaced, and would be taken into the restored one.
_COMPANIONS = (f"{_USER}-journal", *OLD_FILES)
_DAILY_BACKUPS = 5
_OR_ACCEPT = "To go on without what was lost, run buryspam --accept-loss."


class Contents(NamedTuple):
    corrections: int
    remembered: int
    listed: int
    settings: bool
    imported: bool
    word_file: bool

    def __str__(self) -> str:
        counts = map(counted, self[:3], ("correction", "remembered message", "listed sender"))
        files = {"your settings": self.settings, "the imported words": self.imported, "the word file": self.word_file}
        *others, last = *counts, *(name for name, is_held in files.items() if is_held)
        return f"{', '.join(others)} and {last}"


class Restored(NamedTuple):
    contents: Contents
    time: float  # Of the backup.
    saved: str | None  # The backup of what was there.
    other_settings: str | None  # Where the backup's rc file went, if a different one is in use.


def check_not_lost(state_dir: str) -> None:
    """A user.db that has gone is a fault until the user restores it or accepts that, even if a new one was begun."""
    path = user_path(state_dir)
    if LOSS in last_activity(state_dir) or (has_had_user_data(state_dir) and not os.path.exists(path)):
        latest = max(_daily_backups(state_dir), default="FILE")
        raise DamagedError(f"the {UserData.title} {path} was lost. Run buryspam --restore {latest}. {_OR_ACCEPT}")


def accept_loss(state_dir: str) -> None:
    UserData.create(state_dir).close()
    for activity in (START, LOSS):
        remove(activity_path(state_dir, activity))


def back_up(settings: Settings, rc_file: str, path: str, *, with_words: bool = True) -> Contents:
    """State that is missing, damaged or begun afresh is an error, so that it never replaces a good backup."""
    check_not_lost(state_dir := settings.state_dir)
    if not _existing(state_dir, _USER, _IMPORTED, *OLD_FILES):
        raise MissingInputError(f"there is nothing to back up in {state_dir}. Run buryspam --setup or --restore first.")
    _check_replaceable(path, last_activity(state_dir).get(START, 0))
    with init_lock(state_dir), ExitStack() as files:
        # The word file's ledger must agree with the corrections. An open file stays as it is when it is replaced.
        with word_file_lock(settings.word_file), UserData.scratch_copy(state_dir) as user:
            user.verify()
            paths = {_RC: rc_file} | _existing(state_dir, _IMPORTED) | (_sound_words(settings) if with_words else {})
            if _IMPORTED in paths:
                files.enter_context(ImportedWords(paths[_IMPORTED])).verify()
            members = {_USER: BytesIO(user.as_bytes()), **_opened(paths, files)}
            contents = _contents(user, members)
        _write_archive(path, members)
    return contents


def back_up_in_turn(settings: Settings, rc_file: str) -> str:
    """Writes today's backup in the state directory, and drops the oldest. The word file is quicker to rebuild."""
    directory = os.path.join(settings.state_dir, "backups")
    with writing(directory):
        os.makedirs(directory, 0o700, exist_ok=True)
        back_up(settings, rc_file, path := os.path.join(directory, time.strftime("%Y-%m-%d.zip")), with_words=False)
        for old in sorted(set(_daily_backups(settings.state_dir)) - {path})[: 1 - _DAILY_BACKUPS]:
            remove(old)
    return path


def open_backup(path: str) -> BinaryIO:
    with reading(path):
        check_readable(path)
        return open(path, "rb")


def restore(file: BinaryIO, config: str | None, overrides: Sequence[str]) -> Restored:
    with file:
        archive, old_home, written = _archive_in(file)
        names = archive.namelist()
        other_rc = _restore_settings(rehoused(archive.read(_RC), old_home), rc_path(config)) if _RC in names else None
        settings = load_settings(config, overrides, may_be_absent=True)
        state_dir = settings.state_dir
        with init_lock(state_dir), sort_lock(state_dir), word_file_lock(settings.word_file):
            saved = _restore_state(archive, written, settings)
            accept_loss(state_dir)
            with UserData.create(state_dir) as user:
                return Restored(_contents(user, names), written, saved, other_rc)


def _daily_backups(state_dir: str) -> list[str]:
    return list(map(str, Path(state_dir, "backups").glob("????-??-??.zip")))


def _check_replaceable(path: str, started: float) -> None:
    if not os.path.isdir(directory := os.path.dirname(os.path.realpath(path))):
        raise StorageError(f"cannot write {path}: there is no directory {directory}. Make it, or mount its disk.")
    if not os.path.exists(path) or (os.path.isfile(path) and not os.path.getsize(path)):
        return
    with open(path if os.path.isfile(path) else os.devnull, "rb") as earlier, suppress(BadInputError):
        if not _is_backup(earlier):
            raise StorageError(f"{path} is not a backup, so it will not be replaced. Name a new file.")
        _, _, written = _archive_in(earlier)
        if written < started:
            raise DamagedError(f"{path} is of state that has since been lost. Restore it with --restore. {_OR_ACCEPT}")


def _existing(state_dir: str, *names: str) -> dict[str, str]:
    return {name: path for name in names if os.path.exists(path := os.path.join(state_dir, name))}


def _sound_words(settings: Settings) -> dict[str, str]:
    """With the word file, mail is filtered as soon as a backup is restored. A damaged one is left for --init."""
    with suppress(BuryspamError), WordFile(settings.word_file) as words:
        words.verify()
        return {_WORDS: settings.word_file}
    return {}


def _opened(paths: Mapping[str, str], files: ExitStack) -> dict[str, BinaryIO]:
    return {name: files.enter_context(open(path, "rb")) for name, path in paths.items() if os.path.isfile(path)}


def _contents(user: UserData, members: Container[str]) -> Contents:
    listed = {listing.address for listing in user.listings() if listing.list}
    counts = len(user.labels()), len(user.remembered()), len(listed)
    return Contents(*counts, _RC in members, _IMPORTED in members, _WORDS in members)


def _write_archive(path: str, members: Mapping[str, BinaryIO]) -> None:
    manifest = json.dumps({"formats": _FORMATS, "home": home(), "time": time.time()})
    with replacing(path, mode=0o600) as draft, ZipFile(draft, "w") as archive:
        for name, file in {_MANIFEST: BytesIO(manifest.encode()), **members}.items():
            entry = ZipInfo(name, time.localtime()[:6])
            entry.compress_type, entry.external_attr = ZIP_DEFLATED, 0o100600 << 16
            with archive.open(entry, "w", force_zip64=name != _MANIFEST) as member:
                copyfileobj(file, member)


def _is_backup(file: BinaryIO) -> bool:
    """Even one that is cut short."""
    start = os.pread(file.fileno(), _FIRST_NAME_AT + len(_MANIFEST), 0)
    return start.startswith(b"PK") and start.endswith(_MANIFEST.encode())


def _archive_in(file: BinaryIO) -> tuple[ZipFile, str, float]:
    """With the home that it was made in, and its time. It must be whole, and of formats that this release can read."""
    path = file.name
    if not _is_backup(file):
        raise BadInputError(f"{path} is not a file that buryspam --backup wrote. Nothing was changed.")
    try:
        manifest = json.loads((archive := ZipFile(file)).read(_MANIFEST))
        if any(manifest["formats"][name] > known for name, known in _FORMATS.items()):
            raise NewerFormatError(f"a later buryspam wrote {path}. Upgrade buryspam. Nothing was changed.")
        if spoiled := archive.testzip():
            raise BadZipFile(spoiled)
        return archive, str(manifest["home"]), float(manifest["time"])
    except _ZIP_FAULTS as error:
        raise BadInputError(f"the backup {path} is damaged or cut short. Try another. Nothing was changed.") from error


def _restore_settings(text: bytes, rc_file: str) -> str | None:
    """An rc file that is in use stays, since it may say where this machine's mail is delivered."""
    for path in chain([rc_file], (f"{rc_file}.restored-{number}" for number in count(1))):
        if not os.path.lexists(path):
            with replacing(path) as draft:
                Path(draft).write_bytes(text)
        if os.path.isfile(path) and Path(path).read_bytes() == text:
            break
    return None if path == rc_file else path


def _restore_state(archive: ZipFile, written: float, settings: Settings) -> str | None:
    """Gives the backup of what was there, in which each file is just as it was found, damaged or not."""
    state_dir, names, present, saved = settings.state_dir, archive.namelist(), None, None
    paths = {name: os.path.join(state_dir, name) for name in (_USER, _IMPORTED)}
    if _may_be_word_file(settings.word_file):
        paths[_WORDS] = settings.word_file
    # To close any descriptor of user.db would drop SQLite's lock, so all are `held` until the drafts are in place.
    with ExitStack() as held, ExitStack() as drafts:
        unpacked = {name: drafts.enter_context(replacing(paths[name])) for name in sorted(paths.keys() & names)}
        for name, draft in unpacked.items():
            _unpack(archive, name, draft)
        with suppress(DamagedError, NewerFormatError):
            if _existing(state_dir, _USER, *OLD_FILES):
                present = held.enter_context(UserData.create(state_dir))
                present.begin()  # From here on, no change can slip in unsaved.
        if _USER in unpacked:
            with UserData.at(unpacked[_USER]) as restored:
                restored.keep_own_doings(present, written, last_activity(state_dir).get(SORT, 0))
        if found := _existing(state_dir, _USER, _IMPORTED, *_COMPANIONS):
            stem = os.path.join(state_dir, time.strftime("before-restore-%Y-%m-%d"))
            saved = next(path for number in count(1) if not os.path.lexists(path := f"{stem}-{number}.zip"))
            _write_archive(saved, _opened(found | _sound_words(settings), held))
        for name in found.keys() - {_USER, *unpacked}:
            remove(found[name])
    return saved


def _may_be_word_file(path: str) -> bool:
    """A slip in the settings must not cost a mailbox. What is no database at all is left for --init to judge."""
    with suppress(FileNotFoundError), open(path, "rb") as file:
        return b"SQLite".startswith(file.read(6))
    return True


def _unpack(archive: ZipFile, name: str, draft: str) -> None:
    with archive.open(name) as member, open(draft, "wb") as file:
        copyfileobj(member, file)
    try:
        with UserData.at(draft) if name == _USER else WordFile(draft) as database:
            database.verify()
    except (DamagedError, NewerFormatError) as error:
        raise BadInputError(f"the {name} in {archive.filename} cannot be used. Try another backup.") from error
