"""Who wrote a message, and how far its From can be believed. Only what the user's own server wrote is evidence."""

import re
from collections.abc import Iterable, Iterator
from typing import NamedTuple, Self

from ..message.addresses import addresses_in, sender
from ..message.entity import Entity
from ..message.mime import Message
from .suffixes import organisation

PROVEN, UNPROVEN, FAILED = "proven", "unproven", "failed"

_FACT = "sender-"
_LONGEST_NAME = 80
_LONGEST_FIELD = 10_000
_MOST_FIELDS = 20  # Of each kind.
_SPF_FIELD = "received-spf"
_FAILURES = ("fail", "softfail", "hardfail")
_PRIVATE_NETWORKS = ("127.", "10.", "192.168.", "::1", "fd", "fe80:", *(f"172.{block}." for block in range(16, 32)))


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

    def facts(self) -> tuple[str, ...]:
        return tuple(f"{_FACT}{key}:{_as_token(value)}" for key, value in self._asdict().items() if value)

    @classmethod
    def from_facts(cls, facts: Iterable[str]) -> Self:
        found = dict(fact[len(_FACT) :].split(":", 1) for fact in facts if fact.startswith(_FACT))
        return cls(**found)._replace(name=found.get("name", "").replace("_", " "))


class _Result(NamedTuple):
    check: str  # spf, dkim or dmarc.
    outcome: str
    domain: str  # The one that was checked, if it is stated.
    witness: str  # As in Sender.


def sender_of(message: Message) -> Sender:
    entity = message.entity
    if not (address := sender(entity)):
        return Sender(proof=UNPROVEN)
    own, envelope = organisation(address.partition("@")[2]), _envelope_domain(entity)
    arrival, relay = _arrival(entity)
    route = f"{relay}/{organisation(envelope)}" if relay else ""
    found = Sender(address, _display_name(message), own, FAILED, route)
    if _has_several_senders(entity):
        return found
    results = _results(entity, arrival, envelope)
    proof, sure_proof = _proof(results, own), _proof([each for each in results if not each.witness], own)
    if proof in (sure_proof, FAILED):  # No sender gains by claiming to have failed.
        return found._replace(proof=proof)
    witness = next(each.witness for each in results if each.witness)
    return found._replace(proof=proof, witness=witness, proof_without_witness=sure_proof)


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


def _display_name(message: Message) -> str:
    field = next((text for name, text in message.fields if name == "from"), "")[:_LONGEST_FIELD]
    name = field.rpartition("<")[0] if "<" in field else field.partition("(")[2].rpartition(")")[0]
    return " ".join(name.replace('"', "").replace("\\", "").split())[:_LONGEST_NAME]


def _has_several_senders(entity: Entity) -> bool:
    return b"".join(entity.all("from")).count(b"@") > 1 and len(set(addresses_in(entity, "from"))) > 1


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
        if not source.startswith("from ") or re.search(r" with (?:lmtp|local|pop3|imap)", receiver):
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
            domain = _domain_after("envelope-from", rest) or envelope
            results.append(_Result("spf", outcome, domain, _SPF_FIELD if is_below else ""))
    settled = {each.check for each in results if not each.witness}
    return [each for each in results if not (each.witness and each.check in settled)]


def _stated(report: str) -> Iterator[tuple[str, str, str]]:
    pieces = re.split(r"(?<![\w.@=-])(spf|dkim|dmarc) ?(?:/ ?\d+ ?)?= ?([a-z]+)", report)
    for check, outcome, rest in zip(pieces[1::3], pieces[2::3], pieces[3::3], strict=True):
        names = {"spf": ["smtp.mailfrom"], "dkim": ["header.d", "header.i"], "dmarc": ["header.from"]}[check]
        domains = (_domain_after(name, rest.partition(";")[0]) for name in names)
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
    kept, depth, is_quoted, is_past_name = [], 0, False, False
    for piece in re.findall(r'\\.|[()"]|[^\\()"]+', _text(field)):
        if piece == '"' and not depth:
            is_quoted = not is_quoted
        elif piece in "()" and not is_quoted:
            depth = depth + 1 if piece == "(" else max(depth - 1, 0)
        elif not depth and not (is_quoted and is_past_name):
            kept.append(piece)
            is_past_name = is_past_name or ";" in piece or "=" in piece
    return " ".join(" ".join(kept).split())


def _text(field: bytes) -> str:
    return " ".join(field[:_LONGEST_FIELD].decode("latin-1").lower().split())


def _as_token(value: str) -> str:
    text = value if value.isprintable() else "".join(filter(str.isprintable, value))
    return text.replace(" ", "_")
