"""Sets each mix's base, by the features of messages that the learners did not see."""

from bisect import bisect_left
from collections.abc import Mapping, Sequence
from math import log, sqrt
from statistics import fmean, median
from typing import NamedTuple

from .mixes import BY_LIST, MASKED, MIXES, PADDED, WHOLE, applies, grained

_VERDICT = 3.0  # The log-odds of the default threshold.
_WORST_HAM, _FEWEST_WORST = 0.1, 3  # The share of the ham from which a verdict keeps its distance.
_PLAIN_SPAM = 10.0  # Here every learner is at its margin, so a higher score says no more.
_FURTHER = 5  # Divided by the number of hams, it adds to the share of the way.
_FOR_FEW_HAM, _FOR_FEW_SPAM = 15, 4  # Divided by the root of their number, they add to the least distance.
_UNTESTED_BASE = -12.0  # So low that little is called spam but what was corrected.
_MOST_MISFILED = 1 / 3  # Of a kind. Beyond that the labels are too poor to tell which of them are wrong.


class _Line(NamedTuple):
    """Where spam begins. The less mail there is, the less sure it is how bad the worst ham can be."""

    way: float  # The share of the way from the worst ham to the mild spam.
    least: float  # The distance above the worst ham, in log-odds.

    def between(self, ham: Sequence[float], spam: Sequence[float]) -> float:
        """Given the scores in order. Copies of one mailing score highest, so the mild spam says more of the next."""
        worst_ham = fmean(ham[-max(int(_WORST_HAM * len(ham)), _FEWEST_WORST) :])
        mild_spam = min(spam[len(spam) // 3], _PLAIN_SPAM)
        on_the_way = (self.way + _FURTHER / len(ham)) * (mild_spam - worst_ham)
        at_least = self.least + _FOR_FEW_HAM / sqrt(len(ham)) + _FOR_FEW_SPAM / sqrt(len(spam))
        overlap = max(worst_ham - median(spam), 0)  # Where there is any, a high score is mostly chance.
        return worst_ham + max(on_the_way, at_least) + overlap


# Spam that a list masks is unlike the usual spam, so the way to that says nothing of it.
_LINES = {WHOLE: _Line(0.65, 1), PADDED: _Line(0.72, 1.8), MASKED: _Line(0, 2.8)}


class HeldOut(NamedTuple):
    is_spam: bool
    values: Mapping[str, float]  # By feature.

    def score(self, mix: str) -> float:
        """Without the base."""
        return sum(share * self.values[name] for name, share in MIXES[mix].items())


def bases_for(messages: Sequence[HeldOut]) -> dict[str, float]:
    """They pass over what looks misfiled, since one stray would raise a threshold for all the mail."""
    ham, spam = ([each for each in messages if each.is_spam == kind] for kind in (False, True))
    sound = _without_strays(ham, spam, 1), _without_strays(spam, ham, -1)
    return {mix: grained(_base(mix, *sound)) for mix in MIXES}


def _base(mix: str, all_ham: Sequence[HeldOut], spam: Sequence[HeldOut]) -> float:
    ham = sorted(each.score(mix) for each in all_ham if applies(mix, each.values))
    if len(ham) < _FEWEST_WORST or not spam:
        return _UNTESTED_BASE
    line = _LINES[mix].between(ham, sorted(each.score(mix) for each in spam))
    # The less of the user's spam comes by a list, the less likely is a stranger on one to be a spammer.
    share = (sum(each.values[BY_LIST] for each in spam) + 0.5) / (len(spam) + 1) if mix == MASKED else 1
    return _VERDICT - line + log(share)


def _without_strays(own: Sequence[HeldOut], other_kind: Sequence[HeldOut], sign: int) -> Sequence[HeldOut]:
    """The messages of one kind, less those that belong to the other, whose scores have this sign.

    Strays score as their true kind does, so about half of them lie beyond its median, where little else does. That
    tells how many there are, and so how many to expect beyond any score. The line is drawn where it best parts those
    from the rest. A fixed line would cast out the oddest good mail, which is the most worth learning.
    """
    others = sorted(sign * message.score(WHOLE) for message in other_kind)
    ranked = sorted(own, key=lambda message: -sign * message.score(WHOLE))
    suspects = [score for message in ranked if (score := sign * message.score(WHOLE)) > 0]
    expected = 2 * len([score for score in suspects if score > others[len(others) // 2]])
    strays_beyond = (expected * (1 - bisect_left(others, score) / len(others)) for score in suspects)
    gains = [0.0, *(strays - (cast_out - strays) for cast_out, strays in enumerate(strays_beyond, 1))]
    count = gains.index(max(gains))
    return ranked[count:] if count <= _MOST_MISFILED * len(own) else own
