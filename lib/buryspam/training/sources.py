"""Where training gets a message's tokens."""

from collections.abc import Mapping, Sequence

from ..methods.base import Method
from ..model import HAM, SPAM
from ..store.cache import Cache, DamagedCacheError, pack
from ..store.userdata import UserData
from ..store.wordfile import Record
from ..tokens import Tokens


class TokenSource:
    """The tokens of filed mail are in the cache. Those of a correction can be made again from its message."""

    def __init__(self, cache: Cache, user: UserData, times: Mapping[bytes, int]) -> None:
        self.times = times  # Of arrival, where that is known.
        self._cache = cache
        self._user = user

    def packed(self, digests: Sequence[bytes]) -> dict[bytes, bytes]:
        """Of as many as can be had."""
        found = self._cache.packed_tokens(digests)
        for digest in digests:
            if digest not in found and (raw := self._user.corrected_message(digest)):
                found[digest] = pack(tokens_of(raw))
        return found

    def all_packed(self, digests: Sequence[bytes]) -> list[bytes]:
        found = self.packed(digests)
        if len(found) < len(digests):
            raise DamagedCacheError(f"the cache lacks some of its messages. {Cache.remedy}")
        return [found[digest] for digest in digests]


def tokens_of(raw: bytes) -> Tokens:
    from ..message.mime import parse
    from ..tokens.tokenizer import tokenize

    return tokenize(parse(raw))


def wanted_records(
    filed: Mapping[bytes, set[str]], corrected: Mapping[bytes, str], method: Method
) -> dict[bytes, Record]:
    """A correction outranks a folder. A message in folders of both kinds is ham, the safer mistake."""
    by_folder = {digest: HAM if HAM in labels else SPAM for digest, labels in filed.items()}
    return {
        digest: Record(
            label, by_folder.get(digest), label if method.fits else None, method.fits and digest in corrected
        )
        for digest, label in {**by_folder, **corrected}.items()
    }
