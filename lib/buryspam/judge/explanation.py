"""What the word files know of some words, and the evidence for a verdict, for a person to read."""

from collections.abc import Collection, Sequence
from typing import Any

from ..model import UNSEEN
from ..tokens import Tokens
from .judge import ExplainedVerdict, Judge
from .knowledge import OWN, Knowledge
from .senders.lookup import ORIGINS
from .terms import BY_WORST_PASSAGE, NO_TERM, WORDING, Glossary
from .verdict import TOO_LITTLE_HAM

Clue = dict[str, Any]

_EXAMPLES = 3
_LEAST_SHARE = 0.005  # Less would be printed as 0%.
_PART_OF_WORDING = {
    "heading": "the worst passage",
    "note": "Of the wording, only the subject and the worst passage were weighed, in case the rest is padding."
    " The worst passage is the run of words that looks most like spam, and good mail has one too.",
}


def described(words: Collection[str], knowledge: Knowledge) -> dict[str, Clue]:
    """`good` and `bad` are the counts of all the files. The part of a borrowed one follows: `site_good`, `site_bad`."""
    entries = {name: file.lookup(words) for name, file in knowledge.files.items()}
    found: dict[str, Clue] = {}
    for word, probability in knowledge.probabilities(words).items():
        found[word] = {"word": word, "good": 0, "bad": 0, "probability": probability}
        clue = found[word]
        for name, known in entries.items():
            for side, count in zip(("good", "bad"), known.get(word, UNSEEN), strict=False):
                clue[side] += count
                if name != OWN:
                    clue[f"{name}_{side}"] = count
    return found


def count_keys(clue: Clue) -> list[str]:
    return [key for key in clue if key.endswith(("good", "bad"))]


def reason_in_words(explained: ExplainedVerdict, judge: Judge) -> str:
    verdict = explained.verdict
    if explained.listing:
        return f"the entry {verdict.entry}, {ORIGINS[explained.listing.origin]}"
    if verdict.entry:
        return f"it reports on a message that you sent, {verdict.entry}"
    if verdict.reason == "ratio":
        bad = sum(weight > 0 for _, weight in explained.evidence)
        return f"{bad} extreme bad words against {len(explained.evidence) - bad} extreme good ones"
    if verdict.reason == TOO_LITTLE_HAM:
        return f"it looks like spam, but {judge.knowledge.totals.good:,} good messages are too few to be sure"
    return f"the {verdict.method} method, for which spam begins at {judge.knowledge.method.threshold:g}"


def clues_of(explained: ExplainedVerdict, judge: Judge, tokens: Tokens) -> list[Clue]:
    """The weightiest first, and last what is due to no word. `log_odds` is what each added to the score."""
    if not explained.evidence:
        return []
    known, glossary = described([word for word, _ in explained.evidence], judge.knowledge), Glossary(tokens)
    evidence = explained.evidence
    return _in_order(
        [{**known[word], "log_odds": added, **glossary.meaning(word)._asdict()} for word, added in evidence]
    )


def merged(clues: Sequence[Clue]) -> list[Clue]:
    """One for each label, since a method may count one thing several times."""
    found: dict[str, Clue] = {}
    for clue in clues:
        found.setdefault(clue["label"], {**clue, "log_odds": 0.0})["log_odds"] += clue["log_odds"]
    return _in_order(list(found.values()))


def summary_of(clues: Sequence[Clue]) -> list[dict[str, Any]]:
    """What each topic added on balance, in the order of `clues_of`, with its share and its plainest examples.

    Where only a part of a topic was weighed, its line also has a heading that names that part, and a note.
    """
    caveats = {WORDING: _PART_OF_WORDING} if any(clue.get("word") == BY_WORST_PASSAGE for clue in clues) else {}
    topics: dict[str, list[Clue]] = {}
    for clue in merged(clues):
        topics.setdefault(clue["topic"], []).append(clue)
    added = {topic: sum(clue["log_odds"] for clue in some) for topic, some in topics.items()}
    total = sum(map(abs, added.values()))
    return [
        {
            "topic": topic,
            "log_odds": added[topic],
            "share": abs(added[topic]) / total,
            "examples": [clue["label"] for clue in topics[topic] if clue["log_odds"] * added[topic] > 0][:_EXAMPLES],
            **caveats.get(topic, {}),
        }
        for topic in sorted(topics, key=lambda topic: (topic == NO_TERM, -abs(added[topic])))
        if abs(added[topic]) > _LEAST_SHARE * total
    ]


def _in_order(clues: list[Clue]) -> list[Clue]:
    return sorted(clues, key=lambda clue: (clue["topic"] == NO_TERM, -round(abs(clue["log_odds"]), 9)))
