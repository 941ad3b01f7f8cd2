"""The folders of one account on a server: which of them a URL means, and what kind of mail each holds."""

import re
import unicodedata
from collections.abc import Iterator, Mapping, Sequence
from fnmatch import fnmatchcase
from typing import Any

from imapclient.exceptions import IMAPClientError

from ...errors import MissingInputError, UsageError, suggestion
from ...settings.urls import Url, read_url
from .. import ALL_MAIL, BAD, DISCARDS, GOOD, IGNORED, IMAP, SENT, Folder
from ..listing import is_within
from ..names import PLAIN, Meaning, from_utf7, is_doubtful_junk, is_live_junk, new_junk_names
from .connection import Connection
from .mailbox import Levels, Mailbox, without_inbox

# RFC 6154 and RFC 8457. The first two are views, which show sent mail too.
_SPECIAL_USES = {
    "\\important": Meaning(IGNORED),
    "\\flagged": Meaning(IGNORED),
    "\\all": Meaning(GOOD, ALL_MAIL),
    "\\sent": Meaning(SENT),
    "\\drafts": Meaning(IGNORED, DISCARDS),
    "\\trash": Meaning(IGNORED, DISCARDS),
    "\\junk": Meaning(BAD),
}
# IMAPClient's parser takes the bracket in an unquoted [old for the start of a section, and fails the whole list.
_LISTED = re.compile(rb'(?is)\(([^)]*)\) +(?:NIL|"\\?(.)") +(?:"((?:[^"\\]|\\.)*)".*|(.+))')


class Server:
    def __init__(self, connection: Connection) -> None:
        self._connection, self._account = connection, connection.account
        self._attributes: dict[Levels, set[str]] = {}  # Of all that it lists, in lower case.
        self._mailboxes: dict[Levels, Mailbox] = {}  # Those that can be opened.
        self._shared: set[Levels] = set()  # Those of other users, or of all.
        self._prefix = ""  # That of the names of the user's own.
        self._list()

    def mailbox(self, url: Url) -> Mailbox:
        """An account stands for its inbox."""
        levels = self._levels_named(url._replace(levels=url.levels or ("INBOX",)))
        if levels not in self._mailboxes:
            raise self._not_found(url)
        return self._mailboxes[levels]

    def find(self, patterns: Mapping[str, Sequence[Url]]) -> list[Folder]:
        """The folders at and below the URLs and globs of each kind. The most specific URL decides a folder's kind."""
        roots, found = self._roots(patterns), []
        for levels, mailbox in self._mailboxes.items():
            if tops := [top for top in _lineage(levels) if top in roots]:
                (url, meaning), depth = roots[tops[-1]], len(tops[-1])
                if not depth and levels in self._shared:  # Other people's mail counts only where it is asked for.
                    meaning = Meaning(IGNORED)
                path = str(url._replace(levels=url.levels + levels[depth:]))  # As the user spelt its root.
                found.append(Folder(path, mailbox.name, IMAP, *self._meaning(levels, depth, meaning)))
        return found

    def live_junk(self, folders: Sequence[Folder]) -> str | None:
        """The URL of the folder for new spam. The whole account is searched, as the user may have named only the inbox.

        A shared folder is never chosen, since others could read the good mail that went there.
        """
        named = [folder for folder in folders if is_within(folder.path, str(self._account))]
        found = self.find({GOOD: [Url(self._account)]}) + named
        live = []
        for levels, folder in {self.mailbox(read_url(each.path)).url.levels: each for each in found}.items():
            is_marked = "\\junk" in self._attributes[levels]
            if folder.kind == BAD and levels not in self._shared and (is_marked or is_live_junk(folder.name)):
                live.append((not is_marked, is_doubtful_junk(folder.name), folder.name, folder.path))
        return min(live)[-1] if live else None

    def create_junk(self) -> str:
        """Its URL. It is subscribed to, or many mail readers would hide it, and any good mail that went there."""
        taken = {_spelling(without_inbox(levels)).lower() for levels in self._attributes.keys() - self._shared}
        name = self._prefix + next(each for each in new_junk_names() if each.lower() not in taken)
        with self._connection.trying(f"create a folder for spam in {self._account}") as client:
            client.create_folder(name)
            client.subscribe_folder(name)
        self._list()
        listed = (str(each.url) for each in self._mailboxes.values() if each.server_name == name)
        return next(listed, f"{self._account}/{name}")

    def _list(self) -> None:
        with self._connection.trying(f"list the folders of {self._account}") as client:
            spaces = client.namespace() if "NAMESPACE" in self._connection.capabilities else ()
            # The user's own namespaces come first (RFC 2342), and so win a tie.
            prefixes = [(_text(each), number > 0) for number, space in enumerate(spaces) for each, _ in space or ()]
            listed = list(_listed(client))
        self._prefix = next((prefix for prefix, is_shared in prefixes if not is_shared), "")
        shared = {name for name, delimiter, _ in listed if _is_shared(name + delimiter, prefixes)}
        for name, delimiter, attributes in sorted(listed, key=lambda each: each[0] in shared):
            parts = [from_utf7(part) for part in (name.split(delimiter) if delimiter else [name]) if part]
            levels = tuple("INBOX" if not at and part.upper() == "INBOX" else part for at, part in enumerate(parts))
            is_url_taken = name in shared and ("INBOX", *levels) in self._attributes  # By one of the user's own.
            if not levels or is_url_taken:
                continue
            self._attributes[levels] = attributes
            if name in shared and levels != ("INBOX",):
                self._shared.add(levels)
            # Other names are against RFC 3501, and a line break would end a command.
            if name.isascii() and name.isprintable() and not attributes & {"\\noselect", "\\nonexistent"}:
                self._mailboxes.setdefault(levels, Mailbox(self._connection, levels, name, self._mailboxes.values()))

    def _roots(self, patterns: Mapping[str, Sequence[Url]]) -> dict[Levels, tuple[Url, Meaning]]:
        """By the server's levels. A folder that is named outranks one that a glob finds."""
        named: dict[Levels, tuple[Url, Meaning]] = {}
        globbed: dict[Levels, tuple[Url, Meaning]] = {}
        for kind in (GOOD, BAD, IGNORED):
            for url in patterns.get(kind, ()):
                if (levels := self._levels_named(url)) is not None:
                    if named.setdefault(levels, (url, self._meaning(levels).if_named(kind)))[1].kind != kind:
                        raise UsageError(f"{url} is named as two kinds of folder. Keep one of them.")
                elif matches := dict(self._matches(url)):
                    globbed |= {each: (matches[each], self._meaning(each).if_matched(kind)) for each in matches}
                elif kind != IGNORED:
                    raise self._not_found(url)
        return globbed | named

    def _matches(self, glob: Url) -> Iterator[tuple[Levels, Url]]:
        """Each with its URL. A wildcard does not lead into the shared folders."""
        for levels in self._attributes:
            if levels not in self._shared or levels[:1] == glob.levels[:1]:
                for spelt in (without_inbox(levels), levels):
                    if len(spelt) == len(glob.levels) and all(map(_is_match, spelt, glob.levels)):
                        yield levels, glob._replace(levels=spelt)

    def _levels_named(self, url: Url) -> Levels | None:
        """A URL may leave out the prefix INBOX, and may have the server's dots in place of its own slashes."""
        if url.uid:
            raise UsageError(f"{url} is one message. Name its folder.")
        if url.levels in self._attributes:
            return url.levels
        wanted, known = _spelling(url.levels), (each for levels in self._attributes for each in _lineage(levels))
        return next((each for each in known if wanted in (_spelling(each), _spelling(without_inbox(each)))), None)

    def _meaning(self, levels: Levels, depth: int = 0, meaning: Meaning = PLAIN) -> Meaning:
        """Given the meaning of the folder above it at this depth. A level's special use outranks its name."""
        for each in _lineage(levels)[depth + 1 :]:
            uses = [_SPECIAL_USES[use] for use in _SPECIAL_USES if use in self._attributes.get(each, ())]
            by_name = meaning.below(each[-1], "".join(each[-2:-1]), at_top=len(without_inbox(each)) == 1)
            meaning = uses[0] if uses and meaning.kind != IGNORED else by_name
        return meaning

    def _not_found(self, url: Url) -> MissingInputError:
        hint = suggestion("/".join(url.levels), ["/".join(without_inbox(levels)) for levels in self._mailboxes])
        advice = "Correct its name, or create it in your mail reader."
        return MissingInputError(f"cannot find the folder {url}{hint}. {advice}")


def _listed(client: Any) -> Iterator[tuple[str, str, set[str]]]:
    """The name, delimiter and attributes of each folder. imaplib gives a line that ends in a literal as a pair."""
    status, lines = client._imap.list('""', '"*"')
    if status != "OK":
        raise IMAPClientError(f"list failed: {_text(lines[0])}")
    for line in filter(None, lines):
        head, literal = line if isinstance(line, tuple) else (line, None)
        if not (match := _LISTED.fullmatch(head)):
            raise ValueError("a list that is not understood must not pass for folders that have gone")
        attributes, delimiter, quoted, atom = match.groups(b"")
        name = literal or atom.strip() or re.sub(rb"\\(.)", rb"\1", quoted)
        yield _text(name), _text(delimiter), set(_text(attributes).lower().split())


def _is_shared(name: str, prefixes: Sequence[tuple[str, bool]]) -> bool:
    """The longest prefix decides, and that may be the empty one."""
    matching = [(prefix, is_shared) for prefix, is_shared in prefixes if name.startswith(prefix)]
    return max(matching, key=lambda each: len(each[0]), default=("", False))[1]


def _is_match(level: str, pattern: str) -> bool:
    return level == pattern or fnmatchcase(level, pattern)  # [Gmail] is a name.


def _lineage(levels: Levels) -> list[Levels]:
    """The account, each folder above this one, and itself."""
    return [levels[:depth] for depth in range(len(levels) + 1)]


def _spelling(levels: Levels) -> str:
    return unicodedata.normalize("NFC", ".".join(levels))


def _text(atom: object) -> str:
    return atom.decode(errors="replace") if isinstance(atom, bytes) else str(atom)
