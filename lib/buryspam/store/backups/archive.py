"""The backup file: a ZIP archive, whose checksums show any damage, and whose first member says what it is."""

import json
import os
import time
import zlib
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from shutil import copyfileobj
from typing import BinaryIO
from zipfile import ZIP_DEFLATED, BadZipFile, ZipFile, ZipInfo

from ...errors import BadInputError, MissingInputError, NewerFormatError, StorageError, cause
from ...settings.values import home
from ..database import check_readable
from ..files import replacing
from ..userdata import UserData
from ..wordfile import WordFile

USER, IMPORTED, WORDS, RC = "user.db", "imported.db", "words.db", "buryspamrc"
_MANIFEST = "buryspam-backup.json"
_FORMATS = {"backup": 1, USER: UserData.version, WORDS: WordFile.version}
_FIRST_NAME_AT = 30  # The length of a ZIP member's header.
_FAULTS = (BadZipFile, zlib.error, EOFError, OSError, KeyError, TypeError, ValueError, RuntimeError)


def write_archive(path: str, members: Mapping[str, BinaryIO]) -> None:
    """It takes the place of an earlier backup only once it is whole, and of no other file."""
    if not os.path.isdir(directory := os.path.dirname(os.path.realpath(path))):
        raise StorageError(f"cannot write {path}: there is no directory {directory}. Make it, or mount its disk.")
    if os.path.exists(path) and not (os.path.isfile(path) and (not os.path.getsize(path) or _is_backup(path))):
        raise StorageError(f"{path} is not a backup, so it will not be replaced. Name a new file.")
    with replacing(path, mode=0o600) as draft, ZipFile(draft, "w") as archive:
        archive.writestr(_entry(_MANIFEST), json.dumps({"formats": _FORMATS, "home": home(), "time": time.time()}))
        for name, file in members.items():
            with archive.open(_entry(name), "w", force_zip64=True) as member:
                copyfileobj(file, member)


class Archive:
    """A backup that is whole, and of formats that this release can read."""

    def __init__(self, path: str, file: ZipFile) -> None:
        self._file = file
        manifest = json.loads(file.read(_MANIFEST))
        if any(manifest["formats"][name] > known for name, known in _FORMATS.items()):
            raise NewerFormatError(f"a later buryspam wrote {path}. Upgrade buryspam. Nothing was changed.")
        if spoiled := file.testzip():
            raise BadZipFile(spoiled)
        self.names = set(file.namelist())
        self.home, self.time = str(manifest["home"]), float(manifest["time"])

    def read(self, name: str) -> bytes:
        return self._file.read(name)

    def extract(self, name: str, path: str) -> None:
        with self._file.open(name) as member, open(path, "wb") as file:
            copyfileobj(member, file)


@contextmanager
def opened_archive(path: str) -> Iterator[Archive]:
    try:
        check_readable(path)
        if not _is_backup(path):
            raise BadInputError(f"{path} is not a file that buryspam --backup wrote. Nothing was changed.")
    except OSError as error:
        raise MissingInputError(f"cannot read {path}: {cause(error)}") from error
    try:
        archive = Archive(path, file := ZipFile(path))
    except _FAULTS as error:
        raise BadInputError(f"the backup {path} is damaged or cut short. Try another. Nothing was changed.") from error
    with file:
        yield archive


def _entry(name: str) -> ZipInfo:
    entry = ZipInfo(name, time.localtime()[:6])
    entry.compress_type, entry.external_attr = ZIP_DEFLATED, 0o100600 << 16
    return entry


def _is_backup(path: str) -> bool:
    """Even one that is cut short."""
    with open(path, "rb") as file:
        start = file.read(_FIRST_NAME_AT + len(_MANIFEST))
    return start.startswith(b"PK") and start.endswith(_MANIFEST.encode())
