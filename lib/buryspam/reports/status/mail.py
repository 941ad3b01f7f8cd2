"""The user's mail as it lies now. Only what has come since the last --init is read, and nothing is stored."""

from collections.abc import Sequence
from contextlib import suppress

from ...errors import BuryspamError
from ...folders import BAD, GOOD, IMAP, MailFile
from ...folders.reading import messages_of
from ...folders.stores import Stores
from ...learning.labelled import Samples, TokenSource, tokens_of
from ...learning.roots import check_none_vanished, choose_roots, folders_under
from ...learning.scan import Survey, survey
from ...settings import Settings
from ...settings.values import is_url
from ...store.cache import Cache, pack
from ...store.userdata import UserData


class PresentMail(Samples):
    """Its records are as they were last stored. So are its folders, until it has had a `look`."""

    def __init__(self, settings: Settings, user: UserData, cache: Cache) -> None:
        super().__init__(settings, user, cache)
        self._settings, self._saved, self._cached = settings, cache, cache.folders()
        self.folders, self.last_init = list(self._cached.values()), cache.saved_at() or 0

    def look(self, stores: Stores, *, may_connect: bool) -> None:
        """Raises what would stop an --init."""
        named = choose_roots(self._settings, self._user)
        roots = {kind: tuple(each for each in some if may_connect or not is_url(each)) for kind, some in named.items()}
        if roots[GOOD] or roots[BAD]:
            folders = folders_under(roots, stores)
            check_none_vanished(roots, folders, self._cached)
            found = survey(stores, folders, self._cached)
            self.folders = found.folders + [each for each in self.folders if each.format == IMAP and not may_connect]
            self.tokens = _TokensOrMail(self._user, self._saved, stores, found)


class _TokensOrMail(TokenSource):
    """Reads the messages that no --init has seen yet, each file once."""

    def __init__(self, user: UserData, cache: Cache, stores: Stores, found: Survey) -> None:
        super().__init__(user, cache)
        self._stores, self._found = stores, found

    def packed(self, digests: Sequence[bytes]) -> dict[bytes, bytes]:
        packed = super().packed(digests)
        lacking = set(digests) - packed.keys()
        wanted: dict[MailFile, dict[int, bytes]] = {}
        for folder in self._found.folders if lacking else ():
            for place in folder.places:
                if place.digest in lacking and (file := self._found.paths.get((folder.path, place.file))):
                    wanted.setdefault(file, {})[place.offset] = place.digest
        with suppress(BuryspamError):
            for file, at in zip(self._stores.fetched(list(wanted)), wanted.values(), strict=True):
                with suppress(OSError):
                    packed |= {
                        at[each.offset]: pack(tokens_of(each.raw)) for each in messages_of(file) if each.offset in at
                    }
        return packed
