import json

import pytest

from support import CHECKOUT, run, tokens_of, unstamp

CASES = CHECKOUT / "tests/cases"
EXPECTED = json.loads((CASES / "expected.json").read_text(encoding="utf-8"))


@pytest.mark.parametrize("name", EXPECTED)
def test_awkward_message_gives_the_words_that_a_reader_shows(name):
    found = set(tokens_of((CASES / f"{name}.eml").read_bytes()).all())
    found |= {token.partition(":")[2] for token in found}
    assert set(EXPECTED[name]["has"]) <= found
    assert not set(EXPECTED[name]["lacks"]) & found


def test_every_awkward_message_gets_a_verdict_and_comes_out_whole(words):
    for name in EXPECTED:
        raw = (CASES / f"{name}.eml").read_bytes()
        _, status, rest = unstamp(run("--filter", stdin=raw).stdout)
        assert status.startswith(("ham;", "spam;")), name
        assert (rest == raw) != name.startswith("forged"), name
