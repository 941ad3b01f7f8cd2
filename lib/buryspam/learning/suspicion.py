"""Finds the mail in good folders that looks more like spam than nearly all the user's good mail.

It needs only tokens, so it is the same under every method, and works before there is a word file.
"""

from collections import Counter
from functools import cache
from heapq import nlargest
from itertools import chain, repeat
from math import log

from ..judge.verdict import UNSURE
from ..model import HAM, SPAM
from ..store.cache import unpack
from ..store.records import BOTH, Record
from ..tokens import Tokens
from .labelled import Samples

_COMPARED = 300  # Of each label. Their digests choose them, so that mail of every age and kind is among them.
_FEWEST_COMPARED = 20
_MOST_EXAMINED = 1000
_BODY_WORDS = 150
_FEW_CLUES = 5  # In log-odds. It draws the score of a message with few telling words towards 0.
_NEARLY_ALL = 0.9
_MUCH_MISSED = 0.08  # Of the mail that we passed, the share that the user has shown to be spam.
_FAIR_SAMPLE = 100  # Of good mail. With less, whole kinds of it are missing.


class Yardstick:
    """Scores a message by a sample of the ham and the spam, as if it were not among them."""

    def __init__(self, samples: Samples) -> None:
        self._words: dict[str, dict[bytes, set[str]]] = {}
        for label in (HAM, SPAM):
            digests = (digest for digest, each in samples.learned.items() if each == label)
            packed = samples.packed(nlargest(_COMPARED, digests))
            self._words[label] = {digest: _words_of(unpack(each)) for digest, each in packed.items()}
        self._good, self._bad = (Counter(chain.from_iterable(self._words[label].values())) for label in (HAM, SPAM))
        self._clues = cache(self._clues_for)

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
        label = next((label for label in (HAM, SPAM) if digest in self._words[label]), None)
        clues = list(filter(None, map(self._clues(label).get, words)))
        return sum(clues) / (sum(map(abs, clues)) + _FEW_CLUES)

    def _clues_for(self, label: str | None) -> dict[str, float]:
        """The log-odds of each telling word, less one message of this label that has it."""
        spam_per_ham = (len(self._words[SPAM]) + 1) / (len(self._words[HAM]) + 1)

        @cache
        def clue(good: int, bad: int) -> float:
            good, bad = (good - 1 if label == HAM else good), (bad - 1 if label == SPAM else bad)
            if good + bad <= 0:
                return 0
            # Robinson's estimate, which draws a rare word towards a half.
            probability = (0.5 + (good + bad) * bad / (bad + good * spam_per_ham)) / (1 + good + bad)
            return odds if abs(odds := log(probability / (1 - probability))) > 1 else 0

        words = self._good if label == HAM else self._bad if label == SPAM else self._good.keys() | self._bad.keys()
        counts = (map(counter.get, words, repeat(0)) for counter in (self._good, self._bad))
        return dict(zip(words, map(clue, *counts), strict=True))


def examine(samples: Samples) -> dict[bytes, Record]:
    """The records that had not been examined. Each is examined once, when it is new."""
    new = [each for each in samples.records.values() if each.is_spamlike is None and not each.left]
    doubtful = [each for each in new if each.among in (HAM, BOTH) and not each.act]
    is_first = all(each.is_spamlike is None for each in samples.records.values())
    if is_first and samples.sizes[HAM] < _FAIR_SAMPLE:
        doubtful = [each for each in doubtful if not each.is_touched]
    newest = [each.digest for each in nlargest(_MOST_EXAMINED, doubtful, key=lambda each: (each.arrived, each.digest))]
    spamlike = (
        Yardstick(samples).spamlike_among(samples.packed(newest), _least_score(samples, is_first)) if newest else set()
    )
    return {each.digest: each._replace(is_spamlike=each.digest in spamlike) for each in new}


def _least_score(samples: Samples, is_first: bool) -> float:
    """Some good mail is always the most like spam, so a score must pass this too.

    Missed spam looks mild. But so do a user's few newsletters, and a filter that has not learned those loses the next
    ones. So mild mail is doubted only where much spam is missed.
    """
    if is_first:
        return 0.4
    passed = [samples.learned.get(each.digest) for each in samples.records.values() if each.verdict in (HAM, UNSURE)]
    return -0.5 if samples.sizes[HAM] >= _FAIR_SAMPLE and passed.count(SPAM) > _MUCH_MISSED * len(passed) else 0


def _words_of(tokens: Tokens) -> set[str]:
    return {*tokens.header, *tokens.body[:_BODY_WORDS], *tokens.marks}
