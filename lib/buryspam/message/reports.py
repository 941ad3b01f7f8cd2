"""Knows the reports that SpamAssassin puts around a message, or at the top of its text."""

import re

from .entity import Entity
from .sections import Section

_FIELDS = ("x-spam-checker-version", "x-spam-flag", "x-spam-status")
_SCORED_RULE = rb"(?m)^[ *]{0,4}-?\d+\.\d [A-Z][A-Z0-9_]+ |^[A-Z][A-Z0-9_]+ +\(-?\d+\.\d points\)"


def reported_original(entity: Entity, parts: list[Section]) -> Section | None:
    """A sender could label a harmless attachment so, to hide the rest. Hence the report must look the part too."""
    if len(parts) != 2:
        return None
    report, original = parts
    if original.option("x-spam-type").lower() != "original" or report.media_type != "text/plain":
        return None
    is_report = entity.all(*_FIELDS) or re.search(_SCORED_RULE, report.content(20_000))
    return original if is_report else None


def without_inline_report(text: str) -> str:
    """Versions before 2.50 wrote it into the body, between two rules."""
    report = text.startswith("SPAM: --") and re.match(r"(?:SPAM:.*\n){1,200}(?<=--\n)", text)
    return text[report.end() :] if report and "SpamAssassin" in report[0] else text
