"""How much mail is enough: to build a word file, to learn from its own verdicts, and to be believed without caution."""

from ..methods.base import Method
from ..model import Totals
from ..store.borrowed import borrowed_paths

HANDFUL = 10  # Fewer messages of a kind show nothing of what that kind is like.
FAIR_START = 200  # Of each kind.
PLENTY_OF_HAM = 1000


def is_enough_to_build(ham: int, spam: int, method: Method) -> bool:
    """A word file takes mail of both kinds, unless a borrowed one judges meanwhile."""
    return bool(ham and spam) or bool(borrowed_paths(method.settings))


def is_enough_to_teach_itself(totals: Totals) -> bool:
    """A filter that has seen hardly any spam calls everything ham, and would learn that."""
    return min(totals.good, totals.bad) >= HANDFUL


def doubt(ham: int, method: Method) -> float:
    """How far a method's spam verdicts are in doubt for want of good mail: from 1, for wholly, down to 0."""
    if ham < HANDFUL:
        return 1.0
    return 0.0 if method.fits else max(1 - ham / PLENTY_OF_HAM, 0.0)  # A fit measures its own mistakes.


def shortage(ham: int, spam: int, method: Method) -> str:
    """A warning for the user who has too little mail, or nothing. The counts should include any borrowed ones."""
    counts = f"{ham:,} ham and {spam:,} spam are few to learn from"
    if not method.settings.caution and doubt(ham, method) and spam > ham:
        return f"{counts}, and caution is off, so expect to lose good mail. Turn it on, or add good mail."
    if method.settings.caution and ham < HANDFUL:
        return f"{counts}. Spam is only marked unsure until there are {HANDFUL} good messages."
    if min(ham, spam) < FAIR_START:
        return (
            f"{counts}, so expect mistakes. About {FAIR_START} of each are enough to start with,"
            f" and {PLENTY_OF_HAM:,} good messages are much better."
        )
    return ""


def caution_in_force(ham: int, method: Method) -> str:
    """A remark that some spam is being held back to unsure, or nothing. It is no fault."""
    if not (method.settings.caution and doubt(ham, method)):
        return ""
    until = HANDFUL if method.fits else PLENTY_OF_HAM
    return f"Doubtful spam is marked unsure until {until:,} good messages have been learned. There are {ham:,}."
