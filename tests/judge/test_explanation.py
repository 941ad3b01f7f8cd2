import re

import pytest

from buryspam.commands.explain import _show_summary
from buryspam.judge.explanation import Glossary, clues_of, merged, summary_of
from buryspam.judge.judge import ExplainedVerdict, Judge
from buryspam.learning.initialise import initialise
from buryspam.message.mime import parse
from buryspam.methods.blend.mixes import MIXES
from buryspam.settings import METHODS
from buryspam.settings.rcfile import load_settings
from support import CHECKOUT, SPAM_WORDS, ham, maildir, message, report, run, spam, tokens_of

BY_FRIENDS_ROUTE = "Received: from friends.example ([192.0.2.9]) by mx.example.net; 1 Jan 2027 00:00\n"


@pytest.mark.parametrize(
    ("term", "topic", "label"),
    [
        ("lunch", "the wording", '"lunch"'),
        ("free+lunch", "the wording", '"free lunch"'),
        ("subject:Hello", "the wording", '"Hello" in the subject'),
        ("hello", "the wording", '"Hello" in the subject'),
        ("has:mark:(", "the wording", "the sign ( in the text"),
        ("from:ann@shop.example", "the sender", '"ann@shop.example" in From'),
        ("ann@shop.example", "the sender", '"ann@shop.example" in From'),
        ("header:ann", "the sender", '"ann" in From'),
        ("from:~a@a", "the sender", "the form of From"),
        ("in-reply-to:example", "the other headers", '"example" in In-Reply-To'),
        ("x-received:a05", "the route", '"a05" in X-Received'),
        ("[203", "the route", "an IP address that starts with 203"),
        ("url:prize.example", "the links", "a link to prize.example"),
        ("has:tld:top", "the links", "a link to a .top site"),
        ("type:application/pdf", "the make-up", "a part of type application/pdf"),
        ("member:exe", "the make-up", '"exe" in the name of a file in an archive'),
        ("x-greylist:Mon", "the route", '"Mon" in X-Greylist'),
        ("relation links=foreign", "the links", "links at odds with the sender's domain"),
        ("(text alone)", "the starting point", "the score before any clue, in judging the text alone"),
    ],
)
def test_term_is_put_in_plain_words(term, topic, label):
    tokens = tokens_of(message("free lunch", subject="Hello lunch", sender="ann@shop.example"))
    assert Glossary(tokens).meaning(term) == (topic, label)


def test_every_kind_of_mark_in_the_source_has_plain_words():
    source = "".join(path.read_text() for path in (CHECKOUT / "lib/buryspam/tokens").glob("*.py"))
    whole = {match[2] for match in re.finditer(r"""(["'])(mark:[a-z-]+)\1""", source)}
    prefixed = {prefix + "x" for prefix in re.findall(r'"([a-z]+:)" \+', source)}
    assert {"mark:hidden-text", "url:x", "type:x"} < whole | prefixed
    glossary = Glossary(tokens_of(b""))
    assert [term for term in prefixed if glossary.meaning(term)[0] == "the other headers"] == []
    assert [term for term in whole if glossary.meaning(term)[1].startswith("the sign ")] == []


@pytest.mark.parametrize("mix", MIXES)
def test_summary_ends_with_the_starting_point_and_says_when_only_the_worst_passage_was_weighed(words, mix, capsys):
    explained = ExplainedVerdict(None, [("free", 1), ("from:ann", -3), (f"({mix})", -9)], None)
    with Judge(load_settings()) as judge:
        summary = summary_of(clues_of(explained, judge, tokens_of(message("free"))))
    assert [line["topic"] for line in summary] == ["the sender", "the wording", "the starting point"]
    is_partial = mix == "worst passage"
    assert [line.get("heading") for line in summary] == [None, "the worst passage" if is_partial else None, None]
    assert ("note" in summary[1]) == is_partial
    _show_summary(summary)
    shown = capsys.readouterr().out
    assert ("The worst passage  " in shown, "Good mail has such a passage too" in shown) == (is_partial, is_partial)
    assert summary[-1]["examples"] == [f"the score before any clue, in judging the {mix}"]


def test_held_back_verdict_says_why_in_plain_words(home):
    maildir(home / "Maildir", map(ham, range(5)))
    maildir(home / "Maildir/.Junk", map(spam, range(30)))
    run("--init")
    assert "but you have had too little mail like it to be sure" in run("--explain", stdin=spam(99)).out


def test_summary_gives_each_topic_its_share_on_balance_and_examples_that_agree():
    weights = [("the route", "a", 2), ("the route", "a", 2), ("the route", "b", 3), ("the route", "c", -1)]
    weights += [("the wording", "d", 1), ("the wording", "e", -3), ("the links", "f", 1), ("the links", "g", -1)]
    clues = [{"topic": topic, "label": label, "log_odds": added} for topic, label, added in weights]
    assert summary_of(clues) == [
        {"topic": "the route", "log_odds": 6, "share": 0.75, "examples": ["a", "b"]},
        {"topic": "the wording", "log_odds": -2, "share": 0.25, "examples": ["e"]},
    ]
    assert [clue["label"] for clue in merged(clues)[:2]] == ["a", "b"]


@pytest.mark.parametrize("method", METHODS)
def test_bad_words_by_a_friends_route_are_told_apart(inbox, method):
    settings = load_settings(None, [f"method={method}"])
    initialise(settings)
    raw = message(" ".join(SPAM_WORDS.split()[:4]), extra=BY_FRIENDS_ROUTE)
    with Judge(settings) as judge:
        summary = summary_of(clues_of(judge.explain(parse(raw)), judge, tokens_of(raw)))
    added = {line["topic"]: line["log_odds"] for line in summary}
    assert added["the wording"] > 0
    assert "the route" not in added if method.endswith("-nb") else added["the route"] < 0
    assert sum(line["share"] for line in summary) == pytest.approx(1, abs=0.02)


def test_explain_leads_with_plain_words_and_the_json_keeps_its_fields(words):
    shown = run("--explain", stdin=spam(99)).out
    assert shown.startswith("First mail from u99@offers.example. It is like your spam, above all in the ")
    assert shown.index("looks like spam") < shown.index("+4.60") < shown.index("above 0 speaks for spam")
    assert {"word", "good", "bad", "probability", "log_odds"} < report("--explain", stdin=spam(99))["evidence"][
        0
    ].keys()
