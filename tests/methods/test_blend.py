import os
import shutil

import numpy as np
import pytest

from buryspam.evaluation.memory import MemoryModel
from buryspam.methods import method_named
from buryspam.methods.base import Example
from buryspam.methods.blend.margin import fit_weights
from buryspam.settings import Settings
from support import contents, ham, maildir, report, run, spam, tokens_of

BLEND = method_named("blend", Settings())


def test_margin_learner_finds_the_known_optimum():
    # Each has one term, of value 1/√(1 + 3). With cost C = 10, w minimises w²/2 + 10(1 − w/2)², so it is 5/3.
    weights = fit_weights([(np.array([1]), True), (np.array([2]), False)], np.array([0.0, 1.0, 1.0]))
    assert weights == pytest.approx([0, 5 / 3, -5 / 3], rel=0.01)


def test_evidence_adds_up_to_the_score():
    examples = [Example(tokens_of(kind(number)), kind.__name__) for number in range(20) for kind in (ham, spam)]
    judgement = BLEND.judge(tokens_of(spam(99)), MemoryModel(BLEND, examples))
    assert judgement.score > 3
    assert sum(weight for _, weight in judgement.evidence) == pytest.approx(judgement.score)


def test_same_mail_gives_the_same_model_whatever_its_order_the_hash_seed_and_the_cores(home):
    models = []
    for seed, order, cores in (("1", range(300), os.sched_getaffinity(0)), ("2", range(299, -1, -1), {0})):
        shutil.rmtree(home)
        maildir(home / "Maildir/.Junk", map(spam, order))
        maildir(home / "Maildir", map(ham, order))
        pin = lambda cores=cores: os.sched_setaffinity(0, cores)  # noqa: E731
        run("--init", "--set", "method=blend", env=os.environ | {"PYTHONHASHSEED": seed}, preexec_fn=pin)
        models.append(contents(home / ".buryspam/words.db"))
    assert models[0] == models[1]


@pytest.mark.parametrize(("good", "bad"), [(50, 50), (48, 960)])
def test_behaves_with_little_or_lopsided_mail(corpora, home, good, bad):
    corpus = corpora / "spamassassin/train"
    paths = {label: sorted((corpus / label / "cur").iterdir()) for label in ("ham", "spam")}
    maildir(home / "Maildir", (path.read_bytes() for path in paths["ham"][:good]))
    maildir(home / "Maildir/.Junk", (path.read_bytes() for path in paths["spam"][:bad]))
    run("--init", "--set", "method=blend")
    test = corpus.parent / "test"
    called = {label: [row["status"] == "spam" for row in report("--classify", test / label)] for label in paths}
    assert sum(called["ham"]) < 0.05 * len(called["ham"])
    assert sum(called["spam"]) > 0.6 * len(called["spam"])
