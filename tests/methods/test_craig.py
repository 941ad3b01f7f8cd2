from types import SimpleNamespace

import pytest
from hypothesis import given
from hypothesis import strategies as st

from buryspam.judge.judge import by_method
from buryspam.methods.base import combined, probability_of
from buryspam.methods.craig import Craig
from buryspam.methods.graham import graham_probability
from buryspam.model import Totals
from buryspam.settings import Settings
from support import body, message, tokens_of

GOOD = [f"good{number}" for number in range(40)]
BAD = [f"bad{number}" for number in range(40)]
ENTRIES = {
    **dict.fromkeys(GOOD, (10, 0, 0)),
    **dict.fromkeys([*BAD, "[212"], (0, 10, 0)),
    **dict.fromkeys(["offer", "subject:offer"], (5, 40, 0)),  # 0.4 / (0.4 + 0.1) = 0.8
    "lunch": (20, 10, 0),  # 0.1 / (0.1 + 0.4) = 0.2
}
MODEL = SimpleNamespace(totals=Totals(100, 100, {}), lookup=lambda _: ENTRIES, starting_with=lambda _: {})


def verdict(tokens, without="", **settings):
    return by_method(tokens, Craig(Settings(caution=False, **settings), without), MODEL).verdict


@pytest.mark.parametrize(
    ("bad", "good", "published"), [(4434, 171, 0.641374), (198, 1243, 0.0108672), (158729, 70828, 0.5)]
)
def test_craigs_published_word_probabilities(bad, good, published):
    assert graham_probability((good, bad, 0), Totals(9580, 69449, {})) == pytest.approx(published, rel=5e-6)


@pytest.mark.parametrize(
    ("probabilities", "published"),
    [
        (
            "0.01 " * 8 + "0.0104355365 0.0108397943 0.0108484296 0.0108484296 0.0132622019 0.0139836777 0.0198030382",
            5.80125e-30,
        ),
        (
            "0.99 0.99 0.0420049316 0.0459504311 0.9534104082 0.9132323275 0.9128298221 0.9104607169 0.0919725162"
            " 0.9036781616 0.1016689722 0.1121766169 0.1185694551 0.1433214124 0.1536839685",
            0.963451,
        ),
    ],
)
def test_craigs_published_message_probabilities(probabilities, published):
    score = combined(("word", float(each)) for each in probabilities.split()).log_odds
    assert probability_of(score) == pytest.approx(published, rel=2e-6, abs=0)


@pytest.mark.parametrize(
    ("good", "bad", "expected"), [(2, 0, None), (0, 4, None), (0, 5, 0.99), (3, 0, 0.01), (2, 1, 0.2)]
)
def test_rare_words_are_ignored_and_the_rest_are_bounded(good, bad, expected):
    assert graham_probability((good, bad, 0), MODEL.totals) == pytest.approx(expected)


def test_ip_octet_alone_can_decide():
    tokens = tokens_of(message("hello", extra="Received: from x ([212.17.35.15])\n"))
    assert verdict(tokens)[:2] == ("spam", 0.99)
    assert verdict(tokens, without="ip-octets")[:2] == ("ham", 0.5)


def test_ties_take_two_good_words_for_each_bad():
    tokens = body(" ".join(GOOD[:6] + BAD[:11]))
    assert verdict(tokens).status == "spam"  # The good ones run out at 6, which leaves 9 places.
    tokens = body(" ".join(GOOD[:20] + BAD[:20]))
    assert probability_of(verdict(tokens).score) == pytest.approx(1 / (1 + 99**5))  # 10 good, 5 bad.
    assert probability_of(verdict(tokens, without="good-ties").score) == pytest.approx(0.01)  # 8 good, 7 bad.


def test_word_repeated_in_the_body_counts_once():
    assert verdict(body("offer offer offer"))[:2] == ("ham", 0.8)


def test_word_repeated_in_the_header_counts_each_time():
    tokens = body("", header="subject:offer subject:offer")
    assert verdict(tokens)[:2] == ("spam", 0.941176)  # 0.64 / (0.64 + 0.04)
    assert verdict(tokens, without="header-duplicates")[:2] == ("ham", 0.8)


def test_ratio_catches_spam_padded_with_good_words():
    padded = body(" ".join(GOOD[:10] + BAD[:20]))
    caught = verdict(padded)
    assert (caught.status, caught.probability, caught.reason) == ("spam", 0.9, "ratio")
    assert verdict(padded, threshold=0.999999).probability == 0.999999
    for spared in (
        verdict(padded, without="ratio"),
        verdict(padded, craig_ratio=None),
        verdict(padded, craig_ratio_minimum=21),
        verdict(body(" ".join(GOOD[:10] + BAD[:19]))),
    ):
        assert (spared.status, spared.reason) == ("ham", "bayes")


@given(st.lists(st.sampled_from(list(ENTRIES)), max_size=40), st.randoms())
def test_order_of_words_does_not_matter(words, dice):
    shuffled = dice.sample(words, len(words))
    assert verdict(body(" ".join(shuffled), " ".join(shuffled[::-1]))) == verdict(
        body(" ".join(words), " ".join(words))
    )


@pytest.mark.parametrize(("text", "expected"), [("lunch", "ham"), ("offer", "unsure"), ("bad1", "spam")])
def test_unsure_lies_between_the_two_thresholds(text, expected):
    assert verdict(body(text), unsure_threshold=0.8).status == expected
