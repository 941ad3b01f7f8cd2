"""Reads one file for the cache: what each message is, when it came, and its tokens if they are new."""

from collections.abc import Mapping
from hashlib import sha256
from itertools import islice

from ..delivery.stamp import STATUS_FIELD
from ..errors import cause
from ..folders import GOOD, SENT, MailFile
from ..folders.reading import StoredMessage, is_mail, read_messages
from ..message.addresses import addresses_in, sender
from ..message.dates import delivery_time
from ..message.entity import Entity
from ..message.mime import Reader
from ..message.splice import split_envelope
from ..store.cache import Place, pack
from ..tokens.identity import identity
from ..tokens.tokenizer import tokenize
from .listings import DELIVERY_FIELDS
from .scan import Job, Reading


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
            for stored in islice(read_messages(job.file.path, job.file.single), job.share, None, job.shares):
                checksum = b"" if job.file.single else sha256(stored.raw).digest()[:12]
                if known := self._moved.get((job.folder, checksum)):
                    places.append(known._replace(file=job.file.key, stamp=job.stamp, offset=stored.offset))
                else:
                    places.append(self._place(stored, checksum, job, tokens))
                    read += bool(places[-1].digest)
        except OSError as error:
            # With no stamp, what was saved of the file is tried again next time.
            places, fault = [place._replace(stamp="") for place in places], cause(error)
        if job.file.single and not places and not fault:
            places.append(Place(job.file.key, job.stamp, 0, b"", b"", 0, None, "", ""))
        return Reading(places, tokens, read, fault)

    def _place(self, stored: StoredMessage, checksum: bytes, job: Job, tokens: list[tuple[bytes, bytes]]) -> Place:
        reader = Reader(stored.raw)
        entity = reader.entity
        digest = identity(entity) if is_mail(entity) else b""
        if digest and job.kind != SENT and self._tokenized is not None and digest not in self._tokenized:
            self._tokenized.add(digest)
            tokens.append((digest, pack(tokenize(reader.decode()))))
        time = arrival(entity, stored.raw, job.file)
        verdict = entity.first(STATUS_FIELD).partition(b";")[0].strip()[:12].decode("ascii", "ignore").lower()
        addresses = _addresses(entity, job.kind)
        return Place(job.file.key, job.stamp, stored.offset, checksum, digest, stored.size, time, verdict, addresses)


def arrival(entity: Entity, raw: bytes, file: MailFile) -> int:
    """A maildir's file names begin with the time of delivery. Other files may have been copied at any time."""
    named = file.key.partition(b".")[0]
    stored = min(int(named), file.modified // 10**9) if len(named) in (9, 10) and named.isdigit() else None
    return delivery_time(entity, split_envelope(raw[:500])[0], stored) or file.modified // 10**9


def _addresses(entity: Entity, kind: str) -> str:
    if kind == SENT:
        if resent_by := addresses_in(entity, "resent-from"):  # From and To are then someone else's.
            return f"{resent_by[0]}\t{' '.join(addresses_in(entity, 'resent-to', 'resent-cc', 'resent-bcc'))}"
        return f"{sender(entity)}\t{' '.join(addresses_in(entity, 'to', 'cc', 'bcc'))}"
    # Only the topmost of these is sure to be from the user's own server.
    topmost = next(([field] for field in entity.fields if field[0] in DELIVERY_FIELDS), []) if kind == GOOD else []
    return " ".join(addresses_in(entity._replace(fields=topmost), *DELIVERY_FIELDS)) if topmost else ""
