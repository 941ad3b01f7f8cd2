"""Takes a message out of another: out of a user's or a filter's report, or out of its signature."""

import re
from collections.abc import Iterator

from ..errors import BadInputError
from . import kinds
from .entity import Entity, as_sent, split_entity
from .limits import NESTING, Budget
from .multiparts import split_multipart
from .raw_parts import RawPart, raw_part_of

_REPORT_FIELDS = ("x-spam-checker-version", "x-spam-flag", "x-spam-status")
_SCORED_RULE = rb"(?m)^[ *]{0,4}-?\d+\.\d [A-Z][A-Z0-9_]+ |^[A-Z][A-Z0-9_]+ +\(-?\d+\.\d points\)"

_CHUNK_HEADING = rb"(?s)\x04(?:\x83...|\x82..|\x81.|[\0-\x7f])"


def enclosed_messages(raw: bytes) -> list[bytes]:
    """Those attached to a message. Each is as it was sent, with whatever it encloses in turn still inside it."""
    budget = Budget()
    entity = split_entity(as_sent(budget.cut("size", raw)), budget)
    found = list(_within(raw_part_of(entity), budget, NESTING))
    if budget.passed:
        raise BadInputError("a report is too large to be read whole. Forward fewer messages at a time.")
    return found


def _within(raw_part: RawPart, budget: Budget, levels_left: int) -> Iterator[bytes]:
    kind = kinds.kind_of(raw_part, raw_part.filename.text)
    if kind == kinds.MAIL:
        yield raw_part.content()
    elif kind == kinds.MULTIPART and levels_left:
        for child in split_multipart(raw_part, budget):
            yield from _within(child, budget, levels_left - 1)


def reported_original(entity: Entity, parts: list[RawPart]) -> RawPart | None:
    """The message inside a report of SpamAssassin's, if these are the parts of one.

    A sender could label a harmless attachment so, to hide the rest. Hence the report must look the part too.
    """
    if len(parts) != 2:
        return None
    report, original = parts
    if original.option("x-spam-type").lower() != "original" or report.media_type != "text/plain":
        return None
    is_report = entity.all(*_REPORT_FIELDS) or re.search(_SCORED_RULE, report.content(20_000))
    return original if is_report else None


def signed_content(data: bytes, budget: Budget) -> bytes:
    """What opaque signed S/MIME holds (RFC 8551 3.5.2). The signature is not checked."""
    if len(data) > budget.left["signed"]:
        return _salvaged(data)
    budget.grant("signed", len(data))
    from asn1crypto.cms import ContentInfo

    try:
        content = ContentInfo.load(data)["content"]["encap_content_info"]["content"].native
    except (ValueError, TypeError, KeyError, AttributeError, RecursionError):
        return _salvaged(data)
    # A file may be signed by itself, as `contract.pdf.p7m` is.
    return content if isinstance(content, bytes) and content[:4] != b"%PDF" and b"\0" not in content[:32] else b""


def _salvaged(data: bytes) -> bytes:
    """Of data that is damaged, cut short or too long: whatever follows the first MIME field."""
    field = re.search(rb"(?i)content-[a-z-]+:|mime-version:", data[:4096])
    return re.sub(_CHUNK_HEADING, b"", data[field.start() :], count=len(data) // 64) if field else b""
