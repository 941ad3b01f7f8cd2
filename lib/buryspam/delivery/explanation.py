"""The evidence for a verdict, word by word, for a person to read."""

from typing import NamedTuple

from ..model import UNSEEN
from .judge import Judge, Ruling


class Clue(NamedTuple):
    word: str
    good: int
    bad: int
    probability: float | None
    log_odds: float  # What it added to the score.


def clues_of(ruling: Ruling, judge: Judge) -> list[Clue]:
    """The weightiest first."""
    if not ruling.evidence:
        return []
    entries = judge.word_file.lookup([word for word, _ in ruling.evidence])
    clues = []
    for word, weight in sorted(ruling.evidence, key=lambda clue: -round(abs(clue[1]), 9)):
        entry = entries.get(word, UNSEEN)
        clues.append(Clue(word, *entry[:2], judge.method.word_probability(entry, judge.word_file.totals), weight))
    return clues
