"""Finds the folders at and below the paths that the user named, and sorts them into kinds."""

import os
import unicodedata
from collections.abc import Iterator, Mapping, Sequence

from ..errors import MissingInputError, UsageError
from . import BAD, FILES, GOOD, IGNORED, MAILDIR, MBOX, Folder
from .listing import MAILDIR_PARTS, entries_of, is_maildir, is_maildir_part, is_mbox_folder, is_metadata
from .names import kind_by_name, shown_name


def find_folders(patterns: Mapping[str, Sequence[str]]) -> list[Folder]:
    """`patterns` holds the paths and globs of each kind. The most specific path decides a folder's kind."""
    roots = _roots(patterns)
    visited: set[str] = set()
    found = [folder for path, kind in sorted(roots.values()) for folder in _walk(path, kind, roots, visited)]
    return sorted(found)


def folder_at(path: str) -> Folder:
    """Just this one, without those below it."""
    folder_format = MAILDIR if is_maildir(path) else FILES if os.path.isdir(path) else MBOX
    return Folder(path, shown_name(os.path.basename(path)), folder_format, GOOD)


def folders_directly_in(path: str) -> list[Folder]:
    """This one, and any mbox files in it that are not named for some other kind of mail."""
    folder = folder_at(path)
    files = [entry for entry in entries_of(path) if is_mbox_folder(entry)] if folder.format == FILES else []
    return [folder, *(folder_at(entry.path) for entry in files if not kind_by_name(shown_name(entry.name)))]


def _roots(patterns: Mapping[str, Sequence[str]]) -> dict[str, tuple[str, str]]:
    """The path and kind of each, by its real path. A path that is named outranks one that a glob finds."""
    named: dict[str, tuple[str, str]] = {}
    globbed: dict[str, tuple[str, str]] = {}
    for kind in (GOOD, BAD, IGNORED):
        for pattern in patterns.get(kind, ()):
            if path := _existing(pattern):
                if named.setdefault(os.path.realpath(path), (path, kind))[1] != kind:
                    raise UsageError(f"{path} is named as two kinds of folder. Keep one of them.")
                continue
            for path in _matches(pattern, required=kind != IGNORED):
                by_name = kind_by_name(shown_name(os.path.basename(path))) if kind == GOOD else None
                globbed[os.path.realpath(path)] = path, by_name or kind
    return globbed | named


def _existing(path: str) -> str | None:
    """An editor and a file system may not agree on how an accent is encoded."""
    forms = (path, unicodedata.normalize("NFC", path), unicodedata.normalize("NFD", path))
    return next(filter(os.path.exists, forms), None)


def _matches(pattern: str, required: bool) -> list[str]:
    from glob import glob

    matches = [path for path in glob(pattern, recursive=True) if not is_metadata(path)]
    if required and not matches:
        raise MissingInputError(
            f"cannot find the folder {pattern}. Mount it, or correct good_dirs, bad_dirs, --good or --bad."
        )
    # `~/Maildir/*` finds the parts of a maildir, and means the whole.
    return [os.path.dirname(path) if is_maildir_part(path) else os.path.normpath(path) for path in matches]


def _walk(path: str, kind: str, roots: Mapping[str, object], visited: set[str]) -> Iterator[Folder]:
    if (real := os.path.realpath(path)) in visited:
        return
    visited.add(real)
    folder = folder_at(path)._replace(kind=kind)
    if folder.format == MBOX:
        yield folder
        if os.path.isdir(path + ".sbd"):  # Thunderbird's subfolders.
            yield from _walk_child(path + ".sbd", kind, roots, visited)
        return
    has_messages = folder.format == MAILDIR
    for entry in entries_of(path):
        if entry.is_dir():
            if not (folder.format == MAILDIR and entry.name in MAILDIR_PARTS):
                yield from _walk_child(entry.path, kind, roots, visited)
        elif is_mbox_folder(entry):
            yield from _walk_child(entry.path, kind, roots, visited)
        else:
            has_messages = has_messages or not entry.name.startswith(".")
    if has_messages:
        yield folder


def _walk_child(path: str, inherited: str, roots: Mapping[str, object], visited: set[str]) -> Iterator[Folder]:
    if os.path.realpath(path) not in roots:  # A root has a walk of its own.
        by_name = kind_by_name(shown_name(os.path.basename(path)))
        yield from _walk(path, IGNORED if inherited == IGNORED else by_name or inherited, roots, visited)
