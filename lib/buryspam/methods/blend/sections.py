"""A message's terms, in two sections. Each has its own learner, so that neither can lean on the other."""

from collections.abc import Sequence
from itertools import chain, pairwise
from typing import NamedTuple

from ...tokens import Tokens

_PAIRED_WORDS = 30  # The first of the body.
_LIST_FIELDS = ("list-id:", "list-post:", "mailing-list:")


class Layout(NamedTuple):
    """Where some kinds of term stand among those of a section."""

    sender: Sequence[int] = ()  # The address in From.
    lists: Sequence[int] = ()  # The names of a mailing list.
    words: int = 0  # The body's words come first, in the order in which they first appear.
    subject: Sequence[int] = ()


class Section(NamedTuple):
    terms: list[str]  # None of them twice.
    layout: Layout


def terms_of(tokens: Tokens) -> list[str]:
    """A word file records a correction term by term, so their order is part of its format."""
    terms = _header_terms(tokens)
    terms.update(_with_the_rest(_words(tokens), tokens))
    return list(terms)


def header_of(tokens: Tokens) -> Section:
    terms = list(_header_terms(tokens))
    names = [(place, term) for place, term in enumerate(terms) if "." in term]
    senders = [place for place, term in names if "@" in term and term.startswith("from:") and term[5] != "~"]
    lists = [place for place, term in names if term.startswith(_LIST_FIELDS)]
    return Section(terms, Layout(sender=senders[-1:], lists=lists))  # Any earlier address is in the display name.


def text_of(tokens: Tokens) -> Section:
    words = _words(tokens)
    length = len(words)
    terms = list(_with_the_rest(words, tokens))
    subject = set(map(str.lower, tokens.subject()))
    return Section(terms, Layout(words=length, subject=[place for place, term in enumerate(terms) if term in subject]))


def _header_terms(tokens: Tokens) -> dict[str, None]:
    """Each word also counts whatever its field, and so does the make-up of the body."""
    terms = dict.fromkeys(tokens.header)
    anywhere = ["header:" + term.partition(":")[2].lower() for term in terms]
    make_up = ["has:" + mark for mark in tokens.marks if not mark.startswith("url:")]
    terms.update(dict.fromkeys(anywhere + make_up))
    return terms


def _words(tokens: Tokens) -> dict[str, None]:
    return dict.fromkeys(map(str.lower, dict.fromkeys(tokens.body)))


def _with_the_rest(words: dict[str, None], tokens: Tokens) -> dict[str, None]:
    """Adds the opening pairs, the subject's words and the marks, in place."""
    pairs = map("+".join, pairwise(tokens.body[:_PAIRED_WORDS]))
    words.update(dict.fromkeys(chain(map(str.lower, chain(pairs, tokens.subject())), tokens.marks)))
    return words
