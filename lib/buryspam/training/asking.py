"""Which messages to ask the user about (Kosmopoulos, Paliouras and Androutsopoulos)."""

from bisect import insort
from math import erfc, sqrt


class Asker:
    """Sees how far each message lies from the border between ham and spam, and favours the near ones."""

    def __init__(self, share: float) -> None:
        self._share = share
        self._distances: list[float] = []

    def chance(self, distance: float) -> float:
        """2·Φ(−distance/σ), where the user's share of all distances so far lies within σ."""
        insort(self._distances, distance)
        sigma = self._distances[max(round(self._share * len(self._distances)), 1) - 1]
        return erfc(distance / sigma / sqrt(2)) if sigma else float(distance == 0)
