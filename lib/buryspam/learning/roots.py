"""Decides which folders to learn from."""

import os
from collections.abc import Callable, Mapping, Sequence
from functools import cache
from glob import glob

from ..errors import MissingInputError, cause
from ..folders import BAD, GOOD, IGNORED, IMAP, LABELS, MAILDIR, MBOX, Folder
from ..folders.finding import check_reachable, covers, folder_at, usual_places
from ..folders.names import is_inbox, kind_by_name
from ..folders.reading import is_mbox_or_empty
from ..folders.stores import Stores
from ..settings import Settings
from ..settings.locations import is_url
from ..store.cache import CachedFolder
from ..store.paths import real_location
from ..store.records import BOTH, Record
from ..store.userdata import SPAM_TO, UserData

Roots = dict[str, tuple[str, ...]]  # The paths and globs of each kind.
_DELETED = "deleted"  # Those for spam that have gone since they were first named. Some readers delete an empty mbox.


def choose_roots(settings: Settings, user: UserData) -> Roots:
    """What the settings leave unsaid comes from the last --init, or else from the usual places."""
    last = last_roots(settings, user)
    good = settings.good_dirs or last[GOOD] or usual_places()
    is_inbox_left_out = os.path.exists(settings.inbox) and not any(covers(each, settings.inbox) for each in good)
    if is_inbox_left_out and not settings.good_dirs:
        good += (settings.inbox,)
    bad = settings.bad_dirs or (() if settings.good_dirs else last[BAD])
    deleted = tuple(each for each in bad if each in last[BAD] and _is_deleted(each))
    return last | {GOOD: good, BAD: bad, _DELETED: deleted}


def last_roots(settings: Settings, user: UserData | None) -> Roots:
    roots = {kind: user.roots(kind) if user else () for kind in (GOOD, BAD, SPAM_TO)}
    spam_to = (settings.spam_folder,) if settings.spam_folder else ()
    return roots | {SPAM_TO: roots[SPAM_TO] + spam_to, IGNORED: settings.ignore_dirs}


def local_roots(roots: Roots) -> Roots:
    return {kind: tuple(each for each in some if not is_url(each)) for kind, some in roots.items()}


def folders_under(roots: Roots, stores: Stores) -> list[Folder]:
    if not roots[GOOD] and not roots[BAD]:
        return []
    deleted = roots.get(_DELETED, ())
    present = {kind: [each for each in roots[kind] if each not in deleted] for kind in (GOOD, BAD, IGNORED)}
    return _with_spam_folders(stores.find(present), roots)


def named_by(roots: Roots, folders: Sequence[CachedFolder]) -> Callable[[Record], bool]:
    """Whether a record's folder is still taken for what it was. A deleted one is, if the settings would find it."""
    present = {real_location(folder.path): folder for folder in folders}

    def is_below(location: str, *kinds: str) -> bool:
        tops = [real_location(root).rstrip("/") for kind in kinds for root in roots[kind]]
        return any(covers(top + ending, location) for top in tops for ending in ("", ".sbd"))

    @cache
    def is_named(location: str, among: str) -> bool:
        if not (folder := present.get(location)):
            return is_below(location, GOOD, BAD, SPAM_TO) and not is_below(location, IGNORED)
        labels_each_message = any(each.kind for each in folder.places)
        return folder.kind in LABELS and (among in (LABELS[folder.kind], BOTH) or labels_each_message)

    return lambda record: is_named(record.folder, record.among)


def may_turn_to_spam(folder: Folder | CachedFolder, roots: Roots) -> bool:
    """Whether it is good only for want of a telling name: it is no inbox, and the user has not named it."""
    is_plain = (folder.kind, folder.role) == (GOOD, "") and not is_inbox(folder.name)
    return is_plain and real_location(folder.path) not in map(real_location, roots[GOOD])


def _with_spam_folders(folders: list[Folder], roots: Roots) -> list[Folder]:
    """One that we file spam into is a spam folder, whatever it is called."""
    ours, found = {real_location(path): path for path in roots.get(SPAM_TO, ())}, []
    for folder in folders:
        is_ours = ours.pop(real_location(folder.path), None) and may_turn_to_spam(folder, roots)
        found.append(folder._replace(kind=BAD) if is_ours else folder)
    # Those that lie elsewhere count too, unless the user has said which the spam folders are.
    for folder in map(folder_at, filter(os.path.exists, () if roots[BAD] else ours.values())):
        if kind_by_name(folder.name) in (None, BAD) and not any(covers(each, folder.path) for each in roots[IGNORED]):
            found.append(folder._replace(kind=BAD))
    return found


def check_none_vanished(roots: Roots, folders: list[Folder], cached: Mapping[str, CachedFolder]) -> None:
    """What cannot be read must not pass for deleted mail. A lost mount leaves an empty directory or a dead link."""
    found = {folder.path for folder in folders}
    for path, folder in cached.items():
        if not folder.places or folder.format == IMAP or folder.kind == IGNORED:
            continue
        covering = [root for root in roots[GOOD] + roots[BAD] if covers(root, path)]
        if not covering or any(covers(root, path) for root in roots[IGNORED] + roots.get(_DELETED, ())):
            continue
        if folder.format == MBOX and os.path.isfile(path):
            _check_still_mbox(folder)
        if path in found:
            continue
        check_reachable(path)
        is_bare = any(not any(covers(root, each) for each in found) for root in covering)
        if is_bare or _is_cut_off(path) or (folder.format == MAILDIR and _is_empty(path)):
            raise MissingInputError(
                f"the folder {path} has vanished or is empty. Mount it, or if its mail is gone, stop naming it."
            )


def _check_still_mbox(folder: CachedFolder) -> None:
    """With its start damaged, it would be passed over as a file that is not mail. A file of one message may be none."""
    try:
        if is_mbox_or_empty(folder.path) or len(folder.places) == 1:
            return
        why = 'it no longer starts with a "From " line'
    except OSError as error:
        why = cause(error)
    raise MissingInputError(f"cannot read the folder {folder.path}: {why}. Mend it, or add it to ignore_dirs.")


def _is_deleted(root: str) -> bool:
    """A lost mount would have taken its neighbours with it."""
    parent = os.path.dirname(root)
    return not (is_url(root) or os.path.lexists(root) or glob(root)) and os.path.isdir(parent) and not _is_empty(parent)


def _is_cut_off(path: str) -> bool:
    while not os.path.lexists(path):
        path = os.path.dirname(path)
    return not os.path.exists(path)


def _is_empty(path: str) -> bool:
    return os.path.isdir(path) and not os.listdir(path)
