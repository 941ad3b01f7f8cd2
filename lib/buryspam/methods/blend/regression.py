"""Logistic regression that is drawn towards given coefficients.

Sums go through einsum, since those of BLAS depend on the number of threads.
"""

import numpy as np

from .margin import Floats

# How firmly the fit is held to the usual proportions, slope and base.
_PROPORTIONS, _SLOPE, _BASE = 50.0, 1.0, 0.3
_LEAST_SHARE = 0.1  # Of the usual one. No gauge may count the wrong way, and a correction must be able to move a mix.
_MOST_STEPS = 50


def regression(gauges: Floats, is_spam: Floats, importance: Floats, usual: Floats) -> Floats:
    """By projected Newton steps. There is a row for each gauge, and a last row of ones for the base."""
    along = np.append(usual[:-1], 0) / np.sqrt(np.sum(usual[:-1] ** 2))
    penalty = np.diag([*[_PROPORTIONS] * (len(usual) - 1), _BASE]) - (_PROPORTIONS - _SLOPE) * np.outer(along, along)
    least = np.append(_LEAST_SHARE * usual[:-1], -np.inf)

    def loss(shares: Floats) -> float:
        scores = np.einsum("g,gm->m", shares, gauges)
        misfit = np.sum(importance * (np.logaddexp(0, scores) - is_spam * scores))
        return float(misfit + np.einsum("g,gh,h", shares - usual, penalty, shares - usual) / 2)

    shares = usual
    for _ in range(_MOST_STEPS):
        chances = (1 + np.tanh(np.einsum("g,gm->m", shares, gauges) / 2)) / 2
        gradient = np.einsum("gm,m->g", gauges, importance * (chances - is_spam))
        gradient += np.einsum("gh,h->g", penalty, shares - usual)
        curvature = np.einsum("gm,hm->gh", gauges * (importance * chances * (1 - chances)), gauges) + penalty
        free = (shares > least) | (gradient < 0)
        step = np.zeros(len(shares))
        step[free] = np.linalg.solve(curvature[np.ix_(free, free)], gradient[free])
        present = loss(shares)
        while np.abs(step).max() > 1e-4 and loss(np.maximum(shares - step, least)) > present:
            step /= 2
        shares = np.maximum(shares - step, least)
        if np.abs(step).max() <= 1e-4:
            break
    return shares
