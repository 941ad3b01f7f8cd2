"""Reads one file for the cache: what each message is, when it came, and its tokens if they are new."""

import os
import re
from collections.abc import Mapping
from hashlib import sha256
from itertools import islice

from ..delivery.stamp import STATUS_FIELD, status_in
from ..errors import cause
from ..folders import GOOD, LABELS, SENT, TRASHED, MailFile
from ..folders.reading import StoredMessage, is_mail, messages_of
from ..judge.own_mail import answered_id, correspondents
from ..message.addresses import sender
from ..message.dates import delivery_time
from ..message.encoded_words import decode_field
from ..message.entity import Entity, bare_id
from ..message.mime import Reader
from ..message.splice import split_envelope
from ..store.cache import Place, pack
from ..tokens.identity import identity
from ..tokens.sender import FAILED, Sender, sender_of
from ..tokens.tokenizer import tokenize
from .jobs import Job, Reading

_SUBJECT_BYTES, _SUBJECT_LENGTH = 2000, 200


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
                known = self._moved.get((job.folder, checksum))
                # The cache keeps little of deleted mail, so one that is no longer deleted is read again.
                if known and (not known.has(TRASHED) or TRASHED in job.file.flags + stored.flags):
                    known = known._replace(file=job.file.key, stamp=job.stamp, offset=stored.offset)
                    places.append(known._replace(flags=job.file.flags, own_flags=stored.flags))
                else:
                    places.append(self._place(stored, checksum, job, tokens))
                    read += bool(places[-1].digest)
        except OSError as error:
            # With no stamp, what was saved of the file is tried again next time.
            places, fault = [place._replace(stamp="") for place in places], cause(error)
        if job.file.single and not places and not fault:
            places.append(Place(job.file.key, job.stamp, 0, b"", b"", 0, flags=job.file.flags))
        return Reading(places, tokens, read, fault)

    def _place(self, stored: StoredMessage, checksum: bytes, job: Job, packed: list[tuple[bytes, bytes]]) -> Place:
        reader = Reader(stored.raw)
        entity = reader.entity
        digest = identity(entity) if is_mail(entity) else b""
        kind = stored.kind if stored.kind and job.kind == GOOD else job.kind
        if digest and kind in LABELS and self._tokenized is not None:
            tokens = tokenize(reader.decode())
            author = Sender.from_facts(tokens.facts)
            if digest not in self._tokenized:
                self._tokenized.add(digest)
                packed.append((digest, pack(tokens)))
        else:
            author = sender_of(reader.decode()) if digest and kind in LABELS else Sender(sender(entity), proof=FAILED)
        verdict = status_in(entity.first(STATUS_FIELD))
        return Place(
            *(job.file.key, job.stamp, stored.offset, checksum, digest, stored.size),
            time=arrival(entity, stored.raw, job.file),
            verdict=verdict,
            probability=_probability(entity) if verdict else None,
            flags=job.file.flags,
            own_flags=stored.flags,
            kind=stored.kind,
            sender=author.address,
            name=author.name,
            subject=" ".join(decode_field(entity.first("subject")[:_SUBJECT_BYTES]).split())[:_SUBJECT_LENGTH],
            author=author.identity,
            mailing_list=_mailing_list(entity),
            addresses=correspondents(entity, kind),
            message_id=bare_id(entity.first("message-id")),
            answered_id=answered_id(entity) if kind == SENT else "",
        )


def arrival(entity: Entity, raw: bytes, file: MailFile) -> int:
    """A maildir's file names begin with the time of delivery. Other files may have been copied at any time."""
    named = os.path.basename(file.path).partition(".")[0]
    stored = min(int(named), file.modified // 10**9) if len(named) in (9, 10) and named.isdecimal() else None
    if file.content is not None:  # A server keeps the time of delivery.
        stored = file.modified // 10**9
    return delivery_time(entity, split_envelope(raw[:500])[0], stored) or file.modified // 10**9


def _mailing_list(entity: Entity) -> str:
    name = entity.first("list-id").rpartition(b"<")[2] or entity.first("list-post") or entity.first("mailing-list")
    return " ".join(name[:_SUBJECT_LENGTH].decode("latin-1").lower().split())


def _probability(entity: Entity) -> float | None:
    stated = re.fullmatch(rb"\s*([01]\.\d{6})\s*", entity.first("x-spam-probability"))
    return float(stated[1]) if stated else None
