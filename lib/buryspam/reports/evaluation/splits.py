"""Ways to part mail into training and test. No message is tested if one with the same words was trained on."""

from collections import Counter
from collections.abc import Sequence
from math import ceil
from typing import NamedTuple

from ...errors import BadInputError
from ...model import HAM, SPAM
from .sample import Mail

FOLDS = 5
FEWEST_A_SIDE = 2 * FOLDS


class Split(NamedTuple):
    training: Sequence[Mail]
    test: Sequence[Mail]


def distinct(mail: Sequence[Mail]) -> Counter[str]:
    """How many texts there are under each label."""
    return Counter(label for label, _ in {(each.label, each.text_key) for each in mail})


def check_enough(mail: Sequence[Mail], fewest: int = FEWEST_A_SIDE, part: str = "to evaluate") -> None:
    sizes = distinct(mail)
    if min(sizes[HAM], sizes[SPAM]) < fewest:
        raise BadInputError(
            f"too few messages {part}: there are {sizes[HAM]} distinct ham and {sizes[SPAM]} distinct spam,"
            f" and it takes at least {fewest} of each"
        )


def folds(mail: Sequence[Mail], count: int = FOLDS) -> list[Split]:
    """Ham and spam are each dealt round in order of digest, which is as good as shuffled and always the same."""
    shuffled = sorted(mail, key=lambda each: (each.label, each.digest))
    fold_of: dict[bytes, int] = {}
    for each in shuffled:
        fold_of.setdefault(each.text_key, len(fold_of) % count)
    shuffled.sort(key=lambda each: each.digest)
    return [
        Split(
            [each for each in shuffled if fold_of[each.text_key] != fold],
            [each for each in shuffled if fold_of[each.text_key] == fold],
        )
        for fold in range(count)
    ]


def by_time(mail: Sequence[Mail]) -> list[Mail]:
    return sorted(mail, key=lambda each: (each.time, each.digest))


def older_and_newer(stream: Sequence[Mail]) -> Split:
    middle = len(stream) // 2
    trained = {each.text_key for each in stream[:middle]}
    split = Split(stream[:middle], [each for each in stream[middle:] if each.text_key not in trained])
    check_enough(split.training, 1, "in the older half")
    check_enough(split.test, 1, "in the newer half")
    return split


def first_of_each(stream: Sequence[Mail], count: int) -> Split:
    """The first `count` ham and spam, and the rest in order. A replay decides for itself which of those to score."""
    seen: Counter[str] = Counter()
    parts: tuple[list[Mail], list[Mail]] = ([], [])
    for each in stream:
        seen[each.label] += 1
        parts[seen[each.label] > count].append(each)
    trained = {each.text_key for each in parts[0]}
    unseen = [each for each in parts[1] if each.text_key not in trained]
    check_enough(unseen, 1, f"left after training on {count} of each (see --train)")
    return Split(*parts)


def thinned(split: Split, share: float) -> Split:
    """With that share of its training ham, and of its training spam."""
    sides = [[each for each in split.training if each.label == label] for label in (HAM, SPAM)]
    return split._replace(training=[each for side in sides for each in side[: ceil(share * len(side))]])
