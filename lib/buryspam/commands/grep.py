"""--grep: the words that the filter knows."""

import os
import re
import unicodedata
from argparse import Namespace

from ..errors import UsageError
from ..judge.explanation import Clue, count_keys, described
from ..judge.knowledge import Knowledge
from ..model import Entry
from ..settings import Settings
from ..store.wordfile import WordFile
from .output import print_json, printable, say

_NO_MATCH = 1


def run(options: Namespace, settings: Settings) -> int:
    texts = [unicodedata.normalize("NFKC", printable(text)) for text in options.grep]
    search = _by_pattern if options.regex else _by_text
    with Knowledge(settings) as knowledge:
        found = described({word for file in knowledge.files.values() for word in search(file, texts)}, knowledge)
    rows = [found[word] for word in _exact_first(found, texts)]
    if options.json:
        print_json(rows)
    elif rows:
        _show(rows)
    return os.EX_OK if rows else _NO_MATCH


def _show(rows: list[Clue]) -> None:
    """Laid out by hand: there may be thousands of rows, which rich is slow to draw."""
    width = max(min(max(len(row["word"]) for row in rows), 40), 4)
    widths = {key: max(len(key), 8) for key in count_keys(rows[0])}
    say(f"{'word':{width}} {' '.join(key.replace('_', ' ').rjust(size) for key, size in widths.items())}  probability")
    for row in rows:
        counts = " ".join(f"{row[key]:{size}}" for key, size in widths.items())
        shown = "ignored" if row["probability"] is None else f"{row['probability']:.6f}"
        say(f"{row['word']:{width}} {counts}  {shown:>11}")


def _by_text(word_file: WordFile, texts: list[str]) -> dict[str, Entry]:
    return {word: entry for text in texts for word, entry in word_file.containing(text).items()}


def _by_pattern(word_file: WordFile, texts: list[str]) -> dict[str, Entry]:
    try:
        patterns = [re.compile(text, re.IGNORECASE) for text in texts]
    except re.error as error:
        raise UsageError(f'bad regular expression "{error.pattern!s}": {error}. Omit --regex to find text.') from error
    return {word: entry for pattern in patterns for word, entry in word_file.matching(pattern.search).items()}


def _exact_first(found: dict[str, Clue], texts: list[str]) -> list[str]:
    """Then the same word in another case, then in a header field, then the rest; each by how often it was seen."""
    folded = {text.casefold() for text in texts}

    def rank(word: str) -> tuple[bool, bool, bool, int, str]:
        plain, seen = word.casefold(), found[word]["good"] + found[word]["bad"]
        return word not in texts, plain not in folded, plain.partition(":")[2] not in folded, -seen, word

    return sorted(found, key=rank)
