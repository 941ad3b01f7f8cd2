"""The outcome for one message."""

from typing import NamedTuple

UNSURE, UNTRAINED, ERROR = "unsure", "untrained", "error"
# The reasons that neither a method nor a list gives. docs/deciding.md has them all.
TOO_LITTLE_HAM, HISTORY, IMITATION, GTUBE = "too-little-ham", "history", "imitation", "gtube"
OWN_BOUNCE, OWN_REPLY, CORRECTED = "own-bounce", "own-reply", "corrected"


class Verdict(NamedTuple):
    status: str  # spam, ham, unsure, untrained or error.
    probability: float  # Of spam, to six decimals.
    score: float  # The unrounded log-odds, for ranking.
    reason: str  # The rule that decided, or the kind of fault.
    method: str = ""
    entry: str = ""  # The list entry or the sender that decided, whom it imitates, or the Message-ID that it answers.
    limits: tuple[str, ...] = ()  # Those that cut the reading short.
    note: str = ""  # What went wrong, whether or not it prevented a verdict.
