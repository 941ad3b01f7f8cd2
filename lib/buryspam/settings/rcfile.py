"""Reads the rc file, however an editor saved it, and then the --set options. Nothing in them is run here."""

import os
import re
from collections.abc import Iterable, Iterator, Sequence
from typing import Any

from ..errors import SettingsError, cause, suggestion, without_passwords
from ..message.charsets import decode_text
from . import Settings
from .values import COMMAND_KEYS, FOLDER_KEYS, LIST_KEYS, PATH_KEYS, READERS, full_location, full_path, is_url

_LARGEST_FILE = 2**20
_OVERRIDE = "--set"
_OTHER_STATE = (
    r"(?:user|cache|memory|sort|imported|(?:imported|site)-corrections)\.db(?:\.lock|\.new|-journal|-wal|-shm)?"
    r"|errors\.log(?:\.old)?|(?:init|sort)\.lock|last-[a-z]+"
)
_QUOTES = {'"': '"', "'": "'", "\u201c": "\u201d", "\u2018": "\u2019"}

_Line = tuple[str, str]  # Where it stands, and what it says.


def rc_path(config: str | None) -> str:
    return full_path(config or os.environ.get("BURYSPAMRC") or "~/.buryspamrc")


def load_settings(
    config: str | None = None, overrides: Sequence[str] = (), *, may_be_absent: bool = False, forgiving: bool = False
) -> Settings:
    """A forgiving load passes over whatever is wrong, so that the fault itself can be logged in the right place."""
    path = rc_path(config)
    try:
        lines, status = _file_lines(path, required=bool(config or os.environ.get("BURYSPAMRC")) and not may_be_absent)
    except SettingsError:
        if not forgiving:
            raise
        lines, status = [], None
    # A delivery agent's working directory is unknown, so the file's paths are relative to the file.
    values = _values(lines, os.path.dirname(path), forgiving)
    if status and values.keys() & COMMAND_KEYS:
        values |= _vetted_commands(values, path, status)
    values |= _values([(_OVERRIDE, override) for override in overrides], "", forgiving)
    settings = Settings(**{key: value for key, value in values.items() if value != ""})
    if (settings.unsure_threshold or 0) > settings.threshold_for(settings.method) and not forgiving:
        raise SettingsError(
            f"{path}: unsure_threshold is above threshold, which is {settings.threshold_for(settings.method):g}."
            " Lower it, or set it to off."
        )
    state_dir = full_path(settings.state_dir)
    directory, name = os.path.split(settings.word_file)
    is_taken = settings.word_file == path or (directory == state_dir and re.fullmatch(_OTHER_STATE, name))
    if is_taken and not forgiving:
        raise SettingsError(f"word_file cannot be {settings.word_file}, which has another use. Name a new file.")
    return settings._replace(state_dir=state_dir, word_file=settings.word_file or os.path.join(state_dir, "words.db"))


def _file_lines(path: str, required: bool) -> tuple[list[_Line], os.stat_result | None]:
    """With the status of the very file that was read, if there is one."""
    try:
        with open(path, "rb") as file:
            data, status = file.read(_LARGEST_FILE), os.fstat(file.fileno())
    except OSError as error:
        if isinstance(error, FileNotFoundError | NotADirectoryError) and not required:
            return [], None
        raise SettingsError(f"cannot read the settings in {path}: {cause(error)}") from error
    # Line by line, so that a comment in another charset changes no folder's name. UTF-16 cannot be cut so.
    text = decode_text(data) if b"\0" in data else "\n".join(map(decode_text, data.splitlines()))
    lines = (line.replace("\ufeff", "").strip().strip("\x1a") for line in text.splitlines())
    numbered = ((f"{path}, line {number}", line) for number, line in enumerate(lines, 1))
    return [(place, line) for place, line in numbered if line[:1] not in ("", "#")], status


def _vetted_commands(values: dict[str, Any], path: str, status: os.stat_result) -> dict[str, Any]:
    """A barred command is an error only where it is needed, so that delivery goes on."""
    from .secrets import reason_to_distrust

    reason = reason_to_distrust(path, status)
    return {key: tuple(command._replace(barred=reason) for command in values.get(key, ())) for key in COMMAND_KEYS}


def _values(lines: Iterable[_Line], base: str, forgiving: bool) -> dict[str, Any]:
    values: dict[str, Any] = {}
    for key, value in _assignments(lines, base, forgiving):
        values[key] = (*values.get(key, ()), value) if key in LIST_KEYS and value else value
    return values


def _assignments(lines: Iterable[_Line], base: str, forgiving: bool) -> Iterator[tuple[str, object]]:
    for place, line in lines:
        try:
            yield _assignment(line, base, in_file=place != _OVERRIDE)
        except ValueError as error:
            if not forgiving:
                raise SettingsError(f"{place}: {error}") from None


def _assignment(line: str, base: str, in_file: bool) -> tuple[str, object]:
    """An empty value stands for the default."""
    name, equals, rest = line.partition("=")
    key = name.strip().lower().replace("-", "_")
    if not equals:
        raise ValueError(f'expected "key = value", found "{_excerpt(line)}"')
    if key not in READERS:
        raise ValueError(f'unknown setting "{_excerpt(name.strip())}"{suggestion(key, list(READERS))}')
    if key in COMMAND_KEYS:
        if not in_file:
            raise ValueError(f"{key} can be set only in the rc file")
        return key, rest.strip() and READERS[key](rest.strip())  # Its quotes and comments are the shell's to read.
    text = _unquoted(rest.strip())
    if is_url(text):
        if key not in FOLDER_KEYS:
            raise ValueError(f"{key} cannot be on an IMAP server")
        return key, full_location(text)
    try:
        value = text and READERS[key](text)
    except ValueError as error:
        raise ValueError(f'{key}: "{_excerpt(text)}" {error}') from None
    return key, full_path(text, base) if value and key in PATH_KEYS else value


def _excerpt(text: str) -> str:
    """Cut short where a secret may follow."""
    return re.sub(r"(?is)(pass|token|secret)([\w-]*)[^\w-].*", r"\1\2 ...", without_passwords(text))[:60]


def _unquoted(text: str) -> str:
    """Less its quotes and any trailing comment. A # inside a word, as in a folder named C#, starts none."""
    if closer := _QUOTES.get(text[:1]):
        inside, closed, after = text[1:].partition(closer)
        if not closed or after.strip()[:1] not in ("", "#"):
            raise ValueError(f"the quotes in {_excerpt(text)} do not enclose the value")
        return inside
    for index, character in enumerate(text):
        if character == "#" and not text[index - 1 : index].strip():
            return text[:index].rstrip()
    return text
