import math

import pytest

from buryspam.reports.evaluation.metrics import Outcome, figures_of, reliability, wilson_interval


def outcomes(ham, spam):
    return [Outcome(is_spam, score > 2, score) for is_spam, side in ((False, ham), (True, spam)) for score in side]


def test_figures_of_a_small_example():
    figures = figures_of(outcomes(ham=[0, 1, 3], spam=[1, 4]))
    assert (figures.false_positives, figures.missed, figures.precision, figures.recall) == (1, 1, 0.5, 0.5)
    assert figures.accuracy == pytest.approx(3 / 5)
    assert figures.one_minus_roca == pytest.approx(1.5 / 6)  # (3, 1) is the wrong way round, and (1, 1) ties.


@pytest.mark.parametrize(("ham", "missed"), [(999, 3), (1000, 2), (2000, 1)])
def test_misses_when_one_ham_in_a_thousand_may_be_lost(ham, missed):
    found = figures_of(outcomes([0] * (ham - 3) + [10, 20, 30], spam=[10, 15, 25, 35]))
    assert found.missed_at_one_in_1000 == missed


def test_wilson_interval():
    assert wilson_interval(0, 100) == pytest.approx((0, 0.0370), abs=1e-4)
    assert wilson_interval(10, 100) == pytest.approx((0.0552, 0.1744), abs=1e-4)


def test_reliability_counts_ham_and_spam_as_equally_common():
    # At a score of 2 lie a tenth of the ham and nine tenths of the spam, which is odds of 9 to 1.
    ham = [Outcome(False, False, 2.0 if number < 1000 else -2.0) for number in range(10_000)]
    spam = [Outcome(True, False, 2.0 if number < 90 else -2.0) for number in range(100)]
    (low, found_low), (high, found_high) = reliability([*ham, *spam, Outcome(False, False, -20.0)])
    assert (low, high) == (-2, 2)
    assert [math.exp(found_low), math.exp(found_high)] == pytest.approx([1 / 9, 9], rel=0.01)
