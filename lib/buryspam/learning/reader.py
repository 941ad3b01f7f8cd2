"""Reads one file for the cache: what each message is, when it came, and its tokens if they are new."""

import os
from collections.abc import Iterable, Mapping
from hashlib import sha256
from itertools import islice
from typing import NamedTuple

from ..delivery.stamp import STATUS_FIELD, status_in
from ..errors import cause
from ..folders import GOOD, LABELS, SENT, MailFile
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
from ..tokens.sender import FAILED, Sender
from ..tokens.tokenizer import tokenize

AS_SENT = b"sent"  # Ends the checksum of a copy in Sent, which is read for other things than one elsewhere.
_SUBJECT_BYTES, _SUBJECT_LENGTH = 2000, 200


class Job(NamedTuple):
    """One file to read, or every nth message of it."""

    folder: str
    kind: str
    file: MailFile
    checksum: bytes = b""  # If the server knows the message by one name in all its folders.
    share: int = 0
    shares: int = 1

    @property
    def stamp(self) -> str:
        return f"{self.file.size}:{self.file.modified}"

    def holding(self, place: Place) -> Place:
        """A message that was read elsewhere, as it lies in this file."""
        return place._replace(file=self.file.key, stamp=self.stamp, flags=self.file.flags)


class Reading(NamedTuple):
    places: list[Place]
    tokens: dict[bytes, bytes]  # Packed, by digest.
    read: int  # Messages that were not known.
    fault: str


def checksum_of(data: bytes) -> bytes:
    return sha256(data).digest()[:12]


class JobReader(NamedTuple):
    by_checksum: Mapping[bytes, Place]  # The messages that have been read before.
    tokenized: set[bytes]  # The digests whose tokens are known.

    def is_enough(self, place: Place, kind: str) -> bool:
        """Whether the message need not be read again, if it lies so in a folder of this kind."""
        return place.digest in self.tokenized or not place.is_learnable(kind)

    def read_all(self, jobs: Iterable[Job]) -> list[Reading]:
        return list(map(self._read, jobs))

    def _read(self, job: Job) -> Reading:
        places: list[Place] = []
        tokens: dict[bytes, bytes] = {}
        read, ending = 0, AS_SENT if job.kind == SENT else b""
        try:
            for stored in islice(messages_of(job.file), job.share, None, job.shares):
                checksum = job.checksum if job.file.single else checksum_of(stored.raw) + ending
                if place := self.by_checksum.get(checksum):
                    place = job.holding(place)._replace(offset=stored.offset, own_flags=stored.flags, kind=stored.kind)
                if not (place and self.is_enough(place, job.kind)):
                    place = self._place(stored, checksum, job, tokens)
                    read += 1 if place.digest else 0
                places.append(place)
        except OSError as error:
            return Reading(places, tokens, read, cause(error))
        if job.file.single and not places:
            places.append(job.holding(Place()))
        return Reading(places, tokens, read, "")

    def _place(self, stored: StoredMessage, checksum: bytes, job: Job, packed: dict[bytes, bytes]) -> Place:
        reader = Reader(stored.raw)
        entity = reader.entity
        digest = identity(entity) if is_mail(entity) else b""
        kind = stored.kind if stored.kind and job.kind == GOOD else job.kind
        if digest and kind in LABELS:
            tokens = tokenize(reader.decode())
            who = Sender.from_facts(tokens.facts)
            if digest not in self.tokenized:
                self.tokenized.add(digest)
                packed[digest] = pack(tokens)
        else:
            who = Sender(sender(entity), proof=FAILED)
        return Place(
            *(job.file.key, job.stamp, stored.offset, checksum, digest, stored.size),
            time=arrival(entity, stored.raw, job.file),
            verdict=status_in(entity.first(STATUS_FIELD)),
            flags=job.file.flags,
            own_flags=stored.flags,
            kind=stored.kind,
            sender=who.address,
            name=who.name,
            subject=" ".join(decode_field(entity.first("subject")[:_SUBJECT_BYTES]).split())[:_SUBJECT_LENGTH],
            author=who.author,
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
