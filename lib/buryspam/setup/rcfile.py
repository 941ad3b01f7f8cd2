"""Writes the rc file, or adds to the one that the user has. No line of theirs is changed."""

import os
import re
from collections.abc import Iterator, Sequence
from pathlib import Path

from ..errors import SettingsError
from ..message.charsets import decode_text
from ..settings import Settings
from ..settings.rcfile import rc_line
from ..store.files import replacing, writing

_HEADING = "# Settings for buryspam. Junk, Trash, Drafts and Sent folders below a good one are known by name."
_ENCODINGS = ("utf-8", "utf-16-le", "utf-16-be")


def update_rc(path: str, old: Settings, new: Settings) -> list[str]:
    """Returns the lines that were added. They go at the end, where they outrank the others."""
    lines, is_new = list(_lines(old, new)), not os.path.exists(path)
    if not (lines or is_new):
        return []
    if not (is_new or (os.path.isfile(path) and os.access(path, os.W_OK))):
        raise SettingsError(f"cannot write {path}. Add these lines to it, and run --setup again: {'; '.join(lines)}")
    with writing(path), replacing(path) as draft:
        data = f"{_HEADING}\n".encode() if is_new else Path(path).read_bytes()
        Path(draft).write_bytes(_extended(data, "".join(f"{line}\n" for line in lines)))
    return lines


def names_method(path: str, overrides: Sequence[str] = ()) -> bool:
    lines = [*decode_text(Path(path).read_bytes()).splitlines(), *overrides]
    return any(re.match(r"(?i)\s*method\s*=\s*[^\s#]", line) for line in lines)


def _lines(old: Settings, new: Settings) -> Iterator[str]:
    if all(each.word_file == os.path.join(each.state_dir, "words.db") for each in (old, new)):
        old = old._replace(word_file=new.word_file)  # It follows state_dir by itself.
    for key, before, after in zip(Settings._fields, old, new, strict=True):
        if isinstance(before, tuple) and isinstance(after, tuple):
            # An empty value empties a list.
            values = after[len(before) :] if after[: len(before)] == before else ("", *after)
            yield from (rc_line(key, value) for value in values)
        elif after != before:
            yield rc_line(key, after)


def _extended(data: bytes, text: str) -> bytes:
    """In the file's own encoding."""
    if data and not decode_text(data).endswith("\n"):
        text = f"\n{text}"
    extended = [data + text.encode(encoding) for encoding in _ENCODINGS]
    return next((each for each in extended if decode_text(each).endswith(text)), extended[0])
