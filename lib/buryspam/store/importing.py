"""Takes over the word list that `bogoutil -d` prints. It is kept apart, and is added to the user's own at delivery."""

import os
import re
from codecs import BOM_UTF16_BE, BOM_UTF16_LE
from collections.abc import Iterator
from contextlib import suppress
from itertools import islice
from typing import BinaryIO, NamedTuple

from ..errors import BadInputError
from ..message.charsets import decode_text
from ..model import Counts, Fit, Totals
from ..settings import Settings
from ..tokens.words import words
from .drafts import Draft, drafting, word_file_lock
from .wordfile import imported_path

_ROW = re.compile(rb"(\S+) (\d{1,10}) (\d{1,10})(?: (\d{8}|0))?[ \r]*(\n?)")
_LONGEST_LINE = 2000
_ROWS_AT_ONCE = 50_000
_SHORTEST_WORD = 3  # bogofilter counts no shorter ones, so a piece of a longer token would misreport them.
_FIELDS = {"subj": "subject", "from": "from", "to": "to", "rtrn": "return-path", "rcvd": "received"}
_ADDRESS_PREFIXES = ("rcvd", "ip", "url")
_IP_ADDRESS = re.compile(r"(\d{1,3})(?:\.\d{1,3}){3}")
_HOST = re.compile(r"(?:[a-z0-9-]+\.)+[a-z]{2,}")

_Row = tuple[str, int, int]  # A token, and the spam and the ham that had it.


class Import(NamedTuple):
    rows: int  # Of tokens.
    taken: int  # Those that have a counterpart here.
    words: int  # What they became.
    ham: int
    spam: int


def import_word_list(source: BinaryIO, name: str, settings: Settings) -> Import:
    """Replaces an earlier import, unless the list is faulty."""
    with word_file_lock(settings.word_file), drafting(imported_path(settings.state_dir), from_copy=False) as draft:
        draft.fill("craig", "", Counts(), Fit({}, {}))
        rows = taken = 0
        remaining = _rows(source, name)
        while some := list(islice(remaining, _ROWS_AT_ONCE)):
            rows += sum(1 for token, _, _ in some if not token.startswith("."))
            taken += _add(some, draft)
        if not (draft.totals.good and draft.totals.bad and taken):
            raise BadInputError(
                f"{name} lacks words, or a .MSG_COUNT line with both spam and ham."
                " Make it with bogoutil -d ~/.bogofilter/wordlist.db. Nothing was changed."
            )
        return Import(rows, taken, draft.size(), *draft.totals[:2])


def forget_import(settings: Settings) -> bool:
    """Whether there was one."""
    with word_file_lock(settings.word_file), suppress(FileNotFoundError):
        os.unlink(imported_path(settings.state_dir))
        return True
    return False


def our_terms(token: str) -> list[str]:
    """Nothing for `head:` and `mime:`, which do not say what field a word was in."""
    prefix, _, text = token.rpartition(":")
    terms = [word for word in words(text) if len(word) >= _SHORTEST_WORD]
    name = text.lower().rstrip("!")
    if not prefix:
        return terms + ([f"url:{name}"] if _HOST.fullmatch(name) or _IP_ADDRESS.fullmatch(name) else [])
    octet = [f"[{address[1]}"] if prefix in _ADDRESS_PREFIXES and (address := _IP_ADDRESS.fullmatch(text)) else []
    if prefix not in _FIELDS:
        return octet
    whole = [name] if prefix == "rcvd" and "." in name[1:-1] and name.isascii() and name.isprintable() else []
    return [f"{_FIELDS[prefix]}:{term}" for term in terms + whole] + octet


def _add(rows: list[_Row], draft: Draft) -> int:
    """How many of the rows gave something."""
    counts, taken = Counts(), 0
    for token, spam, ham in rows:
        if token == ".MSG_COUNT":
            draft.totals = Totals(ham, spam, {})
        elif (spam or ham) and not token.startswith(".") and (terms := our_terms(token)):
            taken += 1
            for term in terms:
                counts.good[term] += ham
                counts.bad[term] += spam
    draft.add_counts((term, good, counts.bad[term]) for term, good in sorted(counts.good.items()))
    return taken


def _rows(source: BinaryIO, name: str) -> Iterator[_Row]:
    for number, line in enumerate(iter(lambda: source.readline(_LONGEST_LINE), b""), 1):
        # A last line with no ending is whole only if its date is.
        if (row := _ROW.fullmatch(line)) and (row[5] or row[4]) and b"\0" not in line:
            yield decode_text(row[1]), int(row[2]), int(row[3])
        elif line.startswith((BOM_UTF16_LE, BOM_UTF16_BE)):
            raise BadInputError(
                f"{name} is in UTF-16. Run: iconv -f UTF-16 -t UTF-8 {name} | buryspam --import-bogofilter -"
            )
        elif b"\0" in line:
            raise BadInputError(
                f"{name} is not text. If it is bogofilter's wordlist.db, run:"
                f" bogoutil -d {name} | buryspam --import-bogofilter -"
            )
        elif line.strip():
            fault = 'expected "TOKEN SPAM HAM"' if line.endswith(b"\n") else "it is cut short"
            shown = decode_text(line[:60]).strip()
            raise BadInputError(f'{name}, line {number}: {fault}, at "{shown}". Nothing was changed.')
