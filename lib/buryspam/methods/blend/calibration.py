"""Sets each mix's base, by the features of messages that the learners did not see."""

from collections.abc import Mapping, Sequence
from math import log, sqrt
from statistics import fmean, median
from typing import NamedTuple

from .mixes import BY_LIST, MASKED, MIXES, PADDED, WHOLE, applies, grained

Values = Mapping[str, float]  # Of one message's features.

_VERDICT = 3.0  # The log-odds of the default threshold.
_WORST_HAM, _FEWEST_WORST = 0.1, 3  # The share of the ham from which a verdict keeps its distance.
_PLAIN_SPAM = 10.0  # Here every learner is at its margin, so a higher score says no more.
# Divided by the root of their number. Few hams hide how bad the worst can be, and few spams how far off the mild are.
_FOR_FEW_HAM, _FOR_FEW_SPAM = 14, 10
_UNTESTED_BASE = -12.0  # So low that little is called spam but what was corrected.


class _Line(NamedTuple):
    """Where spam begins."""

    way: float  # The share of the way from the worst ham to the mild spam.
    least: float  # The distance above the worst ham, in log-odds.

    def between(self, ham: Sequence[float], spam: Sequence[float]) -> float:
        """Given the scores in order. Copies of one mailing score highest, so the mild spam says more of the next."""
        worst_ham = fmean(ham[-max(int(_WORST_HAM * len(ham)), _FEWEST_WORST) :])
        mild_spam = min(spam[len(spam) // 3], _PLAIN_SPAM)
        distance = max(self.way * (mild_spam - worst_ham), self.least, _FOR_FEW_SPAM / sqrt(len(spam)))
        overlap = max(worst_ham - median(spam), 0)  # Where there is any, a high score is mostly chance.
        return worst_ham + distance + _FOR_FEW_HAM / sqrt(len(ham)) + overlap


# Spam that a list masks is unlike the usual spam, so the way to that says nothing of it.
_LINES = {WHOLE: _Line(0.63, 1.4), PADDED: _Line(0.7, 1.4), MASKED: _Line(0, 3.1)}


def bases_for(ham: Sequence[Values], spam: Sequence[Values]) -> dict[str, float]:
    return {mix: grained(_base(mix, [each for each in ham if applies(mix, each)], spam)) for mix in MIXES}


def _base(mix: str, ham: Sequence[Values], spam: Sequence[Values]) -> float:
    if len(ham) < _FEWEST_WORST or not spam:
        return _UNTESTED_BASE
    # The less of the user's spam comes by a list, the less likely is a stranger on one to be a spammer.
    share = (sum(each[BY_LIST] for each in spam) + 0.5) / (len(spam) + 1) if mix == MASKED else 1
    return _VERDICT - _LINES[mix].between(_scores(mix, ham), _scores(mix, spam)) + log(share)


def _scores(mix: str, messages: Sequence[Values]) -> list[float]:
    return sorted(sum(share * values[name] for name, share in MIXES[mix].items()) for values in messages)
