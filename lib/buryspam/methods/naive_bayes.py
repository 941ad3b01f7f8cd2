"""The two multinomial naive Bayes methods of Kosmopoulos, Paliouras and Androutsopoulos."""

from collections import Counter
from collections.abc import Iterable
from math import hypot, log

from ..model import UNSEEN, Counts, Entry, Fit, Model, Totals
from ..tokens import Tokens
from .base import Evidence, Example, Method, Score, combined, log_odds

_FEWEST_MESSAGES = 5
_TINY = 1e-300  # The weight of a selected word that every message has, since 0 marks a word that was not selected.


class _SelectiveBayes(Method):
    """Reads the subject and the body, and heeds only the words that `fit` gave a weight."""

    fits = True

    def fit_settings(self) -> str:
        return f"{self.settings.nb_words} {self.settings.nb_balanced}"

    def terms(self, tokens: Tokens) -> list[str]:
        return ["subject:" + word for word in tokens.subject()] + tokens.body + tokens.marks

    def word_probability(self, entry: Entry, totals: Totals) -> float | None:
        return _spam_share(entry, totals) if entry[2] else None

    def select(self, messages: Counts) -> list[str]:
        """The words with the highest information gain, given how many messages hold each."""
        good, bad = messages.good, messages.bad

        def entropy_left(word: str) -> tuple[float, str]:
            without = _entropy(messages.good_messages - good[word], messages.bad_messages - bad[word])
            return _entropy(good[word], bad[word]) + without, word

        ranked, limit = sorted(messages.words_seen(_FEWEST_MESSAGES), key=entropy_left), self.settings.nb_words
        if not self.settings.nb_balanced:
            return ranked[:limit]
        spammy = {word for word in ranked if bad[word] * messages.good_messages > good[word] * messages.bad_messages}
        of_ham, of_spam = [word for word in ranked if word not in spammy], [word for word in ranked if word in spammy]
        return of_ham[: limit // 2] + of_spam[: limit - limit // 2]


class BooleanBayes(_SelectiveBayes):
    """A word is in a message or is not."""

    name = "bool-nb"

    def terms(self, tokens: Tokens) -> list[str]:
        return list(dict.fromkeys(super().terms(tokens)))

    def fit(self, counts: Counts, examples: Iterable[Example]) -> Fit:
        selected = self.select(counts)
        return Fit(dict.fromkeys(selected, 1.0), _class_sizes(counts, selected) if self.settings.nb_balanced else {})

    def judge(self, tokens: Tokens, model: Model) -> Score:
        words = self.terms(tokens)
        entries = model.lookup(words)
        clues = ((word, self.word_probability(entries.get(word, UNSEEN), model.totals)) for word in words)
        evidence = combined((word, probability) for word, probability in clues if probability).evidence
        return _with_prior(evidence, model.totals)


class FrequencyBayes(_SelectiveBayes):
    """A selected word's weight is its inverse document frequency."""

    name = "tf-nb"

    def fit(self, counts: Counts, examples: Iterable[Example]) -> Fit:
        messages = Counts()
        for tokens, label, *_ in examples:
            messages.add(list(set(self.terms(tokens))), label)
        selected = self.select(messages)
        total = messages.good_messages + messages.bad_messages
        weights = {word: log(total / (messages.good[word] + messages.bad[word])) or _TINY for word in selected}
        return Fit(weights, _class_sizes(counts, selected))

    def judge(self, tokens: Tokens, model: Model) -> Score:
        counts = Counter(self.terms(tokens))
        entries = model.lookup(counts)
        selected = {word: entries[word] for word in counts if entries.get(word, UNSEEN)[2]}
        length = hypot(*(counts[word] for word in selected))
        evidence = [
            (word, log(1 + counts[word]) * entry[2] / length * log_odds(_spam_share(entry, model.totals)))
            for word, entry in selected.items()
        ]
        return _with_prior(evidence, model.totals)


def _class_sizes(counts: Counts, selected: list[str]) -> dict[str, float]:
    """m + N_c, the denominators of the multinomial estimate."""
    return {
        "good_size": len(selected) + sum(counts.good[word] for word in selected),
        "bad_size": len(selected) + sum(counts.bad[word] for word in selected),
    }


def _spam_share(entry: Entry, totals: Totals) -> float:
    """p(t|spam) as a share of p(t|spam) + p(t|ham), where each is (1 + count) / size."""
    in_ham = (1 + entry[0]) / totals.constants.get("good_size", 2 + totals.good)
    in_spam = (1 + entry[1]) / totals.constants.get("bad_size", 2 + totals.bad)
    return in_spam / (in_spam + in_ham)


def _with_prior(evidence: Evidence, totals: Totals) -> Score:
    return Score(log(totals.bad / totals.good) + sum(weight for _, weight in evidence), evidence)


def _entropy(good: int, bad: int) -> float:
    """Of the labels of that many messages, in all."""
    return -sum(count * log(count / (good + bad)) for count in (good, bad) if count)
