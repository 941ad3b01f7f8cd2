"""Lets the user's corrections act on a borrowed word file that gives an opinion of its own, without changing it."""

from collections.abc import Iterable, Mapping
from contextlib import suppress

from ..disk import remove
from ..errors import BuryspamError, StorageError
from ..judge.opinions import adds_up
from ..judge.sums import Sum
from ..methods import method_named
from ..methods.base import Method
from ..model import Counts, Fit
from ..settings import METHODS
from ..store.borrowed import borrowed_paths, open_borrowed, overlay_path
from ..store.drafts import Draft, drafting
from ..store.userdata import UserData
from ..store.wordfile import Counted, WordFile
from .amending import Amendment, amend, as_corrected
from .sources import tokens_of


def correct_borrowed(method: Method, user: UserData) -> bool:
    """Whether there is a borrowed file to judge by. `method` is that of the user's own word file."""
    is_any = False
    for name, path in borrowed_paths(method.settings).items():
        try:
            file = open_borrowed(name, path)
        except StorageError:  # Delivery tells of it.
            continue
        with file:
            if file.method in METHODS:
                is_any = True
                corrected = {} if adds_up(file, method) else user.labels()
                its_method = method_named(file.method, method.settings)
                _update(overlay_path(method.settings.state_dir, name), file, its_method, corrected, user)
    return is_any


def _update(path: str, borrowed: WordFile, method: Method, corrected: Mapping[bytes, str], user: UserData) -> None:
    if not corrected:
        remove(path)
        return
    ledger = _ledger(path, borrowed)
    if not ledger.keys() <= corrected.keys():  # A forgotten message is no longer here to be taken out.
        ledger = {}
    before = {digest: ledger.get(digest, Counted(None)) for digest in corrected}
    if changed := [digest for digest in corrected if before[digest].label != corrected[digest]]:
        amendments = (
            Amendment(
                each, tokens_of(user.original(each)), before[each], as_corrected(before[each], corrected[each], method)
            )
            for each in changed
        )
        with drafting(path, from_copy=bool(ledger)) as draft:
            if not ledger:
                draft.fill(borrowed.method, borrowed.fit_settings, Counts(), Fit({}, {}))
            amend(draft, method, amendments, _Over(borrowed, draft))


def _ledger(path: str, borrowed: WordFile) -> dict[bytes, Counted]:
    with suppress(BuryspamError), WordFile(path) as old:
        if old.is_built_for(borrowed.method, borrowed.fit_settings):
            old.verify()
            return old.ledger()
    return {}


class _Over(Sum):
    """Reads both files, and writes only the draft."""

    def __init__(self, borrowed: WordFile, draft: Draft) -> None:
        super().__init__([borrowed, draft])
        self._draft = draft

    def count(self, terms: list[str], label: str, step: int) -> None:
        self._draft.count(terms, label, step)

    def push(self, terms: list[str], amounts: Iterable[float]) -> None:
        self._draft.push(terms, amounts)
