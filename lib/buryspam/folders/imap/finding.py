"""The folders that a server lists, which of them lie at and below the URLs that the user named, and their kinds."""

import os
import re
import unicodedata
from collections.abc import Iterator, Mapping, Sequence
from fnmatch import fnmatchcase
from typing import Any, NamedTuple

from imapclient import imap_utf7
from imapclient.exceptions import IMAPClientError

from ...errors import MissingInputError, UsageError, suggestion
from ...settings.urls import Account, Url
from .. import ALL_MAIL, BAD, DISCARDS, GOOD, IGNORED, IMAP, SENT, Folder
from ..names import kind_by_name, role_by_name

Levels = tuple[str, ...]
_Meaning = tuple[str | None, str]  # A kind, if anything says, and a role.

# RFC 6154 and RFC 8457. The last two are views, which show sent mail too.
_SPECIAL_USES: dict[str, _Meaning] = {
    "\\junk": (BAD, ""),
    "\\trash": (IGNORED, DISCARDS),
    "\\drafts": (IGNORED, DISCARDS),
    "\\sent": (SENT, ""),
    "\\all": (GOOD, ALL_MAIL),
    "\\flagged": (IGNORED, ""),
    "\\important": (IGNORED, ""),
}
# IMAPClient's parser takes the bracket in an unquoted [old for the start of a section, and fails the whole list.
_LISTED = re.compile(rb'(?is)\(([^)]*)\) +(?:NIL|"\\?(.)") +(?:"((?:[^"\\]|\\.)*)".*|(.+))')


class Mailbox(NamedTuple):
    url: Url  # With the levels that the server gives it.
    name: str  # As the server spells it.
    attributes: frozenset[str]  # In lower case.
    is_shared: bool = False

    @property
    def is_selectable(self) -> bool:
        return not self.attributes & {"\\noselect", "\\nonexistent"}


class _Root(NamedTuple):
    url: Url  # As the user spelt it, which the URLs of the folders below it then follow.
    kind: str
    is_named: bool  # Or else a glob found it.


def list_mailboxes(client: Any, account: Account) -> list[Mailbox]:
    """A shared folder is left out if its URL would also be that of one of the user's own."""
    spaces = client.namespace() if client.has_capability("NAMESPACE") else ()
    prefixes = [(_text(prefix), number > 0) for number, space in enumerate(spaces) for prefix, _ in space or ()]
    found = []
    status, lines = client._imap.list('""', '"*"')
    if status != "OK":
        raise IMAPClientError(f"list failed: {_text(lines[0])}")
    for attributes, delimiter, name in _listed(lines):
        if not (name.isascii() and name.isprintable()):  # Against RFC 3501, and a line break would end a command.
            attributes |= {"\\noselect"}
        if levels := [_decoded(level) for level in (name.split(delimiter) if delimiter else [name]) if level]:
            url = Url(account, ("INBOX" if levels[0].upper() == "INBOX" else levels[0], *levels[1:]))
            is_shared = url.levels != ("INBOX",) and _is_shared(name + delimiter, prefixes)
            found.append(Mailbox(url, name, attributes, is_shared))
    own = {without_inbox(each.url.levels) for each in found if not each.is_shared}
    return [each for each in found if not (each.is_shared and each.url.levels in own)]


def without_inbox(levels: Levels) -> Levels:
    return levels[1:] if len(levels) > 1 and levels[0] == "INBOX" else levels


def _listed(lines: Sequence[Any]) -> Iterator[tuple[frozenset[str], str, str]]:
    """The attributes, delimiter and name of each. imaplib gives a line that ends in a literal as a pair."""
    for line in filter(None, lines):
        head, literal = line if isinstance(line, tuple) else (line, None)
        if not (match := _LISTED.fullmatch(head)):
            raise ValueError("a list that is not understood must not pass for folders that have gone")
        attributes, delimiter, quoted, atom = match.groups(b"")
        name = literal or atom.strip() or re.sub(rb"\\(.)", rb"\1", quoted)
        yield frozenset(_text(attributes).lower().split()), _text(delimiter), _text(name)


def _is_shared(name: str, prefixes: Sequence[tuple[str, bool]]) -> bool:
    """The longest prefix decides, and that may be the empty one (RFC 2342). The user's own come first, and win ties."""
    matching = [(prefix, is_shared) for prefix, is_shared in prefixes if name.startswith(prefix)]
    return max(matching, key=lambda each: len(each[0]), default=("", False))[1]


def _text(atom: object) -> str:
    return atom.decode(errors="replace") if isinstance(atom, bytes) else str(atom)


def _decoded(level: str) -> str:
    """Some servers show a directory such as R&D without encoding it."""
    try:
        text: str = imap_utf7.decode(level.encode("ascii"))
        return text if imap_utf7.encode(text) == level.encode() else level
    except UnicodeError:
        return level


def folders_among(mailboxes: Sequence[Mailbox], patterns: Mapping[str, Sequence[Url]]) -> dict[Folder, Mailbox]:
    """The most specific URL decides a folder's kind."""
    roots = _roots(mailboxes, patterns)
    uses = {
        each.url.levels: _SPECIAL_USES[use] for each in mailboxes for use in _SPECIAL_USES if use in each.attributes
    }
    shared = {each.url.levels for each in mailboxes if each.is_shared}
    found = {}
    for mailbox in _selectable(mailboxes):
        levels = mailbox.url.levels
        top = next((levels[:depth] for depth in range(len(levels), -1, -1) if levels[:depth] in roots), None)
        if top is not None:
            root = roots[top]
            # Other people's mail counts only where it is asked for.
            kind, role = (IGNORED, "") if not top and levels in shared else _meaning(levels, top, root, uses)
            url = root.url._replace(levels=root.url.levels + levels[len(top) :])
            found[Folder(str(url), shown_name(levels), IMAP, kind, role)] = mailbox
    return found


def mailbox_at(mailboxes: Sequence[Mailbox], url: Url) -> Mailbox:
    """Just this one. An account stands for its inbox."""
    levels = _levels_named(mailboxes, url.levels or ("INBOX",))
    for mailbox in _selectable(mailboxes):
        if mailbox.url.levels == levels:
            return mailbox
    raise _not_found(mailboxes, url)


def shown_name(levels: Levels) -> str:
    """As in a Maildir++, whatever the server's delimiter and prefix."""
    return os.fsdecode(".".join(without_inbox(levels)).encode(errors="replace"))


def _roots(mailboxes: Sequence[Mailbox], patterns: Mapping[str, Sequence[Url]]) -> dict[Levels, _Root]:
    """By the server's levels. A folder that is named outranks one that a glob finds."""
    named: dict[Levels, _Root] = {}
    globbed: dict[Levels, _Root] = {}
    for kind in (GOOD, BAD, IGNORED):
        for url in patterns.get(kind, ()):
            if (levels := _levels_named(mailboxes, url.levels)) is not None:
                if named.setdefault(levels, _Root(url, kind, is_named=True)).kind != kind:
                    raise UsageError(f"{url} is named as two kinds of folder. Keep one of them.")
                continue
            matches = {
                mailbox.url.levels: _Root(url._replace(levels=levels), kind, is_named=False)
                for mailbox in mailboxes
                for levels in (without_inbox(mailbox.url.levels), mailbox.url.levels)
                if len(levels) == len(url.levels) and all(map(_matches, levels, url.levels))
                if not mailbox.is_shared or levels[0] == url.levels[0]
            }
            if not matches and kind != IGNORED:
                raise _not_found(mailboxes, url)
            globbed |= matches
    return globbed | named


def _matches(level: str, pattern: str) -> bool:
    return level == pattern or fnmatchcase(level, pattern)  # [Gmail] is a name.


def _levels_named(mailboxes: Sequence[Mailbox], wanted: Levels) -> Levels | None:
    """The user's own folder comes before a shared one."""
    own = _levels_among([each for each in mailboxes if not each.is_shared], wanted)
    return _levels_among(mailboxes, wanted) if own is None else own


def _levels_among(mailboxes: Sequence[Mailbox], wanted: Levels) -> Levels | None:
    """A URL may leave out the prefix INBOX, and may have the server's dots in place of its own slashes."""
    known = {each.url.levels[:depth] for each in mailboxes for depth in range(len(each.url.levels) + 1)}
    by_spelling = {_composed(levels): levels for levels in known} | {levels: levels for levels in known}
    dotted = tuple(part for level in wanted for part in level.split("."))
    forms = (form for levels in (wanted, dotted) for form in (levels, _composed(levels)))
    spellings = (spelling for form in forms for spelling in (form, ("INBOX", *form)))
    return next((by_spelling[spelling] for spelling in spellings if spelling in by_spelling), None)


def _meaning(levels: Levels, top: Levels, root: _Root, uses: Mapping[Levels, _Meaning]) -> tuple[str, str]:
    """Below the root, a level has the kind of the one above, unless its attributes or else its name give another."""
    kind, role = root.kind, ""
    own_kind, own_role = uses.get(top) or _by_name(top)
    if kind == GOOD and (own_kind == GOOD or (own_kind and not root.is_named)):
        kind, role = own_kind, own_role
    for depth in range(len(top) + 1, len(levels) + 1):
        by_name = _by_name(levels[:depth])
        is_new = by_name != _by_name(levels[: depth - 1])
        own_kind, own_role = uses.get(levels[:depth]) or (by_name if is_new else (None, ""))
        if own_kind and kind != IGNORED:
            kind, role = own_kind, own_role
    return kind, role


def _by_name(levels: Levels) -> _Meaning:
    name = ".".join(without_inbox(levels))
    role = role_by_name(name)
    return GOOD if role == ALL_MAIL else kind_by_name(name), role


def _not_found(mailboxes: Sequence[Mailbox], url: Url) -> MissingInputError:
    names = ["/".join(without_inbox(each.url.levels)) for each in _selectable(mailboxes)]
    hint = suggestion("/".join(url.levels), names)
    return MissingInputError(f"cannot find the folder {url}{hint}. Correct its name, or create it in your mail reader.")


def _selectable(mailboxes: Sequence[Mailbox]) -> list[Mailbox]:
    return [each for each in mailboxes if each.is_selectable]


def _composed(levels: Levels) -> Levels:
    return tuple(unicodedata.normalize("NFC", level) for level in levels)
