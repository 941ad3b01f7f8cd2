"""Finds the mail in good folders that looks more like spam than nearly all the user's good mail.

It needs only tokens, so it is the same under every method, and works before there is a word file.
"""

from collections import Counter
from collections.abc import Container
from functools import cache
from heapq import nlargest
from itertools import chain
from math import log

from ..model import HAM, SPAM
from ..store.cache import unpack
from ..store.records import BOTH, Record
from ..tokens import Tokens
from ..tokens.relations import holds_together, relations_of
from ..tokens.sender import Sender
from .labelled import Samples

_FEWEST_COMPARED, _MOST_COMPARED, _MOST_EXAMINED = 20, 300, 1000
_FEWEST_SENDERS = 10
_BODY_WORDS = 150
_FEW_CLUES = 5  # In log-odds. It draws the score of a message with few telling words towards 0.
_PLAINLY_GOOD, _PLAINLY_SPAM, _SURELY_SPAM = -0.5, 0.4, 0.6
_FAIR_SAMPLE = 100  # Of good mail. With less, one message may be all that there is of its kind.
_FEW = 0.05  # As a share.


class Yardstick:
    """Scores a message by a sample of the ham and the spam, as if it were not among them.

    Digests choose the sample, so that it has mail of every age. More spam than ham would make ordinary words look bad.
    """

    def __init__(self, samples: Samples, left_out: Container[bytes] = ()) -> None:
        def sample(label: str, size: int) -> dict[bytes, Tokens]:
            digests = (digest for digest, each in samples.learned.items() if each == label and digest not in left_out)
            return _unpacked(samples, nlargest(size, digests))

        self.ham = sample(HAM, _MOST_COMPARED)
        self.spam = sample(SPAM, len(self.ham))
        self._good = Counter(chain.from_iterable(map(_words_of, self.ham.values())))
        self._bad = Counter(chain.from_iterable(map(_words_of, self.spam.values())))
        self._clue = cache(self._clue_from)

    def score(self, digest: bytes, tokens: Tokens) -> float:
        """From -1 for good mail to 1 for spam."""
        own_good, own_bad = (1, 0) if digest in self.ham else (0, 1) if digest in self.spam else (0, 0)
        good, bad = self._good.get, self._bad.get
        clues = [self._clue(good(word, 0) - own_good, bad(word, 0) - own_bad) for word in _words_of(tokens)]
        return sum(clues) / (sum(map(abs, clues)) + _FEW_CLUES)

    def _clue_from(self, good: int, bad: int) -> float:
        """The log-odds of a word, if it is telling. Robinson's estimate draws a rare word towards a half."""
        if good + bad <= 0:
            return 0
        spam_per_ham = (len(self.spam) + 1) / (len(self.ham) + 1)
        probability = (0.5 + (good + bad) * bad / (bad + good * spam_per_ham)) / (1 + good + bad)
        return odds if abs(odds := log(probability / (1 - probability))) > 1 else 0


def examine(samples: Samples) -> dict[bytes, Record]:
    """The records that this changes. Mail is examined when it is new, and again once there is enough to compare."""
    records = samples.records
    examined = Counter(label for digest, label in samples.learned.items() if records[digest].is_spamlike is not None)
    is_first = min(examined[HAM], examined[SPAM]) < _FEWEST_COMPARED
    due = [each for each in records.values() if is_first or each.is_spamlike is None]
    left_alone = [each for each in due if each.among in (HAM, BOTH) and not (each.act or each.left)]
    if is_first and samples.sizes[HAM] < _FAIR_SAMPLE:  # What the user has read and kept unaided is then trusted.
        left_alone = [each for each in left_alone if each.verdict or not each.is_touched]
    spamlike: set[bytes] = set()
    if left_alone and min(samples.sizes[HAM], samples.sizes[SPAM]) >= _FEWEST_COMPARED:
        newest = nlargest(_MOST_EXAMINED, left_alone, key=lambda each: (each.arrived, each.digest))
        mail = _unpacked(samples, [each.digest for each in newest])
        spamlike = _misfiled(samples, mail) if is_first else _worse_than_good_senders(samples, mail)
    changed = (each for each in due if each.is_spamlike is None or each.digest in spamlike)
    return {each.digest: each._replace(is_spamlike=each.digest in spamlike) for each in changed}


def _misfiled(samples: Samples, mail: dict[bytes, Tokens]) -> set[bytes]:
    """The plain spam. If the ham held more than a few, they hid milder spam, which is then sought without them."""
    found, limit = set[bytes](), _PLAINLY_SPAM if samples.sizes[HAM] >= _FAIR_SAMPLE else _SURELY_SPAM
    while True:
        yardstick = Yardstick(samples, left_out=found)
        more = {digest for digest in mail.keys() - found if yardstick.score(digest, mail[digest]) > limit}
        found, limit = found | more, 0
        if len(more & yardstick.ham.keys()) <= _FEW * len(yardstick.ham):
            return found


def _worse_than_good_senders(samples: Samples, mail: dict[bytes, Tokens]) -> set[bytes]:
    """The mail that scores above all but a few of the good senders who write by the same mailing list, or by none.

    Missed spam looks mild, but so do some users' newsletters, and a filter that has not learned those loses the next
    ones. They would seem rare beside a busy sender or a large list, so each sender counts once, and each list apart.
    A shop's first mail is the most worth learning, so what agrees with its own domain waits only if it is plain spam.
    """
    yardstick = Yardstick(samples)
    lists = {digest: Sender.from_facts(each.facts).mailing_list for digest, each in (yardstick.ham | mail).items()}

    @cache
    def limit(name: str) -> float:
        senders = {samples.record(each).sender: each for each in lists if lists[each] == name and each not in mail}
        scores = [yardstick.score(each, yardstick.ham[each]) for each in senders.values()]
        worst = nlargest(max(int(_FEW * len(scores)), 1), scores)
        return min(max(worst[-1], _PLAINLY_GOOD), _PLAINLY_SPAM) if len(scores) >= _FEWEST_SENDERS else _PLAINLY_SPAM

    limits = {key: _PLAINLY_SPAM if holds_together(relations_of(mail[key])) else limit(lists[key]) for key in mail}
    return {digest for digest, tokens in mail.items() if yardstick.score(digest, tokens) > limits[digest]}


def _unpacked(samples: Samples, digests: list[bytes]) -> dict[bytes, Tokens]:
    packed = samples.packed(digests)
    return {digest: unpack(packed[digest]) for digest in digests if digest in packed}


def _words_of(tokens: Tokens) -> set[str]:
    return {*tokens.header, *tokens.body[:_BODY_WORDS], *tokens.marks}
