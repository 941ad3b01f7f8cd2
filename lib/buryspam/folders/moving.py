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

from ..disk import sync
from ..errors import BadInputError
from . import GOOD, MAILDIR, Folder
from .flags import DOVECOT_KEYWORDS, dovecot_keywords
from .listing import files_of, is_maildir, is_maildir_part
from .writing import create_if_missing, drafted, take_dot_lock

_KEYWORD_LOCK = "dovecot-uidlist.lock"  # Dovecot changes the keywords only while it holds this.
_STALE_LOCK = 120  # Seconds, after which Dovecot too takes a lock over.
_NO_HARD_LINK = (errno.EXDEV, errno.EPERM, errno.EOPNOTSUPP, errno.ENOSYS, errno.EMLINK)
# mbsync and OfflineIMAP keep a message's UID in its name. In another folder it is wrong, and stops the sync.
_SYNC_MARKS = re.compile(r",(?:U=\d+|FMD5=[0-9a-fA-F]+)")


class Destination:
    def __init__(self, path: str) -> None:
        """Writes nothing: the maildir is made when the first message needs it."""
        self._path = os.path.abspath(path)
        self._folder = Folder(self._path, "", MAILDIR, GOOD)
        self._by_unique_name = {_split_name(file.path)[0]: file.path for file in files_of(self._folder)}
        self._letters = {letter for path in self._by_unique_name.values() for letter in _split_name(path)[2]}

    def receive(self, source: str) -> None:
        """Keeps the message's flags, keywords and time, and its name less any UID. A taken name is changed."""
        create_if_missing(self._folder)
        maildir, part = os.path.split(os.path.dirname(os.path.abspath(source)))
        unique, info, letters = _split_name(source)
        self._letters.update(letters := self._translated(letters, maildir))
        # A copy is there if an earlier run was killed between its two steps.
        while (target := self._by_unique_name.get(unique)) and not _is_copy(target, source):
            first, comma, sizes = unique.partition(",")  # Dovecot reads the sizes after the comma.
            unique = f"{first}-1{comma}{sizes}"
        if not target:
            self._link_or_copy(source, target := os.path.join(self._path, part, unique + info + letters))
            self._by_unique_name[unique] = target
        sync(os.path.dirname(target))
        os.unlink(source)

    def _link_or_copy(self, source: str, target: str) -> None:
        """Unlike a rename, a link never overwrites."""
        try:
            os.link(os.path.realpath(source), target)
        except OSError as error:
            if error.errno not in _NO_HARD_LINK:
                raise
            with open(source, "rb") as original, drafted(self._path, original) as draft:
                shutil.copystat(source, draft)
                _hand_over(draft, os.stat(source))
                os.link(draft, target)

    def _translated(self, letters: str, source: str) -> str:
        """The flag letters that say here what these say in the source maildir, by Dovecot's keywords."""
        if not (small := set(letters).intersection(ascii_lowercase)):
            return letters
        meanings = dovecot_keywords(source)
        wanted = {meanings[letter].lower(): meanings[letter] for letter in sorted(small & meanings.keys())}
        unexplained = small - meanings.keys()
        known = self._declare(wanted.values(), self._letters | unexplained)
        keywords = {letter for letter, keyword in known.items() if keyword.lower() in wanted}
        return "".join(sorted((set(letters) - small) | keywords | (unexplained - known.keys())))

    def _declare(self, keywords: Collection[str], in_use: Collection[str]) -> dict[str, str]:
        """Gives a letter to each that lacks one, while any are left, and returns all the maildir's keywords."""
        with ExitStack() as held:
            while not take_dot_lock(os.path.join(self._path, _KEYWORD_LOCK), held, _STALE_LOCK):
                time.sleep(0.05)
            known = dovecot_keywords(self._path)
            free = (letter for letter in ascii_lowercase if letter not in known and letter not in in_use)
            lacking = [keyword for keyword in keywords if keyword.lower() not in map(str.lower, known.values())]
            if added := dict(zip(free, lacking, strict=False)):
                _write_keywords(known | added, self._path)
        return known | added


def check_destination(path: str) -> None:
    """Raises unless it is a maildir, or one can be made there."""
    real = Path(path).resolve()
    if any(is_maildir_part(str(each)) for each in (real, *real.parents)):
        raise BadInputError(f"cannot move mail to {path}: it is inside a maildir's cur, new or tmp. Name a maildir.")
    is_empty = os.path.isdir(path) and set(os.listdir(path)) <= {"tmp"}
    if os.path.exists(path) and not (is_empty or is_maildir(path)):
        raise BadInputError(f"cannot move mail to {path}: it is not a maildir. Name one, or a new directory.")


def _split_name(path: str) -> tuple[str, str, str]:
    """The unique part of a file's name, less any UID; what introduces its flags; and their letters."""
    unique, colon, info = _SYNC_MARKS.sub("", os.path.basename(path)).partition(":")
    return (unique, ":2,", info[2:]) if re.fullmatch("2,[A-Za-z]*", info) else (unique, colon + info, "")


def _is_copy(path: str, source: str) -> bool:
    """One file reached by two paths is no copy: removing it would leave nothing."""
    if not os.path.exists(path) or os.path.islink(path) or os.path.samefile(*map(os.path.dirname, (path, source))):
        return False
    return filecmp.cmp(path, source, shallow=False)


def _write_keywords(keywords: Mapping[str, str], maildir: str) -> None:
    path, directory = os.path.join(maildir, DOVECOT_KEYWORDS), os.stat(maildir)
    lines = (os.fsencode(f"{ascii_lowercase.index(letter)} {keywords[letter]}\n") for letter in sorted(keywords))
    with drafted(maildir, lines) as draft:
        os.chmod(draft, directory.st_mode & 0o666)
        _hand_over(draft, directory)
        with suppress(FileNotFoundError):  # Dovecot reads it again only if the second of its time has changed.
            later = max(time.time(), os.path.getmtime(path) + 1)
            os.utime(draft, (later, later))
        os.replace(draft, path)
    sync(maildir)


def _hand_over(draft: str, model: os.stat_result) -> None:
    with suppress(PermissionError):
        os.chown(draft, model.st_uid, model.st_gid)
