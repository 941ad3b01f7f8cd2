from statistics import NormalDist

import pytest

from buryspam.reports.evaluation.experiments import Asker


def test_chance_follows_the_published_rule():
    asker = Asker(0.4)
    for probability in (0.0, 0.6, 0.3, 1.0):
        asker.chance(probability)
    # Two of the five lie within 0.2 of 0.5.
    assert asker.chance(0.9) == pytest.approx(2 * NormalDist().cdf((0.1 - 0.5) / 0.2))
    assert asker.chance(0.5) == 1
