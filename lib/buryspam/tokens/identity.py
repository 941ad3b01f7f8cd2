"""Tells whether two copies are one message, whatever stores, filters and readers have added to them.

Corrections and remembered mail are stored under it, often without their bytes, so it must never change.
"""

from contextlib import suppress
from typing import Any

from ..message.entity import Entity
from .fields import is_outside_identity

_BODY_BYTES = 4 * 2**20  # Well inside the limit on reading, so that a copy's line endings cannot move the cut.


def identity(entity: Entity, *, for_many: bool = True) -> bytes:
    """Covers all that gives tokens, so copies with one identity can stand in for each other."""
    header = [name.encode() + b":" + value for name, value in entity.fields if not is_outside_identity(name)]
    digest = _hashes(for_many).sha256(b"\n".join([*header, entity.stray, b""]))
    digest.update(entity.body[:_BODY_BYTES].rstrip())
    return bytes(digest.digest()[:16])


def _hashes(for_many: bool) -> Any:
    """hashlib is the faster, but loading its OpenSSL would add a twentieth to a delivery."""
    for built_in in () if for_many else ("_sha2", "_sha256"):  # Python 3.12 renamed it.
        with suppress(ImportError):
            return __import__(built_in)
    return __import__("hashlib")
