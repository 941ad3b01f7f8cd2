"""Sorts one folder: judges its new mail, decides what is to leave, and has that moved."""

import re
import time
from collections.abc import Collection, Iterator, Sequence
from itertools import islice
from typing import NamedTuple

from ..delivery.stamp import STATUS_FIELD, status_in
from ..folders import ANSWERED, FLAGGED, NOT_JUNK, READ, TRASHED, MailFile
from ..judge.bulk import FileVerdict, judge_files
from ..learning.observer import glimpse
from ..message.entity import Entity
from ..message.mime import Reader
from ..model import HAM, SPAM
from ..store.paths import real_location
from ..store.records import BOTH, CORRECTED, JUDGED, STAYS, Record
from ..store.sortings import JUDGING
from .backlog import Backlog
from .folder import SortFolder, digest_of
from .moves import Journal, Leaving
from .run import Run

SKIPPED = "skipped"
_FIRST_PORTION, _MESSAGES_PER_COMMIT = 100, 500
# What Microsoft and iCloud write into a message that they deliver to Junk.
_PROVIDERS_JUNK = {"x-microsoft-antispam-mailbox-delivery": rb"\bdest:J\b", "x-apple-movetofolder": rb"^Junk\s*$"}


class _Decision(NamedTuple):
    file: MailFile
    judged: FileVerdict
    status: str  # That it is counted under and goes by.
    is_leaving: bool = False
    is_ordered: bool = False  # Whether the user or an earlier run has settled its status.
    is_flattering: bool = False  # Whether it was learned before sorting began, so that its verdict proves nothing.


class Sorter:
    """No transaction stays open while mail is read, judged or moved, since deliveries would wait for it."""

    def __init__(self, source: SortFolder, run: Run, again: bool) -> None:
        self._source, self._run, self._again, self._gap = source, run, again, run.sortings.gap()
        self._backlog = Backlog(source, JUDGING, run.user, run.warn)
        self._journal = Journal(source, self._backlog, run)
        self._has_shifted = False  # Whether the folder has turned out to hold other mail under the keys it listed.
        self._unread: set[MailFile] = set()  # The messages that could not be read or confirmed.
        self._first_sorted = run.sortings.first_sorted(real_location(source.given))
        # What is to be noted when the next batch is carried out.
        self._seen: dict[MailFile, bytes] = {}
        self._placed: list[bytes] = []  # By the user, although the observer cannot tell.

    def sort(self) -> None:
        run, source, unfinished = self._run, self._source, self._journal.unfinished_keys()
        corrected = (
            each for each in run.user.corrections().values() if each.folder == source.location and not each.left
        )
        owed = unfinished | {each.key for each in corrected if each.key and self._has_other_target(each.act_label)}
        listed = self._backlog.take(also=owed, everything=self._again)
        if not self._first_sorted:
            self._first_sorted = int(time.time())
            run.sortings.set_first_sorted(real_location(source.given), self._first_sorted)
        files, done = self._to_judge(listed, owed), 0
        for some in self._judged(files):
            self._carry_out(list(self._confirmed([self._decide(file, verdict) for file, verdict in some])))
            run.progress("Sorting", done := done + len(some), len(files))
        if unfinished:
            self._journal.close_the_rest(self._backlog.resting.union(map(source.stamp, self._unread)))

    def _to_judge(self, listed: Sequence[MailFile], owed: Collection[bytes]) -> list[MailFile]:
        """Deleted mail is not sorted, but one that was answered first may have been rescued."""
        run = self._run
        files = [file for file in listed if TRASHED not in file.flags or ANSWERED in file.flags or file.key in owed]
        known = run.recognised(self._source, files)
        settled = {key: each.digest for key, each in known.items() if key not in owed and self._is_settled(each)}
        run.report(self._source, {file: settled[file.key] for file in files if file.key in settled})
        files = [file for file in files if file.key not in settled]
        if len(files) < len(listed):
            with run.user.transaction():
                self._backlog.done({file.key for file in listed} - {file.key for file in files})
        return files

    def _judged(self, files: Sequence[MailFile]) -> Iterator[list[tuple[MailFile, FileVerdict]]]:
        """In batches. A server may stop us at any point, so no more is fetched ahead than has been dealt with."""
        start, end = 0, _FIRST_PORTION if self._source.is_remote else len(files)
        while portion := files[start:end]:
            judged = zip(portion, judge_files(portion, self._run.stores, self._run.settings), strict=True)
            while some := list(islice(judged, _MESSAGES_PER_COMMIT)):
                yield some
            start, end = end, 2 * end

    def _decide(self, file: MailFile, judged: FileVerdict) -> _Decision:
        run, digest = self._run, judged.digest
        if not (judged.verdict and digest):
            if not judged.verdict:
                self._unread.add(file)
            return _Decision(file, judged, SKIPPED)
        record, unfinished = run.user.record(digest), self._journal.unfinished(digest)
        is_flattering = record.is_spamlike is not None and file.modified // 10**9 <= self._first_sorted
        if unfinished:
            run.stays[digest] = not self._journal.can_resume(file, digest) or run.stays.get(digest, False)
        elif digest not in run.stays:  # Copies that are met in one run fare alike.
            record, is_placed = self._observed(file, record)
            if is_placed:
                self._placed.append(digest)
            run.stays[digest] = is_placed or self._is_settled(record)
        status = record.act_label or (HAM if NOT_JUNK in file.flags else unfinished or judged.verdict.status)
        is_ordered = bool(record.act_label or unfinished)
        return _Decision(file, judged, status, self._has_other_target(status), is_ordered, is_flattering)

    def _observed(self, file: MailFile, record: Record) -> tuple[Record, bool]:
        """Its record with this sighting, and whether the user has taken it, or is taking it, out of a spam folder."""
        run, source, junk = self._run, self._source, self._run.targets[SPAM]
        was_in_spam = record.folder != source.location and (record.among == SPAM or record.folder == junk.location)
        if (was_in_spam or record.among == BOTH) and run.among(source) != SPAM:
            sizes = {file.size, record.size}
            if not was_in_spam or run.holds(junk, record.digest, sizes) is not False:
                return record, True
            origin = next((folder for folder in run.kinds if folder.location == record.folder), junk)
            if is_held := origin != junk and run.holds(origin, record.digest, sizes):
                return record, False  # A copy in some archive of spam says nothing.
            # An untouched copy of another date may only have been delivered again, or be from the server's backup.
            is_same_copy = (record.size, record.stored) == (file.size, file.modified // 10**9)
            is_plain = is_held is False and not self._backlog.is_renumbered and (is_same_copy or _is_touched(file))
            if not (is_plain and run.among(source) == HAM):
                return record, True
            run.rescued += 1
        self._seen[file] = record.digest
        return glimpse(record, run.sighting(source, file), time.time()), False

    def _is_settled(self, record: Record) -> bool:
        """Whether it stays, whatever its verdict."""
        if record.act == CORRECTED:
            return bool(record.sorted) and not self._has_other_target(record.act_label)
        is_never_learned = bool(record.act) and not record.act_label
        return is_never_learned or record.sorted == STAYS or (record.sorted == JUDGED and not self._again)

    def _has_other_target(self, status: str | None) -> bool:
        return self._run.targets.get(status or "", self._source) != self._source

    def _confirmed(self, decisions: Sequence[_Decision]) -> Iterator[_Decision]:
        """Reads each message that is to leave again, as it lies now: a server may have given its UID to another."""
        source, stays = self._source, self._run.stays
        leaving = {each.file.key: each for each in decisions if self._may_leave(each)}
        if leaving and not self._run.is_dry:
            source.prepare_to_move()
        confirmed = set()
        for file, raw in source.read([each.file for each in leaving.values()]):
            decision = leaving[file.key]
            if not raw or digest_of(raw) != decision.judged.digest:
                self._has_shifted = source.is_remote
                self._unread.add(file)
                self._seen.pop(file, None)
            elif not decision.is_ordered and self._may_have_been_rescued(decision, raw):
                stays[decision.judged.digest] = True
                self._placed.append(decision.judged.digest)
            else:
                confirmed.add(file.key)
        for each in decisions:
            is_skipped = each.file.key not in confirmed if each.is_leaving else stays.get(each.judged.digest)
            yield _Decision(each.file, each.judged, SKIPPED) if is_skipped else each

    def _may_leave(self, decision: _Decision) -> bool:
        digest, is_live = decision.judged.digest, TRASHED not in decision.file.flags
        return (
            decision.is_leaving and not self._run.stays[digest] and (is_live or bool(self._journal.unfinished(digest)))
        )

    def _may_have_been_rescued(self, decision: _Decision, raw: bytes) -> bool:
        """With no record of it: since the backup that was restored, or before anyone saw it in the spam folder."""
        file, gap = decision.file, self._gap
        # What is still here after a --sort has been passed or put back. Of later mail, only the flags can tell.
        if gap.backup and gap.backup <= file.modified // 10**9 <= (gap.restore if _is_touched(file) else gap.last_sort):
            return True
        # Where delivery only marks spam and files nothing, it lies just as it came.
        if decision.status != SPAM or self._run.among(self._source) == SPAM or self._source.lies_as_delivered(file):
            return False
        return _was_delivered_as_spam(Reader(raw).entity)

    def _carry_out(self, decisions: Sequence[_Decision]) -> None:
        run, backlog = self._run, self._backlog
        run.report(self._source, self._seen)
        live = [each for each in decisions if TRASHED not in each.file.flags]
        leaving = [
            Leaving(file, judged.digest, status, judged.verdict.probability)
            for file, judged, status, is_leaving, *_ in decisions
            if is_leaving and judged.verdict
        ]
        faults = {each.file: each.judged.fault for each in decisions if not each.judged.verdict}
        unreadable = backlog.still_there(list(faults))
        with run.user.transaction():
            run.user.put([self._passed(each) for each in live if each.status != SKIPPED and not each.is_leaving])
            run.keep(self._placed)
            self._journal.begin(leaving)
            backlog.done(each.file.key for each in decisions if each.file not in self._unread)
            for file in unreadable:
                backlog.fail(f"cannot read {file.path}: {faults[file]}", file.key)
            if self._has_shifted:
                backlog.rewind()
        self._seen, self._placed = {}, []
        run.tally.update(each.status for each in live if not each.is_leaving)
        moved = self._journal.finish(leaving)
        run.tally.update(each.status if each.file.key in moved else SKIPPED for each in leaving)

    def _passed(self, decision: _Decision) -> Record:
        """The record of one that stays by its verdict. Only the first verdict is kept."""
        record, verdict = self._run.user.record(decision.judged.digest), decision.judged.verdict
        if verdict and not (record.sorted or decision.is_flattering or record.act == CORRECTED):
            record = record._replace(verdict=verdict.status, probability=verdict.probability)
        return record._replace(sorted=record.sorted or JUDGED)


def _is_touched(file: MailFile) -> bool:
    return any(flag in file.flags for flag in (READ, ANSWERED, FLAGGED))


def _was_delivered_as_spam(entity: Entity) -> bool:
    for name, value in entity.fields:
        if name == "received":  # A status below this is the sender's own work.
            break
        if name == STATUS_FIELD and status_in(value) == SPAM:
            return True
    return any(re.search(pattern, entity.first(name)) for name, pattern in _PROVIDERS_JUNK.items())
