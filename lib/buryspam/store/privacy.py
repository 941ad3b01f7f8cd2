"""A deleted message may have held a password or an account number, which no other message has."""

from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from itertools import chain

from ..folders import SENT
from .cache import CachedFolder, Place, is_whole, pack, unpack, words_in


def without_private_words(messages: Mapping[bytes, bytes], others: Iterable[bytes]) -> dict[bytes, bytes]:
    """The packed tokens of each message, less the words that neither another of these nor any of the others has."""
    holders = Counter(chain.from_iterable(set(words_in(packed)) for packed in messages.values()))
    private = {word for word, count in holders.items() if count == 1}
    for packed in others if private else ():
        private.difference_update(words_in(packed))
    words = set(map(bytes.decode, private))
    return {digest: _without(words, packed) for digest, packed in messages.items() if is_whole(packed)}


def without_private_subjects(folders: Sequence[CachedFolder]) -> list[CachedFolder]:
    """The subject of mail that lies in the trash, or is marked as deleted, keeps no word that no other subject has."""
    subjects = {place.digest: place.subject for folder in folders for place in folder.places}
    holders = Counter(chain.from_iterable(set(subject.split()) for subject in subjects.values()))

    def shortened(place: Place, kind: str) -> Place:
        if place.is_learnable(kind) or SENT in (kind, place.kind):
            return place
        return place._replace(subject=" ".join(word if holders[word] > 1 else "…" for word in place.subject.split()))

    return [each._replace(places=[shortened(place, each.kind) for place in each.places]) for each in folders]


def _without(words: set[str], packed: bytes) -> bytes:
    tokens = unpack(packed)
    header, body, marks = ([word for word in some if word not in words] for some in tokens[:3])
    return pack(tokens._replace(header=header, body=body, marks=marks))
