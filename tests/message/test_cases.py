import json

import pytest

from support import CHECKOUT, run, tokens_of, unstamp

EXPECTED = {
    listing.with_name(f"{name}.eml"): words
    for listing in sorted((CHECKOUT / "tests/cases").rglob("expected.json"))
    for name, words in json.loads(listing.read_text(encoding="utf-8")).items()
}


@pytest.mark.parametrize("path", EXPECTED, ids=lambda path: path.stem)
def test_awkward_message_gives_the_words_that_a_reader_shows(path):
    found = set(tokens_of(path.read_bytes()).all())
    found |= {token.partition(":")[2] for token in found}
    assert set(EXPECTED[path]["has"]) <= found
    assert not set(EXPECTED[path]["lacks"]) & found


def test_every_awkward_message_gets_a_verdict_and_comes_out_whole(words):
    for path in EXPECTED:
        raw = path.read_bytes()
        _, status, rest = unstamp(run("--filter", stdin=raw).stdout)
        assert status.startswith(("ham;", "spam;")), path.name
        assert (rest == raw) != path.name.startswith("forged"), path.name
