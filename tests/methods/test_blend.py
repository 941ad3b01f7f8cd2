import math
import os
import random
import re
import shutil

import numpy as np
import pytest

from buryspam.learning.amending import recount
from buryspam.learning.initialise import initialise
from buryspam.methods import method_named
from buryspam.methods.base import Example
from buryspam.methods.blend.fitting import fit_weights
from buryspam.methods.blend.mixes import worst_run
from buryspam.reports.evaluation.memory import MemoryModel
from buryspam.settings import Settings
from buryspam.settings.rcfile import load_settings
from buryspam.store.wordfile import Counted
from support import (
    FIRST_DAY,
    HAM_WORDS,
    SPAM_WORDS,
    contents,
    dated,
    ham,
    maildir,
    mbox,
    message,
    report,
    run,
    spam,
    status,
    tokens_of,
)

BLEND = method_named("blend", Settings())
THRESHOLD = math.log(0.95 / 0.05)


@pytest.mark.parametrize(("cap", "best"), [(math.inf, 5 / 3), (1, 1 / 2)])
def test_margin_learner_finds_the_known_optimum(cap, best):
    # Each has one term, of value 1/√(1 + 3). With cost C = 10, w minimises w²/2 + 10(1 − w/2)², so it is 5/3.
    # It is also the multiplier times that value, so a cap of 1 holds it to 1/2.
    weights = fit_weights([(np.array([1]), True), (np.array([2]), False)], np.array([0.0, 1.0, 1.0]), 3, cap)
    assert weights == pytest.approx([0, best, -best], rel=0.01)


def test_evidence_adds_up_to_the_score():
    examples = [Example(tokens_of(kind(number)), kind.__name__) for number in range(20) for kind in (ham, spam)]
    score = BLEND.judge(tokens_of(spam(99)), MemoryModel(BLEND, examples))
    assert score.log_odds > 3
    assert sum(weight for _, weight in score.evidence) == pytest.approx(score.log_odds)
    assert not [term for term, _ in score.evidence if term.startswith("gram:")]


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


@pytest.mark.parametrize(
    ("good", "bad", "lost", "caught"), [(50, 50, 0.02, 0.6), (1000, 15, 0.003, 0.75), (30, 300, 0.02, 0.4)]
)
def test_behaves_with_little_or_lopsided_mail(corpora, home, good, bad, lost, caught):
    corpus = corpora / "spamassassin"
    for folder, label, count in (("Maildir", "ham", good), ("Maildir/.Junk", "spam", bad)):
        paths = sorted((corpus / "train" / label / "cur").iterdir())
        maildir(home / folder, (path.read_bytes() for path in paths[:: len(paths) // count][:count]))
    run("--init", "--set", "method=blend")
    for label, least, most in (("ham", 0, lost), ("spam", caught, 1)):
        called = [row["status"] == "spam" for row in report("--classify", corpus / "test" / label)]
        assert least <= sum(called) / len(called) <= most


def score(raw, model):
    return BLEND.judge(tokens_of(raw), model).log_odds


def fitted(good, bad):
    return MemoryModel(
        BLEND, [Example(tokens_of(raw), label) for label, raws in (("ham", good), ("spam", bad)) for raw in raws]
    )


def correct(model, raw, label):
    recount(model, BLEND, tokens_of(raw), Counted(None), Counted(label, pulls=True))


def listed(raw):
    return b"List-Id: <talk.lists.example>\n" + raw


def with_text(raw, text, sender=None):
    """The message with another subject and body, and perhaps from another address."""
    header = re.sub(r"Subject: .*", f"Subject: {text[:30]}", raw.decode().partition("\n\n")[0])
    return f"{re.sub(r'From: .*', f'From: {sender}', header) if sender else header}\n\n{text}\n".encode()


def test_worst_run_is_the_one_with_the_largest_sum():
    assert worst_run([3, -4, 2, -1, 2, 1, -9, 3]) == range(2, 6)
    assert not worst_run([-1, -2])


def test_good_words_around_it_cannot_cancel_a_passage_of_spam():
    topics = [f"topic{number}" for number in range(400)]
    model = fitted((ham(n) + " ".join(topics[n % 10 :: 10]).encode() for n in range(100)), map(spam, range(100)))
    header, _, text = spam(999).partition(b"\n\n")
    padding = " ".join(topics).encode()
    for body in (text + padding, padding + b" " + text):
        score = BLEND.judge(tokens_of(header + b"\n\n" + body), model)
        assert score.log_odds > THRESHOLD
        assert "(worst passage)" in dict(score.evidence)


def test_stranger_on_a_list_is_judged_by_the_text_but_a_friend_may_forward_spam():
    model = fitted((listed(ham(n)) for n in range(200)), (listed(spam(n)) for n in range(200)))
    text = "prize claim winner casino bonus pills"
    stranger = with_text(listed(ham(7)), f"{text} {HAM_WORDS[:30]}", sender="new@friends.example")
    assert "(text alone)" in dict(BLEND.judge(tokens_of(stranger), model).evidence)
    assert score(stranger, model) > THRESHOLD > score(with_text(listed(ham(7)), f"{text} {HAM_WORDS[:30]}"), model)
    assert score(with_text(listed(ham(7)), "kiitos viestistä nähdään huomenna", "new@friends.example"), model) <= 0
    correct(model, stranger, "ham")
    assert score(stranger, model) < 0


@pytest.mark.parametrize(("good", "bad"), [(1, 1), (2, 50), (50, 2), (1000, 15), (15, 1000)])
def test_message_of_which_nothing_is_known_is_not_spam(good, bad):
    model = fitted(map(ham, range(good)), map(spam, range(bad)))
    assert score(b"X-New: field\n\nwholly unheard-of words\n", model) <= 0
    assert score(b"", model) <= 0
    assert score(ham(5000), model) < THRESHOLD


def test_same_text_under_both_labels_gives_no_verdict():
    copies = [message(SPAM_WORDS, extra=f"X-Copy: {number}\n") for number in range(60)]
    assert score(message(SPAM_WORDS), fitted(copies[:30], copies[30:])) < THRESHOLD


@pytest.mark.parametrize("seed", range(5))
def test_half_the_labels_wrong_and_no_dates_give_a_cautious_model(seed):
    raws = [kind(number) for number in range(100) for kind in (ham, spam)]
    labels = random.Random(seed).choices(("ham", "spam"), k=len(raws))
    model = MemoryModel(BLEND, list(map(Example, map(tokens_of, raws), labels)))
    assert all(score(ham(number), model) < THRESHOLD for number in range(500, 600))


def test_misfiled_mail_does_not_steer_the_threshold():
    good, bad = [*map(ham, range(90)), *map(spam, range(200, 210))], [*map(spam, range(95)), *map(ham, range(200, 205))]
    model = fitted(good, bad)
    assert all(score(ham(n), model) < 0 < THRESHOLD < score(spam(n), model) for n in range(500, 550))


def test_strays_are_left_out_of_the_fit_but_odd_good_mail_is_not():
    strays = [spam(number) + b"zeppelin" for number in range(200, 205)]
    odd = [with_text(spam(number), "quince marmalade thimble lantern", "shop@odd.example") for number in (300, 301)]
    entries = fitted([*map(ham, range(100)), *strays, *odd], map(spam, range(100))).lookup(["zeppelin", "quince"])
    assert entries["zeppelin"] == (5, 0, 0)
    assert entries["quince"][2] < 0


def test_one_correction_saves_the_next_newsletter_in_a_language_that_only_spam_had(home, inbox):
    words = "bonjour votre vous pour avec nous offre semaine découvrez nouvelle gratuit cliquez merci lettre ici"

    def french(number, sender):
        return with_text(spam(number), " ".join(random.Random(number).sample(words.split(), 10)), sender)

    (home / ".buryspamrc").write_text("method = blend\nlearning = light")
    maildir(home / "Maildir/.Junk", (french(n, f"u{n}@offers.example") for n in range(100, 115)), first=100)
    first, following = (french(n, "lettre@offers.example").replace(b"offers", b"musee") for n in (200, 201))
    run("--init")
    assert status(following).startswith("spam")
    run("--learn", "ham", stdin=first)
    assert [status(raw).partition(";")[0] for raw in (following, spam(99))] == ["ham", "spam"]
    maildir(inbox, map(ham, range(90, 99)), first=90)
    assert report("--init")["outcome"] == "rebuilt"
    assert [status(raw).partition(";")[0] for raw in (first, following, spam(99))] == ["ham", "ham", "spam"]


def test_few_dozen_corrections_and_no_folders_are_enough(home):
    (home / ".buryspamrc").write_text("method = blend\nlearning = light")
    run("--learn", "ham", stdin=mbox(map(ham, range(20))))
    run("--learn", "spam", stdin=mbox(map(spam, range(20))))
    assert [status(kind(99)).partition(";")[0] for kind in (ham, spam)] == ["ham", "spam"]


def test_only_the_latest_mail_is_fitted_but_all_is_counted(home, inbox, monkeypatch):
    monkeypatch.setattr(type(BLEND), "most_examples", 10)
    maildir(inbox, (dated(message(f"bygone {HAM_WORDS}", f"old {n}"), FIRST_DAY - n) for n in range(1, 5)), first=30)
    initialise(load_settings(overrides=["method=blend"]))
    rows = {row[0]: row[1:] for row in contents(home / ".buryspam/words.db")[0]}
    assert rows["bygone"] == (4, 0, 0)
    assert rows["agenda"][2] < 0


def test_new_spam_counts_at_once_and_a_fit_waits_for_a_tenth_more(home, inbox):
    def odd(number):
        return with_text(ham(number), "quince marmalade thimble lantern", f"v{number}@odd.example")

    (home / ".buryspamrc").write_text("method = blend")
    run("--init")
    assert status(odd(100)).startswith("ham")
    maildir(home / "Maildir/.Junk", map(odd, range(101, 104)), first=101)
    assert report("--init")["outcome"] == "updated"
    assert status(odd(100)).startswith("spam")
    maildir(home / "Maildir/.Junk", [odd(104)], first=104)
    assert report("--init")["outcome"] == "rebuilt"
