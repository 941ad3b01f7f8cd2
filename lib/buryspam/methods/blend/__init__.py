"""Our own method. Learners weigh a message's header, its text and the letters of its opening, with an equal say.

Spam borrows what is innocent: it pads its text, or comes through a mailing list. So beside the whole message's mix
there is one that heeds only the worst passage of the text, and one that ignores the header. The highest is the score.
"""

import os
from collections.abc import Iterable

from ...model import Counts, Entry, Fit, Model, Totals
from ...tokens import Tokens
from ..base import Example, Method, Score, log_odds, probability_of
from .features import lean_of
from .mixes import WHOLE, Mix, mixes_of
from .pulling import pull_of
from .sections import terms_of, words_by_gram

_THRESHOLD_BOUNDS = 0.01, 0.9999


class Blend(Method):
    name = "blend"
    fits = True
    most_examples = 10_000

    def terms(self, tokens: Tokens) -> list[str]:
        return terms_of(tokens)

    def can_judge(self, totals: Totals) -> bool:
        """The word files of the first two releases have other constants."""
        return super().can_judge(totals) and WHOLE in totals.constants

    def fit(self, counts: Counts, examples: Iterable[Example]) -> Fit:
        # The fit needs none of BLAS's threads, which would cost memory and make forking unsafe.
        os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
        from .fitting import fitted

        return fitted(counts, examples)

    def fit_settings(self) -> str:
        return "three learners"

    def pull(self, tokens: Tokens, label: str, model: Model) -> list[float]:
        terms = self.terms(tokens)
        threshold = log_odds(min(max(self.threshold, _THRESHOLD_BOUNDS[0]), _THRESHOLD_BOUNDS[1]))
        return pull_of(terms, label, mixes_of(tokens, model), model, threshold)

    def judge(self, tokens: Tokens, model: Model) -> Score:
        highest = max(mixes_of(tokens, model), key=Mix.score)
        return Score(highest.score(), highest.evidence(shown_as=words_by_gram(tokens)))

    def word_probability(self, entry: Entry, totals: Totals) -> float | None:
        good, bad, _ = entry
        return probability_of(lean_of(good, bad, totals)) if good or bad else None


METHOD = Blend
