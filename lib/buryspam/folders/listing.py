"""Lists the files of a folder that may hold mail."""

import os
import re
from collections.abc import Iterator
from contextlib import suppress

from ..errors import MissingInputError, cause, reading
from . import MAILDIR, MAILDIR_PARTS, MBOX, Folder, MailFile
from .flags import check_index, dovecot_keywords, flags_in_keywords, flags_in_name, in_order, maildir_marks, mh_marks
from .names import COMPRESSION_SUFFIX, is_inbox, kind_by_name, shown_name
from .reading import starts_like_mbox
from .spool import is_emptied_spool

_METADATA = re.compile(
    r"""dovecot(?:\.|-uid|-keywords|-acl|-attr|-virtual).* | courier(?:imap|pop3)[a-z]+ | maildirsize | maildirfolder
      | [,\#]\d+ | \d+~ | lost\+found | \.(?:imap|notmuch|git|mh_sequences|uidvalidity|mbsyncstate|DS_Store)
      | .*\.(?:msf|lock|dat|mozmsgs|ibex\.index|ibex\.index\.data|cmeta|ev-summary)
      | (?:filter|junk)log\.html | nstmp(?:-\d+)?""",
    re.VERBOSE,
)
_ONE_MESSAGE = re.compile(r"(?i)\.(?:eml|msg)" + COMPRESSION_SUFFIX)
# MH numbers its messages, and so do collections of mail: 17, 00017.a3f9, inmail.17, msg17.txt.
_NUMBERED = re.compile(r"(?:\d+|\d{5,}\D.*|.*\.\d+|.*\d\.txt)" + COMPRESSION_SUFFIX)


def is_within(path: str, directory: str) -> bool:
    return (path + "/").startswith(directory.rstrip("/") + "/")


def is_maildir(path: str) -> bool:
    """Archivers drop empty directories, so one part is enough, unless it stands among other folders."""
    has_cur, has_new = (os.path.isdir(os.path.join(path, part)) for part in ("cur", "new"))
    if has_cur or not has_new:
        return has_cur
    return all(entry.name in MAILDIR_PARTS or entry.name[0] == "." for entry in entries_of(path))


def is_maildir_part(path: str) -> bool:
    directory, name = os.path.split(os.path.abspath(path))
    return name in MAILDIR_PARTS and is_maildir(directory)


def is_metadata(path: str) -> bool:
    """A Maildir++ folder may well be called `.git` or `.notmuch`."""
    return bool(_METADATA.fullmatch(os.path.basename(path))) and not os.path.isdir(os.path.join(path, "cur"))


def entries_of(directory: str) -> list[os.DirEntry[str]]:
    """In order of name, and without what mail programs keep for themselves."""
    return sorted((entry for entry in _scan(directory) if not is_metadata(entry.path)), key=lambda entry: entry.name)


def is_mbox_folder(entry: os.DirEntry[str]) -> bool:
    """Whether a file is a folder with a name of its own, and not one of the messages of its directory."""
    if entry.name.startswith(".") or _ONE_MESSAGE.search(entry.name) or not entry.is_file():
        return False
    if ".mbox" in entry.name:
        return True
    if entry.name.isdigit():
        return False
    name = shown_name(entry.name)
    is_known = bool(kind_by_name(name)) or is_inbox(name) or os.path.exists(entry.path + ".msf")
    if _NUMBERED.match(entry.name):  # Old mail is often kept as spam.2019 or Trash.1.gz.
        return is_known and starts_like_mbox(entry.path)
    return is_known or starts_like_mbox(entry.path)


def files_of(folder: Folder) -> list[MailFile]:
    """In order of key."""
    try:
        if folder.format == MBOX:
            return [] if is_emptied_spool(folder.path) else [_file_itself(folder.path)]
        found: dict[bytes, MailFile] = {}
        for file in _maildir_files(folder.path) if folder.format == MAILDIR else _loose_files(folder.path):
            while found.setdefault(file.key, file) is not file:
                file = file._replace(key=file.key + b"+")
    except OSError as error:
        raise MissingInputError(f"cannot read {error.filename or folder.path}: {cause(error)}") from error
    return [found[key] for key in sorted(found)]


def change_mark(maildir: Folder) -> list[int]:
    """It differs once the maildir has gained, lost or renamed a file, and costs only a few calls."""
    return [os.stat(part).st_ctime_ns for name in ("new", "cur") if os.path.isdir(part := f"{maildir.path}/{name}")]


def _file_itself(path: str) -> MailFile:
    status, part = os.stat(path), os.path.basename(os.path.dirname(path))
    if part in ("cur", "new"):
        return MailFile(path, b"", status.st_size, status.st_mtime_ns, True, flags_in_name(path, part == "new", {}))
    modified, single = status.st_mtime_ns, bool(_ONE_MESSAGE.search(path))
    if status.st_size and not single:
        check_index(path)
    with suppress(FileNotFoundError):  # A change of Thunderbird's marks is a change of the file.
        modified = max(modified, os.stat(path + ".msf").st_mtime_ns)
    return MailFile(path, b"", status.st_size, modified, single)


def _maildir_files(path: str) -> Iterator[MailFile]:
    keywords = {letter: flags_in_keywords([name]) for letter, name in dovecot_keywords(path).items()}
    marks = maildir_marks(path)
    # In this order, a message that moves from one to the other is seen at least once.
    for part in ("new", "cur"):
        for entry in _scan(directory) if os.path.lexists(directory := os.path.join(path, part)) else ():
            if entry.name[0] != "." and entry.is_file():
                key = entry.name.partition(":")[0]
                flags = flags_in_name(entry.name, part == "new", keywords)
                yield from _described(entry, key, True, in_order(flags + marks[key]) if key in marks else flags)


def _loose_files(path: str) -> Iterator[MailFile]:
    is_mh, marks_of = os.path.isfile(os.path.join(path, ".mh_sequences")), mh_marks(path)
    for entry in entries_of(path):
        if entry.name[0] != "." and entry.is_file() and not is_mbox_folder(entry):
            flags = marks_of(entry.name) if is_mh else flags_in_name(entry.name, False, {})
            yield from _described(entry, entry.name, is_mh or bool(_ONE_MESSAGE.search(entry.name)), flags)


def _described(entry: os.DirEntry[str], key: str, single: bool, flags: str) -> list[MailFile]:
    try:
        status = entry.stat()
    except FileNotFoundError:  # A mail reader has just moved it.
        return []
    return [MailFile(entry.path, os.fsencode(key), status.st_size, status.st_mtime_ns, single, flags)]


def _scan(directory: str) -> list[os.DirEntry[str]]:
    """A link that leads nowhere, or in a circle, is no mail."""
    with reading(f"the folder {directory}"):
        return [entry for entry in os.scandir(directory) if not entry.is_symlink() or os.path.exists(entry.path)]
