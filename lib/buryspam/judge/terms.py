"""Says in plain words what a term stands for, and what part of the message it tells of."""

from typing import NamedTuple

from ..methods.relations import RELATION
from ..tokens import Tokens

SENDER, ROUTE, WORDING, LINKS = "the sender", "the route", "the wording", "the links"
MAKE_UP, OTHER_FIELDS, NO_TERM = "the make-up", "the other headers", "the starting point"
BY_WORST_PASSAGE = "(worst passage)"  # Among the evidence if blend weighed only that much of the text.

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
}
_RELATIONS = {
    "proof": (SENDER, "From"),
    "name": (SENDER, "a name"),
    "envelope": (SENDER, "a return path"),
    "reply-to": (SENDER, "a reply address"),
    "message-id": (SENDER, "a Message-ID"),
    "signer": (SENDER, "a signature"),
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
    "mark:!": (WORDING, "an exclamation mark"),
    "mark:!!": (WORDING, "two exclamation marks in a row"),
    "mark:!!!": (WORDING, "three exclamation marks in a row"),
    "mark:??": (WORDING, "two question marks in a row"),
    "mark:%": (WORDING, "a per cent sign"),
    "mark:...": (WORDING, "a row of dots"),
    "mark:***": (WORDING, "a row of stars"),
    'mark:"': (WORDING, "quotation marks"),
    "mark:(": (WORDING, "round brackets"),
    "mark:>": (WORDING, "quoted lines"),
    "mark:>>": (WORDING, "lines quoted twice"),
    "mark:--": (WORDING, "a signature"),
    "shape:capitals": (WORDING, "words in capitals"),
    "shape:title-case": (WORDING, "words that start with a capital"),
    "shape:short": (WORDING, "very short words"),
    "shape:long": (WORDING, "very long words"),
    "shape:numbers": (WORDING, "numbers"),
    "shape:urls": (LINKS, "having links"),
    "shape:addresses": (WORDING, "mail addresses in the text"),
    "shape:user-hosts": (WORDING, "names like user@host in the text"),
    "shape:words": (WORDING, "having words"),
    "(whole message)": (NO_TERM, "the score before any clue, in judging the whole message"),
    BY_WORST_PASSAGE: (NO_TERM, "the score before any clue, in judging by the worst passage"),
    "(text alone)": (NO_TERM, "the score before any clue, in judging the text alone"),
}


class Meaning(NamedTuple):
    topic: str
    label: str


class Glossary:
    """Of one message's terms. Some methods drop the name of a word's field, which only the message can give back."""

    def __init__(self, tokens: Tokens) -> None:
        self._body = set(map(str.lower, tokens.body))
        self._prefixed = {token.partition(":")[2].lower(): token for token in reversed(tokens.header + tokens.marks)}

    def meaning(self, term: str) -> Meaning:
        if term.startswith(RELATION):
            part, _, value = term.removeprefix(RELATION).partition("=")
            topic, subject = _RELATIONS[part]
            return Meaning(topic, subject + _HOW_RELATED.get(value, ""))
        if " " in term:  # No token has a space: the method has named something that is due to no term.
            return Meaning(*_WHOLE.get(term, (NO_TERM, term.strip("()"))))
        prefix, _, rest = term.partition(":")
        if prefix == "has":
            return _meaning(rest)
        if prefix == "header" and rest in self._prefixed:
            return _meaning(self._prefixed[rest])
        is_bare = not rest and term.lower() not in self._body
        return _meaning(self._prefixed.get(term.lower(), term) if is_bare else term)


def _meaning(token: str) -> Meaning:
    if token in _WHOLE:
        return Meaning(*_WHOLE[token])
    prefix, colon, word = token.partition(":")
    if not colon:
        if token.startswith("[") and token[1:].isdigit():
            return Meaning(ROUTE, f"an IP address that starts with {token[1:]}")
        return Meaning(WORDING, f'"{token.replace("+", " ")}"')
    if prefix in _PREFIXED:
        topic, label = _PREFIXED[prefix]
        return Meaning(topic, label.format(word))
    topics = (topic for topic, names in _FIELD_TOPICS.items() if any(name in prefix for name in names))
    label = f"the form of {prefix.title()}" if word.startswith("~") else f'"{word}" in {prefix.title()}'
    return Meaning(next(topics, OTHER_FIELDS), label)
