"""Our own method. Learners weigh a message's header, its text and the letters of its opening, with an equal say.

Spam borrows what is innocent: it pads its text, or comes through a mailing list. So beside the whole message's mix
there is one that heeds only the worst passage of the text, and one that ignores the header. The highest is the score.
"""

import os
from collections.abc import Iterable, Mapping, Sequence

from ...model import SPAM, Counts, Entry, Fit, Model, Totals
from ...tokens import Tokens
from ...tokens.relations import PATTERN
from ..base import Example, Method, Score, log_odds, probability_of
from ..relations import with_relations
from .mixes import FEWEST_MESSAGES, WHOLE, Mix, grained, lean_of, mixes_of
from .sections import HEADER, terms_of, words_by_gram

_THRESHOLD_BOUNDS = 0.01, 0.9999
_HAM_CLEARANCE, _SPAM_CLEARANCE = 10.0, 3.0  # In log-odds: how far beyond the threshold a pull puts its message.
_FOR_ITS_SOURCE = 8.0  # In log-odds.


class Blend(Method):
    name = "blend"
    fits = True
    weighs_relations = True
    most_examples = 5000

    def terms(self, tokens: Tokens) -> list[str]:
        return terms_of(tokens)

    def can_judge(self, totals: Totals) -> bool:
        """The word files of the first two releases have other constants."""
        return super().can_judge(totals) and WHOLE in totals.constants

    def fit(self, counts: Counts, examples: Iterable[Example]) -> Fit:
        # The fit needs none of BLAS's threads, which would cost memory and make forking unsafe.
        os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
        from .fitting import fitted

        patterns = counts.starting_with(PATTERN) if self.settings.sender_checks else {}
        return fitted(counts, examples, with_relations({}, patterns))

    def fit_settings(self) -> str:
        return "three learners and the relations" if self.settings.sender_checks else "three learners"

    def pull(self, tokens: Tokens, label: str, model: Model) -> list[float]:
        terms, mixes = self.terms(tokens), mixes_of(self.heeded(tokens), model)
        threshold = log_odds(min(max(self.threshold, _THRESHOLD_BOUNDS[0]), _THRESHOLD_BOUNDS[1]))
        entries = model.lookup(terms)
        seen = {term: max(sum(entries[term][:2]), 1) for term in terms if term in entries}
        # The rarer a term, the more of the step it takes: common ones would drag other mail along.
        steps = {term: 1 / times for term, times in seen.items()}
        # The score is that of the highest mix, so spam needs only one to reach its target, and ham needs all to.
        if label == SPAM:
            size, for_source = max([0, *_sizes(steps, mixes[:1], threshold + _SPAM_CLEARANCE)]), {}
        else:
            size, for_source = min([0, *_sizes(steps, mixes, threshold - _HAM_CLEARANCE)]), _for_source(seen, mixes[0])
        pull = [grained(size * steps.get(term, 0) + for_source.get(term, 0)) for term in terms]
        return pull if any(pull) else []

    def judge(self, tokens: Tokens, model: Model) -> Score:
        highest = max(mixes_of(tokens, model), key=Mix.score)
        return Score(highest.score(), highest.evidence(shown_as=words_by_gram(tokens)))

    def word_probability(self, entry: Entry, totals: Totals) -> float | None:
        good, bad, _ = entry
        return probability_of(lean_of(good, bad, totals)) if good or bad else None


def _sizes(steps: Mapping[str, float], mixes: Sequence[Mix], target: float) -> list[float]:
    """The multiple of the steps that brings each mix to the target."""
    return [(target - mix.score()) / gain for mix in mixes if (gain := mix.gain(steps))]


def _for_source(seen: Mapping[str, int], mix: Mix) -> dict[str, float]:
    """Good mail's new sender and hosts. A fit gets the message right without them, but not the next from there."""
    new = {term: 1.0 for term in mix.features[HEADER].section.terms if 0 < seen.get(term, 0) < FEWEST_MESSAGES}
    return dict.fromkeys(new, -_FOR_ITS_SOURCE / mix.gain(new)) if new else {}
