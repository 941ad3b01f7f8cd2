"""Finds the mail in good folders that looks more like spam than nearly all the user's good mail.

It needs only tokens, so it is the same under every method, and works before there is a word file.
"""

from collections import Counter
from heapq import nlargest
from itertools import chain
from math import log

from ..model import HAM, SPAM
from ..store.cache import unpack
from ..store.records import BOTH, Record
from ..tokens import Tokens
from .labelled import Samples

_COMPARED = 300  # Of each label. Their digests choose them, so that mail of every age and kind is among them.
_FEWEST_COMPARED = 20
_MOST_EXAMINED = 1000
_BODY_WORDS = 150
_NEARLY_ALL = 0.9
# Some good mail is always the most like spam, so a score must also pass one of these. Missed spam looks mild. But at
# the first training, to hold back all that is as mild would leave out the good mail that is hardest to tell from spam.
_LEAST_SCORE, _LEAST_SCORE_AT_FIRST = -0.5, 0.0


class Yardstick:
    """Scores a message by a sample of the ham and the spam, as if it were not among them."""

    def __init__(self, samples: Samples) -> None:
        self._words: dict[str, dict[bytes, set[str]]] = {}
        for label in (HAM, SPAM):
            digests = (digest for digest, each in samples.learned.items() if each == label)
            packed = samples.tokens.packed(nlargest(_COMPARED, digests))
            self._words[label] = {digest: _words_of(unpack(each)) for digest, each in packed.items()}
        self._good, self._bad = (Counter(chain.from_iterable(self._words[label].values())) for label in (HAM, SPAM))

    def score(self, digest: bytes, tokens: Tokens) -> float:
        """From -1 for good mail to 1 for spam."""
        return self._score(digest, _words_of(tokens))

    def spamlike_among(self, packed: dict[bytes, bytes], least: float) -> set[bytes]:
        if min(map(len, self._words.values())) < _FEWEST_COMPARED:
            return set()
        good = {digest: self._score(digest, words) for digest, words in self._words[HAM].items()}
        limit = max(sorted(good.values())[int(_NEARLY_ALL * len(good))], least)
        return {
            each for each in packed if (good[each] if each in good else self.score(each, unpack(packed[each]))) > limit
        }

    def _score(self, digest: bytes, words: set[str]) -> float:
        own_good, own_bad = (1 if digest in self._words[label] else 0 for label in (HAM, SPAM))
        spam_per_ham = (len(self._words[SPAM]) + 1) / (len(self._words[HAM]) + 1)
        total, strength = 0.0, 5.0
        for (good, bad), times in Counter(
            (self._good[word] - own_good, self._bad[word] - own_bad) for word in words
        ).items():
            if good + bad > 0:
                # Robinson's estimate, which draws a rare word towards a half.
                probability = (0.5 + (good + bad) * bad / (bad + good * spam_per_ham)) / (1 + good + bad)
                if abs(odds := log(probability / (1 - probability))) > 1:
                    total, strength = total + times * odds, strength + times * abs(odds)
        return total / strength


def examine(samples: Samples) -> dict[bytes, Record]:
    """The records that had not been examined. Each is examined once, when it is new."""
    new = [each for each in samples.records.values() if each.is_spamlike is None and not each.left]
    doubtful = [each for each in new if each.among in (HAM, BOTH) and not each.act]
    newest = [each.digest for each in nlargest(_MOST_EXAMINED, doubtful, key=lambda each: (each.arrived, each.digest))]
    is_first = all(each.is_spamlike is None for each in samples.records.values())
    least = _LEAST_SCORE_AT_FIRST if is_first else _LEAST_SCORE
    spamlike = Yardstick(samples).spamlike_among(samples.tokens.packed(newest), least) if newest else set()
    return {each.digest: each._replace(is_spamlike=each.digest in spamlike) for each in new}


def _words_of(tokens: Tokens) -> set[str]:
    return {*tokens.header, *tokens.body[:_BODY_WORDS], *tokens.marks}
