"""The site's block list and the user's lists: which entry holds for a sender, and the changes made by hand."""

import re
from collections.abc import Collection, Iterator, Sequence
from contextlib import nullcontext, suppress
from fnmatch import fnmatchcase
from functools import cached_property

from ..errors import BadInputError, BuryspamError, StorageError, cause
from ..message.addresses import list_entry
from ..message.charsets import decode_text
from ..settings import Settings
from ..store.database import check_readable
from ..store.userdata import ALLOW, BLOCK, CORRECTION, HAND, UNLISTED, WRITTEN_TO, Listing, UserData
from ..store.wordfile import WordFile
from ..tokens.sender import PROVEN, Sender
from .history import History

SITE, SITE_BLOCK = "site", "site-block"
ORIGINS = {
    SITE: "from the site's block list",
    HAND: "added by hand",
    WRITTEN_TO: "from your sent mail",
    CORRECTION: "from a correction",
}
# What follows the senders in a line from a mail server's access table.
_REFUSAL = r"\s(?:reject|discard|deny|block|error|[45]\d\d)(?![\w.@-]).*"


class Lists:
    """`site_list` is what `read_site_list` gave."""

    def __init__(self, site_list: str, user: UserData | None) -> None:
        self._site_list, self._user = site_list.lower(), user

    def entry_for(self, senders: Collection[str]) -> Listing | None:
        """The site's comes first, then a block, and then the address itself before a pattern."""
        for address in senders:
            for entry in self._site_entries_near(address):
                if _matches(entry, address):
                    return Listing(entry, SITE, SITE_BLOCK)
        found = (each for each in self._by_hand if any(_matches(each.address, address) for address in senders))
        return min(found, key=lambda each: (each.list != BLOCK, each.address not in senders), default=None)

    @cached_property
    def _by_hand(self) -> list[Listing]:
        return self._user.listings_from(HAND) if self._user else []

    def _site_entries_near(self, address: str) -> Iterator[str]:
        """The list may be long, so a line is parsed only if it has the end of this domain, or may be a pattern.

        A domain beyond ASCII has two spellings, and for that every line is parsed.
        """
        text, ending = self._site_list, ".".join(address.partition("@")[2].split(".")[-2:])
        for sign in ["\n"] if "xn--" in ending else [ending or "@", "*", "\n.", " .", "@."]:
            end = 0
            while (place := text.find(sign, end)) >= 0:
                start = text.rfind("\n", 0, place + 1) + 1
                end = text.index("\n", start) if start < len(text) else start
                yield from _entries_in(text[start:end]) or ()


def all_entries(settings: Settings) -> list[Listing]:
    """Those that hold, the site's first."""
    lines = read_site_list(settings.site_block_list).split("\n")
    site = [Listing(entry, SITE, SITE_BLOCK) for line in lines for entry in _entries_in(line) or ()]
    words = None
    with suppress(BuryspamError):  # Then no history contradicts an entry.
        words = WordFile(settings.word_file)
    with words or nullcontext(), UserData.existing(settings.state_dir) or nullcontext() as user:
        stored, history = user.listings() if user else [], History(settings, words, user)
        standings = (history.standing(Sender(each.address, proof=PROVEN)) for each in stored)
        own = {each.sender.address: each.listing for each in standings if each.listing}
    own |= {each.address: each for each in stored if each.origin == HAND}
    return site + sorted(own.values(), key=lambda entry: (entry.list != BLOCK, entry.address))


def edit_lists(settings: Settings, texts: Sequence[str], which: str | None) -> dict[str, bool]:
    """Puts all of the senders on one list, or on none, and tells for each whether there was anything to do."""
    for text in texts:
        if not list_entry(text):
            raise BadInputError(f'"{text}" is not an address or an @domain. Nothing was changed.')
    entries = dict.fromkeys(map(list_entry, texts), True)
    with UserData.create(settings.state_dir) as user, user.transaction():
        if which:
            user.add_listings(Listing(entry, HAND, which) for entry in entries)
        else:
            entries = {entry: _unlist(user, entry) for entry in entries}
    return entries


def overruled(settings: Settings, allowed: str) -> str:
    """A warning that a block comes before this entry of the allow list, or nothing."""
    with UserData.existing(settings.state_dir) or nullcontext() as user:
        block = Lists(read_site_list(settings.site_block_list), user).entry_for([allowed])
    if not block or block.list == ALLOW:
        return ""
    where = "the site's block list" if block.origin == SITE else "your block list"
    return f"{allowed} is still blocked, because {block.address} is on {where}, which comes first."


def read_site_list(path: str) -> str:
    """With a line feed before and after each line."""
    try:
        check_readable(path)
        with open(path, "rb") as file:
            return "\n" + decode_text(file.read()).replace("\r\n", "\n").replace("\r", "\n") + "\n"
    except (FileNotFoundError, NotADirectoryError):
        return ""
    except OSError as error:
        raise StorageError(f"cannot read the site's block list {path}: {cause(error)}") from error


def unusable_site_lines(path: str) -> list[tuple[int, str, str]]:
    """The number and the text of each line that blocks nobody, and why."""
    lines = enumerate(read_site_list(path).split("\n"))
    why = "it may hold only addresses and domains, and after them REJECT"
    return [(number, line.strip(), why) for number, line in lines if _entries_in(line) is None]


def _entries_in(line: str) -> list[str] | None:
    """None unless the whole line is understood, since `good.example OK` must block nobody."""
    text = re.sub(_REFUSAL, "", line.partition("#")[0].strip().lower()).removeprefix("from:")
    words = re.findall(r"<[^<>]*>", text) if text.endswith(">") else re.findall(r"[^\s,;]+", text)
    entries = [list_entry(word if "@" in word or "." not in word else "@" + word.strip("\"'<>")) for word in words]
    return entries if all(entries) else None


def _matches(entry: str, address: str) -> bool:
    if "*" not in entry:
        return entry in (address, address[address.find("@") :])
    return fnmatchcase(address, ("*" + entry if entry.startswith("@") else entry).replace("?", "[?]"))


def _unlist(user: UserData, entry: str) -> bool:
    """Whether it was listed. Sent mail would list it again, so that much is overruled and not removed."""
    origins = {listing.origin for listing in user.listings(entry)}
    user.remove_listings(entry, HAND, CORRECTION)
    if WRITTEN_TO in origins:
        user.add_listings([Listing(entry, UNLISTED)])
    return bool(origins & {HAND, CORRECTION}) or (WRITTEN_TO in origins and UNLISTED not in origins)
