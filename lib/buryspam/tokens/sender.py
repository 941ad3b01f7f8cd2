"""Who wrote a message, how far its From can be believed, and the terms under which that sender's mail is counted.

Only what the user's own server wrote is evidence, and no connection is made.
"""

import re
from collections.abc import Iterable, Iterator
from contextlib import suppress
from functools import lru_cache
from typing import NamedTuple, Self

from publicsuffixlist import PSLFILE, PublicSuffixList

from ..message.addresses import addresses, outside_quotes_and_comments, sender, senders
from ..message.entity import Entity, bare_id
from ..message.mime import Message
from . import Tokens
from .words import words

PROVEN, UNPROVEN, FAILED = "proven", "unproven", "failed"
DAEMON, GO_BETWEEN = "daemon", "go-between"  # The roles of an address that does not speak for itself.

# The terms. No token holds a space, so no message can write one.
TERM = "sender "
FROM_OUTSIDE, WITNESS, ANSWER = TERM + "from outside", TERM + "witness ", TERM + "answer "
ADDRESS, NAME, ORGANISATION = TERM + "address ", TERM + "name ", TERM + "organisation "

_FACT = "sender-"
_LONGEST_NAME = 80
_LONGEST_FIELD = 10_000
_MOST_FIELDS = 20  # Of each kind.
_MOST_LABELS = 8  # More than any rule of the Public Suffix List has.
_SPF_FIELD = "received-spf"
_FAILURES = ("fail", "softfail", "hardfail")
_DOMAIN_CHECKED = {"spf": ("smtp.mailfrom", "smtp.helo"), "dkim": ("header.d", "header.i"), "dmarc": ("header.from",)}
_PRIVATE_NETWORKS = ("127.", "10.", "192.168.", "::1", "fd", "fe80:", *(f"172.{block}." for block in range(16, 32)))
_LOCAL_PROTOCOLS = ("lmtp", "local", "pop3", "imap")  # The last two are fetchmail's and getmail's.
_EXCHANGE = "microsoftexchange329e71ec88ae4615bbc36ab6ce41109e"  # The same in every installation.
_DAEMONS = ("mailer-daemon", "mailer_daemon", "mail-daemon", "mailerdaemon", "postmaster", _EXCHANGE)


class Sender(NamedTuple):
    """With no proof at all, nothing is known: the message was read by an earlier release."""

    address: str = ""  # Empty if From is missing or malformed.
    name: str = ""
    organisation: str = ""
    proof: str = ""
    route: str = ""  # How it came: who handed it to the user's server, and after a slash whose envelope it had.
    # Some servers put their results below their Received field, where a sender can put false ones too. If the proof
    # rests on such results, these are the name that they bear, and what the proof would be without them.
    witness: str = ""
    proof_without_witness: str = ""
    role: str = ""
    mailing_list: str = ""  # Its List-Post field.
    reply_to: str = ""  # If it is outside the organisation.
    answers: str = ""  # See answered_ids.

    def facts(self) -> tuple[str, ...]:
        return tuple(f"{_FACT}{key}:{_as_token(value)}" for key, value in self._asdict().items() if value)

    @classmethod
    def from_facts(cls, facts: Iterable[str]) -> Self:
        found = dict(fact[len(_FACT) :].split(":", 1) for fact in facts if fact.startswith(_FACT))
        return cls(**{**found, "name": found.get("name", "").replace("_", " ")})

    @property
    def answered_ids(self) -> list[str]:
        """Of the message that this one claims to answer, and of the first in its thread."""
        return self.answers.split(">") if self.answers else []

    @property
    def author(self) -> str:
        """The same for all mail of this sender that comes this way. Nothing for a failure or a bounce."""
        found = self.history_terms() if self.proof != FAILED else []
        return found[0 if self.role else 1].removeprefix(TERM) if found else ""

    def history_terms(self) -> list[str]:
        """From the narrowest: the address under this name, the address, the organisation. Each says how it came.

        An address that carries other people's mail has only the first, and a bounce has none.
        """
        if not self.address or self.role == DAEMON:
            return []
        way = PROVEN if self.proof == PROVEN else f"{FAILED if self.proof == FAILED else 'via'} {self.route}"
        found = [f"{TERM}{self.address} as {name_key(self.name)} <{self.reply_to}> {way}"]
        if not self.role:
            found.append(f"{TERM}{self.address} {way}")
            if (self.proof == PROVEN or self.route) and not self.mailing_list:  # A list's posters speak for themselves.
                found.append(f"{TERM}@{self.organisation} {way}")
        return found


class _Result(NamedTuple):
    check: str  # spf, dkim or dmarc.
    outcome: str
    domain: str  # The one that was checked, if it is stated.
    witness: str  # As in Sender.


def sender_of(message: Message) -> Sender:
    entity = message.entity
    named = (bare_id(entity.first(name)) for name in ("in-reply-to", "references"))
    answers = ">".join(dict.fromkeys(filter(None, named)))
    if not (address := sender(entity)):
        return Sender(proof=UNPROVEN, answers=answers)
    own, name, envelope = organisation(address), _display_name(message), _envelope_domain(entity)
    arrival, relay = _arrival(entity)
    results = _results(entity, arrival, envelope)
    proof = FAILED if len(senders(entity)) > 1 else _proof(results, own)
    sure_proof = _proof([each for each in results if not each.witness], own)
    reply_to = next((each for each in addresses(_text(entity.first("reply-to")))[:1] if organisation(each) != own), "")
    mailing_list = _text(entity.first("list-post"))
    found = Sender(
        *(address, name, own, proof),
        route=f"{relay}/{organisation(envelope)}" if relay else "",
        role=_role(entity, address, name, reply_to),
        mailing_list=mailing_list[:_LONGEST_NAME],
        reply_to=reply_to,
        answers=answers,
    )
    if proof in (sure_proof, FAILED):  # No sender gains by claiming to have failed.
        return found
    return found._replace(
        witness=next(filter(None, (each.witness for each in results))), proof_without_witness=sure_proof
    )


def sender_terms(tokens: Tokens) -> list[str]:
    """What the word file counts of a message's sender, once each and under every method."""
    found = Sender.from_facts(tokens.facts)
    histories = found.history_terms()
    terms = [ANSWER + each for each in found.answered_ids]
    if found.route:
        terms.append(FROM_OUTSIDE)
    if found.witness:  # Whether it is to be believed shows only later, so the message counts in both ways.
        terms.append(WITNESS + found.witness)
        histories += found._replace(proof=found.proof_without_witness).history_terms()
    if found.author:
        terms += [ADDRESS + found.address, ORGANISATION + found.organisation]
        if " " in name_key(found.name) and not found.role:
            terms.append(f"{NAME}{name_key(found.name)} <{found.address}")
    return terms + histories


@lru_cache(maxsize=4096)
def name_key(name: str) -> str:
    """The same for `Nora Quill` and `QUILL, Nora`, in whatever look-alike letters."""
    return " ".join(sorted(word.casefold().strip("'") for word in words(name)))


def is_daemon(address: str) -> bool:
    return address.partition("@")[0] in _DAEMONS


def is_bounce(entity: Entity) -> bool:
    """Whether the message presents itself as one."""
    author, return_path = _text(entity.first("from")), _text(entity.first("return-path")).strip("<> ")
    if return_path and not is_daemon(return_path):  # A bounce has no envelope sender (RFC 5321 4.5.5).
        return False
    return is_delivery_report(entity) or any(name in author for name in _DAEMONS)


def is_delivery_report(entity: Entity) -> bool:
    """Whether it has the form of RFC 3464, or Exim's."""
    return b"delivery-status" in entity.first("content-type").lower() or bool(entity.first("x-failed-recipients"))


@lru_cache(maxsize=16384)
def organisation(host: str) -> str:
    """Of a host or a mail address, by the Public Suffix List: `example.co.uk` for `ann@mail.example.co.uk`."""
    labels = host.rpartition("@")[2].lower().strip(".").split(".")[-_MOST_LABELS:]
    if labels[-1].isdigit():  # An IP address.
        return ".".join(labels)
    spelled = list(map(in_unicode, labels))  # As the list spells them.
    endings = [".".join(spelled[start:]) for start in range(len(spelled))]
    # To parse the whole list would double a delivery's time, so the library gets only the rules that name this host.
    rules = _rules_under(spelled[-1]).intersection(sign + ending for ending in endings for sign in ("", "*.", "!"))
    found = PublicSuffixList(rules, accept_encoded_idn=False).privatesuffix(endings[0]) or endings[0]
    return ".".join(labels[-1 - found.count(".") :])


@lru_cache(maxsize=2048)
def _rules_under(top_level: str) -> set[str]:
    with open(PSLFILE, "rb") as file:
        before_each = file.read().split(f".{top_level}\n".encode(errors="replace"))[:-1]
    return {text[text.rfind(b"\n") + 1 :].decode() + "." + top_level for text in before_each}


def in_unicode(label: str) -> str:
    if label.startswith("xn--"):
        with suppress(UnicodeError):
            return label[4:].encode().decode("punycode")
    return label


def _proof(results: list[_Result], own: str) -> str:
    """A pass counts only for the organisation in From. Forwarding breaks SPF, but leaves a signature whole."""
    passes = [each for each in results if each.outcome == "pass"]
    failed = {each.check for each in results if each.outcome in _FAILURES}
    if "dmarc" in failed:
        return FAILED
    if any(organisation(each.domain) == own if each.domain else each.check == "dmarc" for each in passes):
        return PROVEN
    may_be_signed = any(each.check == "dkim" and not each.domain for each in passes)
    return FAILED if "spf" in failed and not may_be_signed else UNPROVEN


def _role(entity: Entity, address: str, name: str, reply_to: str) -> str:
    """Most lists' List-Id is their address with a dot for the @."""
    if is_daemon(address) or is_bounce(entity):
        return DAEMON
    is_list = address in _text(entity.first("list-post")) or address.replace("@", ".") in _text(entity.first("list-id"))
    return GO_BETWEEN if reply_to or is_list or " via " in name.lower() else ""


def _display_name(message: Message) -> str:
    field = next((text for name, text in message.fields if name == "from"), "")[:_LONGEST_FIELD]
    name = field.rpartition("<")[0] if "<" in field else field.partition("(")[2].rpartition(")")[0]
    return " ".join(name.replace('"', "").replace("\\", "").split())[:_LONGEST_NAME]


def _envelope_domain(entity: Entity) -> str:
    _, at, domain = _text(entity.first("return-path")).rpartition("@")
    return domain.strip("> ")[:253] if at else ""


def _arrival(entity: Entity) -> tuple[int, str]:
    """The place of the Received field by which the message came in from outside, and who handed it over there.

    That is the organisation of the host's name in the DNS, or else its network. The name that it gave is only a claim.
    """
    hops = [(place, value) for place, (name, value) in enumerate(entity.fields) if name == "received"]
    for place, value in hops[:_MOST_FIELDS]:
        source, _, receiver = _text(value).partition(" by ")
        if not source.startswith("from ") or receiver.partition(" with ")[2].startswith(_LOCAL_PROTOCOLS):
            continue
        host, address = _client(source, is_exim="(exim " in receiver)
        if not address.startswith(_PRIVATE_NETWORKS):
            network = ":".join(address.split(":")[:3]) if ":" in address else address.rpartition(".")[0]
            return place, organisation(host) if "." in host else network
    return len(entity.fields), ""


def _client(source: str, is_exim: bool) -> tuple[str, str]:
    """Exim writes `from HOST ([ADDRESS] helo=CLAIM)`, and the others `from CLAIM (HOST [ADDRESS])`."""
    first, _, comment = source.removeprefix("from ").partition(" ")
    before, bracket, after = (f"{first} {comment}" if is_exim else comment).partition("[")
    if not bracket:  # Exchange and qmail put the address in parentheses.
        return "", comment.rpartition("(")[2].partition(")")[0]
    return before.strip("( ").rpartition("@")[2], after.partition("]")[0].removeprefix("ipv6:")


def _results(entity: Entity, arrival: int, envelope: str) -> list[_Result]:
    """Those of the server named in the topmost field (RFC 8601), and Received-SPF if they say nothing of SPF."""
    fields = [(name, value, place > arrival) for place, (name, value) in enumerate(entity.fields)]
    reports = [(_plain(value), is_below) for name, value, is_below in fields if name == "authentication-results"]
    own = _server(reports[0][0]) if reports else ""
    results = [
        _Result(check, outcome, domain or (envelope if check == "spf" else ""), own if is_below else "")
        for report, is_below in reports[:_MOST_FIELDS]
        if _server(report) == own
        for check, outcome, domain in _stated(report)
    ]
    if all(each.check != "spf" or each.witness for each in results):
        for value, is_below in [(value, is_below) for name, value, is_below in fields if name == _SPF_FIELD][:1]:
            outcome, _, rest = _plain(value).strip().partition(" ")
            domain = _domain_after("helo" if "identity=helo" in rest else "envelope-from", rest) or envelope
            results.append(_Result("spf", outcome, domain, _SPF_FIELD if is_below else ""))
    settled = {each.check for each in results if not each.witness}
    return [each for each in results if not (each.witness and each.check in settled)]


def _stated(report: str) -> Iterator[tuple[str, str, str]]:
    pieces = re.split(r"(?<![\w.@=-])(spf|dkim|dmarc) ?(?:/ ?\d+ ?)?= ?([a-z]+)", report)
    for check, outcome, rest in zip(pieces[1::3], pieces[2::3], pieces[3::3], strict=True):
        domains = (_domain_after(name, rest.partition(";")[0]) for name in _DOMAIN_CHECKED[check])
        yield check, outcome, next(filter(None, domains), "")


def _domain_after(name: str, text: str) -> str:
    value = text.partition(name + "=")[2].strip().partition(" ")[0].partition(";")[0]
    return value.rpartition("@")[2].strip("<>")


def _server(report: str) -> str:
    """Its organisation, since iCloud has a host for each check. Milters may add /JOB-ID, and Microsoft names none."""
    start = report.partition(";")[0]
    name = "" if "=" in start else next(iter(start.partition("/")[0].split()), "")
    return organisation(name[-253:]) or "unnamed"


def _plain(field: bytes) -> str:
    """A field of results less its comments and quoted values, in which a sender's own words may be repeated."""
    text = re.sub(r'^([^;="]*)"([^";]*)"', r"\1\2", _text(field))  # The server's own name may be quoted too.
    return " ".join(" ".join(outside_quotes_and_comments(re.findall(r'\\.|[()"]|[^\\()"]+', text))).split())


def _text(field: bytes) -> str:
    return " ".join(field[:_LONGEST_FIELD].decode("latin-1").lower().split())


def _as_token(value: str) -> str:
    text = value if value.isprintable() else "".join(filter(str.isprintable, value))
    return text.replace(" ", "_")
