"""Where a message's tokens come from: the cache, a corrected message's bytes, or the memory."""

from collections.abc import Sequence

from ..store.cache import Cache, DamagedCacheError, pack
from ..store.userdata import UserData
from ..tokens import Tokens


class TokenSource:
    def __init__(self, user: UserData, cache: Cache | None = None) -> None:
        self._user = user
        self._cache = cache

    def packed(self, digests: Sequence[bytes]) -> dict[bytes, bytes]:
        """Of as many as can be had. A corrected message's are made once, and then wait in the cache."""
        found = self._cache.packed_tokens(digests) if self._cache else {}
        messages = ((digest, self._user.original(digest)) for digest in digests if digest not in found)
        made = {digest: pack(tokens_of(raw)) for digest, raw in messages if raw}
        if made and self._cache and not self._cache.is_for_reading:
            self._cache.add_tokens(made.items())
        found |= made
        return found | self._user.remembered_tokens([digest for digest in digests if digest not in found])

    def all_packed(self, digests: Sequence[bytes]) -> list[bytes]:
        found = self.packed(digests)
        if len(found) < len(digests):
            raise DamagedCacheError(f"the cache lacks some of its messages. {Cache.remedy}")
        return [found[digest] for digest in digests]


def tokens_of(raw: bytes) -> Tokens:
    from ..message.mime import parse
    from ..tokens.tokenizer import tokenize

    return tokenize(parse(raw))
