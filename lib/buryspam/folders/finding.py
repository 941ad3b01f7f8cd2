"""Finds the folders at and below the paths that the user named, and sorts them into kinds."""

import os
import re
import unicodedata
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from fnmatch import fnmatchcase
from glob import glob

from ..errors import BadInputError, MissingInputError, UsageError, reading
from ..settings.locations import full_path
from . import BAD, DISCARDS, FILES, GOOD, IGNORED, MAILDIR, MAILDIR_PARTS, MBOX, SENT, Folder
from .clients import accounts_in, client_places, is_thunderbird
from .compression import DBOX_ADVICE
from .listing import entries_of, is_maildir, is_maildir_part, is_mbox_folder, is_metadata, is_within
from .names import PLAIN, Meaning, is_archive, is_inbox, kind_by_name, role_by_name, shown_name
from .spool import is_emptied_spool, is_spool, spool_paths

_USUAL_DIRECTORIES = ("~/Maildir", "~/Mail", "~/mail")
SEARCHED = f"{', '.join(_USUAL_DIRECTORIES)}, the folders of Thunderbird, Evolution and KMail, or the system's spool"
# Only Dovecot's indexes say which mail is where in sdbox and mdbox.
_DBOX_SIGNS = ("dbox-Mails", "mailboxes/INBOX/dbox-Mails", "storage/dovecot.map.index.log", "dovecot.map.index.log")


def usual_places() -> tuple[str, ...]:
    """Where mail is kept if the user has not said. Each is wide, so that new accounts fall within it."""
    places: list[str] = []
    spools = [path for path in spool_paths() if os.path.isfile(path) or os.path.isdir(path)]
    for path in (*filter(os.path.isdir, map(full_path, _USUAL_DIRECTORIES)), *client_places(), *spools):
        if not any(is_within(path, place) or os.path.samefile(path, place) for place in places):
            places.append(path)
    for path in () if places else ("~/mdbox", "~/sdbox", "~/dbox"):
        _refuse_dbox(full_path(path))
    return tuple(places)


def find_folders(patterns: Mapping[str, Sequence[str]]) -> list[Folder]:
    """`patterns` holds the paths and globs of each kind. The most specific path decides a folder's kind."""
    roots, visited = _roots(patterns), set()

    def walk(path: str, meaning: Meaning) -> Iterator[Folder]:
        """Goes down to each folder once, and stops at the other roots."""
        if (real := os.path.realpath(path)) in visited:
            return
        visited.add(real)
        folder = folder_at(path, meaning)
        if folder.format == FILES and is_thunderbird(path):
            others = [root for root in roots if not is_within(real, root)]
            for account in accounts_in(path):
                if not any(is_within(os.path.realpath(account), root) for root in others):
                    yield from walk(account, meaning)
            return
        children, has_messages = _contents(folder)
        if has_messages:
            yield folder
        for child in children:
            if os.path.realpath(child) not in roots:
                yield from walk(child, _meaning(child, meaning))

    return sorted(folder for root in sorted(roots.values()) for folder in walk(*root))


def folder_at(path: str, meaning: Meaning = PLAIN) -> Folder:
    """Just this one, without those below it."""
    folder_format = MAILDIR if is_maildir(path) else FILES if os.path.isdir(path) else MBOX
    if folder_format == FILES and meaning.kind != IGNORED:
        _refuse_dbox(path)
    return Folder(path, _name(path), folder_format, *meaning)


def folders_directly_in(path: str) -> list[Folder]:
    """This one, and any mbox files in it that are not named for some other kind of mail."""
    folder = folder_at(path)
    mboxes = [entry.path for entry in entries_of(path) if is_mbox_folder(entry)] if folder.format == FILES else []
    return [folder, *(folder_at(each) for each in mboxes if _meaning(each) == PLAIN and not kind_by_name(_name(each)))]


def may_be_inbox(folder: Folder) -> bool:
    """The top of a Maildir++ is its inbox, whatever it is called."""
    is_topmost_maildir = folder.format == MAILDIR and not is_maildir(os.path.dirname(folder.path))
    is_plain = not (folder.role or is_archive(folder.name))
    return is_inbox(folder.name) or is_spool(folder.path) or (is_topmost_maildir and is_plain)


def covers(pattern: str, path: str) -> bool:
    """Whether a path is at or below one that a path or glob names, whether or not it still exists."""
    wanted, levels = pattern.split("/"), path.split("/")
    if "**" in wanted:
        return fnmatchcase(path + "/", pattern.replace("**/", "*") + "/*")
    return is_within(path, pattern) or (len(levels) >= len(wanted) and all(map(fnmatchcase, levels, wanted)))


def check_reachable(path: str) -> None:
    """Raises if something is there, or may be, that cannot be read. To be missing is no fault here."""
    with reading(f"the folder {path}"), suppress(FileNotFoundError, NotADirectoryError):
        os.close(os.open(path, os.O_RDONLY | os.O_NONBLOCK))


def _refuse_dbox(directory: str) -> None:
    if directory.endswith("/dbox-Mails") or any(os.path.exists(f"{directory}/{sign}") for sign in _DBOX_SIGNS):
        raise BadInputError(f"cannot read {directory}: {DBOX_ADVICE}")


def _roots(patterns: Mapping[str, Sequence[str]]) -> dict[str, tuple[str, Meaning]]:
    """Each by its real path. A path that is named outranks one that a glob finds."""
    named: dict[str, tuple[str, Meaning]] = {}
    globbed: dict[str, tuple[str, Meaning]] = {}
    for kind in (GOOD, BAD, IGNORED):
        for pattern in patterns.get(kind, ()):
            top = os.path.dirname(re.split(r"[*?[]", pattern)[0])  # Above any wildcard.
            if path := _existing(pattern):
                if named.setdefault(os.path.realpath(path), (path, _meaning(path).if_named(kind)))[1].kind != kind:
                    raise UsageError(f"{path} is named as two kinds of folder. Keep one of them.")
            elif matches := _matches(pattern):
                for path in matches:
                    globbed[os.path.realpath(path)] = path, _meaning_from(top, path).if_matched(kind)
            elif kind != IGNORED:
                check_reachable(top if re.search(r"[*?]", pattern) else pattern)
                advice = "Mount it, or correct good_dirs, bad_dirs, --good or --bad."
                raise MissingInputError(f"cannot find the folder {pattern}. {advice}")
    return globbed | named


def _existing(path: str) -> str | None:
    """An editor and a file system may not agree on how an accent is encoded."""
    forms = (path, unicodedata.normalize("NFC", path), unicodedata.normalize("NFD", path))
    return next(filter(os.path.exists, forms), path if is_emptied_spool(path) else None)


def _matches(pattern: str) -> list[str]:
    """`~/Maildir/*` finds the parts of a maildir, and means the whole."""
    paths = (path for path in glob(pattern, recursive=True) if not is_metadata(path))
    return [os.path.dirname(path) if is_maildir_part(path) else os.path.normpath(path) for path in paths]


def _contents(folder: Folder) -> tuple[list[str], bool]:
    """The paths of the folders in it, and whether it is a folder of mail itself."""
    if folder.format == MBOX:
        return list(filter(os.path.isdir, [folder.path + ".sbd"])), True  # Thunderbird's subfolders.
    children, has_messages = [], folder.format == MAILDIR
    for entry in entries_of(folder.path):
        if entry.is_dir() or is_mbox_folder(entry):
            if not (folder.format == MAILDIR and entry.name in MAILDIR_PARTS):
                children.append(entry.path)
        elif not entry.name.startswith("."):
            has_messages = True
    return children, has_messages


def _meaning(path: str, above: Meaning = PLAIN) -> Meaning:
    """By its name. Only for a doubtful one, such as Bulk, is it worth looking at where the folder stands."""
    name = _name(path)
    is_doubtful = kind_by_name(name) != kind_by_name(name, at_top=False)
    return above.below(name, _name(os.path.dirname(path)), at_top=is_doubtful and _is_at_top(path))


def _meaning_from(top: str, path: str) -> Meaning:
    """By every name on the way down from a good directory."""
    return _meaning(path, _meaning_from(top, os.path.dirname(path))) if len(path) > len(top) else PLAIN


def _is_at_top(path: str) -> bool:
    """Of its account: beside the standard folders, in the likes of ~/mail, or in an inbox that holds all the rest."""
    directory, name = os.path.split(path)
    above = os.path.dirname(directory)
    if _is_beside_standard_folder(path) or above == full_path("~"):
        return True
    is_in_inbox = is_maildir(directory) and (name.startswith(".") or is_inbox(_name(directory)))
    return is_in_inbox and not (is_maildir(above) or _is_beside_standard_folder(directory))


def _is_beside_standard_folder(path: str) -> bool:
    try:
        names = {name for name in map(shown_name, os.listdir(os.path.dirname(path))) if "." not in name} - {_name(path)}
    except OSError:  # It lies above what the user named.
        return False
    return any(is_inbox(name) or kind_by_name(name) == SENT or role_by_name(name) == DISCARDS for name in names)


def _name(path: str) -> str:
    return shown_name(os.path.basename(path))
