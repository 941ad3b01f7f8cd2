"""What a scan could not read. Each thing is named once, and is tried less often once it has failed for long."""

from collections.abc import Mapping

from ..store.cache import Fault
from ..store.retries import NIGHTLY, Failures


class Faults:
    def __init__(self, earlier: Mapping[str, Fault]) -> None:
        self._earlier = earlier
        self.found: dict[str, Fault] = {}  # By path.

    def add(self, path: str, cause: str) -> None:
        self.found[path] = Fault(cause, self._failures(path).and_now())

    def keep(self, path: str) -> None:
        """It has not been tried this time, so any fault that it had still stands."""
        if fault := self._earlier.get(path):
            self.found[path] = fault

    def is_due(self, path: str) -> bool:
        return self._failures(path).is_due(NIGHTLY)

    def new(self) -> list[str]:
        return [path for path in self.found if path not in self._earlier]

    def _failures(self, path: str) -> Failures:
        return self._earlier[path].failures if path in self._earlier else Failures()
