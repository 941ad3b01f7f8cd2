import pytest

from buryspam.reports.evaluation.metrics import Outcome, figures_of
from support import report, run


def measure(corpus, *settings):
    options = [f"--set={setting}" for setting in settings]
    run("--init", "--good", corpus / "train/ham", "--bad", corpus / "train/spam", *options)
    rows = report("--classify", corpus / "test", *options)
    assert len(rows) == len(list(corpus.glob("test/*/cur/*")))
    return figures_of([Outcome("/test/spam/" in row["path"], row["status"] == "spam", row["score"]) for row in rows])


@pytest.mark.parametrize(("name", "lost", "missed"), [("spamassassin", 3, 95), ("trec-early", 1, 230)])
def test_craig_meets_its_targets(corpora, name, lost, missed):
    figures = measure(corpora / name)
    assert figures.false_positives <= lost
    assert figures.missed <= missed


@pytest.mark.parametrize(
    ("name", "best_peer"), [("spamassassin", 0.000651), ("trec-early", 0.000061), ("lists-2022", 0.003082)]
)
def test_blend_ranks_better_than_the_best_peer(corpora, name, best_peer):
    assert measure(corpora / name, "method=blend").one_minus_roca < best_peer


@pytest.mark.parametrize("method", ["graham", "obied", "features", "bool-nb", "tf-nb"])
def test_published_method_is_94_per_cent_right_on_spamassassin(corpora, method):
    assert measure(corpora / "spamassassin", f"method={method}").accuracy >= 0.94
