"""Writes the rc file. Its paths still hold when the user has another home or another name."""

import os

from ..message.charsets import decode_text
from ..settings import Settings
from ..settings.secrets import SecretCommand
from ..settings.values import full_path, portable_path
from ..store.files import replacing, writing

_ENCODINGS = ("utf-8", "utf-16-le", "utf-16-be", "utf-32-le", "utf-32-be")


def write_rc(path: str, settings: Settings) -> None:
    with replacing(path) as draft, open(draft, "w", encoding="utf-8", errors="surrogateescape") as file:
        file.write(_rc_text(settings))


def add_to_rc(path: str, line: str) -> None:
    """At the end, where it outranks any earlier line. The file keeps its owner, its mode and its encoding."""
    with writing(path), open(path, "r+b") as file:
        old = file.read()
        text = f"{line}\n" if decode_text(old).endswith("\n") or not old else f"\n{line}\n"
        encoded = (text.encode(encoding) for encoding in _ENCODINGS)
        file.write(next((new for new in encoded if decode_text(old + new).endswith(text)), text.encode()))


def _rc_line(key: str, value: object) -> str:
    if value is None or isinstance(value, bool):
        return f"{key} = {'on' if value else 'off'}"
    if isinstance(value, SecretCommand):  # A new file must not vouch for what the old one could not.
        return f"{'# ' if value.barred else ''}{key} = {value}"
    text = portable_path(str(value))  # A URL stays as it is.
    quote = "'" if '"' in text else '"'
    return f"{key} = {quote}{text}{quote}" if "#" in text or text != text.strip() else f"{key} = {text}"


def _rc_text(settings: Settings) -> str:
    """Every setting that is not at its default."""
    defaults = Settings(state_dir=full_path("~/.buryspam"), word_file=os.path.join(settings.state_dir, "words.db"))
    lines = ["# Settings for buryspam. Junk, Trash, Drafts and Sent folders below a good one are known by name."]
    for key, value, default in zip(Settings._fields, settings, defaults, strict=True):
        if value != default:
            lines += [_rc_line(key, each) for each in (value if isinstance(value, tuple) else [value])]
    return "\n".join(lines) + "\n"
