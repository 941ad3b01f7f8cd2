"""Usage: caution.py [CORPUS...]. What craig loses and catches with little good mail, for docs/figures.md."""

from accuracy import read, spread
from bench import print_head, print_row, set_up

from buryspam.judge.judge import by_method
from buryspam.methods import method_named
from buryspam.methods.base import Example
from buryspam.reports.evaluation.memory import MemoryModel
from buryspam.settings import Settings

ALL = 10**9
SIZES = ((30, 300), (250, ALL), (500, ALL), (ALL, ALL))

if __name__ == "__main__":
    methods = [method_named("craig", Settings(caution=caution)) for caution in (True, False)]
    with set_up(install=False) as bench:
        print_head("Set", "Ham", "Spam", "Ham lost", "Spam caught", "Ham lost, caution off", "Caught, caution off")
        for corpus in bench.corpora:
            train, test = (read(bench, corpus.messages(part)) for part in ("train", "test"))
            kinds = [[mail.tokens for mail in test if mail.label == label] for label in ("ham", "spam")]
            for good, bad in SIZES:
                training = {mail.digest: mail for mail in spread(train, "ham", good) + spread(train, "spam", bad)}
                model = MemoryModel(methods[0], [Example(mail.tokens, mail.label) for mail in training.values()])
                shares = [
                    sum(by_method(tokens, method, model).verdict.status == "spam" for tokens in kind) / len(kind)
                    for method in methods
                    for kind in kinds
                ]
                print_row(corpus.path.name, *(f"{n:,}" for n in model.totals[:2]), *(f"{n:.2%}" for n in shares))
