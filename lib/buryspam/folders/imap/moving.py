"""Moves messages within an account. An original is removed only by MOVE, or once its copy has been read back."""

from collections import Counter
from collections.abc import Collection, Iterator, Sequence
from hashlib import sha256

from ...parallel import batches_by_size
from .. import TRASHED
from .finding import Mailbox
from .session import Listed, Session


class Mover:
    def __init__(self, session: Session, source: Mailbox, validity: int, target: Mailbox) -> None:
        self._session, self._source, self._validity, self._target = session, source, validity, target

    def move(self, uids: Collection[int], begun: Collection[int]) -> tuple[list[int], list[int]]:
        """Those that are now in the target, and those whose copy the server claimed but cannot show.

        An earlier run may have got anywhere with those that are `begun`. The rest have been moved or deleted meanwhile.
        """
        validity, entries = self._session.listing(self._source, self._validity, min(uids) - 1)
        present = [entry for entry in entries if entry.uid in uids and validity == self._validity]
        copied = self._with_copies([entry for entry in present if entry.uid in begun])
        self._session.delete(self._source, validity, sorted(copied))
        rest = [entry for entry in present if entry.uid not in copied and TRASHED not in entry.flags]
        moved = self._move(rest) if rest else set()
        return sorted(copied | moved), [entry.uid for entry in rest if entry.uid not in moved]

    def _move(self, entries: Sequence[Listed]) -> set[int]:
        session, uids = self._session, [entry.uid for entry in entries]
        if session.offers("MOVE"):
            session.transfer(self._source, self._validity, uids, self._target, keep=False)
            return set(uids)
        before = session.select(self._target)
        session.transfer(self._source, self._validity, uids, self._target, keep=True)
        copied = self._with_copies(entries, before.validity, before.next_uid - 1)
        session.delete(self._source, self._validity, sorted(copied))
        return copied

    def _with_copies(self, originals: Sequence[Listed], validity: int = 0, after: int = 0) -> set[int]:
        """The UIDs of those that have a copy of their own in the target, among the messages that it has after a UID."""
        if not originals:
            return set()
        validity, entries = self._session.listing(self._target, validity, after)
        sizes = {entry.size for entry in originals}
        candidates = [entry for entry in entries if entry.size in sizes and TRASHED not in entry.flags]
        copies = Counter(content for _, content in self._checksums(self._target, validity, candidates))
        found = set()
        for uid, content in self._checksums(self._source, self._validity, originals if copies else []):
            if copies[content]:
                copies[content] -= 1
                found.add(uid)
        return found

    def _checksums(self, mailbox: Mailbox, validity: int, entries: Sequence[Listed]) -> Iterator[tuple[int, object]]:
        for some in batches_by_size(entries, lambda entry: entry.size):
            contents = self._session.contents(mailbox, validity, [entry.uid for entry in some])
            for entry in some:
                if entry.uid in contents:
                    yield entry.uid, (entry.size, sha256(contents[entry.uid]).digest())
