"""Reads one file for the cache: what each message is, when it came, and its tokens if they are new."""

import os
from collections.abc import Mapping
from hashlib import sha256
from itertools import islice

from ..delivery.stamp import STATUS_FIELD, status_in
from ..errors import cause
from ..folders import GOOD, LABELS, READ, MailFile
from ..folders.reading import StoredMessage, is_mail, messages_of
from ..judge.senders.correspondents import answered_id, correspondents
from ..judge.senders.fields import RECIPIENT_FIELDS, posting_addresses
from ..judge.senders.learning import may_speak_for_others
from ..message.addresses import sender
from ..message.dates import delivery_time
from ..message.entity import Entity
from ..message.ids import bare_id
from ..message.mime import Reader
from ..message.splice import split_envelope
from ..store.cache import Place, pack
from ..tokens.identity import identity
from ..tokens.tokenizer import tokenize
from .jobs import Job, Reading


class JobReader:
    def __init__(self, moved: Mapping[tuple[int, bytes], Place], tokenized: set[bytes] | None) -> None:
        """`tokenized` holds the digests whose tokens are known, or is None if no tokens are wanted."""
        self._moved = moved
        self._tokenized = tokenized

    def read(self, job: Job) -> Reading:
        places: list[Place] = []
        tokens: list[tuple[bytes, bytes]] = []
        read, fault = 0, ""
        try:
            for stored in islice(messages_of(job.file), job.share, None, job.shares):
                checksum = b"" if job.file.single else sha256(stored.raw).digest()[:12]
                if known := self._moved.get((job.folder, checksum)):
                    places.append(
                        known._replace(file=job.file.key, stamp=job.stamp, offset=stored.offset, flags=job.file.flags)
                    )
                else:
                    places.append(self._place(stored, checksum, job, tokens))
                    read += bool(places[-1].digest)
        except OSError as error:
            # With no stamp, what was saved of the file is tried again next time.
            places, fault = [place._replace(stamp="") for place in places], cause(error)
        if job.file.single and not places and not fault:
            places.append(Place(job.file.key, job.stamp, 0, b"", b"", 0, None, "", "", flags=job.file.flags))
        return Reading(places, tokens, read, fault)

    def _place(self, stored: StoredMessage, checksum: bytes, job: Job, tokens: list[tuple[bytes, bytes]]) -> Place:
        reader = Reader(stored.raw)
        entity = reader.entity
        digest = identity(entity) if is_mail(entity) else b""
        kind = stored.kind if stored.kind and job.kind == GOOD else job.kind
        if digest and kind in LABELS and self._tokenized is not None and digest not in self._tokenized:
            self._tokenized.add(digest)
            tokens.append((digest, pack(tokenize(reader.decode()))))
        time = arrival(entity, stored.raw, job.file)
        verdict = status_in(entity.first(STATUS_FIELD))
        senders = senders_in(entity) if kind in LABELS else []
        return Place(
            *(job.file.key, job.stamp, stored.offset, checksum, digest, stored.size, time, verdict),
            addresses=correspondents(entity, kind),
            senders=" ".join(senders),
            flags=job.file.flags,
            own_flags=stored.flags,
            kind=stored.kind,
            author=_author(entity, senders, is_read=READ in job.file.flags + stored.flags),
            ids=f"{bare_id(entity.first('message-id'))} {answered_id(entity)}",
        )


def senders_in(entity: Entity) -> list[str]:
    """The address in From, and then that of its mailing list."""
    return list(filter(None, [sender(entity), *posting_addresses(entity)]))


def arrival(entity: Entity, raw: bytes, file: MailFile) -> int:
    """A maildir's file names begin with the time of delivery. Other files may have been copied at any time."""
    named = os.path.basename(file.path).partition(".")[0]
    stored = min(int(named), file.modified // 10**9) if len(named) in (9, 10) and named.isdecimal() else None
    if file.content is not None:  # A server keeps the time of delivery.
        stored = file.modified // 10**9
    return delivery_time(entity, split_envelope(raw[:500])[0], stored) or file.modified // 10**9


def _author(entity: Entity, senders: list[str], is_read: bool) -> str:
    """Only unread mail has to lean on its sender, so only that is worth the checks."""
    if not senders or is_read:
        return "".join(senders[:1])
    recipients = b" ".join(value for name, value in entity.fields if name in RECIPIENT_FIELDS).lower()
    return "" if senders[0].encode(errors="replace") in recipients or may_speak_for_others(entity) else sender(entity)
