"""Decides which word files are added together, and how much say each of the rest has."""

from collections.abc import Mapping
from contextlib import ExitStack, suppress

from ..errors import BuryspamError
from ..methods import method_named
from ..methods.base import Method
from ..model import Model
from ..store.borrowed import SITE, overlay_path
from ..store.wordfile import WordFile
from .opinions import Opinion, adds_up
from .sums import OwnAndBorrowed, Sum, faded

_EVEN_AT = 100  # With this many messages of each kind, the user's own opinion weighs as much as the borrowed.
_NEGLIGIBLE = 0.02


def opinions_of(
    own: WordFile | None, borrowed: Mapping[str, WordFile], method: Method, opened: ExitStack
) -> list[Opinion]:
    """The opinions that the files give, the weightiest first. Further files that it opens are closed with `opened`."""
    added = [
        faded(file, own.totals) if own and name == SITE else file
        for name, file in borrowed.items()
        if adds_up(file, method)
    ]
    model: Model | None = own
    if added:
        together = Sum(added) if added[1:] else added[0]
        model = OwnAndBorrowed(own, together) if own else together
    apart = {name: file for name, file in borrowed.items() if not adds_up(file, method)}
    size = model.totals.good * model.totals.bad if model else 0
    share = size / (size + _EVEN_AT**2) if apart else 1.0
    share = round(share) if min(share, 1 - share) < _NEGLIGIBLE else share
    opinions = [Opinion(method, model, share)] if model and share else []
    for name, file in apart.items() if share < 1 else ():
        its_method = method_named(file.method, method.settings)
        corrected = _with_corrections(file, its_method, overlay_path(method.settings.state_dir, name), opened)
        opinions.append(Opinion(its_method, corrected, (1 - share) / len(apart)))
    return sorted(opinions, key=lambda opinion: -opinion.weight)


def _with_corrections(file: WordFile, method: Method, path: str, opened: ExitStack) -> Model:
    with suppress(BuryspamError):  # The next --learn or --init makes it again.
        overlay = opened.enter_context(WordFile(path))
        if (overlay.method, overlay.fit_settings) == (file.method, file.fit_settings):
            return Sum([file, overlay]) if method.fits else OwnAndBorrowed(overlay, file)
    return file
