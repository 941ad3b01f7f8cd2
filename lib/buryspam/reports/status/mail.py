"""The user's mail as --status sees it: local folders as they are now, and those on a server as at the last --init."""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from typing import NamedTuple

from ...errors import BuryspamError
from ...folders import BAD, GOOD, IMAP, Folder, MailFile
from ...folders.reading import messages_of
from ...folders.stores import Stores
from ...learning.roots import check_none_vanished, choose_roots, folders_under
from ...learning.scan import survey
from ...settings import Settings
from ...settings.values import is_url
from ...store.cache import CachedFolder, Place
from ...store.userdata import UserData
from . import MONTH


class Look(NamedTuple):
    folders: list[CachedFolder]
    files: Mapping[tuple[str, bytes], MailFile]  # The local ones, by folder and key.
    fault: str = ""  # What would stop an --init.

    @property
    def has_server(self) -> bool:
        return any(folder.format == IMAP for folder in self.folders)

    def read(self, copies: Sequence[tuple[CachedFolder, Place]]) -> dict[bytes, bytes]:
        """By digest, of those that are on this machine. Each file is read once."""
        wanted: dict[MailFile, dict[int, bytes]] = {}
        for folder, place, *_ in copies:
            if file := self.files.get((folder.path, place.file)):
                wanted.setdefault(file, {})[place.offset] = place.digest
        found: dict[bytes, bytes] = {}
        for file, digests in wanted.items():
            with suppress(OSError):
                found |= {digests[each.offset]: each.raw for each in messages_of(file) if each.offset in digests}
        return found


class _NewerFiles(Stores):
    def __init__(self, settings: Settings, since: float) -> None:
        super().__init__(settings)
        self._since = since

    def files_of(self, folder: Folder) -> list[MailFile]:
        return [file for file in super().files_of(folder) if file.modified >= self._since * 10**9]


def look_at_mail(settings: Settings, user: UserData, cached: Mapping[str, CachedFolder], now: float) -> Look:
    """Only new mail is read. With no cache all mail is new, and the last month of it must do."""
    on_servers = [folder for folder in cached.values() if folder.format == IMAP]
    try:
        roots = {
            kind: tuple(root for root in some if not is_url(root))
            for kind, some in choose_roots(settings, user).items()
        }
        if not (roots[GOOD] or roots[BAD]):
            return Look(on_servers, {})
        with Stores(settings) if cached else _NewerFiles(settings, now - MONTH) as stores:
            folders = folders_under(roots, stores)
            check_none_vanished(roots, folders, cached)
            found = survey(stores, folders, cached)
    except BuryspamError as error:
        return Look(list(cached.values()), {}, str(error))
    return Look(found.folders + on_servers, found.paths)
