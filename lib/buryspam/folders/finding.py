"""Finds the folders at and below the paths that the user named, and sorts them into kinds."""

import os
import re
import unicodedata
from collections.abc import Iterator, Mapping, Sequence
from fnmatch import fnmatchcase

from ..errors import BadInputError, MissingInputError, UsageError, cause
from ..settings.values import full_path
from . import ALL_MAIL, BAD, DISCARDS, FILES, GOOD, IGNORED, MAILDIR, MAILDIR_PARTS, MBOX, SENT, Folder
from .clients import accounts_in, client_places, is_thunderbird
from .compression import DBOX_ADVICE
from .listing import entries_of, is_maildir, is_maildir_part, is_mbox_folder, is_metadata, is_within
from .names import is_gmail, is_inbox, kind_by_name, role_by_name, shown_name
from .spool import is_emptied_spool, spool_paths

_USUAL_DIRECTORIES = ("~/Maildir", "~/Mail", "~/mail")
SEARCHED = f"{', '.join(_USUAL_DIRECTORIES)}, the folders of Thunderbird, Evolution and KMail, or the system's spool"
# Only Dovecot's indexes say which mail is where in sdbox and mdbox.
_DBOX_SIGNS = ("dbox-Mails", "mailboxes/INBOX/dbox-Mails", "storage/dovecot.map.index.log", "dovecot.map.index.log")

_Root = tuple[str, str, str]  # A path, its kind and its role.


def usual_places() -> tuple[str, ...]:
    """Where mail is kept if the user has not said. Each is wide, so that new accounts fall within it."""
    places: list[str] = []
    spools = [path for path in spool_paths() if os.path.isfile(path) or os.path.isdir(path)]
    for path in (*filter(os.path.isdir, map(full_path, _USUAL_DIRECTORIES)), *client_places(), *spools):
        if not any(is_within(path, place) or os.path.samefile(path, place) for place in places):
            places.append(path)
    for path in () if places else ("~/mdbox", "~/sdbox", "~/dbox"):
        refuse_dbox(full_path(path))
    return tuple(places)


def find_folders(patterns: Mapping[str, Sequence[str]]) -> list[Folder]:
    """`patterns` holds the paths and globs of each kind. The most specific path decides a folder's kind."""
    roots = _roots(patterns)
    walk = _Walk(roots)
    return sorted(folder for root in sorted(roots.values()) for folder in walk.folders(*root, root=root[0]))


def folder_at(path: str) -> Folder:
    """Just this one, without those below it."""
    refuse_dbox(path)
    return _folder_at(path)


def folders_directly_in(path: str) -> list[Folder]:
    """This one, and any mbox files in it that are not named for some other kind of mail."""
    folder = folder_at(path)
    files = [entry for entry in entries_of(path) if is_mbox_folder(entry)] if folder.format == FILES else []
    return [
        folder,
        *(
            folder_at(file.path)
            for file in files
            if not (_kind_at(file.path, path) or role_by_name(_name_at(file.path)))
        ),
    ]


def covers(pattern: str, path: str) -> bool:
    """Whether a path is at or below one that a path or glob names, whether or not it still exists."""
    wanted, levels = pattern.split("/"), path.split("/")
    if "**" in wanted:
        return fnmatchcase(path + "/", pattern.replace("**/", "*") + "/*")
    return is_within(path, pattern) or (len(levels) >= len(wanted) and all(map(fnmatchcase, levels, wanted)))


def check_reachable(path: str) -> None:
    """Raises if something is there, or may be, that cannot be read. To be missing is no fault here."""
    try:
        os.close(os.open(path, os.O_RDONLY | os.O_NONBLOCK))
    except (FileNotFoundError, NotADirectoryError):
        pass
    except OSError as error:
        raise MissingInputError(f"cannot read the folder {path}: {cause(error)}") from error


def refuse_dbox(directory: str) -> None:
    if directory.endswith("/dbox-Mails") or any(os.path.exists(f"{directory}/{sign}") for sign in _DBOX_SIGNS):
        raise BadInputError(f"cannot read {directory}: {DBOX_ADVICE}")


def _folder_at(path: str) -> Folder:
    folder_format = MAILDIR if is_maildir(path) else FILES if os.path.isdir(path) else MBOX
    return Folder(path, shown_name(os.path.basename(path)), folder_format, GOOD)


def _roots(patterns: Mapping[str, Sequence[str]]) -> dict[str, _Root]:
    """Each by its real path. A path that is named outranks one that a glob finds."""
    named: dict[str, _Root] = {}
    globbed: dict[str, _Root] = {}
    for kind in (GOOD, BAD, IGNORED):
        for pattern in patterns.get(kind, ()):
            if path := _existing(pattern):
                role = _role(path, kind) if kind == GOOD else ""
                if named.setdefault(os.path.realpath(path), (path, kind, role))[1] != kind:
                    raise UsageError(f"{path} is named as two kinds of folder. Keep one of them.")
                continue
            for path in _matches(pattern, required=kind != IGNORED):
                meaning = _meaning(path, GOOD, "", _before_wildcards(pattern)) if kind == GOOD else (kind, "")
                globbed[os.path.realpath(path)] = path, *meaning
    return globbed | named


def _existing(path: str) -> str | None:
    """An editor and a file system may not agree on how an accent is encoded."""
    forms = (path, unicodedata.normalize("NFC", path), unicodedata.normalize("NFD", path))
    return next(filter(os.path.exists, forms), path if is_emptied_spool(path) else None)


def _before_wildcards(pattern: str) -> str:
    return os.path.dirname(re.split(r"[*?]", pattern)[0])


def _matches(pattern: str, required: bool) -> list[str]:
    from glob import glob

    matches = [path for path in glob(pattern, recursive=True) if not is_metadata(path)]
    if required and not matches:
        check_reachable(_before_wildcards(pattern) if re.search(r"[*?]", pattern) else pattern)
        raise MissingInputError(
            f"cannot find the folder {pattern}. Mount it, or correct good_dirs, bad_dirs, --good or --bad."
        )
    # `~/Maildir/*` finds the parts of a maildir, and means the whole.
    return [os.path.dirname(path) if is_maildir_part(path) else os.path.normpath(path) for path in matches]


class _Walk:
    """Goes down from each root once, stopping at the other roots."""

    def __init__(self, roots: Mapping[str, object]) -> None:
        self._roots = roots
        self._visited: set[str] = set()

    def folders(self, path: str, kind: str, role: str, root: str) -> Iterator[Folder]:
        if (real := os.path.realpath(path)) in self._visited:
            return
        self._visited.add(real)
        folder = _folder_at(path)._replace(kind=kind, role=role)
        if folder.format == FILES and kind != IGNORED:
            refuse_dbox(path)
        if folder.format == FILES and is_thunderbird(path):
            for account in accounts_in(path):
                if not self._has_root_between(path, account):
                    yield from self.folders(account, kind, role, account)
            return
        children, has_messages = _contents(folder)
        if has_messages:
            yield folder
        for child in children:
            if os.path.realpath(child) not in self._roots:
                yield from self.folders(child, *_meaning(child, kind, role, root), root)

    def _has_root_between(self, top: str, path: str) -> bool:
        top, path = os.path.realpath(top), os.path.realpath(path)
        return any(is_within(path, root) and not is_within(top, root) for root in self._roots)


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


def _meaning(path: str, kind_above: str, role_above: str, root: str) -> tuple[str, str]:
    """The kind and the role of a folder that the user has not named."""
    if kind_above == IGNORED:
        return kind_above, role_above
    kind = _kind_at(path, root) or kind_above
    return kind, _role(path, kind)


def _role(path: str, kind: str) -> str:
    role = role_by_name(_name_at(path))
    return role if (kind, role) in ((GOOD, ALL_MAIL), (IGNORED, DISCARDS)) else ""


def _kind_at(path: str, root: str) -> str | None:
    """What the name says of a folder that was found below `root`."""
    name = _name_at(path)
    kind, nested_kind = kind_by_name(name), kind_by_name(name, at_top=False)
    return kind if kind == nested_kind or _is_at_top(path, root) else nested_kind


def _name_at(path: str) -> str:
    above, name = _name(os.path.dirname(path)), _name(path)
    return f"[Gmail].{name}" if is_gmail(above) else name


def _is_at_top(path: str, root: str) -> bool:
    """One root may hold several accounts. Each shows itself by its standard folders, or by being a Maildir++."""
    parent = os.path.dirname(path)
    if any(map(_is_standard, _names_in(parent))):
        return True
    if is_inbox(_name(parent)):  # Some servers keep every folder below the inbox, and then none stands beside it.
        return not any(_is_standard(name) and not is_inbox(name) for name in _names_in(os.path.dirname(parent)))
    is_maildir_plus = os.path.basename(path).startswith(".") and is_maildir(parent)
    return (parent == root or is_maildir_plus) and not _is_subfolder(parent)


def _is_standard(name: str) -> bool:
    return is_inbox(name) or ("." not in name and (kind_by_name(name) == SENT or role_by_name(name) == DISCARDS))


def _is_subfolder(directory: str) -> bool:
    above = os.path.dirname(directory)
    if above == full_path("~"):
        return False
    return directory.endswith(".sbd") or is_maildir(above) or any(map(is_inbox, _names_in(above)))


def _names_in(directory: str) -> list[str]:
    try:
        return list(map(shown_name, os.listdir(directory)))
    except OSError:  # It lies above what the user named.
        return []


def _name(path: str) -> str:
    return shown_name(os.path.basename(path))
