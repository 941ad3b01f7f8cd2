"""Tells whether two copies are one message, whatever stores, filters and readers have added to them.

Corrections and remembered mail are stored under it, often without their bytes, so it must never change.
"""

from hashlib import sha256

from ..message.entity import Entity
from .header import is_outside_identity

_BODY_BYTES = 4 * 2**20  # Well inside the limit on reading, so that a copy's line endings cannot move the cut.


def identity(entity: Entity) -> bytes:
    """Covers all that gives tokens, so copies with one identity can stand in for each other."""
    header = [name.encode() + b":" + value for name, value in entity.fields if not is_outside_identity(name)]
    digest = sha256(b"\n".join([*header, entity.stray, b""]))
    digest.update(entity.body[:_BODY_BYTES].rstrip())
    return digest.digest()[:16]
