"""Moves mail out of one folder. A move is on record before it is begun, so that the next run can finish it."""

import time
from collections.abc import Collection, Iterable, Sequence
from typing import NamedTuple

from ..errors import RefusedError
from ..folders import MailFile
from ..learning.observer import filed
from ..learning.sightings import Sighting
from ..store.records import JUDGED, Record
from ..store.sortings import Move
from .backlog import Backlog
from .folder import SortFolder, UnconfirmedCopyError
from .run import Moved, Run

_REFUSALS_IN_A_ROW = 5  # So many before any success show that the fault is not in the messages.


class Leaving(NamedTuple):
    file: MailFile
    digest: bytes
    status: str
    probability: float | None = None  # If it leaves by our verdict.


class Journal:
    def __init__(self, source: SortFolder, backlog: Backlog, run: Run) -> None:
        self._source, self._backlog, self._run, self._sortings = source, backlog, run, run.sortings
        self._unfinished: dict[bytes, list[Move]] = {}  # Those of earlier runs, by digest.
        for move in self._sortings.moves(source.location):
            self._unfinished.setdefault(move.digest, []).append(move)
        self._met: set[bytes] = set()  # Those of them whose messages are still here.
        self._begun: dict[bytes, Move] = {}  # Those of this run, by key.
        self._refused: set[bytes] = set()  # The stamps of the messages that the store would not move.

    def unfinished_keys(self) -> set[bytes]:
        return {move.stamp.rsplit(b" ", 1)[0] for moves in self._unfinished.values() for move in moves}

    def unfinished(self, digest: bytes) -> str | None:
        """The status under which an earlier run began to move this message."""
        return self._unfinished[digest][0].status if digest in self._unfinished else None

    def can_resume(self, file: MailFile, digest: bytes) -> bool:
        """Whether this is the original of an unfinished move. If it may have arrived and come back, it must stay."""
        moves = self._unfinished[digest]
        self._met.add(digest)
        if any(move.stamp == self._source.stamp(file) for move in moves):
            return True
        target = self._run.targets.get(moves[0].status)
        if target and self._run.holds(target, digest, [file.size]):
            return True
        with self._run.user.transaction():
            self._run.keep([digest])
            self._sortings.drop_moves(self._source.location, moves)
        return False

    def begin(self, leaving: Iterable[Leaving]) -> None:
        """Within the caller's transaction."""
        self._begun = {each.file.key: Move(self._source.stamp(each.file), each.digest, each.status) for each in leaving}
        self._sortings.add_moves(self._source.location, self._begun.values())

    def finish(self, leaving: Sequence[Leaving]) -> set[bytes]:
        """The keys of those that were moved."""
        moved: set[bytes] = set()
        for status, target in self._run.targets.items():
            if some := [each for each in leaving if each.status == status]:
                arrived = some if self._run.is_dry else self._move(some, target)
                self._run.moved += [Moved(each.file.path, status, target.given) for each in arrived]
                moved.update(each.file.key for each in arrived)
        return moved

    def close_the_rest(self, unread: Collection[bytes], only: bytes = b"") -> None:
        """Ends the moves of earlier runs, once the folder has been gone through. What was not met in it has arrived.

        `unread` are the stamps of the messages that could not be read.
        """
        still_open = self._refused.union(unread)
        moves = (move for digest, some in self._unfinished.items() if only in (b"", digest) for move in some)
        over = [move for move in moves if move.stamp not in still_open]
        arrived = [move for move in over if move.digest not in self._met and move.status in self._run.targets]
        with self._run.user.transaction():
            self._run.user.put([self._filed(move.digest, move.status) for move in arrived])
            self._sortings.drop_moves(self._source.location, over)

    def _move(self, leaving: Sequence[Leaving], target: SortFolder) -> list[Leaving]:
        resumed = [each.file.key for each in leaving if each.digest in self._unfinished]
        try:
            return self._move_together(leaving, target, resumed)
        except RefusedError:
            return self._move_singly(leaving, target)

    def _move_singly(self, leaving: Sequence[Leaving], target: SortFolder) -> list[Leaving]:
        """A message that the store will not move holds up no other. But if it moves none, the folder has failed."""
        arrived: list[Leaving] = []
        refusals: dict[MailFile, RefusedError] = {}
        # The newest go first, since the older have had their tries and may all be bad.
        for each in reversed(leaving):
            try:
                arrived += self._move_together([each], target, resumed=[each.file.key])
            except RefusedError as refusal:
                refusals[each.file] = refusal
                if len(refusals) == _REFUSALS_IN_A_ROW and not arrived:
                    break
        with self._run.user.transaction():
            for file, error in refusals.items():
                if not (arrived or self._backlog.has_failed(file.key)):
                    raise error
                self._backlog.fail(f"{file.path}: {error}", file.key)
        staying = {each.file for each in leaving} - {each.file for each in arrived}
        self._refused.update(map(self._source.stamp, staying))
        return arrived

    def _move_together(
        self, leaving: Sequence[Leaving], target: SortFolder, resumed: Collection[bytes]
    ) -> list[Leaving]:
        """After a fault, the moves that are not known to have ended stay on record."""
        by_key = {each.file.key: each for each in leaving}
        arrived: list[Leaving] = []
        ended: Sequence[Leaving] = arrived
        try:
            for file in self._source.move([each.file for each in leaving], target, resumed):
                arrived.append(by_key[file.key])
            ended = leaving
        except UnconfirmedCopyError:
            ended = leaving
            raise
        finally:
            self._close(arrived, ended)
        return arrived

    def _close(self, arrived: Sequence[Leaving], ended: Sequence[Leaving]) -> None:
        with self._run.user.transaction():
            self._run.user.put([self._filed(each.digest, each.status, each) for each in arrived])
            self._sortings.drop_moves(self._source.location, [self._begun[each.file.key] for each in ended])

    def _filed(self, digest: bytes, status: str, leaving: Leaving | None = None) -> Record:
        """The verdict is stored only now: spam that lies in a good folder is taken to have been rescued."""
        run, record = self._run, self._run.user.record(digest)
        target = run.targets[status]
        sighting = Sighting(target.location, run.among(target), record.flags, b"", record.size, record.stored)
        record = filed(
            record, run.sighting(target, leaving.file)._replace(key=b"") if leaving else sighting, time.time()
        )
        if run.is_judging and not record.act:
            record = record._replace(verdict=status, probability=leaving.probability if leaving else None)
        return record._replace(sorted=record.sorted or JUDGED)
