"""The public Python interface."""

import os
from threading import Lock
from typing import Self

from .errors import UsageError
from .judge.judge import Judge
from .judge.verdict import Verdict
from .judge.word_files import WordFiles
from .message.mime import parse
from .settings import Settings
from .settings.locations import full_path
from .settings.rcfile import load_settings
from .store.userdata import user_path
from .store.wordfile import borrowed_paths


class Filter:
    """Judges messages as `buryspam --filter` would, but never learns. Threads may share one, and take turns.

    It reads the same settings as the command. `word_file` and `config` stand for that setting and that option.
    It reads them once, but follows later changes to the word files and the lists.
    Raises BuryspamError if the settings or the word file cannot be used.
    """

    def __init__(
        self, word_file: str | os.PathLike[str] | None = None, *, config: str | os.PathLike[str] | None = None
    ) -> None:
        settings = load_settings(os.fspath(config) if config else None)
        if word_file:
            settings = settings._replace(word_file=full_path(os.fspath(word_file)))
        WordFiles(settings).close()
        self._settings, self._lock, self._is_closed = settings, Lock(), False
        self._state, self._judge = _state_of_files(settings), Judge(settings)

    def classify(self, message: bytes) -> Verdict:
        if not isinstance(message, bytes | bytearray):
            raise TypeError(f"classify takes the bytes of a message, not {type(message).__name__}")
        with self._lock:
            if self._is_closed:
                raise UsageError("this Filter has been closed. Make a new one.")
            if (state := _state_of_files(self._settings)) != self._state:
                self._judge.close()
                self._state, self._judge = state, Judge(self._settings)
            verdict = self._judge.explain(parse(message)).verdict
            if verdict.note:  # A new judge may do better, since a file can be locked for just a moment.
                self._state = []
            return verdict

    def close(self) -> None:
        with self._lock:
            self._is_closed = True
            self._judge.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()


def _state_of_files(settings: Settings) -> list[object]:
    """It differs once a file that a judge reads has changed, and after a fork, which SQLite must not cross."""
    borrowed = borrowed_paths(settings)
    paths = [settings.word_file, settings.site_block_list, user_path(settings.state_dir), *borrowed.values()]
    return [os.getpid(), *map(_state_of, paths)]


def _state_of(path: str) -> object:
    try:
        status = os.stat(path)
    except OSError:
        return None
    return status.st_ino, status.st_size, status.st_ctime_ns
