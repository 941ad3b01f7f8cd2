"""Moves mail out of one folder. A move is on record before it is begun, so that the next run can finish it."""

import time
from collections.abc import Collection, Sequence
from typing import NamedTuple

from ..errors import RefusedError
from ..folders import MailFile
from ..learning.observer import sighted
from ..learning.sightings import Sighting
from ..store.records import JUDGED, Record
from ..store.sortings import Move
from .backlog import Backlog
from .folder import SortFolder, UnconfirmedCopyError
from .run import Moved, Run

_REFUSALS_IN_A_ROW = 5  # So many before any success show that the fault is not in the messages.


class Decision(NamedTuple):
    file: MailFile
    digest: bytes
    status: str  # That it is counted under and goes by.


class Journal:
    def __init__(self, source: SortFolder, backlog: Backlog, run: Run) -> None:
        self._source, self._backlog, self._run, self._sortings = source, backlog, run, run.sortings
        self._earlier = self._sortings.moves(source.location)
        self.unfinished = {move.digest: move.status for move in self._earlier}  # The moves of earlier runs.
        self.unfinished_keys = {move.key for move in self._earlier}
        self._met: set[bytes] = set()  # Those of their messages that are still here.

    def can_resume(self, file: MailFile, digest: bytes) -> bool:
        """Whether this is the original of an unfinished move. If not, it may have arrived and come back."""
        self._met.add(digest)
        status, target = self.unfinished[digest], self._run.targets.get(self.unfinished[digest])
        is_untouched = Move(self._source.stamp(file), digest, status) in self._earlier
        return is_untouched or bool(target and self._run.holds(target, digest, [file.size]))

    def move(self, leaving: Sequence[Decision]) -> list[Decision]:
        """Gives those that were moved."""
        self._begun = {each.file: Move(self._source.stamp(each.file), each.digest, each.status) for each in leaving}
        self._sortings.add_moves(self._source.location, self._begun.values())
        moved: list[Decision] = []
        for status, target in self._run.targets.items():
            some = [each for each in leaving if each.status == status]
            arrived = self._move_all(some, target) if some and not self._run.request.is_dry else some
            self._run.outcome.moved += [Moved(each.file.path, status, target.given) for each in arrived]
            moved += arrived
        return moved

    def close(self, only: bytes = b"") -> None:
        """Ends the moves of earlier runs, once the folder has been gone through. What was not met in it has arrived."""
        over = [move for move in self._earlier if only in (b"", move.digest) and move.key not in self._backlog.left]
        self._end(over, [move for move in over if move.digest not in self._met and move.status in self._run.targets])

    def _move_all(self, leaving: Sequence[Decision], target: SortFolder) -> list[Decision]:
        """A message that the store will not move holds up no other. But if it moves none, the folder has failed."""
        try:
            return self._move(leaving, target, [each.file.key for each in leaving if each.digest in self.unfinished])
        except RefusedError:
            arrived: list[Decision] = []
        refusals: dict[MailFile, RefusedError] = {}
        for each in reversed(leaving):  # The older have had their tries, and may all be bad.
            if len(refusals) == _REFUSALS_IN_A_ROW and not arrived:
                self._backlog.put_off(each.file.key)
                continue
            try:
                arrived += self._move([each], target, resumed=[each.file.key])
            except RefusedError as refusal:
                refusals[each.file] = refusal
        for file, error in refusals.items():
            if not (arrived or self._backlog.has_failed(file.key)):
                raise error
        self._backlog.fail({file.key: f"{file.path}: {error}" for file, error in refusals.items()})
        return arrived

    def _move(self, leaving: Sequence[Decision], target: SortFolder, resumed: Collection[bytes]) -> list[Decision]:
        """After a fault, the moves that are not known to have ended stay on record."""
        by_file = {each.file: each for each in leaving}
        arrived: list[Decision] = []
        ended: Sequence[Decision] = arrived
        try:
            arrived.extend(by_file[file] for file in self._source.move(list(by_file), target, resumed))
            ended = leaving
        except UnconfirmedCopyError:
            self._run.keep(*(each.digest for each in leaving if each not in arrived))
            ended = leaving
            raise
        finally:
            self._end([self._begun[each.file] for each in ended], arrived)
        return arrived

    def _end(self, moves: Sequence[Move], arrived: Sequence[Decision | Move]) -> None:
        if moves:
            with self._run.user.transaction():
                self._run.user.put(list(map(self._filed, arrived)))
                self._sortings.drop_moves(self._source.location, moves)

    def _filed(self, moved: Decision | Move) -> Record:
        """The verdict is stored only now: spam that lies in a good folder is taken to have been rescued."""
        run, record, target = self._run, self._run.user.record(moved.digest), self._run.targets[moved.status]
        sighting = Sighting(target.location, run.among(target), record.flags, b"", record.size, record.stored)
        if isinstance(moved, Decision):
            sighting = run.sighting(target, moved.file)._replace(key=b"")
        record = sighted(record, sighting, is_moved=False, when=time.time())
        return record._replace(verdict=record.verdict if record.act else moved.status, sorted=record.sorted or JUDGED)
