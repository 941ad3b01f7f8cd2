"""Keeps track of which of a folder's messages are yet to be read, so that none is missed and none holds up another."""

from collections.abc import Callable, Collection, Mapping

from ..folders import MailFile, validity_and_uid
from ..store.paths import real_location
from ..store.retries import FREQUENT, Failures
from ..store.sortings import Mark, Sortings
from .folder import SortFolder

WHOLE_FOLDER = b""  # The key under which the folder's own fault is kept.
Warn = Callable[[str], None]


class Backlog:
    """What has come after the folder's mark, and what has failed. A mark passes only mail that has been tried."""

    def __init__(self, folder: SortFolder, purpose: str, sortings: Sortings, warn: Warn) -> None:
        self._folder, self._sortings, self._warn = folder, sortings, warn
        location = real_location(folder.given)  # It can still be worked out once the folder has gone.
        # One mark is of the last look that was finished, and the other of how far any has got.
        self._where, self._so_far = (location, purpose), (location, f"{purpose} so far")
        self._earlier, self._finished = sortings.backlog(*self._where), sortings.mark(*self._where)
        self._start = reached if (reached := sortings.mark(*self._so_far)) != Mark() else self._finished
        # What is left for a later run, by key. It starts with those that have failed for too long to be tried now.
        self.left = {key: each for key, each in self._earlier.items() if folder.is_remote and not each.is_due(FREQUENT)}
        self.left.pop(WHOLE_FOLDER, None)

    def take(self, also: Collection[bytes] = (), *, everything: bool = False) -> list[MailFile]:
        """The messages to read now, and `also` those with these keys."""
        again = {*self._earlier, *also} - {*self.left, WHOLE_FOLDER}
        files, self._end = self._folder.since(Mark(self._start.validity) if everything else self._start, again)
        self.is_first_look = self._end.validity != self._finished.validity
        self.is_renumbered = self.is_first_look and bool(self._finished.validity)
        return files

    def reach(self, file: MailFile) -> None:
        """A server lists its mail in order, so a run that it cuts off can go on after this message."""
        if self._folder.is_remote and self._end != self._start:
            self._sortings.set_mark(*self._so_far, Mark(*validity_and_uid(file.key)))

    def has_failed(self, key: bytes) -> bool:
        """In an earlier run."""
        return bool(self._earlier.get(key, Failures()).first)

    def fail(self, complaints: Mapping[bytes, str]) -> None:
        """Keeps the messages with these keys for another try. Only the first fault of each is told."""
        self.left |= {key: self._earlier.get(key, Failures()).and_now() for key in complaints}
        self._sortings.set_backlog(*self._where, self._earlier | self.left)
        for key in (each for each in complaints if not self.has_failed(each)):
            self._warn(f"{complaints[key].rstrip('.')}. It is passed over, and will be tried again.")

    def fail_to_read(self, causes: Mapping[MailFile, str]) -> None:
        """One that a mail reader took away after it was listed is no fault."""
        is_any_new = not all(self.has_failed(file.key) for file in causes)
        present = {file.path for file in (self._folder.files() if is_any_new else causes)}
        self.fail({file.key: f"cannot read {file.path}: {causes[file]}" for file in causes if file.path in present})

    def put_off(self, key: bytes) -> None:
        """Has the next run try it, and list again all that this one did: it may have got another key."""
        self.left.setdefault(key, self._earlier.get(key, Failures()))
        self._end = self._start

    def close(self) -> None:
        self._sortings.set_backlog(*self._where, self.left)
        self._sortings.set_mark(*self._so_far, self._end)
        self._sortings.set_mark(*self._where, self._end)
