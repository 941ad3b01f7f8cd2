"""--grep: the words that the filter knows."""

import os
import re
import unicodedata
from argparse import Namespace

from ..delivery.judge import method_of
from ..errors import UsageError
from ..model import Entry
from ..settings import Settings
from ..store.wordfile import WordFile
from .output import print_json, printable, say

_NO_MATCH = 1


def run(options: Namespace, settings: Settings) -> int:
    texts = [unicodedata.normalize("NFKC", printable(text)) for text in options.grep]
    with WordFile(settings.word_file) as word_file:
        method = method_of(word_file, settings)
        found = _by_pattern(word_file, texts) if options.regex else _by_text(word_file, texts)
    rows = [
        (word, *found[word][:2], method.word_probability(found[word], word_file.totals))
        for word in _exact_first(found, texts)
    ]
    if options.json:
        print_json([dict(zip(("word", "good", "bad", "probability"), row, strict=True)) for row in rows])
    elif rows:
        # Laid out by hand: there may be thousands of rows, which rich is slow to draw.
        width = min(max(len(row[0]) for row in rows), 40)
        say(f"{'word':{max(width, 4)}} {'good':>8} {'bad':>8}  probability")
        for word, good, bad, probability in rows:
            shown = "ignored" if probability is None else f"{probability:.6f}"
            say(f"{word:{max(width, 4)}} {good:8} {bad:8}  {shown:>11}")
    return os.EX_OK if rows else _NO_MATCH


def _by_text(word_file: WordFile, texts: list[str]) -> dict[str, Entry]:
    return {word: entry for text in texts for word, entry in word_file.containing(text).items()}


def _by_pattern(word_file: WordFile, texts: list[str]) -> dict[str, Entry]:
    try:
        patterns = [re.compile(text, re.IGNORECASE) for text in texts]
    except re.error as error:
        raise UsageError(f'bad regular expression "{error.pattern!s}": {error}. Omit --regex to find text.') from error
    return {word: entry for pattern in patterns for word, entry in word_file.matching(pattern.search).items()}


def _exact_first(found: dict[str, Entry], texts: list[str]) -> list[str]:
    """Then the same word in another case, then in a header field, then the rest; each by how often it was seen."""
    folded = {text.casefold() for text in texts}

    def rank(word: str) -> tuple[bool, bool, bool, int, str]:
        plain, (good, bad, _) = word.casefold(), found[word]
        return word not in texts, plain not in folded, plain.partition(":")[2] not in folded, -good - bad, word

    return sorted(found, key=rank)
