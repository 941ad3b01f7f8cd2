"""Which messages to ask the user about (Kosmopoulos, Paliouras and Androutsopoulos)."""

from bisect import insort
from math import erfc, sqrt


class Asker:
    """Sees the probability of each message in turn, and favours those near 0.5."""

    def __init__(self, share: float) -> None:
        self._share = share
        self._distances: list[float] = []

    def chance(self, probability: float) -> float:
        """2·Φ((min(s, 1−s) − 0.5) / σ), where the user's share of all probabilities so far lies within σ of 0.5."""
        distance = abs(probability - 0.5)
        insort(self._distances, distance)
        sigma = self._distances[max(round(self._share * len(self._distances)), 1) - 1]
        return erfc(distance / sigma / sqrt(2)) if sigma else float(distance == 0)
