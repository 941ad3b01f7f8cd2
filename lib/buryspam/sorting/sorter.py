"""Sorts one folder: judges its new mail, decides what is to leave, and has that moved."""

import re
from collections.abc import Iterator, Sequence
from itertools import islice, takewhile

from ..delivery.stamp import STATUS_FIELD, status_in
from ..folders import ANSWERED, FLAGGED, NOT_JUNK, READ, TRASHED, MailFile
from ..judge.bulk import FileVerdict, judge_files
from ..message.mime import Reader
from ..model import HAM, SPAM
from ..progress import Progress
from ..store.records import BOTH, CORRECTED, JUDGED, STAYS, Record
from ..store.sortings import JUDGING
from .backlog import Backlog
from .folder import SortFolder, digest_of
from .moves import Decision, Journal
from .run import Run, likeness

SKIPPED = "skipped"
_FIRST_PORTION, _MESSAGES_PER_COMMIT = 100, 500
# What Microsoft and iCloud write into a message that they deliver to Junk.
_PROVIDERS_JUNK = {"x-microsoft-antispam-mailbox-delivery": rb"\bdest:J\b", "x-apple-movetofolder": rb"^Junk\s*$"}


class Sorter:
    """No transaction stays open while mail is read, judged or moved, since deliveries would wait for it."""

    def __init__(self, source: SortFolder, run: Run) -> None:
        self._source, self._run, self._gap = source, run, run.sortings.gap()
        self._backlog = Backlog(source, JUDGING, run.sortings, run.warn)
        self._journal = Journal(source, self._backlog, run)

    def sort(self, progress: Progress) -> None:
        files, done = self._to_judge(), 0
        for some in self._judged(files):
            self._sort(some)
            progress("Sorting", done := done + len(some), len(files))
            self._backlog.reach(files[done - 1])
        self._journal.close()
        self._backlog.close()

    def _to_judge(self) -> list[MailFile]:
        """Deleted mail is not sorted, but one that was answered first may have been rescued."""
        run, source = self._run, self._source
        corrected = (each for each in run.user.corrections().values() if each.folder == source.location)
        owed = {each.key for each in corrected if each.key and not each.left and self._leaves(each.act_label)}
        listed = self._backlog.take(owed := owed | self._journal.unfinished_keys, everything=run.request.again)
        files = [file for file in listed if TRASHED not in file.flags or ANSWERED in file.flags or file.key in owed]
        known = run.recognised(source, files)
        settled = {file: each.digest for file, each in known.items() if file.key not in owed and self._is_settled(each)}
        run.report(source, settled)
        return [file for file in files if file not in settled]

    def _judged(self, files: Sequence[MailFile]) -> Iterator[dict[MailFile, FileVerdict]]:
        """In batches. A server may stop us at any point, so no more is fetched ahead than has been dealt with."""
        start, end = 0, _FIRST_PORTION if self._source.is_remote else len(files)
        while portion := files[start:end]:
            judged = zip(portion, judge_files(portion, self._source.stores, self._run.settings), strict=True)
            while some := dict(islice(judged, _MESSAGES_PER_COMMIT)):
                yield some
            start, end = end, 2 * end

    def _sort(self, judged: dict[MailFile, FileVerdict]) -> None:
        run, unfinished = self._run, self._journal.unfinished
        self._backlog.fail_to_read({file: each.fault for file, each in judged.items() if not each.verdict})
        mail = {file: each.digest for file, each in judged.items() if each.digest}
        self._observe(mail)
        decisions = []
        for file, digest in mail.items():
            if (verdict := judged[file].verdict) and not run.stays[digest]:
                presumed = HAM if NOT_JUNK in file.flags else unfinished.get(digest, verdict.status)
                if TRASHED not in file.flags or digest in unfinished:
                    decisions.append(Decision(file, digest, run.user.record(digest).act_label or presumed))
        passed = [each for each in decisions if not self._leaves(each.status)]
        with run.user.transaction():
            run.user.put([self._passed(judged[each.file]) for each in passed])
        moved = self._journal.move(list(self._confirmed([each for each in decisions if self._leaves(each.status)])))
        statuses = {file: SKIPPED for file in judged if TRASHED not in file.flags}
        run.outcome.tally.update((statuses | {each.file: each.status for each in passed + moved}).values())

    def _observe(self, mail: dict[MailFile, bytes]) -> None:
        """Reports these to the observer, and finds out which must stay. Copies that are met in one run fare alike."""
        run, unfinished = self._run, self._journal.unfinished
        new = {digest: file for file, digest in mail.items() if digest not in run.stays and digest not in unfinished}
        plain = {file: digest for digest, file in new.items() if self._is_plain(file, run.user.record(digest))}
        run.report(self._source, plain)
        for file, digest in mail.items():
            if digest in unfinished and not self._journal.can_resume(file, digest):
                run.keep(digest)
            run.stays.setdefault(digest, digest not in unfinished and self._is_settled(run.user.record(digest)))

    def _is_plain(self, file: MailFile, record: Record) -> bool:
        """Whether it is plain how it came here. One that the user may be taking out of a spam folder is kept here."""
        run, source, junk = self._run, self._source, self._run.targets[SPAM]
        was_in_spam = record.folder != source.location and (record.among == SPAM or record.folder == junk.location)
        if run.among(source) == SPAM or not (was_in_spam or record.among == BOTH):
            return True
        sizes = {file.size, record.size}
        if was_in_spam and run.holds(junk, record.digest, sizes) is False:
            origin = next((folder for folder in run.kinds if folder.location == record.folder), junk)
            if is_held := origin != junk and run.holds(origin, record.digest, sizes):
                return False  # A copy in some archive of spam says nothing.
            # An untouched copy of another date may only have been delivered again, or be from the server's backup.
            is_same_copy = (record.size, record.stored) == likeness(file) or _is_touched(file)
            if is_held is False and is_same_copy and run.among(source) == HAM and not self._backlog.is_renumbered:
                run.outcome.rescued += 1
                return True
        run.keep(record.digest)
        return False

    def _is_settled(self, record: Record) -> bool:
        """Whether it stays, whatever its verdict."""
        if record.act == CORRECTED:
            return bool(record.sorted) and not self._leaves(record.act_label)
        is_never_learned = bool(record.act) and not record.act_label
        return is_never_learned or record.sorted == STAYS or (record.sorted == JUDGED and not self._run.request.again)

    def _leaves(self, status: str | None) -> bool:
        return self._run.targets.get(status or "", self._source) != self._source

    def _confirmed(self, leaving: Sequence[Decision]) -> Iterator[Decision]:
        """Reads each again, as it lies now: a server may have given its UID to another."""
        run = self._run
        if leaving and not run.request.is_dry:
            self._source.prepare_to_move()
        for each, (_, raw) in zip(leaving, self._source.read([each.file for each in leaving]), strict=True):
            is_ordered = run.user.record(each.digest).act_label or each.digest in self._journal.unfinished
            if not raw or digest_of(raw) != each.digest:
                self._backlog.put_off(each.file.key)
            elif not is_ordered and self._may_have_been_rescued(each, raw):
                run.keep(each.digest)
            else:
                yield each

    def _may_have_been_rescued(self, decision: Decision, raw: bytes) -> bool:
        """With no record of it: since the backup that was restored, or before anyone saw it in the spam folder."""
        file, gap = decision.file, self._gap
        # What is still here after a --sort has been passed or put back. Of later mail, only the flags can tell.
        if gap.backup and gap.backup <= file.modified // 10**9 <= (gap.restore if _is_touched(file) else gap.last_sort):
            return True
        # Where delivery only marks spam and files nothing, it lies just as it came.
        if decision.status != SPAM or self._run.among(self._source) == SPAM or self._source.lies_as_delivered(file):
            return False
        entity = Reader(raw).entity
        on_top = takewhile(lambda field: field[0] != "received", entity.fields)  # The rest is the sender's own work.
        is_ours = any(name == STATUS_FIELD and status_in(value) == SPAM for name, value in on_top)
        return is_ours or any(re.search(pattern, entity.first(name)) for name, pattern in _PROVIDERS_JUNK.items())

    def _passed(self, judged: FileVerdict) -> Record:
        """Only the first verdict is kept, and none on mail that was learned before sorting began, as that flatters."""
        record, verdict = self._run.user.record(judged.digest), judged.verdict
        is_flattering = self._backlog.is_first_look and record.is_spamlike is not None
        if verdict and not (record.sorted or is_flattering or record.act == CORRECTED):
            record = record._replace(verdict=verdict.status)
        return record._replace(sorted=record.sorted or JUDGED)


def _is_touched(file: MailFile) -> bool:
    return any(flag in file.flags for flag in (READ, ANSWERED, FLAGGED))
