"""The user's answers on the review page. Each is a correction and a move, and both can be taken back."""

import os
from collections.abc import Sequence

from ...errors import BuryspamError, TemporaryError
from ...folders import DISCARDS, IMAP, LABELS, MAILDIR, Folder
from ...folders.clients import client_keeping
from ...folders.destinations import inbox_of, spam_folder_of
from ...folders.names import is_inbox
from ...folders.stores import Stores
from ...learning.corrections import correct, take_back
from ...model import HAM, SPAM
from ...settings import Settings
from ...settings.urls import read_url
from ...sorting.session import move_message
from ...store.paths import real_location
from ...store.userdata import UserData
from .mail_index import FiledCopy

IN_WORDS = {SPAM: "spam", HAM: "not spam"}
_INBOX = "Inbox"


def _belongs_in(folder: Folder, label: str) -> bool:
    return LABELS.get(folder.kind) == label or (label == SPAM and folder.role == DISCARDS)


def name_of(folder: Folder) -> str:
    return _INBOX if is_inbox(folder.name) or folder.name == "Maildir" else folder.name


class Answers:
    """Each act returns what came of it, in words."""

    def __init__(self, settings: Settings, folders: Sequence[Folder]) -> None:
        self._settings, self._folders = settings, folders

    def give(self, copies: Sequence[FiledCopy], raw: bytes, label: str) -> str:
        """It is learned first, so that a move which fails can be finished by giving it again."""
        copy = next((each for each in copies if not _belongs_in(each.folder, label)), copies[0])
        folder, digest = copy.folder, copy.place.digest
        origin = self._origin(digest) or folder
        is_in_effect = correct(self._settings, [raw], label).in_effect
        with UserData.create(self._settings.state_dir) as user:
            user.set_answered_in(digest, origin.path)
        learned = f"Learned as {IN_WORDS[label]}{'' if is_in_effect else ' from the next --init'}"
        if _belongs_in(folder, label):
            return f"{learned}. It stays in {name_of(folder)}."
        try:
            target = origin if _belongs_in(origin, label) else self._folder_for(label, folder)
            return f"{learned}. {self._move(copy, target, label)}"
        except BuryspamError as error:
            raise TemporaryError(f"{learned}, but the move failed: {error} Answer again to finish it.") from error

    def undo(self, digest: bytes, copies: Sequence[FiledCopy], label: str) -> str:
        """It is moved back first, so that the answer stays, and can be undone again, if that fails."""
        where = f"It stays in {name_of(copies[0].folder)}." if copies else "The message is no longer in your folders."
        if (origin := self._origin(digest)) and not _belongs_in(origin, label):
            target = real_location(self._folder_for(label, origin).path)
            if copy := next((each for each in copies if real_location(each.folder.path) == target), None):
                where = self._move(copy, origin, HAM if label == SPAM else SPAM)
        take_back(self._settings, digest)
        with UserData.create(self._settings.state_dir) as user:
            user.set_answered_in(digest, "")
        return f"Your answer is undone. {where}"

    def _origin(self, digest: bytes) -> Folder | None:
        """Where it lay when the user first answered for it."""
        with UserData.for_reading(self._settings.state_dir) as user:
            location = user.record(digest).answered_in
        return next((folder for folder in self._folders if real_location(folder.path) == location), None)

    def _folder_for(self, label: str, folder: Folder) -> Folder:
        """The inbox, or the spam folder, of the account that this folder is in."""
        if folder.format == IMAP:
            account = read_url(folder.path).account
            path = f"{account}/INBOX"
            if label == SPAM:
                with Stores(self._settings) as stores:
                    path = stores.server(path).live_junk(self._folders) or stores.server(path).create_junk()
            new = folder._replace(path=path, name=read_url(path).levels[-1])
            return next((each for each in self._folders if each.path == path), new)
        main = inbox_of(self._settings)
        others = [each for each in self._folders if each.format != IMAP and name_of(each) == _INBOX]
        inbox = max([main, *others], key=lambda each: len(os.path.commonpath([each.path, folder.path])))
        settings = self._settings if inbox is main else self._settings._replace(spam_folder="")
        return spam_folder_of(settings, inbox) if label == SPAM else inbox

    def _move(self, copy: FiledCopy, target: Folder, label: str) -> str:
        (source, place, _), names = copy, (name_of(copy.folder), name_of(target))
        if any(each.format not in (MAILDIR, IMAP) or client_keeping(each.path) for each in (source, target)):
            return f"It cannot be moved safely from here, so move it from {names[0]} to {names[1]} in your mail reader."
        if not move_message(self._settings, place.digest, place.size, source.path, target.path, label):
            return f"It had already left {names[0]}."
        return f"Moved from {names[0]} to {names[1]}."
