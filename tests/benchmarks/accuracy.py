"""Usage: accuracy.py [--peers] [CORPUS...]. Puts craig and blend to the tests in docs/figures.md.

They are trained by --init on maildirs, and judge as a delivery does: with the senders' history, the relations and
the guard. --peers adds bogofilter and the textbook learner, which needs the `benchmarks` extra.
"""

import shutil
import sys
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import NamedTuple

import targets
from bench import CHECKOUT, Bench, Corpus, print_table, run, set_up
from padding import padded, plain_words
from peers import Scored, score_bogofilter

from buryspam.judge.judge import by_method
from buryspam.judge.word_files import WordFiles
from buryspam.reports.evaluation.metrics import Outcome, figures_of
from buryspam.reports.evaluation.sample import Mail, index_sources, load
from buryspam.settings import Settings

OURS, PEERS = ("craig", "blend"), ("bogofilter", "textbook, text", "textbook, all")
PLAIN, SMALL, MISFILED, RETRAINED, PADDED = "plain", "small", "misfiled", "retrained", "padded"
FEW_SPAM, FEW_HAM = "1,000 ham and 15 spam", "30 ham and 300 spam"
NEW_KIND = "new kind"  # The good mail of `direct`, after training on another set.
SMALL_SIZE, MISFILED_EVERY, BATCH = 100, 20, 100
MOST_RETRAINED = 2000  # A longer test/ would take too many trainings.
PADDED_SPAM, PADDING_HAM = 400, 500

# The most ham lost and spam missed, for craig and then for blend.
TARGETS = {
    ("direct", PLAIN): ((4, 150), (3, 45)),
    ("direct", SMALL): ((4, 330), (4, 180)),
    ("lists-other", NEW_KIND): ((18, 0), (18, 0)),
    ("spamassassin", NEW_KIND): ((12, 0), (12, 0)),
}
# The same as they were before the relations. They may be worse by one ham, and by a tenth of the misses.
BASELINES = {
    ("lists-other", PLAIN): ((0, 488), (1, 94)),
    ("lists-2022", PLAIN): ((0, 661), (1, 23)),
    ("spamassassin", PLAIN): ((2, 76), (3, 14)),
    ("trec-early", PLAIN): ((0, 226), (1, 39)),
    ("lists-other", MISFILED): ((0, 518), (2, 64)),
    ("lists-2022", MISFILED): ((0, 769), (1, 27)),
    ("spamassassin", MISFILED): ((1, 139), (6, 13)),
    ("trec-early", MISFILED): ((0, 2279), (6, 28)),
    ("lists-other", FEW_SPAM): ((0, 661), (1, 264)),
    ("lists-2022", FEW_SPAM): ((0, 825), (1, 451)),
    ("spamassassin", FEW_SPAM): ((0, 896), (1, 111)),
    ("trec-early", FEW_SPAM): ((0, 5183), (3, 357)),
    ("lists-other", FEW_HAM): ((0, 541), (1, 344)),
    ("lists-2022", FEW_HAM): ((0, 704), (3, 493)),
    ("spamassassin", FEW_HAM): ((2, 250), (15, 241)),
    ("trec-early", FEW_HAM): ((0, 2288), (0, 3499)),
}
MOST_CATCH_PADDED_AWAY = {"spamassassin": 10, "trec-early": 10}  # In %.

Outcomes = dict[str, list[Outcome]]  # By filter.


class Round(NamedTuple):
    training: Sequence[Mail]
    tests: dict[str, Sequence[Mail]]  # By name.


def trainings_of(bench: Bench, corpus: Corpus, new_kind: Sequence[Mail]) -> Iterator[list[Round]]:
    """The rounds of one list are those of one user, whose mail grows."""
    train, test = (read(bench, corpus.messages(part)) for part in ("train", "test"))
    ham, spam = (spread(train, label, len(train)) for label in ("ham", "spam"))
    misfiled = [mail if number % MISFILED_EVERY else mail._replace(label="ham") for number, mail in enumerate(spam)]
    after_all = {PLAIN: test, PADDED: plain_and_padded(bench, test)}
    if new_kind and corpus.path.name != "direct":
        after_all[NEW_KIND] = new_kind
    yield [Round(train, after_all)]
    yield [Round(ham[-SMALL_SIZE:] + spam[-SMALL_SIZE:], {SMALL: test})]
    yield [Round(ham + misfiled, {MISFILED: test})]
    yield [Round(spread(train, "ham", 1000) + spread(train, "spam", 15), {FEW_SPAM: test})]
    yield [Round(spread(train, "ham", 30) + spread(train, "spam", 300), {FEW_HAM: test})]
    if len(test) <= MOST_RETRAINED:
        yield [Round(train + test[:start], {RETRAINED: test[start:][:BATCH]}) for start in range(0, len(test), BATCH)]


def read(bench: Bench, messages: Sequence[tuple[str, Path]]) -> list[Mail]:
    """In order. `load` keeps only the first of a message's copies, so the others are loaded singly."""
    (index := bench.scratch / "index").write_text("".join(f"{label} {path}\n" for label, path in messages))
    sources = index_sources(str(index))
    found = {mail.path: mail for mail in load(sources)}
    return [found.get(file.path) or load([(file, label)])[0] for file, label in sources]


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


def scored(name: str, training: Sequence[Mail], test: Sequence[Mail], home: Path) -> Scored:
    """Ours must already have the training mail in the maildirs `ham` and `spam` of that directory."""
    if name.startswith("textbook"):
        from textbook import score_textbook

        return score_textbook(training, test, with_header=name.endswith("all"))
    if name == "bogofilter":
        shutil.rmtree(state := home / name, ignore_errors=True)
        state.mkdir()
        for flag, label in (("-n", "ham"), ("-s", "spam")):
            run(["bogofilter", "-C", "-d", state, flag, "-B", home / label])
        return score_bogofilter([Path(mail.path) for mail in test], state)
    folders = ["--good", home / "ham", "--bad", home / "spam"]
    run(
        [
            sys.executable,
            CHECKOUT / "buryspam",
            "--init",
            *folders,
            f"--set=state_dir={home / name}",
            f"--set=method={name}",
        ]
    )
    settings = Settings(
        method=name, state_dir=str(home / name), word_file=f"{home / name}/words.db", site_word_file=None
    )
    with WordFiles(settings) as word_files:
        verdicts = (by_method(mail.tokens, word_files.method, word_files.own).verdict for mail in test)
        return [(verdict.status == "spam", verdict.score) for verdict in verdicts]


def file_away(training: Sequence[Mail], home: Path) -> None:
    """Each is read, and lies in the maildir of its label."""
    for label in ("ham", "spam"):
        for part in ("cur", "new", "tmp"):
            (home / label / part).mkdir(parents=True, exist_ok=True)
    for mail in training:
        if not (copy := home / mail.label / "cur" / f"{Path(mail.path).name.partition(':')[0]}:2,S").exists():
            shutil.copy2(mail.path, copy)


def outcomes_of(bench: Bench, rounds: Sequence[Round], filters: Sequence[str]) -> dict[str, Outcomes]:
    """By test."""
    home, outcomes = bench.fresh("user"), {test: {name: [] for name in filters} for test in rounds[0].tests}
    for training, tests in rounds:
        file_away(training, home)
        cases = [(test, mail) for test, some in tests.items() for mail in some]
        for name in filters:
            for (test, mail), result in zip(
                cases, scored(name, training, [mail for _, mail in cases], home), strict=True
            ):
                outcomes[test][name].append(Outcome(mail.label == "spam", *result))
    return outcomes


def catch_kept(outcomes: list[Outcome]) -> float:
    """The padded spam is the second half."""
    caught = [outcome.called_spam for outcome in outcomes]
    return sum(caught[len(caught) // 2 :]) / max(sum(caught[: len(caught) // 2]), 1)


def rows_of(bench: Bench, corpus: Corpus, new_kind: Sequence[Mail], filters: Sequence[str]) -> Iterator[list[object]]:
    trainings = trainings_of(bench, corpus, new_kind)
    for test, outcomes in (each for rounds in trainings for each in outcomes_of(bench, rounds, filters).items()):
        if test == PADDED:
            kept = {name: catch_kept(each) for name, each in outcomes.items()}
            yield [test, "catch kept", *(f"{share:.0%}" for share in kept.values())]
            if most := MOST_CATCH_PADDED_AWAY.get(corpus.path.name):
                targets.note(f"{corpus.path.name}, {test}, blend: catch lost in %", 100 * (1 - kept["blend"]), most)
            continue
        errors = list(map(errors_of, outcomes.values()))
        note_targets(corpus.path.name, test, errors)
        yield [test, "lost", *(f"{lost:,}" for lost, _ in errors)]
        if test != NEW_KIND:
            yield ["", "missed", *(f"{missed:,}" for _, missed in errors)]
            yield ["", "1−ROCA", *(f"{figures_of(each).one_minus_roca:.4%}" for each in outcomes.values())]


def errors_of(outcomes: list[Outcome]) -> tuple[int, int]:
    """The ham lost and the spam missed."""
    wrong = [outcome.is_spam for outcome in outcomes if outcome.is_spam != outcome.called_spam]
    return wrong.count(False), wrong.count(True)


def note_targets(name: str, test: str, errors: Sequence[tuple[int, int]]) -> None:
    limits = TARGETS.get((name, test)) or [(lost + 1, 1.1 * missed) for lost, missed in BASELINES.get((name, test), ())]
    for method, (lost, missed), (most_lost, most_missed) in zip(OURS, errors, limits, strict=False):
        targets.note(f"{name}, {test}, {method}: lost", lost, most_lost)
        if test != NEW_KIND:
            targets.note(f"{name}, {test}, {method}: missed", missed, most_missed)


def main() -> None:
    filters = OURS + PEERS if "--peers" in sys.argv else OURS
    sys.argv = [argument for argument in sys.argv if argument != "--peers"]
    with set_up(install=False) as bench:
        direct = [each for corpus in bench.corpora if corpus.path.name == "direct" for each in corpus.messages("test")]
        new_kind = read(bench, [(label, path) for label, path in direct if label == "ham"])
        for corpus in bench.corpora:
            print_table(corpus.path.name, ("Test", "Figure", *filters), rows_of(bench, corpus, new_kind, filters))
        targets.print_all()


if __name__ == "__main__":
    main()
