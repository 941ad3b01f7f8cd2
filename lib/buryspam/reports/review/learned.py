"""What one message was learned as, and why."""

from typing import NamedTuple

from ...folders import LABELS
from ...judge.knowledge import OWN, Knowledge
from ...learning.labelled import Samples
from ...learning.labels import Reason
from ...store.records import Record


class Learned(NamedTuple):
    label: str | None  # What the word file counts it as.
    next_label: str | None  # What the evidence says. The next --init brings the word file into line with it.
    reason: str  # For `next_label`: the name of a labels.Reason, or "unknown".
    because: str
    folders: list[str]
    misfiled: bool


def learned_as(digest: bytes, samples: Samples, knowledge: Knowledge) -> Learned:
    word_file = knowledge.files.get(OWN)
    counted = word_file.counted(digest).label if word_file else None
    if samples.record(digest) == Record(digest):
        return Learned(counted, None, "unknown", "the last --init did not find it in your folders", [], False)
    label, reason = samples.label(digest)
    return Learned(
        label=counted,
        next_label=label,
        reason=reason.name.lower().replace("_", "-"),
        because=reason.value,
        folders=list(dict.fromkeys(folder.path for folder, _ in samples.places(digest) if folder.kind in LABELS)),
        misfiled=reason is Reason.SPAMLIKE,
    )
