"""Works out from the user's folders on disk where their mail arrives, and where that account keeps its spam."""

import os
import re
from collections.abc import Collection, Iterator, Sequence
from glob import glob

from ..errors import MissingInputError, SettingsError
from ..settings import Settings
from ..settings.locations import full_path, home, is_url
from . import BAD, FILES, GOOD, IGNORED, MAILDIR, MAILDIR_PARTS, MBOX, Folder, names
from .clients import client_keeping
from .finding import covers, find_folders, folder_at, may_be_inbox, usual_places
from .flags import is_server_copy
from .listing import entries_of, files_of, is_maildir, is_mbox_folder
from .spool import is_spool, spool_paths

_OUR_FORMATS = (MAILDIR, MBOX)
_FOREIGN_SYNTAX = r".*?/(?:~|\$[{\w]|%[a-z{]|maildir:|mbox:)[^/]*"  # A level as a shell or Dovecot would read it.


def likeliest_inbox(settings: Settings, formats: Collection[str] | None) -> Folder | None:
    """Nothing if it is to be ~/Maildir. It is for --init to complain of a named folder that has gone."""
    if not os.path.isdir(home()):
        raise MissingInputError(f"cannot deliver to {home()}: there is no such home directory. Name one with --home.")
    named = {GOOD: settings.good_dirs or usual_places(), BAD: settings.bad_dirs, IGNORED: settings.ignore_dirs}
    folders = find_folders({kind: list(filter(_is_there, some)) for kind, some in named.items()})
    if inboxes := [each for each in folders if each.kind == GOOD and may_be_inbox(each) and _takes_mail(each, formats)]:
        return min(inboxes, key=_unlikeliness)
    if os.path.isdir(full_path("~/Maildir/cur")):
        return None
    if spool := next(filter(os.path.isfile, spool_paths()), None):
        return folder_at(spool)
    for path in settings.good_dirs:  # It may be the inbox, on a disk that is not mounted.
        if not (is_url(path) or _is_there(path) or path == full_path("~/Maildir")):
            raise MissingInputError(f"cannot find {path}, or any other inbox. Mount it, or set inbox.")
    return None


def likeliest_junk(settings: Settings, inbox: Folder, formats: Collection[str] | None, others: Sequence[str]) -> Folder:
    """The live spam folder of the inbox's account, or else among the `others`, or else a new one."""

    def name_of(path: str) -> str:
        return "/".join(map(names.shown_name, os.path.relpath(path, top).split("/")))

    def is_for_spam(path: str) -> bool:
        is_other = path in settings.good_dirs or any(covers(each, path) for each in settings.ignore_dirs)
        is_bad = names.kind_by_name(name_of(path).replace("/", ".")) == BAD
        return not is_other and (is_bad or any(covers(each, path) for each in settings.bad_dirs))

    top, prefix = _layout(inbox)
    inside = [folder_at(path)._replace(name=name_of(path)) for path in _top_level(top) if is_for_spam(path)]
    outside = [folder_at(path) for path in others if os.path.exists(path) and not _lies_in_archive(path)]
    for folders in (inside, outside):
        live = [each._replace(kind=BAD) for each in folders if names.is_live_junk(each.name)]
        if len(live := [each for each in live if _takes_mail(each, formats)]) > 1:
            live.sort(key=lambda each: (names.is_doubtful_junk(each.name), -_last_day(each)))
        if live:
            return live[0]
    paths = (os.path.join(top, prefix + name) for name in names.new_junk_names())
    path = next(path for path in paths if not os.path.lexists(path) or (os.path.isdir(path) and not os.listdir(path)))
    return Folder(path, name_of(path), inbox.format if inbox.format in (formats or _OUR_FORMATS) else MAILDIR, BAD)


def format_to_create(path: str, other: str) -> str:
    """A maildir, unless its name, the `other` folder of the settings or its neighbours show that an mbox is meant."""
    if (foreign := re.match(_FOREIGN_SYNTAX, path)) and not os.path.exists(foreign[0]):
        raise SettingsError(f"{path} was not made, because nobody would look there. Name the folder by its plain path.")
    directory, name = os.path.split(path)
    if os.path.exists(other) or is_spool(other):
        has_mboxes = not os.path.isdir(other)
    else:
        has_mboxes = (
            directory != home() and any(map(is_mbox_folder, _entries(directory))) and not _maildirs_in(directory)
        )
    is_mbox = is_spool(path) or name.endswith("mbox") or (has_mboxes and not name.startswith((".", "Maildir")))
    return MBOX if is_mbox else MAILDIR


def _is_there(pattern: str) -> bool:
    return not is_url(pattern) and (os.path.exists(pattern) or bool(glob(pattern, recursive=True)))


def _takes_mail(folder: Folder, formats: Collection[str] | None) -> bool:
    if folder.format not in (formats or _OUR_FORMATS) or is_server_copy(folder.path):
        return False
    if not formats and client_keeping(folder.path):  # A desktop client takes no lock, and expects no other writer.
        return False
    if folder.format == FILES:  # Only an MH folder will do, where the messages are numbered.
        return all(entry.name.isdigit() or entry.name[0] == "." for entry in _entries(folder.path))
    return not folder.path.endswith(names.COMPRESSED)


def _unlikeliness(inbox: Folder) -> tuple[int, ...]:
    """Where there is both a spool and another inbox, the spool holds little but the reports of cron."""
    is_named_so = names.is_inbox(inbox.name) or is_spool(inbox.path) or inbox.name == "Maildir"
    return (
        inbox.path != full_path("~/Maildir"),
        _lies_in_archive(inbox.path),
        not (is_named_so or "." in _prefixes_in(inbox.path)),
        bool(client_keeping(inbox.path)) or os.path.exists(inbox.path + ".msf"),  # A client fetches its own mail.
        is_spool(inbox.path),
        -_last_day(inbox),
        len(inbox.path),
    )


def _lies_in_archive(path: str) -> bool:
    directory = os.path.dirname(path)
    return directory != full_path("~") and names.is_archive(names.shown_name(os.path.basename(directory)))


def _layout(inbox: Folder) -> tuple[str, str]:
    """The directory that holds the account's other folders, and the prefix of each one's file name."""
    directory, name = os.path.split(inbox.path)
    is_in_home = directory == full_path("~")
    if inbox.format == MBOX and (is_spool(inbox.path) or is_in_home):
        # Dovecot and Alpine keep the other folders in ~/mail, and mutt in ~/Mail.
        usual = map(full_path, ("~/mail", "~/Mail"))
        return max(usual, key=lambda path: (bool(_entries(path)), os.path.isdir(path))), ""
    if inbox.format != MAILDIR:
        return directory, ""
    prefixes = _prefixes_in(inbox.path)
    if names.is_inbox(names.shown_name(name)) and not is_in_home and prefixes <= {""}:
        return directory, "." if name.startswith(".") else ""
    return inbox.path, "." if "." in prefixes else max(prefixes, default=".")


def _prefixes_in(maildir: str) -> set[str]:
    """Those of its subfolders: a dot in Maildir++, `.INBOX.` under some servers, or none."""
    subfolders = set(_maildirs_in(maildir)).difference(MAILDIR_PARTS)
    return {match[0] for name in subfolders if (match := re.match(r"(?:\.(?:INBOX\.)?)?", name))}


def _top_level(top: str) -> Iterator[str]:
    """The paths of an account's topmost folders. To be below INBOX or [Gmail] counts as that."""
    for entry in _entries(top):
        entries = [entry] if names.levels(names.shown_name(entry.name)) else _entries(entry.path)
        yield from (each.path for each in entries if not each.name.endswith(".sbd"))


def _last_day(folder: Folder) -> int:
    """The day on which mail was last put in it, counted from 1970; or 0 if it is empty."""
    return max((file.modified for file in files_of(folder) if file.size), default=0) // (86_400 * 10**9)


def _maildirs_in(directory: str) -> list[str]:
    return [entry.name for entry in _entries(directory) if is_maildir(entry.path)]


def _entries(directory: str) -> list[os.DirEntry[str]]:
    return entries_of(directory) if os.path.isdir(directory) else []
