"""The part of --setup that writes the rc file."""

import os
import sys

from ..settings import Settings
from ..settings.rcfile import decode_text
from ..settings.secrets import SecretCommand
from ..settings.values import full_path
from ..store.files import replacing, writing
from .output import short_path

_ENCODINGS = ("utf-8", "utf-16-le", "utf-16-be", "utf-32-le", "utf-32-be")


def write_rc(path: str, settings: Settings, has_news: bool) -> bool:
    """Whether it was written. One that exists is replaced only for new settings, and only if the user agrees."""
    question = f"Replace {short_path(path)} with these settings, losing any comments in it?"
    if os.path.exists(path) and not (has_news and agrees(question)):
        return False
    with replacing(path) as draft, open(draft, "w", encoding="utf-8", errors="surrogateescape") as file:
        file.write(_rc_text(settings))
    return True


def add_to_rc(path: str, line: str) -> None:
    """At the end, where it outranks any earlier line. The file keeps its owner, its mode and its encoding."""
    with writing(path), open(path, "r+b") as file:
        old = file.read()
        text = f"{line}\n" if decode_text(old).endswith("\n") or not old else f"\n{line}\n"
        encoded = (text.encode(encoding) for encoding in _ENCODINGS)
        file.write(next((new for new in encoded if decode_text(old + new).endswith(text)), text.encode()))


def agrees(question: str) -> bool:
    """Only someone at a terminal is asked."""
    if not (sys.stdin.isatty() and sys.stderr.isatty()):
        return False
    sys.stdout.flush()
    print(f"{question} [y/N] ", end="", file=sys.stderr, flush=True)
    return sys.stdin.readline().strip().lower() in ("y", "yes")


def _rc_line(key: str, value: object) -> str:
    if value is None or isinstance(value, bool):
        return f"{key} = {'on' if value else 'off'}"
    if isinstance(value, SecretCommand):  # A new file must not vouch for what the old one could not.
        return f"{'# ' if value.barred else ''}{key} = {value}"
    text = short_path(str(value))  # A URL stays as it is.
    return f'{key} = "{text}"' if "#" in text or text != text.strip() else f"{key} = {text}"


def _rc_text(settings: Settings) -> str:
    """Every setting that is not at its default."""
    defaults = Settings(state_dir=full_path("~/.buryspam"), word_file=os.path.join(settings.state_dir, "words.db"))
    lines = ["# Settings for buryspam. Junk, Trash, Drafts and Sent folders below a good one are known by name."]
    for key, value, default in zip(Settings._fields, settings, defaults, strict=True):
        if value != default:
            lines += [_rc_line(key, each) for each in (value if isinstance(value, tuple) else [value])]
    return "\n".join(lines) + "\n"
