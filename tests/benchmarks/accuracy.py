"""Usage: accuracy.py [CORPUS...]. Puts blend and its rivals to the tests in docs/accuracy.md.

It needs bogofilter and the `benchmarks` extra. Our methods are trained and run in memory, as --evaluate does it, so
that each message is read only once.
"""

from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import NamedTuple

import targets
from bench import Bench, Corpus, print_table, run, set_up
from padding import padded, plain_words
from peers import Scored, score_bogofilter
from textbook import score_textbook

from buryspam.judge.judge import by_method
from buryspam.methods import method_named
from buryspam.methods.base import Example
from buryspam.parallel import parallel_map
from buryspam.reports.evaluation.memory import MemoryModel
from buryspam.reports.evaluation.metrics import Figures, Outcome, figures_of
from buryspam.reports.evaluation.sample import Mail, index_sources, load
from buryspam.settings import Settings

FILTERS = ("blend", "craig", "bogofilter", "textbook, text", "textbook, all")
PLAIN, SMALL, MISFILED, RETRAINED, PADDED = "plain", "small", "misfiled", "retrained", "padded"
FEW_SPAM, FEW_HAM = "1,000 ham and 15 spam", "30 ham and 300 spam"
SMALL_SIZE, MISFILED_EVERY, BATCH = 100, 20, 100
MOST_RETRAINED = 2000  # A longer test/ would take too many trainings.
PADDED_SPAM, PADDING_HAM = 400, 500

# The most that blend should have: 1−ROCA in %, ham lost and spam missed.
TARGETS = {
    ("lists-other", PLAIN): (0.06, 2, 105),
    ("lists-2022", PLAIN): (0.05, 1, 86),
    ("spamassassin", PLAIN): (0.032, 3, 46),
    ("trec-early", PLAIN): (0.003, 1, 60),
    ("lists-other", SMALL): (0.17, 10, 140),
    ("lists-2022", SMALL): (1.15, 5, None),
    ("spamassassin", SMALL): (0.29, 21, None),
    ("trec-early", SMALL): (0.021, 24, None),
    ("lists-2022", RETRAINED): (0.22, 1, 83),
    ("spamassassin", FEW_SPAM): (None, 6, 232),
    ("spamassassin", FEW_HAM): (None, 42, 557),
    ("trec-early", FEW_SPAM): (None, 7, 1437),
    ("trec-early", FEW_HAM): (None, 48, 3450),
}
MOST_CATCH_PADDED_AWAY = {"spamassassin": 10, "trec-early": 10}  # In %.

Outcomes = dict[str, list[Outcome]]  # By filter.


class Round(NamedTuple):
    training: Sequence[Mail]
    test: Sequence[Mail]


def tests_of(bench: Bench, corpus: Corpus) -> Iterator[tuple[str, list[Round]]]:
    train, test = (read(bench, corpus.messages(part)) for part in ("train", "test"))
    ham, spam = (spread(train, label, len(train)) for label in ("ham", "spam"))
    misfiled = [mail if number % MISFILED_EVERY else mail._replace(label="ham") for number, mail in enumerate(spam)]
    yield PLAIN, [Round(train, test)]
    yield SMALL, [Round(ham[-SMALL_SIZE:] + spam[-SMALL_SIZE:], test)]
    yield MISFILED, [Round(ham + misfiled, test)]
    yield FEW_SPAM, [Round(spread(train, "ham", 1000) + spread(train, "spam", 15), test)]
    yield FEW_HAM, [Round(spread(train, "ham", 30) + spread(train, "spam", 300), test)]
    yield PADDED, [Round(train, plain_and_padded(bench, test))]
    if len(test) <= MOST_RETRAINED:
        yield RETRAINED, [Round(train + test[:start], test[start:][:BATCH]) for start in range(0, len(test), BATCH)]


def read(bench: Bench, messages: Sequence[tuple[str, Path]]) -> list[Mail]:
    """In order. `load` keeps only the first of a message's copies, so the others are loaded singly."""
    (index := bench.scratch / "index").write_text("".join(f"{label} {path}\n" for label, path in messages))
    sources = index_sources(str(index))
    found = {mail.path: mail for mail in load(sources, {})}
    return [found.get(file.path) or load([(file, label)], {})[0] for file, label in sources]


def spread(mail: Sequence[Mail], label: str, count: int) -> list[Mail]:
    """Every nth, in the order of their file names."""
    kind = sorted((each for each in mail if each.label == label), key=lambda each: each.path)
    return kind[:: max(len(kind) // count, 1)][:count]


def plain_and_padded(bench: Bench, test: Sequence[Mail]) -> list[Mail]:
    """Some spam, and then the same with padding."""
    plain, folder = spread(test, "spam", PADDED_SPAM), bench.fresh("padded")
    words = plain_words(Path(mail.path).read_bytes() for mail in spread(test, "ham", PADDING_HAM))
    for number, mail in enumerate(plain):
        (folder / str(number)).write_bytes(padded(Path(mail.path).read_bytes(), words, number))
    return plain + read(bench, [("spam", folder / str(number)) for number in range(len(plain))])


def scored(name: str, round: Round, state: Path) -> Scored:
    if name.startswith("textbook"):
        return score_textbook(*round, with_header=name.endswith("all"))
    if name == "bogofilter":
        state.mkdir()
        for flag, label in (("-n", "ham"), ("-s", "spam")):
            paths = "".join(f"{mail.path}\n" for mail in round.training if mail.label == label)
            run(["bogofilter", "-C", "-d", state, flag, "-b"], paths.encode())
        return score_bogofilter([Path(mail.path) for mail in round.test], state)
    method, distinct = method_named(name, Settings()), {mail.digest: mail for mail in round.training}
    model = MemoryModel(method, [Example(mail.tokens, mail.label, mail.time) for _, mail in sorted(distinct.items())])
    verdicts = (by_method(mail.tokens, method, model).verdict for mail in round.test)
    return [(verdict.status == "spam", verdict.score) for verdict in verdicts]


def outcomes_of(bench: Bench, rounds: Sequence[Round]) -> Outcomes:
    states = bench.fresh("bogofilter")
    tasks = [(name, number) for name in FILTERS for number in range(len(rounds))]
    results = parallel_map(lambda task: scored(task[0], rounds[task[1]], states / str(task[1])), tasks, len(tasks))
    outcomes: Outcomes = {name: [] for name in FILTERS}
    for (name, number), some in zip(tasks, results, strict=True):
        outcomes[name] += [
            Outcome(mail.label == "spam", *each) for mail, each in zip(rounds[number].test, some, strict=True)
        ]
    return outcomes


def catch_kept(outcomes: list[Outcome]) -> float:
    """The padded spam is the second half."""
    caught = [outcome.called_spam for outcome in outcomes]
    return sum(caught[len(caught) // 2 :]) / max(sum(caught[: len(caught) // 2]), 1)


def rows_of(bench: Bench, corpus: Corpus) -> Iterator[list[object]]:
    blend: dict[str, Figures] = {}
    for test, rounds in tests_of(bench, corpus):
        outcomes = outcomes_of(bench, rounds).values()
        if test == PADDED:
            kept = list(map(catch_kept, outcomes))
            yield [test, "catch kept", *(f"{share:.0%}" for share in kept)]
            if most := MOST_CATCH_PADDED_AWAY.get(corpus.path.name):
                targets.note(f"{corpus.path.name}, {test}: catch lost in %", 100 * (1 - kept[0]), most)
        else:
            figures = list(map(figures_of, outcomes))
            blend[test] = figures[0]
            yield [test, "1−ROCA", *(f"{each.one_minus_roca:.4%}" for each in figures)]
            yield ["", "lost", *(f"{each.false_positives:,}" for each in figures)]
            yield ["", "missed", *(f"{each.missed:,}" for each in figures)]
    note_targets(corpus.path.name, blend)


def note_targets(name: str, blend: dict[str, Figures]) -> None:
    for test, figures in blend.items():
        found = {"1−ROCA in %": 100 * figures.one_minus_roca, "lost": figures.false_positives, "missed": figures.missed}
        limits = (None, None, 1.5 * blend[PLAIN].missed + 10) if test == MISFILED else TARGETS.get((name, test), ())
        for (measure, figure), most in zip(found.items(), limits, strict=False):
            if most is not None:
                targets.note(f"{name}, {test}: {measure}", figure, most)


if __name__ == "__main__":
    with set_up() as bench:
        for corpus in bench.corpora:
            print_table(corpus.path.name, ("Test", "Figure", *FILTERS), rows_of(bench, corpus))
        targets.print_all()
