"""Which folder new mail goes to, and which new spam: the one rule of --deliver, --setup and --status.

Either may be yet to create. What searches the folders is imported only when it must, as most deliveries need none.
"""

import os
import re
from collections.abc import Collection, Iterator
from itertools import chain, count

from ..errors import MissingInputError, SettingsError
from ..settings import Settings
from ..settings.values import full_path, home, is_url
from . import BAD, FILES, GOOD, IGNORED, MAILDIR, MAILDIR_PARTS, MBOX, Folder
from .spool import is_spool, spool_paths

_OUR_FORMATS = (MAILDIR, MBOX)
_FOREIGN_SYNTAX = r".*?/(?:~|\$[{\w]|%[a-z{]|maildir:|mbox:)[^/]*"  # A level as a shell or Dovecot would read it.


def inbox_of(settings: Settings, formats: Collection[str] | None = None) -> Folder:
    """The one in the settings; or ~/Maildir; or the likeliest of the user's folders; or the spool.

    `formats` are those of the user's own agent, if that and not --deliver is to file the mail.
    """
    if settings.inbox:
        return _named_folder(settings.inbox, GOOD, settings.spam_folder)
    maildir = Folder(full_path("~/Maildir"), "Maildir", MAILDIR, GOOD)
    has_maildir = os.path.isdir(os.path.join(maildir.path, "cur"))
    if has_maildir and maildir.path in (settings.good_dirs or [maildir.path]):
        return maildir
    inboxes = [each for each in _folders(settings) if may_be_inbox(each) and _takes_mail(each, formats)]
    spools = [_named_folder(path, GOOD, "") for path in spool_paths() if os.path.isfile(path) and not has_maildir]
    gone = [path for path in settings.good_dirs if not (is_url(path) or _is_there(path) or path == maildir.path)]
    if gone and not (inboxes or spools or has_maildir):  # It may be the inbox, on a disk that is not mounted.
        raise MissingInputError(f"cannot find {gone[0]}, or any other inbox. Mount it, or set inbox.")
    return min(inboxes, key=_unlikeliness, default=[*spools, maildir][0])


def spam_folder_of(
    settings: Settings, inbox: Folder, formats: Collection[str] | None = None, *, in_account: bool = False
) -> Folder:
    """The one in the settings; or the live one beside the inbox; or one in bad_dirs; or a new one beside the inbox.

    Sieve can reach only folders `in_account`, by the name that the folder is given here.
    """
    if settings.spam_folder and not in_account:
        return _named_folder(settings.spam_folder, BAD, inbox.path)
    from .finding import covers, folder_at
    from .names import is_archive, is_doubtful_junk, is_live_junk, kind_by_name, shown_name

    def is_for_spam(path: str) -> bool:
        is_other = path in settings.good_dirs or any(covers(each, path) for each in settings.ignore_dirs)
        is_bad = kind_by_name(name_of(path).replace("/", ".")) == BAD
        return not is_other and (is_bad or any(covers(each, path) for each in settings.bad_dirs))

    def name_of(path: str) -> str:
        return "/".join(map(shown_name, os.path.relpath(path, top).split("/")))

    top, prefix = _layout(inbox)
    inside = [folder_at(path)._replace(name=name_of(path)) for path in _top_level(top) if is_for_spam(path)]
    named = [] if in_account else filter(os.path.exists, settings.bad_dirs)
    outside = [folder_at(path) for path in named if not is_archive(os.path.basename(os.path.dirname(path)))]
    for folders in (inside, outside):
        if live := [each for each in folders if is_live_junk(each.name) and _takes_mail(each, formats)]:
            # Between equals, the one that spam last went to.
            ranked = ((is_doubtful_junk(each.name), -_last_day(each) if live[1:] else 0, each) for each in live)
            return min(ranked)[2]._replace(kind=BAD)
    paths = (os.path.join(top, prefix + name) for name in new_junk_names())
    path = next(path for path in paths if not os.path.lexists(path) or (os.path.isdir(path) and not os.listdir(path)))
    return Folder(path, name_of(path), inbox.format if inbox.format in (formats or _OUR_FORMATS) else MAILDIR, BAD)


def new_junk_names() -> Iterator[str]:
    """To be tried in turn: the user may keep other mail under the first."""
    return chain(("Junk", "Spam"), (f"Junk-{number}" for number in count(2)))


def may_be_inbox(folder: Folder) -> bool:
    """The top of a Maildir++ is its inbox, whatever it is called."""
    from .listing import is_maildir
    from .names import is_archive, is_inbox

    if is_inbox(folder.name) or is_spool(folder.path):
        return True
    is_below_another = is_maildir(os.path.dirname(folder.path))
    return folder.format == MAILDIR and not is_below_another and not folder.role and not is_archive(folder.name)


def _named_folder(path: str, kind: str, other: str) -> Folder:
    """One that does not exist is to be a maildir, unless its name or its neighbours show that mboxes are meant."""
    name = os.path.basename(path)
    if (foreign := re.match(_FOREIGN_SYNTAX, path)) and not os.path.exists(foreign[0]):
        raise SettingsError(f"{path} was not made, because nobody would look there. Name the folder by its plain path.")
    if os.path.exists(path):
        is_mbox = not os.path.isdir(path)
    else:
        has_model = os.path.isfile(other) or is_spool(other) or (not os.path.exists(other) and _is_among_mboxes(path))
        is_mbox = is_spool(path) or name.endswith("mbox") or (has_model and not name.startswith((".", "Maildir")))
    return Folder(path, name, MBOX if is_mbox else MAILDIR, kind)


def _is_among_mboxes(path: str) -> bool:
    from .listing import is_mbox_folder

    directory = os.path.dirname(path)
    return directory != home() and any(map(is_mbox_folder, _entries(directory))) and not _maildirs_in(directory)


def _folders(settings: Settings) -> list[Folder]:
    """The good ones on this machine. It is for --init to complain of a named folder that has gone."""
    from .finding import find_folders, usual_places

    if not os.path.isdir(home()):
        raise MissingInputError(f"cannot deliver to {home()}: there is no such home directory. Name one with --home.")
    named = {GOOD: settings.good_dirs or usual_places(), BAD: settings.bad_dirs, IGNORED: settings.ignore_dirs}
    present = {kind: list(filter(_is_there, some)) for kind, some in named.items()}
    return [folder for folder in find_folders(present) if folder.kind == GOOD]


def _is_there(pattern: str) -> bool:
    from glob import glob

    return not is_url(pattern) and (os.path.exists(pattern) or bool(glob(pattern, recursive=True)))


def _takes_mail(folder: Folder, formats: Collection[str] | None) -> bool:
    from .clients import client_keeping
    from .flags import is_server_copy
    from .names import COMPRESSED

    if folder.format not in (formats or _OUR_FORMATS) or is_server_copy(folder.path):
        return False
    if not formats and client_keeping(folder.path):  # A desktop client takes no lock, and expects no other writer.
        return False
    if folder.format == FILES:  # Only an MH folder will do, where the messages are numbered.
        return all(entry.name.isdigit() or entry.name[0] == "." for entry in _entries(folder.path))
    return not folder.path.endswith(COMPRESSED)


def _unlikeliness(folder: Folder) -> tuple[int, ...]:
    """Where there is both a spool and another inbox, the spool holds little but the reports of cron."""
    from .clients import client_keeping
    from .names import is_archive, is_inbox, shown_name

    directory = os.path.dirname(folder.path)
    is_plainly_one = is_inbox(folder.name) or is_spool(folder.path) or folder.name == "Maildir"
    return (
        folder.path != full_path("~/Maildir"),
        is_archive(shown_name(os.path.basename(directory))) and directory != full_path("~"),
        not (is_plainly_one or "." in _prefixes_in(folder.path)),
        bool(client_keeping(folder.path)) or os.path.exists(folder.path + ".msf"),  # A client fetches its own mail.
        is_spool(folder.path),
        -_last_day(folder),
        len(folder.path),
    )


def _layout(inbox: Folder) -> tuple[str, str]:
    """The directory that holds the account's other folders, and the prefix of each one's file name."""
    from .names import is_inbox, shown_name

    directory, name = os.path.split(inbox.path)
    is_in_home = directory == full_path("~")
    if inbox.format == MBOX and (is_spool(inbox.path) or is_in_home):
        # Dovecot and Alpine keep the other folders in ~/mail, and mutt in ~/Mail.
        usual = map(full_path, ("~/mail", "~/Mail"))
        return max(usual, key=lambda path: (bool(_entries(path)), os.path.isdir(path))), ""
    if inbox.format != MAILDIR:
        return directory, ""
    prefixes = _prefixes_in(inbox.path)
    if is_inbox(shown_name(name)) and not is_in_home and prefixes <= {""}:
        return directory, "." if name.startswith(".") else ""
    return inbox.path, "." if "." in prefixes else max(prefixes, default=".")


def _prefixes_in(maildir: str) -> set[str]:
    """Those of its subfolders: a dot in Maildir++, `.INBOX.` under some servers, or none."""
    names = set(_maildirs_in(maildir)).difference(MAILDIR_PARTS)
    return {match[0] for name in names if (match := re.match(r"(?:\.(?:INBOX\.)?)?", name))}


def _top_level(top: str) -> Iterator[str]:
    """The paths of an account's topmost folders. To be below INBOX or [Gmail] counts as that."""
    from .names import levels, shown_name

    for entry in _entries(top):
        entries = [entry] if levels(shown_name(entry.name)) else _entries(entry.path)
        yield from (each.path for each in entries if not each.name.endswith(".sbd"))


def _last_day(folder: Folder) -> int:
    """The day on which mail was last put in it, counted from 1970; or 0 if it is empty."""
    from .listing import files_of

    return max((file.modified for file in files_of(folder) if file.size), default=0) // (86_400 * 10**9)


def _maildirs_in(directory: str) -> list[str]:
    from .listing import is_maildir

    return [entry.name for entry in _entries(directory) if is_maildir(entry.path)]


def _entries(directory: str) -> list[os.DirEntry[str]]:
    from .listing import entries_of

    return entries_of(directory) if os.path.isdir(directory) else []
