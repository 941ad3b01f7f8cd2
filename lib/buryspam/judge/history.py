"""What the user's mail says of a sender. The word file counts that mail, and its records tell what the user did."""

import unicodedata
from collections.abc import Collection
from functools import lru_cache
from typing import NamedTuple

from ..message.addresses import addresses
from ..model import HAM, SPAM, UNSEEN, Searchable
from ..settings import Settings
from ..store.records import Record
from ..store.userdata import ALLOW, CORRECTION, OWN, UNLISTED, WRITTEN_TO, Listing, UserData
from ..tokens import sender as terms
from ..tokens.sender import FAILED, PROVEN, Sender, in_unicode, name_key, organisation
from ..tokens.words import words
from .verdict import UNSURE

_ORGANISATION = 2  # Its place among a sender's identities.
_FAMILIAR = 3  # So many messages make a name or a domain well known.
_USUAL_SHARE = 0.25  # Of the good mail from outside. A witness of so much is the user's own server.
_SHORTEST_IMITATED = 6  # Shorter domains differ by one letter by chance.
_ALIKE = (("-", ""), ("rn", "m"), ("vv", "w"), ("0", "o"), ("1", "l"), ("i", "l"))
# How a forum, a web form or a forwarding service begins the one address under which it sends everybody's words.
_SHARED_MAILBOXES = ("noreply", "donotreply", "notif", "forum", "forward", "relay", "wordpress", "wwwdata")


class Past(NamedTuple):
    """The messages of one identity."""

    good: int = 0
    spam: int = 0
    junked: int = 0  # The spam that the user has called so, since they last wrote to this sender.
    missed: int = 0  # That, and what lay in a spam folder without our verdict: another filter may have put it there.
    doubted: int = 0  # The good mail that was unsure, and that the user has only left where it was.
    is_rescued: bool = False  # The user has junked none, and has vouched for one since a filter took another.


class Ruling(NamedTuple):
    """What a sender's history says that a message is, if anything."""

    label: str = ""
    whose: str = ""  # The address or the @organisation that has this history.
    is_sure: bool = False  # If not, the label only casts doubt.


class Standing(NamedTuple):
    sender: Sender  # With only as much proof as can be believed.
    is_counted: bool = False  # Whether there is any history to ask.
    past: Past = Past()  # Of its address, coming the way that this message came.
    otherwise: Past = Past()  # Of its address, coming in any other way.
    learned: Listing | None = None  # The list entry that a letter of the user's made, or else a correction.
    ruling: Ruling = Ruling()
    imitated: str = ""  # The address or the @domain.

    @property
    def is_usual(self) -> bool:
        """Whether the message is proven, or comes as that sender's good mail does, or there is none to compare."""
        if self.sender.proof == FAILED:
            return False
        return self.sender.proof == PROVEN or bool(self.past.good) or self.otherwise == Past()

    @property
    def is_written_to(self) -> bool:
        return self.learned is not None and self.learned.origin == WRITTEN_TO

    @property
    def is_known(self) -> bool:
        return self.is_usual and (self.is_written_to or bool(self.past.good))

    @property
    def listing(self) -> Listing | None:
        """The learned entry, if it holds. Unlike one made by hand, it yields to the sender's history."""
        if self.learned and self.learned.list == ALLOW:
            return self.learned if self.is_usual and not self.past.missed else None
        return None if self.past.good or self.otherwise.good else self.learned


class History:
    def __init__(self, settings: Settings, counts: Searchable | None, user: UserData | None = None) -> None:
        self._settings, self._counts, self._user = settings, counts if settings.sender_checks else None, user
        self.left_out: dict[str, str | None] = {}  # Each term of one message, with the label that it was counted under.

    def standing(self, sender: Sender, *, is_junked: bool = False) -> Standing:
        """Anyone can write any From, so each way of coming has its own history: proven, or else by this route.

        Mail that failed its checks has none to use. An experiment has no records, and says itself who `is_junked`.
        """
        author, learned = sender.author, self._learned(sender.address)
        letter = learned if learned and learned.origin == WRITTEN_TO else None
        if sender.witness and not self._is_own_server(sender.witness):
            sender = sender._replace(proof=sender.proof_without_witness)
        counts = list(map(self._count, sender.history_terms()))
        past = Past(*counts[0 if sender.role else 1]) if counts else Past()
        good, spam = self._count(terms.ADDRESS + sender.address)
        if sender.proof == FAILED:
            return Standing(sender, bool(self._counts), past._replace(doubted=past.good), Past(good, spam), learned)
        otherwise = Past(max(good - past.good, 0), max(spam - past.spam, 0))
        if is_junked:
            past = past._replace(junked=past.spam)
        elif self._user and (past.spam or 0 < past.good < _FAMILIAR):
            past = _with_acts(past, self._user.notable_records(author), letter.time if letter else 0)
        ruling = _ruling(sender, counts, past, bool(letter)) if self._settings.keeps_lists else Ruling()
        return Standing(sender, bool(self._counts), past, otherwise, learned, ruling)

    def imitated(self, standing: Standing) -> str:
        """Whom the sender passes itself off as: by a false From, by their name, or by a domain like theirs.

        People open an imitation and leave it, so to have been learned as good is not enough to end the doubt.
        """
        sender, past = standing.sender, standing.past
        is_accepted = past.good > past.doubted or past.good >= _FAMILIAR
        if is_accepted or not (standing.is_counted and sender.address) or sender.role == terms.DAEMON:
            return ""
        if standing.otherwise.good or standing.is_written_to:
            return sender.address if sender.proof == FAILED else ""
        written_to = _written_to(self._user, self._settings.my_addresses) if self._user else set()
        has_colleagues = self._count(terms.ORGANISATION + sender.organisation)[0] > past.good
        owner = self._owner_of_name(sender, written_to)
        return owner if owner or has_colleagues else self._alike_domain(sender, written_to)

    def is_abused(self, message_id: str) -> bool:
        """Whether spam has claimed to answer this message."""
        return self._count(terms.ANSWER + message_id)[1] > 0

    def _learned(self, address: str) -> Listing | None:
        """The user's own addresses have none, since spam often claims to be from its recipient."""
        if not (self._user and self._settings.keeps_lists) or address in self._settings.my_addresses:
            return None
        latest = {each.origin: each for each in sorted(self._user.listings(address), key=lambda each: each.time)}
        listing = latest.get(WRITTEN_TO if WRITTEN_TO in latest and UNLISTED not in latest else CORRECTION)
        return listing if listing and listing.list and OWN not in latest else None

    def _owner_of_name(self, sender: Sender, written_to: Collection[str]) -> str:
        bearers = self._good_under(f"{terms.NAME}{name_key(sender.name)} <")
        bearers.pop(sender.address, None)
        is_named_after_it = _is_named_after_organisation(sender)  # Then it has many addresses, in several countries.
        for address in [*addresses(sender.name), *bearers]:
            is_colleague = is_named_after_it and organisation(address) == sender.organisation
            if address in written_to and address != sender.address and not is_colleague:
                return address
        # A name that several have borne is a common one, and an address that bears many is a service's.
        for address, good in bearers.items() if len(bearers) == 1 else ():
            is_its_own = good >= _FAMILIAR and 2 * good > self._count(terms.ADDRESS + address)[0]
            is_branch = is_named_after_it and sender.proof == PROVEN and _is_namesake(sender, organisation(address))
            if is_its_own and organisation(address) != sender.organisation and not is_branch:
                return address
        return ""

    def _alike_domain(self, sender: Sender, written_to: Collection[str]) -> str:
        name, mailbox = _as_it_looks(sender.organisation), sender.address.partition("@")[0]
        hosts = {address.partition("@")[2] for address in written_to}
        known = {organisation(host) for host in hosts if any(_looks_like(name, part) for part in host.split("."))}
        known.update(domain for domain, good in self._good_under(terms.ORGANISATION).items() if good >= _FAMILIAR)
        for domain in sorted(known) if sender.organisation not in known else ():
            # Many organisations have their name in several countries, so there only a whole address is imitated.
            if f"{mailbox}@{domain}" in written_to if _is_namesake(sender, domain) else _looks_like(name, domain):
                return "@" + domain
        return ""

    def _is_own_server(self, witness: str) -> bool:
        good = self._count(terms.WITNESS + witness)[0]
        return good >= max(_FAMILIAR, _USUAL_SHARE * self._count(terms.FROM_OUTSIDE)[0])

    def _count(self, term: str) -> tuple[int, int]:
        good, spam, _ = self._counts.lookup([term]).get(term, UNSEEN) if self._counts else UNSEEN
        label = self.left_out.get(term)
        return max(good - 1, 0) if label == HAM else good, max(spam - 1, 0) if label == SPAM else spam

    def _good_under(self, prefix: str) -> dict[str, int]:
        """How much good mail each term with this prefix has, by the rest of the term."""
        found = self._counts.starting_with(prefix) if self._counts else {}
        return {term.removeprefix(prefix): entry[0] for term, entry in found.items() if entry[0]}


@lru_cache(maxsize=1)  # There may be thousands, and a judge asks for each stranger's message.
def _written_to(user: UserData, my_addresses: tuple[str, ...]) -> set[str]:
    found = user.addresses_from
    return found(WRITTEN_TO) - found(UNLISTED) - found(OWN) - set(my_addresses)


def _ruling(sender: Sender, counts: list[tuple[int, int]], past: Past, is_written_to: bool) -> Ruling:
    """`counts` has the good mail and the spam of each of the sender's identities, from the narrowest.

    The first that has sent enough good mail, or enough spam, decides. One that has sent both decides nothing, and nor
    do the wider ones. A service that carries other people's mail is so judged for each of them apart.

    Any filter may have erred, so only the user's own act condemns a sender, and a rescue outweighs what filters did
    before. An organisation may be many people, so its history is never sure.
    """
    # Anyone can have an address at a provider of mailboxes, but only its owner writes under a shop's name.
    enough_good = (1, 2, 1 if _is_named_after_organisation(sender) else _FAMILIAR)
    enough_spam = (2 if is_written_to else 1, 2, _FAMILIAR)  # The user's letter outweighs one spam.
    for width, (good, all_spam) in enumerate(counts):
        spam = 0 if past.is_rescued else all_spam
        if good and spam:
            break
        if good >= enough_good[width] or spam >= enough_spam[width]:
            if width == _ORGANISATION:
                return Ruling(HAM if good else SPAM, "@" + sender.organisation)
            is_condemned = past.junked >= (2 if _may_be_shared(sender) else enough_spam[width])
            return Ruling(HAM, sender.address, is_sure=True) if good else Ruling(SPAM, sender.address, is_condemned)
    return Ruling()


def _may_be_shared(sender: Sender) -> bool:
    """Whether many people may write under this From, with nothing to tell them apart."""
    mailbox = "".join(filter(str.isalpha, sender.address.partition("@")[0]))
    return not sender.role and mailbox.startswith(_SHARED_MAILBOXES)


def _with_acts(past: Past, records: Collection[Record], last_letter: float) -> Past:
    """Mail that lies against our verdict was moved by the user, even if nobody saw it go."""
    junked, vouched, filed, doubted = [], [], [], 0
    for record in records:
        if record.act_label == SPAM or (not record.act and record.among == SPAM and record.verdict in (HAM, UNSURE)):
            junked.append(record.acted or record.seen)
        elif record.act_label == HAM or (record.among, record.verdict) == (HAM, SPAM):
            vouched.append(record.acted or record.seen)
        elif record.among == SPAM and not record.verdict:
            filed.append(record.arrived + 1)  # It was rounded down.
        elif record.verdict == UNSURE:
            doubted += 1
    since = min(sum(time >= last_letter for time in junked), past.spam)
    is_rescued = not junked and max(vouched, default=0) > max(filed, default=0)
    missed = 0 if is_rescued else min(since + len(filed), past.spam)
    return Past(past.good, past.spam, since, missed, doubted, is_rescued)


def _is_namesake(sender: Sender, domain: str) -> bool:
    return domain.partition(".")[0] == sender.organisation.partition(".")[0]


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
