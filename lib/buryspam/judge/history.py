"""What the user's mail says of a sender. It is counted in the word file, and so follows every change of a label."""

import unicodedata
from collections.abc import Collection
from functools import lru_cache
from typing import NamedTuple

from ..message.addresses import addresses
from ..model import HAM, SPAM, UNSEEN, Searchable
from ..store.userdata import SENT, Listing
from ..tokens import sender as terms
from ..tokens.sender import FAILED, PROVEN, Sender, in_unicode, name_key, organisation
from ..tokens.words import words

_ORGANISATION = 2  # Its place among a sender's identities.
_FAMILIAR = 3  # So many messages make a name or a domain well known.
_USUAL_SHARE = 0.25  # Of the good mail from outside. A witness of so much is the user's own server.
_SHORTEST_IMITATED = 6  # Shorter domains differ by one letter by chance.
_ALIKE = (("-", ""), ("rn", "m"), ("vv", "w"), ("0", "o"), ("1", "l"), ("i", "l"))


class Past(NamedTuple):
    """The messages of one identity."""

    good: int = 0
    spam: int = 0
    missed: int = 0  # The spam that the filter did not call so itself. Its own verdicts must not prove it right.


class Standing(NamedTuple):
    sender: Sender  # With only as much proof as can be believed.
    is_counted: bool = False  # Whether there is any history to ask.
    past: Past = Past()  # Of its address, coming the way that this message came.
    otherwise: Past = Past()  # Of its address, coming in any other way.
    label: str = ""  # What its history says that the message is, if anything.
    is_by_organisation: bool = False  # The label is only that of others in the organisation.
    is_written_to: bool = False
    imitated: str = ""  # The address or the @domain.

    @property
    def is_usual(self) -> bool:
        """Whether the message is proven, or comes as that sender's good mail does, or there is none to compare."""
        if self.sender.proof == FAILED:
            return False
        return self.sender.proof == PROVEN or bool(self.past.good) or not any(self.otherwise)

    @property
    def is_known(self) -> bool:
        return self.is_usual and (self.is_written_to or bool(self.past.good))


class History:
    """One counted message may be left out: the one with these terms and this label."""

    def __init__(self, counts: Searchable | None, left_out: Collection[str] = (), label: str | None = None) -> None:
        self._counts, self._left_out, self._left_out_label = counts, left_out, label

    def standing(self, sender: Sender, learned: Listing | None = None) -> Standing:
        """Anyone can write any From, so each way of coming has its own history: proven, or else by this route.

        The identities are tried from the narrowest. One that has sent only good mail, or only spam, decides once it
        has sent enough. One that has sent both decides nothing, and nor do the wider ones. A service that carries
        other people's mail is so judged for each of them apart. Mail that failed its checks has no history to use.
        """
        if sender.witness and not self._is_own_server(sender.witness):
            sender = sender._replace(proof=sender.proof_without_witness)
        pasts = list(map(self._past, sender.identities()))
        past = pasts[0 if sender.role else 1] if pasts else Past()
        good, spam = self._count(terms.ADDRESS + sender.address)
        among_them = past if sender.proof != FAILED else Past()
        otherwise = Past(max(good - among_them.good, 0), max(spam - among_them.spam, 0))
        is_written_to = bool(learned and learned.origin == SENT)
        found = Standing(sender, self._counts is not None, past, otherwise, is_written_to=is_written_to)
        # Anyone can have an address at a provider of mailboxes, but only its owner writes under a shop's name.
        enough_good = (1, 2, 1 if _is_named_after_organisation(sender) else _FAMILIAR)
        enough_spam = (2 if is_written_to else 1, 2, _FAMILIAR)  # The user's letter outweighs one spam.
        for width, each in enumerate(pasts if sender.proof != FAILED else []):
            if each.good and each.spam:
                break
            if each.good >= enough_good[width] or each.missed >= enough_spam[width]:
                return found._replace(label=HAM if each.good else SPAM, is_by_organisation=width == _ORGANISATION)
        return found

    def imitated(self, standing: Standing, written_to: Collection[str]) -> str:
        """Whom the sender passes itself off as: by a false From, by their name, or by a domain like theirs."""
        sender = standing.sender
        if standing.past.good or not (standing.is_counted and sender.address) or sender.role == terms.DAEMON:
            return ""
        if standing.otherwise.good or standing.is_written_to:
            return sender.address if sender.proof == FAILED else ""
        return self._owner_of_name(sender, written_to) or self._alike_domain(sender, written_to)

    def is_abused(self, message_id: str) -> bool:
        """Whether spam has claimed to answer this message."""
        return self._count(terms.ANSWER + message_id)[1] > 0

    def _owner_of_name(self, sender: Sender, written_to: Collection[str]) -> str:
        own = sender.organisation if _is_named_after_organisation(sender) else ""  # It has many addresses.
        bearers = self._good_under(f"{terms.NAME}{name_key(sender.name)} <")
        for address in [*addresses(sender.name), *bearers]:
            if address in written_to and address != sender.address and organisation(address) != own:
                return address
        # A name that several have borne is a common one, and an address that bears many is a service's.
        for address, good in bearers.items() if len(bearers) == 1 else ():
            is_its_own = good >= _FAMILIAR and 2 * good > self._count(terms.ADDRESS + address)[0]
            if is_its_own and organisation(address) != sender.organisation:
                return address
        return ""

    def _alike_domain(self, sender: Sender, written_to: Collection[str]) -> str:
        if self._count(terms.ORGANISATION + sender.organisation)[0]:
            return ""
        name, mailbox = _as_it_looks(sender.organisation), sender.address.partition("@")[0]
        hosts = {address.partition("@")[2] for address in written_to}
        known = {organisation(host) for host in hosts if any(_looks_like(name, part) for part in host.split("."))}
        known.update(domain for domain, good in self._good_under(terms.ORGANISATION).items() if good >= _FAMILIAR)
        for domain in sorted(known) if sender.organisation not in known else ():
            # Many organisations have their name in several countries, so there only a whole address is imitated.
            is_namesake = domain.partition(".")[0] == sender.organisation.partition(".")[0]
            if f"{mailbox}@{domain}" in written_to if is_namesake else _looks_like(name, domain):
                return "@" + domain
        return ""

    def _is_own_server(self, witness: str) -> bool:
        good = self._count(terms.WITNESS + witness)[0]
        return good >= max(_FAMILIAR, _USUAL_SHARE * self._count(terms.FROM_OUTSIDE)[0])

    def _past(self, identity: str) -> Past:
        (good, missed), (rescued, junked) = self._count(identity), self._count(identity + terms.JUNKED)
        return Past(good + rescued, missed + junked, missed)

    def _count(self, term: str) -> tuple[int, int]:
        good, spam, _ = self._counts.lookup([term]).get(term, UNSEEN) if self._counts else UNSEEN
        label = self._left_out_label if term in self._left_out else None
        return max(good - 1, 0) if label == HAM else good, max(spam - 1, 0) if label == SPAM else spam

    def _good_under(self, prefix: str) -> dict[str, int]:
        """How much good mail each term with this prefix has, by the rest of the term."""
        found = self._counts.starting_with(prefix) if self._counts else {}
        return {term.removeprefix(prefix): entry[0] for term, entry in found.items() if entry[0]}


def _is_named_after_organisation(sender: Sender) -> bool:
    return sender.organisation.partition(".")[0].replace("-", "") in sender.name.lower().replace(" ", "")


def _looks_like(name: str, domain: str) -> bool:
    """Whether they look the same, or but for one letter that was added, dropped, changed or swapped with the next."""
    other = _as_it_looks(domain)
    if name == other or min(len(name), len(other)) < _SHORTEST_IMITATED or abs(len(name) - len(other)) > 1:
        return name == other and len(name) > 3
    start = next(place for place in range(len(name) + 1) if name[place : place + 1] != other[place : place + 1])
    one, two = name[start:], other[start:]
    return one[1:] in (two, two[1:]) or one == two[1:] or one == two[1::-1] + two[2:]


@lru_cache(maxsize=16384)
def _as_it_looks(domain: str) -> str:
    """Its first label, with one spelling for the letters that are taken for each other."""
    name = domain.partition(".")[0]
    if name.startswith("xn--"):
        name = unicodedata.normalize("NFKD", "".join(words(in_unicode(name)))).encode("ascii", "ignore").decode()
    for written, seen in _ALIKE:
        name = name.replace(written, seen)
    return name
