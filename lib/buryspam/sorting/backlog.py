"""Keeps track of which of a folder's messages are yet to be read, so that none is missed and none holds up another."""

from collections.abc import Callable, Collection, Iterable, Sequence

from ..folders import MailFile
from ..store.retries import FREQUENT, Failures
from ..store.sortings import Mark, Sortings
from ..store.userdata import UserData
from .folder import SortFolder

_WHOLE_FOLDER = b""  # The key under which the folder's own fault is kept.


class Backlog:
    """One folder's, for one purpose. `take` makes a transaction, and the other changes belong to the caller's."""

    def __init__(self, folder: SortFolder, purpose: str, user: UserData, warn: Callable[[str], None]) -> None:
        self._folder, self._user, self._warn = folder, user, warn
        self._sortings, self._where = Sortings(user), (folder.location, purpose)
        self._waiting = self._sortings.backlog(*self._where)
        self._old_mark = self._sortings.mark(*self._where)
        self.is_first_look = self.is_renumbered = False
        # The keys of those that have failed for so long that they are not tried in this run.
        self.resting = {key for key, each in self._waiting.items() if folder.is_remote and not each.is_due(FREQUENT)}

    def take(self, also: Collection[bytes] = (), *, everything: bool = False) -> list[MailFile]:
        """The messages to read now, and `also` those with these keys. They stay in the backlog until they are done."""
        due, old = self._waiting.keys() - self.resting - {_WHOLE_FOLDER}, self._old_mark
        files, mark = self._folder.since(Mark(old.validity) if everything else old, due.union(also) - self.resting)
        self.is_first_look = mark.validity != old.validity
        self.is_renumbered = old.validity not in (0, mark.validity)
        keys = {file.key for file in files}
        gone = (set(self._waiting) if self.is_renumbered else due) - keys
        gone |= self._waiting.keys() & {_WHOLE_FOLDER}
        if gone or keys or mark != old:
            with self._user.transaction():
                self.done(gone)
                self._sortings.add_to_backlog(*self._where, keys - self._waiting.keys(), Failures())
                self._sortings.set_mark(*self._where, mark)
        return files

    def done(self, keys: Iterable[bytes]) -> None:
        self._sortings.drop_from_backlog(*self._where, keys)

    def has_failed(self, key: bytes) -> bool:
        """In an earlier run."""
        return bool(self._waiting.get(key, Failures()).first)

    def still_there(self, files: Sequence[MailFile]) -> list[MailFile]:
        """Of these that could not be read. One that a mail reader took away after it was listed is no fault."""
        if all(self.has_failed(file.key) for file in files):
            return list(files)
        paths = {file.path for file in self._folder.files()}
        return [file for file in files if file.path in paths]

    def fail(self, complaint: str, key: bytes = _WHOLE_FOLDER) -> None:
        """Keeps a message, or else the whole folder, for another try. Only its first fault is told."""
        self._sortings.add_to_backlog(*self._where, [key], self._waiting.get(key, Failures()).and_now())
        if not self.has_failed(key):
            self._warn(f"{complaint.rstrip('.')}. It is passed over, and will be tried again.")

    def rewind(self) -> None:
        """Has the next run list again all that this one did."""
        self._sortings.set_mark(*self._where, self._old_mark)
