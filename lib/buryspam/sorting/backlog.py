"""Keeps track of which of a folder's messages are yet to be read, so that none is missed and none holds up another."""

from collections.abc import Callable, Collection, Mapping

from ..folders import MailFile
from ..store.paths import real_location
from ..store.retries import FREQUENT, Failures
from ..store.sortings import Mark, Sortings
from .folder import SortFolder

_WHOLE_FOLDER = b""  # The key under which the folder's own fault is kept.


class Backlog:
    """What has come after the folder's mark, and what has failed. The mark moves only once all has been tried."""

    def __init__(self, folder: SortFolder, purpose: str, sortings: Sortings, warn: Callable[[str], None]) -> None:
        self._folder, self._sortings, self._warn = folder, sortings, warn
        self._where = real_location(folder.given), purpose  # It can still be worked out once the folder has gone.
        self._earlier, self._old_mark = sortings.backlog(*self._where), sortings.mark(*self._where)
        # What is left for a later run, by key. It starts with those that have failed for too long to be tried now.
        self.left = {key: each for key, each in self._earlier.items() if folder.is_remote and not each.is_due(FREQUENT)}
        self.left.pop(_WHOLE_FOLDER, None)

    def take(self, also: Collection[bytes] = (), *, everything: bool = False) -> list[MailFile]:
        """The messages to read now, and `also` those with these keys."""
        old, again = self._old_mark, self._earlier.keys() - {_WHOLE_FOLDER} | set(also)
        files, self._mark = self._folder.since(Mark(old.validity) if everything else old, again - self.left.keys())
        self.is_first_look = self._mark.validity != old.validity
        self.is_renumbered = self.is_first_look and bool(old.validity)
        return files

    def has_failed(self, key: bytes) -> bool:
        """In an earlier run."""
        return bool(self._earlier.get(key, Failures()).first)

    def fail(self, complaint: str, key: bytes = _WHOLE_FOLDER) -> None:
        """Keeps a message, or else the whole folder, for another try. Only its first fault is told."""
        self.left[key] = self._earlier.get(key, Failures()).and_now()
        self._sortings.set_backlog(*self._where, self._earlier | self.left)
        if not self.has_failed(key):
            self._warn(f"{complaint.rstrip('.')}. It is passed over, and will be tried again.")

    def fail_to_read(self, causes: Mapping[MailFile, str]) -> None:
        """One that a mail reader took away after it was listed is no fault."""
        is_any_new = not all(self.has_failed(file.key) for file in causes)
        present = {file.path for file in (self._folder.files() if is_any_new else causes)}
        for file in (each for each in causes if each.path in present):
            self.fail(f"cannot read {file.path}: {causes[file]}", file.key)

    def put_off(self, key: bytes) -> None:
        """Has the next run try it, and list again all that this one did: it may have got another key."""
        self.left.setdefault(key, self._earlier.get(key, Failures()))
        self._mark = self._old_mark

    def close(self) -> None:
        if self.left != self._earlier:
            self._sortings.set_backlog(*self._where, self.left)
        if self._mark != self._old_mark:
            self._sortings.set_mark(*self._where, self._mark)
