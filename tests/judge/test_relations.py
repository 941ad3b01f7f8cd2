import math
import random

import pytest

from buryspam.judge.caution import weigh
from buryspam.methods import method_named
from buryspam.methods.base import Example
from buryspam.methods.relations import with_relations
from buryspam.reports.evaluation.memory import MemoryModel
from buryspam.settings import METHODS, Settings
from support import HAM_WORDS, SPAM_WORDS, contents, maildir, mbox, message, report, run, status, tokens_of


def signed(number, words, *, is_genuine):
    """From a domain of its own. Only in genuine mail do the name, the text, the links and Reply-To belong to it."""
    dice, domain = random.Random(number), f"firm{number}x.example"
    name, linked = (f"Firm{number}x", domain) if is_genuine else ("Store", f"hop{number}.example")
    hosts = (dice.choice([domain, "mailer.example", None]) for _ in range(3))
    fields = zip(("Return-Path", "Message-ID", "List-Unsubscribe"), hosts, strict=True)
    extra = f"Authentication-Results: mx.example.net; dkim=pass header.d={domain}\nReply-To: a@{linked}\n"
    extra += "".join(f"{field}: <a{number}@{host}>\n" for field, host in fields if host)
    text = " ".join(dice.choices(words.split(), k=dice.choice([20, 50, 150])))
    return message(f"{text} {name} https://{linked}/", "note", f"{name} <a@{domain}>", extra)


SHOPS = [signed(number, HAM_WORDS, is_genuine=True) for number in range(60)]
SCAMS = [signed(number, SPAM_WORDS, is_genuine=False) for number in range(100, 160)]
BORROWER = signed(200, HAM_WORDS, is_genuine=False)  # Spam in the words of the good mail.


def trained(name, size=60, view=lambda tokens: tokens, **settings):
    method = method_named(name, Settings(**settings))
    kinds = (("ham", SHOPS), ("spam", SCAMS))
    return method, MemoryModel(
        method, [Example(view(tokens_of(raw)), label) for label, raws in kinds for raw in raws[:size]]
    )


def weighed(raw, method, model, is_stranger=True):
    return weigh(tokens_of(raw), method, model, is_stranger=is_stranger)


def test_weights_are_those_of_the_regression():
    # Each of 20 patterns of a label has one shared relation, w, and one of its own, v. With a penalty of 1 on each,
    # the best values satisfy v = 1 − p and w = 20·v, where p is the probability for the log-odds w + v.
    ham = {f"relations a=own b=ham{number}": (number + 1, 0, 0) for number in range(20)}
    spam = {f"relations a=foreign b=spam{number}": (0, 1, 0) for number in range(20)}
    weights = with_relations({"relation old=gone": 1, "other": 2}, ham | spam)
    shared, own = weights["relation a=foreign"], weights["relation b=spam3"]
    assert own == pytest.approx(1 / (1 + math.exp(shared + own)), abs=0.001)
    assert shared == pytest.approx(20 * own, abs=0.01)
    assert weights["relation a=own"] == pytest.approx(-shared)
    assert (weights["other"], weights.get("relation old=gone")) == (2, None)


@pytest.mark.parametrize("name", sorted(set(METHODS) - {"blend"}))
def test_relations_catch_a_stranger_whose_words_passed(name):
    method, model = trained(name)
    assert method.judge(tokens_of(BORROWER), model).log_odds < 0
    assert weighed(BORROWER, method, model).reason == "relations"
    assert weighed(BORROWER, method, model, is_stranger=False).log_odds < 0
    assert weighed(signed(201, HAM_WORDS, is_genuine=True), method, model).log_odds < 0


def bar(ham, spam):
    """Each pattern is told apart by a relation of its own."""
    patterns = {f"relations {each} b=ham{number}": (1, 0, 0) for number, each in enumerate(ham)}
    patterns |= {f"relations {each} b=spam{number}": (0, 1, 0) for number, each in enumerate(spam)}
    return with_relations({}, patterns)["relation bar"]


def test_bar_is_low_only_where_the_relations_part_plenty_of_good_mail_from_spam():
    own, foreign = ["a=own c=own"], ["a=foreign c=foreign"]
    assert bar(own * 60, foreign * 60) == 1.4
    assert bar(own * 20, foreign * 60) > 4
    assert bar(own * 45 + foreign * 15, foreign * 60) > 3


def test_more_good_words_count_against_the_relations():
    method, model = trained("craig")
    by_few, by_many = (weighed(signed(200, words, is_genuine=False), method, model) for words in ("garden", HAM_WORDS))
    assert by_few.log_odds > by_many.log_odds + 0.5


def test_blend_weighs_them_as_evidence():
    score = weighed(BORROWER, *trained("blend"))
    assert dict(score.evidence)["relation links=foreign"] > 0
    assert sum(weight for _, weight in score.evidence) == pytest.approx(score.log_odds)


@pytest.mark.parametrize("name", ["craig", "blend"])
@pytest.mark.parametrize(
    "options",
    [{"size": 15}, {"sender_checks": False}, {"view": lambda tokens: tokens._replace(facts=())}],
    ids=["little mail", "turned off", "remembered by an earlier release"],
)
def test_they_are_silent(name, options):
    score = weighed(BORROWER, *trained(name, **options))
    assert score.reason == "bayes"
    assert not [term for term, _ in score.evidence if term.startswith("relation ")]


def test_delivery_names_them_and_corrections_teach_them_as_a_rebuild_would(home):
    maildir(home / "Maildir", SHOPS)
    maildir(home / "Maildir/.Junk", SCAMS[:15])
    run("--init")
    assert status(BORROWER).startswith("ham")
    run("--learn", "spam", stdin=mbox(SCAMS[15:]))
    assert status(BORROWER) == "spam; reason=relations; method=craig"
    assert not [row for row in report("--grep", "own", "firm1x") if " " in row["word"]]
    amended = contents(words := home / ".buryspam/words.db")
    words.unlink()
    run("--init")
    assert contents(words) == amended


@pytest.mark.parametrize("name", ["craig", "blend"])
def test_every_relation_can_be_explained(home, name):
    maildir(home / "Maildir", SHOPS)
    maildir(home / "Maildir/.Junk", SCAMS)
    run("--init", f"--set=method={name}")
    evidence = report("--explain", f"--set=method={name}", stdin=BORROWER)["evidence"]
    labels = [clue["label"] for clue in evidence if clue["word"].startswith("relation ")]
    assert len(labels) > 10
    assert not [label for label in labels if "=" in label]
