"""What the word files know of some words, and the evidence for a verdict, for a person to read."""

from collections import defaultdict
from collections.abc import Collection, Sequence
from typing import Any

from ..message.mime import Message
from ..model import HAM, SPAM, UNSEEN
from ..phrases import counted
from ..store.userdata import ALLOW
from ..tokens import Tokens
from ..tokens.relations import relations_of
from ..tokens.sender import FAILED
from .history import Standing
from .judge import ExplainedVerdict, Judge
from .knowledge import OWN, Knowledge
from .lists import ORIGINS
from .terms import BY_WORST_PASSAGE, NO_TERM, WORDING, Glossary
from .verdict import CORRECTED, GTUBE, HISTORY, IMITATION, OWN_BOUNCE, OWN_REPLY, TOO_LITTLE_HAM, UNSURE

Clue = dict[str, Any]

_DECIDED_BY = {
    HISTORY: "What this sender has sent before counts for more than its words.",
    IMITATION: "Make sure who wrote it before you act on it.",
    OWN_REPLY: "It answers a message that you sent.",
    OWN_BOUNCE: "It reports on a message that you sent.",
    CORRECTED: "You have corrected this very message.",
    GTUBE: "It holds GTUBE, the test string that every filter calls spam.",
    TOO_LITTLE_HAM: "It looks like spam, but you have had too little mail like it to be sure.",
}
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


def in_plain_words(explained: ExplainedVerdict, tokens: Tokens) -> str:
    """One sentence on the sender, and one on what decided."""
    verdict, standing = explained.verdict, explained.standing
    who = about_sender(standing, tokens)
    if explained.listing:
        side = "allow" if verdict.status == HAM else "block"
        return f"The sender is on the {side} list, as {verdict.entry}, {ORIGINS[explained.listing.origin]}."
    if verdict.reason == HISTORY and standing.is_by_organisation:
        past, words = ("good", "like spam") if standing.label == HAM else ("spam", "good")
        return f"{who} It reads {words}, but all other mail from {standing.sender.organisation} has been {past}."
    if verdict.reason in _DECIDED_BY:
        return f"{who} {_DECIDED_BY[verdict.reason]}"
    name, relations = standing.sender.name, relations_of(tokens)
    if verdict.status == SPAM and {"name=foreign", "links=foreign"} <= set(relations):
        return f"{who} It calls itself {name}, but comes from and links to other sites."
    if verdict.status == UNSURE:
        return f"{who} It looks partly like your good mail, and partly like your spam."
    added: dict[str, float] = defaultdict(float)
    glossary = Glossary(tokens)
    for term, weight in explained.evidence:
        added[glossary.meaning(term).topic] += weight if verdict.status == SPAM else -weight
    topic = max((each for each in added if each != NO_TERM and added[each] > 0), key=added.__getitem__, default="")
    if not topic:
        return f"{who} Little in it speaks {'against' if verdict.status == SPAM else 'for'} its being spam."
    return f"{who} It is like your {'spam' if verdict.status == SPAM else 'good mail'}, above all in {topic}."


def about_sender(standing: Standing, tokens: Tokens) -> str:
    """One sentence, which says what is known and gives no verdict."""
    sender, past = standing.sender, standing.past
    if not sender.address:
        return "It names no sender." if tokens.facts else "Nothing is known of its sender."
    if sender.proof == FAILED:
        return f"It claims to be from {sender.address}, but failed the checks of that."
    if standing.imitated.startswith("@"):
        return f"It comes from {sender.organisation}, which only looks like {standing.imitated[1:]}."
    if standing.imitated:
        return f"It bears the name of {standing.imitated}, but comes from {sender.address}."
    if past.good or past.spam:
        sent = [counted(past.good, "good message")] if past.good else []
        sent += [counted(past.spam, "spam")] if past.spam else []
        who = f"{sender.address} as {sender.name}" if sender.role and sender.name else sender.address
        return f"You have had {' and '.join(sent)} from {who}."
    if any(standing.otherwise):
        return f"You have had mail from {sender.address}, but none that came as this did."
    if standing.is_written_to:
        return f"You have written to {sender.address}."
    return f"First mail from {sender.address}." if standing.is_counted else f"It is from {sender.address}."


def outlook(judge: Judge, message: Message, tokens: Tokens) -> str:
    """One sentence on what now holds for further mail from the message's sender, as after a correction."""
    (_, listing), standing = judge.look_up(message), judge.standing(tokens)
    label = "" if standing.is_by_organisation else standing.label
    if listing:
        label = HAM if listing.list == ALLOW else SPAM
    if label:
        fate = "will not be called spam for its words" if label == HAM else "will be called spam"
        return f"More mail like this from {standing.sender.address} {fate}."
    if standing.past.good and standing.past.spam:
        return "This sender has sent both kinds, so each of its messages is judged by its words."
    return "Other mail from this sender is judged by its words."


def reason_in_words(explained: ExplainedVerdict, judge: Judge) -> str:
    verdict = explained.verdict
    if explained.listing:
        return f"the entry {verdict.entry}, {ORIGINS[explained.listing.origin]}"
    if verdict.reason == "ratio":
        bad = sum(weight > 0 for _, weight in explained.evidence)
        return f"{bad} extreme bad words against {len(explained.evidence) - bad} extreme good ones"
    if verdict.reason in _DECIDED_BY:
        return verdict.entry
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
