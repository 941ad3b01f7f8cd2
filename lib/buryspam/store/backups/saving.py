"""Writes a backup. Deliveries go on beside it, and the state is not changed, nor even migrated."""

import os
from collections.abc import Mapping
from contextlib import ExitStack, suppress
from tempfile import NamedTemporaryFile
from typing import BinaryIO

from ...errors import BuryspamError, MissingInputError
from ...settings import Settings
from ..borrowed import ImportedWords, imported_path
from ..drafts import word_file_lock
from ..files import init_lock
from ..schema import OLD_FILES
from ..userdata import UserData
from ..wordfile import WordFile
from .archive import IMPORTED, RC, USER, WORDS, write_archive
from .contents import Contents, contents_of


def back_up(settings: Settings, rc_file: str, path: str) -> Contents:
    """Damaged or missing state is an error, so that it never takes the place of a good backup."""
    state_dir = settings.state_dir
    if not any(os.path.exists(os.path.join(state_dir, name)) for name in (USER, IMPORTED, *OLD_FILES)):
        raise MissingInputError(f"there is nothing to back up in {state_dir}. Run buryspam --setup or --restore first.")
    with init_lock(state_dir), ExitStack() as files:
        # The word file's ledger must agree with the corrections. An open file stays as it is when it is replaced.
        with word_file_lock(settings.word_file), UserData.for_reading(state_dir) as user:
            members = {USER: _snapshot(user, files), **open_all({RC: rc_file, **_word_files(settings)}, files)}
            contents = contents_of(user, members)
        write_archive(path, members)
    return contents


def open_all(paths: Mapping[str, str], files: ExitStack) -> dict[str, BinaryIO]:
    """Those that exist."""
    return {name: files.enter_context(open(path, "rb")) for name, path in paths.items() if os.path.isfile(path)}


def _snapshot(user: UserData, files: ExitStack) -> BinaryIO:
    user.verify()
    with NamedTemporaryFile(prefix="buryspam-") as scratch:
        with UserData(scratch.name, "mode=rw") as copy:
            user.copy_to(copy)
        return open_all({USER: scratch.name}, files)[USER]


def _word_files(settings: Settings) -> dict[str, str]:
    """The user's own can be rebuilt. It goes along, if it is sound, so that mail is filtered as soon as it is back."""
    paths = {}
    if os.path.exists(path := imported_path(settings.state_dir)):
        with ImportedWords(path) as imported:
            imported.verify()
        paths[IMPORTED] = path
    with suppress(BuryspamError), WordFile(settings.word_file) as own:
        own.verify()
        paths[WORDS] = own.path
    return paths
