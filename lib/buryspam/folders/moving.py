"""Moves messages between maildirs. At every moment a message is whole in at least one of them."""

import errno
import filecmp
import os
import re
import shutil
import time
from collections.abc import Collection, Mapping
from contextlib import ExitStack, suppress
from pathlib import Path
from string import ascii_lowercase

from ..disk import remove, sync
from ..errors import BadInputError
from . import GOOD, MAILDIR, MAILDIR_PARTS, Folder
from .flags import DOVECOT_KEYWORDS, dovecot_keywords
from .listing import files_of, is_maildir, is_maildir_part
from .writing import create, take_dot_lock

_KEYWORD_LOCK = "dovecot-uidlist.lock"  # Dovecot changes the keywords only while it holds this.
_STALE_LOCK = 120  # Seconds, after which Dovecot too takes a lock over.
_NO_HARD_LINK = (errno.EXDEV, errno.EPERM, errno.EOPNOTSUPP, errno.ENOSYS, errno.EMLINK)
# mbsync and OfflineIMAP keep a message's UID in its name. In another folder it is wrong, and stops the sync.
_SYNC_MARKS = re.compile(r",(?:U=\d+|FMD5=[0-9a-fA-F]+)")


class Destination:
    def __init__(self, path: str) -> None:
        """Writes nothing: the maildir is made when the first message needs it."""
        self.path = path
        present = files_of(Folder(path, "", MAILDIR, GOOD))
        self._by_unique_name = {_SYNC_MARKS.sub("", os.fsdecode(file.key)): file.path for file in present}
        self._letters = {letter for file in present for letter in _split_name(file.path)[2]}

    def receive(self, source: str) -> None:
        """Keeps the message's flags, keywords and time, and its name less any UID. A taken name is changed."""
        if not all(os.path.isdir(os.path.join(self.path, part)) for part in MAILDIR_PARTS):
            create(Folder(os.path.abspath(self.path), "", MAILDIR, GOOD))
        unique, info, letters = _split_name(source)
        letters = _translated(letters, os.path.dirname(os.path.dirname(source)) or ".", self.path, self._letters)
        self._letters.update(letters)
        directory = os.path.join(self.path, os.path.basename(os.path.dirname(source)))
        while True:
            namesake = self._by_unique_name.get(unique)
            if namesake and _is_copy(namesake, source):  # An earlier run was killed between its two steps.
                break
            if not namesake:
                target = self._by_unique_name[unique] = os.path.join(directory, unique + info + letters)
                with suppress(FileExistsError):
                    self._link_or_copy(source, target)
                    break
            first, comma, sizes = unique.partition(",")  # Dovecot reads the sizes after the comma.
            unique = f"{first}-1{comma}{sizes}"
        sync(directory)
        os.unlink(source)

    def _link_or_copy(self, source: str, target: str) -> None:
        """Unlike a rename, a link never overwrites."""
        try:
            os.link(os.path.realpath(source), target)
        except OSError as error:
            if error.errno not in _NO_HARD_LINK:
                raise
            self._copy(source, target)

    def _copy(self, source: str, target: str) -> None:
        draft = os.path.join(self.path, "tmp", f"{time.time_ns()}.P{os.getpid()}.buryspam")
        try:
            os.close(os.open(draft, os.O_WRONLY | os.O_CREAT | os.O_EXCL, 0o600))
            shutil.copy2(source, draft)
            with suppress(PermissionError):
                owner = os.stat(source)
                os.chown(draft, owner.st_uid, owner.st_gid)
            sync(draft)
            os.link(draft, target)
        finally:
            remove(draft)


def check_destination(path: str) -> None:
    """Raises unless it is a maildir, or one can be made there."""
    real = Path(path).resolve()
    if any(is_maildir_part(str(each)) for each in (real, *real.parents)):
        raise BadInputError(f"cannot move mail to {path}: it is inside a maildir's cur, new or tmp. Name a maildir.")
    if os.path.exists(path) and not (is_maildir(path) or _is_empty_directory(path)):
        raise BadInputError(f"cannot move mail to {path}: it is not a maildir. Name one, or a new directory.")


def _split_name(path: str) -> tuple[str, str, str]:
    """The unique part of a file's name, less any UID; what introduces its flags; and their letters."""
    unique, colon, info = _SYNC_MARKS.sub("", os.path.basename(path)).partition(":")
    return (unique, ":2,", info[2:]) if re.fullmatch("2,[A-Za-z]*", info) else (unique, colon + info, "")


def _is_copy(path: str, source: str) -> bool:
    """One file reached by two paths is no copy: removing it would leave nothing."""
    is_other = os.path.exists(path) and not os.path.islink(path)
    is_other = is_other and not os.path.samefile(os.path.dirname(path), os.path.dirname(source))
    return is_other and filecmp.cmp(path, source, shallow=False)


def _is_empty_directory(path: str) -> bool:
    return os.path.isdir(path) and set(os.listdir(path)) <= {"tmp"}


def _translated(letters: str, source: str, target: str, in_use: Collection[str]) -> str:
    """The flag letters that say in the target maildir what these say in the source, by Dovecot's keywords.

    `in_use` are the letters that the target's files have. A keyword for which it has no letter left is dropped.
    """
    small = set(letters).intersection(ascii_lowercase)
    if not small:
        return letters
    meanings = dovecot_keywords(source)
    wanted = [meanings[letter] for letter in sorted(small) if letter in meanings]
    unexplained = small - meanings.keys()
    known = dovecot_keywords(target)
    if not all(_letter_of(keyword, known) for keyword in wanted):
        known = _declare(wanted, target, {*in_use, *unexplained})
    kept = (set(letters) - small) | (unexplained - known.keys())
    return "".join(sorted(kept.union(_letter_of(keyword, known) for keyword in wanted)))


def _letter_of(keyword: str, known: Mapping[str, str]) -> str:
    return next((letter for letter, each in known.items() if each.lower() == keyword.lower()), "")


def _declare(keywords: list[str], maildir: str, in_use: Collection[str]) -> dict[str, str]:
    """Gives a letter to each that lacks one, and returns all the maildir's keywords."""
    with ExitStack() as held:
        while not take_dot_lock(os.path.join(maildir, _KEYWORD_LOCK), held, _STALE_LOCK):
            time.sleep(0.05)
        known = dovecot_keywords(maildir)
        free = (letter for letter in ascii_lowercase if letter not in known and letter not in in_use)
        lacking = [keyword for keyword in keywords if not _letter_of(keyword, known)]
        if added := dict(zip(free, lacking, strict=False)):
            _write_keywords(known | added, maildir)
    return known | added


def _write_keywords(keywords: Mapping[str, str], maildir: str) -> None:
    path, draft = f"{maildir}/{DOVECOT_KEYWORDS}", f"{maildir}/tmp/{DOVECOT_KEYWORDS}.P{os.getpid()}.buryspam"
    try:
        with open(draft, "w", errors="surrogateescape") as file:
            file.writelines(f"{ascii_lowercase.index(letter)} {keywords[letter]}\n" for letter in sorted(keywords))
        directory = os.stat(maildir)
        os.chmod(draft, directory.st_mode & 0o666)
        with suppress(PermissionError):
            os.chown(draft, directory.st_uid, directory.st_gid)
        with suppress(FileNotFoundError):  # Dovecot reads it again only if the second of its time has changed.
            later = max(time.time(), os.path.getmtime(path) + 1)
            os.utime(draft, (later, later))
        sync(draft)
        os.replace(draft, path)
    finally:
        remove(draft)
    sync(maildir)
