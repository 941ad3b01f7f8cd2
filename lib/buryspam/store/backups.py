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
from itertools import chain, compress, count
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
from ..settings.rcfile import load_settings, rc_path, rehoused
from ..settings.values import home
from .database import check_readable
from .drafts import word_file_lock
from .files import init_lock, locked, replacing, writing
from .log import LOSS, SORT, START, activity_path, has_had_user_data, last_activity
from .migration import OLD_FILES
from .userdata import UserData, user_path
from .wordfile import ImportedWords, WordFile, imported_path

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
        files = compress(("your settings", "the imported word list", "the word file"), self[3:])
        *others, last = *counts, *files
        return f"{', '.join(others)} and {last}"


class Restored(NamedTuple):
    contents: Contents
    time: float  # Of the backup.
    saved: str | None  # The backup of what was there.
    other_settings: str | None  # Where the backup's rc file went, if a different one is in use.


class _Archive(NamedTuple):
    path: str
    file: ZipFile
    home: str
    time: float


def check_not_lost(state_dir: str) -> None:
    """A user.db that has gone is a fault until the user restores it or accepts that, even if a new one was begun."""
    path = user_path(state_dir)
    if LOSS in last_activity(state_dir) or (has_had_user_data(state_dir) and not os.path.exists(path)):
        latest = max(_daily_backups(state_dir), default="FILE")
        raise DamagedError(f"the {UserData.title} {path} was lost. Run buryspam --restore {latest}. {_OR_ACCEPT}")


def accept_loss(state_dir: str) -> None:
    UserData.create(state_dir).close()
    for activity in (START, LOSS):
        with writing(path := activity_path(state_dir, activity)):
            remove(path)


def back_up(settings: Settings, rc_file: str, path: str, *, with_words: bool = True) -> Contents:
    """State that is missing, damaged or begun afresh is an error, so that it never replaces a good backup."""
    state_dir = settings.state_dir
    check_not_lost(state_dir)
    if not any(os.path.exists(os.path.join(state_dir, name)) for name in (_USER, _IMPORTED, *OLD_FILES)):
        raise MissingInputError(f"there is nothing to back up in {state_dir}. Run buryspam --setup or --restore first.")
    _check_replaceable(path, last_activity(state_dir).get(START, 0))
    return _save(settings, rc_file, path, with_words=with_words)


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
    rc_file, archive = rc_path(config), _archive_in(file)
    with file:
        other_settings = _restore_settings(archive, rc_file)
        settings = load_settings(config, overrides, may_be_absent=True)
        state_dir = settings.state_dir
        with init_lock(state_dir), locked(os.path.join(state_dir, "sort.lock")), word_file_lock(settings.word_file):
            saved = _restore_state(archive, settings, rc_file)
            accept_loss(state_dir)
            with UserData.create(state_dir) as user:
                return Restored(_contents(user, archive.file.namelist()), archive.time, saved, other_settings)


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
        if _archive_in(earlier).time < started:
            raise DamagedError(f"{path} is of state that has since been lost. Restore it with --restore. {_OR_ACCEPT}")


def _save(settings: Settings, rc_file: str, path: str, *, with_words: bool) -> Contents:
    """Deliveries go on beside it."""
    paths = {_RC: rc_file, _IMPORTED: imported_path(settings.state_dir)}
    with init_lock(settings.state_dir), ExitStack() as files:
        # The word file's ledger must agree with the corrections. An open file stays as it is when it is replaced.
        with word_file_lock(settings.word_file), UserData.scratch_copy(settings.state_dir) as user:
            user.verify()
            if os.path.exists(paths[_IMPORTED]):
                with ImportedWords(paths[_IMPORTED]) as imported:
                    imported.verify()
            if with_words:  # So that mail is filtered as soon as the backup is restored.
                with suppress(BuryspamError), WordFile(settings.word_file) as own:
                    own.verify()
                    paths[_WORDS] = own.path
            members = {_USER: BytesIO(user.as_bytes()), **_open_existing(paths, files)}
            contents = _contents(user, members)
        _write_archive(path, members)
    return contents


def _open_existing(paths: Mapping[str, str], files: ExitStack) -> dict[str, BinaryIO]:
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


def _archive_in(file: BinaryIO) -> _Archive:
    """It must be whole, and of formats that this release can read."""
    path = file.name
    if not _is_backup(file):
        raise BadInputError(f"{path} is not a file that buryspam --backup wrote. Nothing was changed.")
    try:
        manifest = json.loads((archive := ZipFile(file)).read(_MANIFEST))
        if any(manifest["formats"][name] > known for name, known in _FORMATS.items()):
            raise NewerFormatError(f"a later buryspam wrote {path}. Upgrade buryspam. Nothing was changed.")
        if spoiled := archive.testzip():
            raise BadZipFile(spoiled)
        return _Archive(path, archive, str(manifest["home"]), float(manifest["time"]))
    except _ZIP_FAULTS as error:
        raise BadInputError(f"the backup {path} is damaged or cut short. Try another. Nothing was changed.") from error


def _restore_settings(archive: _Archive, rc_file: str) -> str | None:
    """An rc file that is in use stays, since it may say where this machine's mail is delivered."""
    if _RC not in archive.file.namelist():
        return None
    text = rehoused(archive.file.read(_RC), archive.home)
    for path in chain([rc_file], (f"{rc_file}.restored-{number}" for number in count(1))):
        if not os.path.lexists(path):
            with replacing(path) as draft:
                Path(draft).write_bytes(text)
        if os.path.isfile(path) and Path(path).read_bytes() == text:
            break
    return None if path == rc_file else path


def _restore_state(archive: _Archive, settings: Settings, rc_file: str) -> str | None:
    state_dir, names = settings.state_dir, set(archive.file.namelist())
    paths = {_USER: user_path(state_dir), _IMPORTED: imported_path(state_dir), _WORDS: settings.word_file}
    if not _may_be_word_file(settings.word_file):
        del paths[_WORDS]
    with ExitStack() as writers, ExitStack() as drafts:
        unpacked = {name: drafts.enter_context(replacing(paths[name])) for name in sorted(paths.keys() & names)}
        for name, draft in unpacked.items():
            _unpack(archive, name, draft)
        present = None
        with suppress(DamagedError, NewerFormatError):
            if os.path.exists(paths[_USER]):
                present = writers.enter_context(UserData.create(state_dir))
                present.begin()  # From here on, no change can slip in unsaved.
        if _USER in unpacked:
            with UserData.at(unpacked[_USER]) as restored:
                restored.keep_own_doings(present, archive.time, last_activity(state_dir).get(SORT, 0))
        saved = _save_present(settings, rc_file, paths)
        for name in {*_COMPANIONS, _IMPORTED} - unpacked.keys():
            with writing(needless := os.path.join(state_dir, name)):
                remove(needless)
    return saved


def _may_be_word_file(path: str) -> bool:
    """A slip in the settings must not cost a mailbox. What is no database at all is left for --init to judge."""
    with suppress(FileNotFoundError), open(path, "rb") as file:
        return b"SQLite".startswith(file.read(6))
    return True


def _unpack(archive: _Archive, name: str, draft: str) -> None:
    with archive.file.open(name) as member, open(draft, "wb") as file:
        copyfileobj(member, file)
    try:
        with UserData.at(draft) if name == _USER else WordFile(draft) as database:
            database.verify()
    except (DamagedError, NewerFormatError) as error:
        raise BadInputError(f"the {name} in {archive.path} cannot be used. Try another backup.") from error


def _save_present(settings: Settings, rc_file: str, paths: dict[str, str]) -> str | None:
    """Damaged state is saved just as it is found."""
    paths = paths | {name: os.path.join(settings.state_dir, name) for name in _COMPANIONS}
    if not any(os.path.exists(path) for name, path in paths.items() if name != _WORDS):
        return None
    start = os.path.join(settings.state_dir, time.strftime("before-restore-%Y-%m-%d"))
    path = next(path for number in count(1) if not os.path.lexists(path := f"{start}-{number}.zip"))
    try:
        _save(settings, rc_file, path, with_words=True)
    except (DamagedError, NewerFormatError):
        with ExitStack() as files:
            _write_archive(path, _open_existing(paths, files))
    return path
