"""--grep: the words that the filter knows."""

import os
import re
import unicodedata
from argparse import Namespace

from ..errors import UsageError
from ..judge.explanation import Clue, count_keys, described
from ..judge.knowledge import Knowledge
from ..settings import Settings
from .output import print_json, printable, say

_NO_MATCH = 1


def run(options: Namespace, settings: Settings) -> int:
    texts = [unicodedata.normalize("NFKC", printable(text)) for text in options.grep]
    patterns = [_compiled(text if options.regex else re.escape(text)) for text in texts]
    with Knowledge(settings) as knowledge:
        files = knowledge.files.values()
        found = described(
            {word for file in files for each in patterns for word in file.matching(each.search)}, knowledge
        )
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


def _compiled(pattern: str) -> re.Pattern[str]:
    try:
        return re.compile(pattern, re.IGNORECASE)
    except re.error as error:
        raise UsageError(f'bad regular expression "{pattern}": {error}. Omit --regex to find text.') from error


def _exact_first(found: dict[str, Clue], texts: list[str]) -> list[str]:
    """Then the same word in another case, then in a header field, then the rest; each by how often it was seen."""
    folded = {text.casefold() for text in texts}

    def rank(word: str) -> tuple[bool, bool, bool, int, str]:
        plain, seen = word.casefold(), found[word]["good"] + found[word]["bad"]
        return word not in texts, plain not in folded, plain.partition(":")[2] not in folded, -seen, word

    return sorted(found, key=rank)
