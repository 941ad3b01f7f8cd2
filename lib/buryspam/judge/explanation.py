"""Puts a verdict into words for a person: a sentence on its sender, and then each clue."""

from collections.abc import Collection, Sequence
from typing import Any

from ..message.mime import Message
from ..methods.relations import RELATION
from ..model import HAM, SPAM, UNSEEN
from ..phrases import counted
from ..store.userdata import ALLOW, WRITTEN_TO
from ..tokens import Tokens
from ..tokens.relations import relations_of
from ..tokens.sender import FAILED
from .history import Standing
from .judge import ExplainedVerdict, Judge
from .lists import ORIGINS
from .verdict import CORRECTED, GTUBE, HISTORY, IMITATION, OWN_BOUNCE, OWN_REPLY, TOO_LITTLE_HAM, UNSURE
from .word_files import OWN, WordFiles

Clue = dict[str, Any]

SENDER, ROUTE, WORDING, LINKS = "the sender", "the route", "the wording", "the links"
MAKE_UP, OTHER_FIELDS, NO_TERM = "the make-up", "the other headers", "the starting point"

# A header field has the first topic for which its name holds one of these.
_FIELD_TOPICS = {
    WORDING: ("subject", "thread-topic"),
    ROUTE: (
        *("received", "authentication", "dkim", "arc-", "spf", "delivered-to", "originating", "relay", "message-id"),
        "greylist",
    ),
    OTHER_FIELDS: ("in-reply-to",),
    SENDER: ("from", "sender", "reply-to", "return-path", "errors-to", "organization", "list", "beenthere"),
    MAKE_UP: ("content-", "mime", "mailer", "user-agent"),
}
_PREFIXED = {
    "subject": (WORDING, '"{}" in the subject'),
    "url": (LINKS, "a link to {}"),
    "tld": (LINKS, "a link to a .{} site"),
    "type": (MAKE_UP, "a part of type {}"),
    "layout": (MAKE_UP, "the parts {}"),
    "filename": (MAKE_UP, '"{}" in the name of an attachment'),
    "member": (MAKE_UP, '"{}" in the name of a file in an archive'),
    "mark": (WORDING, "the sign {} in the text"),
    "shape": (WORDING, 'words of the kind "{}"'),
}
_RELATIONS = {  # Any other is a part of the sender, and goes by its own name.
    "proof": (SENDER, "From"),
    "suffix": (SENDER, "the ending of the sender's domain"),
    "unsubscribe": (LINKS, "a way to unsubscribe"),
    "links": (LINKS, "links"),
    "sites": (LINKS, "the number of linked sites"),
    "text": (WORDING, "a text"),
    "length": (WORDING, "the length of the text"),
    "reply": (OTHER_FIELDS, "a claim to be an answer"),
}
_HOW_RELATED = {
    "own": " in keeping with the sender's domain",
    "foreign": " at odds with the sender's domain",
    "mailbox": " in keeping with the sender's address",
    "none": ": none",
    "feigned": " that is feigned",
    **{proof: f": {proof}" for proof in ("proven", "unproven", "failed")},
}
_WHOLE = {
    "mark:misleading-link": (LINKS, "a link that names one site and leads to another"),
    "mark:hidden-text": (MAKE_UP, "hidden text"),
    "mark:pgp-armour": (MAKE_UP, "a PGP signature, key or message"),
    "type:text/html": (MAKE_UP, "text in HTML"),
    "mark:>": (WORDING, "quoted lines"),
    "mark:--": (WORDING, "a signature"),
    "shape:urls": (LINKS, "having links"),
}
_BY_HISTORY = {  # By its label, and whether that is sure.
    (HAM, True): "So it is not junked for its words.",
    (SPAM, True): "You junked this sender's mail yourself, so it is spam whatever its words.",
    (HAM, False): "It reads like spam, but the other mail from {} has been good.",
    (SPAM, False): "It reads like good mail, but the other mail from {} has been filed as spam.",
}
_DECIDED_BY = {
    IMITATION: "Make sure who wrote it before you act on it.",
    OWN_REPLY: "It answers a message that you sent.",
    OWN_BOUNCE: "It reports on a message that you sent.",
    CORRECTED: "You have corrected this very message.",
    GTUBE: "It holds GTUBE, the test string that every filter calls spam.",
    TOO_LITTLE_HAM: "It looks like spam, but you have had too little mail like it to be sure.",
}
_OF_WORST_PASSAGE = {
    "heading": "the worst passage",
    "note": "Only the subject and the passage most like spam were weighed, in case the rest is padding."
    " Good mail has such a passage too.",
}
_EXAMPLES = 3
_LEAST_SHARE = 0.005  # Less would be printed as 0%.


class Glossary:
    """Of one message's terms. Some methods drop the name of a word's field, which only the message can give back."""

    def __init__(self, tokens: Tokens) -> None:
        self._body = set(map(str.lower, tokens.body))
        self._prefixed = {token.partition(":")[2].lower(): token for token in reversed(tokens.header + tokens.marks)}

    def meaning(self, term: str) -> tuple[str, str]:
        """Its topic, and the term in plain words."""
        if term.startswith(RELATION):
            part, _, value = term.removeprefix(RELATION).partition("=")
            topic, subject = _RELATIONS.get(part, (SENDER, f"the {part}"))
            return topic, subject + _HOW_RELATED.get(value, "")
        if " " in term:  # No token has a space: the method has named a way of judging.
            return NO_TERM, f"the score before any clue, in judging the {term.strip('()')}"
        prefix, _, rest = term.partition(":")
        if prefix == "has":
            return _meaning(rest)
        if prefix == "header" and rest in self._prefixed:
            return _meaning(self._prefixed[rest])
        is_bare = not rest and term.lower() not in self._body
        return _meaning(self._prefixed.get(term.lower(), term) if is_bare else term)


def _meaning(token: str) -> tuple[str, str]:
    if token in _WHOLE:
        return _WHOLE[token]
    prefix, colon, word = token.partition(":")
    if not colon:
        if token.startswith("[") and token[1:].isdigit():
            return ROUTE, f"an IP address that starts with {token[1:]}"
        return WORDING, f'"{token.replace("+", " ")}"'
    if prefix in _PREFIXED:
        topic, label = _PREFIXED[prefix]
        return topic, label.format(word)
    topics = (topic for topic, names in _FIELD_TOPICS.items() if any(name in prefix for name in names))
    label = f"the form of {prefix.title()}" if word.startswith("~") else f'"{word}" in {prefix.title()}'
    return next(topics, OTHER_FIELDS), label


def described(words: Collection[str], word_files: WordFiles) -> dict[str, Clue]:
    """`good` and `bad` are the counts of all the files. The part of a borrowed one follows: `site_good`, `site_bad`."""
    entries = {name: file.lookup(words) for name, file in word_files.files.items()}
    judging, totals = word_files.model.lookup(words), word_files.model.totals
    found: dict[str, Clue] = {}
    for word in words:
        probability = word_files.method.word_probability(judging.get(word, UNSEEN), totals)
        clue = found.setdefault(word, {"word": word, "good": 0, "bad": 0, "probability": probability})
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
    verdict, standing, ruling = explained.verdict, explained.standing, explained.standing.ruling
    who = about_sender(standing, tokens)
    if explained.listing and explained.listing.origin == WRITTEN_TO:
        return f"You have written to {verdict.entry}, so their mail is allowed."
    if explained.listing:
        side = "allow" if verdict.status == HAM else "block"
        return f"The sender is on the {side} list, as {verdict.entry}, {ORIGINS[explained.listing.origin]}."
    if verdict.reason == HISTORY:
        return f"{who} {_BY_HISTORY[ruling.label, ruling.is_sure].format(ruling.whose.removeprefix('@'))}"
    if verdict.reason in _DECIDED_BY:
        return f"{who} {_DECIDED_BY[verdict.reason]}"
    name, relations = standing.sender.name, relations_of(tokens)
    if verdict.status == SPAM and {"name=foreign", "links=foreign"} <= set(relations):
        return f"{who} It calls itself {name}, but comes from and links to other sites."
    if verdict.status == UNSURE:
        return f"{who} It looks partly like your good mail, and partly like your spam."
    is_spam = verdict.status == SPAM
    for line in summary_of(_labelled(explained, tokens)):
        if line["topic"] != NO_TERM and (line["log_odds"] > 0) == is_spam:
            return f"{who} It is like your {'spam' if is_spam else 'good mail'}, above all in {line['topic']}."
    return f"{who} Not enough in it speaks {'against' if is_spam else 'for'} its being spam."


def about_sender(standing: Standing, tokens: Tokens) -> str:
    """One sentence, which says what is known and gives no verdict."""
    sender, past = standing.sender, standing.past
    if not sender.address:
        return "It names no sender." if tokens.facts else "Nothing is known of its sender."
    if sender.proof == FAILED:
        return f"It claims to be from {sender.address}, but that claim failed its checks."
    if standing.imitated.startswith("@"):
        return f"It comes from {sender.organisation}, which only looks like {standing.imitated[1:]}."
    if standing.imitated:
        return f"It bears the name of {standing.imitated}, but comes from {sender.address}."
    if past.good or past.spam:
        sent = [counted(past.good, "good message")] if past.good else []
        sent += [counted(past.spam, "spam")] if past.spam else []
        who = f"{sender.address} as {sender.name}" if sender.role and sender.name else sender.address
        return f"You have had {' and '.join(sent)} from {who}."
    if standing.otherwise.good or standing.otherwise.spam:
        return f"You have had mail from {sender.address}, but none that came as this did."
    if standing.is_written_to:
        return f"You have written to {sender.address}."
    return f"First mail from {sender.address}." if standing.is_counted else f"It is from {sender.address}."


def outlook(judge: Judge, message: Message) -> str:
    """One sentence on what now holds for further mail from the message's sender, as after a correction."""
    standing, listing = judge.look_up(message)
    label = standing.ruling.label if standing.ruling.is_sure else ""
    if listing:
        label = HAM if listing.list == ALLOW else SPAM
    if label:
        fate = "will not be called spam for its words" if label == HAM else "will be called spam"
        return f"More mail like this from {standing.sender.address} {fate}."
    if standing.past.good and standing.past.spam:
        return "This sender has sent both kinds, so each of its messages is judged by its words."
    return "Other mail from this sender is judged by its words."


def clues_of(explained: ExplainedVerdict, judge: Judge, tokens: Tokens) -> list[Clue]:
    """The weightiest first, and last what is due to no word. `log_odds` is what each added to the score."""
    if not explained.evidence:
        return []
    known = described([word for word, _ in explained.evidence], judge.word_files)
    return _in_order([known[clue["word"]] | clue for clue in _labelled(explained, tokens)])


def _labelled(explained: ExplainedVerdict, tokens: Tokens) -> list[Clue]:
    glossary = Glossary(tokens)
    found = ((word, added, *glossary.meaning(word)) for word, added in explained.evidence)
    return [{"word": word, "log_odds": added, "topic": topic, "label": label} for word, added, topic, label in found]


def merged(clues: Sequence[Clue]) -> list[Clue]:
    """One for each label, since a method may count one thing several times."""
    found: dict[str, Clue] = {}
    for clue in clues:
        found.setdefault(clue["label"], {**clue, "log_odds": 0.0})["log_odds"] += clue["log_odds"]
    return _in_order(list(found.values()))


def summary_of(clues: Sequence[Clue]) -> list[dict[str, Any]]:
    """What each topic added on balance, in the order of `clues_of`, with its share and its plainest examples."""
    remarks = {WORDING: _OF_WORST_PASSAGE} if any(clue.get("word") == "(worst passage)" for clue in clues) else {}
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
            **remarks.get(topic, {}),
        }
        for topic in sorted(topics, key=lambda topic: (topic == NO_TERM, -abs(added[topic])))
        if abs(added[topic]) > _LEAST_SHARE * total
    ]


def _in_order(clues: list[Clue]) -> list[Clue]:
    return sorted(clues, key=lambda clue: (clue["topic"] == NO_TERM, -round(abs(clue["log_odds"]), 9)))
