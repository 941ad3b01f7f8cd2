"""A message's terms, in three sections. Each has its own learner, so that none can lean on another."""

from collections.abc import Sequence
from typing import NamedTuple

from ...tokens import Tokens

HEADER, TEXT, OPENING = "header", "text", "opening"
GRAM = "gram:"
_LIST_FIELDS = ("list-id:", "list-post:", "mailing-list:")
_GRAM_LENGTH = 4
_OPENING_WORDS = 70  # With those of the subject.


class Section(NamedTuple):
    terms: list[str]  # None of them twice.
    words: int = 0  # So many of the first terms are the body's words, in the order in which they first appear.
    subject: Sequence[int] = ()  # The places of the subject's words.
    sender: Sequence[int] = ()  # The place of the address in From, if there is one.
    lists: Sequence[int] = ()  # The places of the names of a mailing list.


def terms_of(tokens: Tokens) -> list[str]:
    """A word file records a correction term by term, so their order is part of its format."""
    return list(dict.fromkeys([*_header_terms(tokens), *_text_terms(tokens), *_grams(_opening(tokens))]))


def sections_of(tokens: Tokens) -> dict[str, Section]:
    opening = Section(list(dict.fromkeys(_grams(_opening(tokens)))))
    return {HEADER: _header(tokens), TEXT: _text(tokens), OPENING: opening}


def words_by_gram(tokens: Tokens) -> dict[str, str]:
    """The word in which each of the opening's terms starts, since a few letters would mean nothing to a reader."""
    words = _opening(tokens)
    return dict(zip(_grams(words), (word for word in words for _ in range(len(word) + 1)), strict=False))


def _header(tokens: Tokens) -> Section:
    """Of several addresses in From, all but the last are in the display name."""
    terms = list(dict.fromkeys(_header_terms(tokens)))
    addresses = [term for term in tokens.header if "@" in term and term.startswith("from:") and term[5] != "~"]
    lists = [place for place, term in enumerate(terms) if "." in term and term.startswith(_LIST_FIELDS)]
    return Section(terms, sender=[terms.index(address) for address in addresses[-1:]], lists=lists)


def _text(tokens: Tokens) -> Section:
    terms = list(dict.fromkeys(_text_terms(tokens)))
    subject = set(map(str.lower, tokens.subject()))
    words = len(set(map(str.lower, set(tokens.body))))
    return Section(terms, words, [place for place, term in enumerate(terms) if term in subject])


def _header_terms(tokens: Tokens) -> list[str]:
    """Each word also counts whatever its field, and so does the make-up of the body."""
    terms = list(dict.fromkeys(tokens.header))
    anywhere = ["header:" + term.partition(":")[2].lower() for term in terms]
    return terms + anywhere + ["has:" + mark for mark in tokens.marks if not mark.startswith("url:")]


def _text_terms(tokens: Tokens) -> list[str]:
    return [*map(str.lower, dict.fromkeys(tokens.body)), *map(str.lower, tokens.subject()), *tokens.marks]


def _opening(tokens: Tokens) -> list[str]:
    return list(map(str.lower, (tokens.subject() + tokens.body[:_OPENING_WORDS])[:_OPENING_WORDS]))


def _grams(words: list[str]) -> list[str]:
    """Runs of a few letters, which match across the forms and spellings of a word, in any language."""
    text = f"_{'_'.join(words)}_"
    return [GRAM + text[start : start + _GRAM_LENGTH] for start in range(len(text) - _GRAM_LENGTH + 1)]
