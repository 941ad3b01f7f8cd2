"""Reads the rc file, however an editor saved it, and the --set options, and words its lines. Nothing is run here."""

import os
import re
from collections.abc import Iterator, Sequence
from typing import Any

from ..errors import SettingsError, cause, suggestion, without_passwords
from ..message.charsets import decode_text
from . import Settings
from .values import (
    COMMAND_KEYS,
    FOLDER_KEYS,
    LIST_KEYS,
    PATH_KEYS,
    READERS,
    full_location,
    full_path,
    home,
    is_url,
    portable_path,
)

_LARGEST_FILE = 16 * 2**20
_MOST_FAULTS = 100  # After so many it is no rc file, and a hint for each line would take minutes.
_OVERRIDE = "--set"
_OTHER_STATE = (
    r"(?:user|cache|memory|sort|imported|(?:imported|site)-corrections)\.db(?:\.lock|\.new|-journal|-wal|-shm)?"
    r"|errors\.log(?:\.old)?|(?:init|sort)\.lock|last-[a-z]+"
)
_QUOTES = {'"': '"', "'": "'", "\u201c": "\u201d", "\u2018": "\u2019"}

_Line = tuple[str, str]  # Where it stands, and what it says.
_Fault = tuple[str, SettingsError]  # With the key as typed, or nothing where whole lines went unread.


def rc_path(config: str | None) -> str:
    return full_path(config or os.environ.get("BURYSPAMRC") or "~/.buryspamrc")


def load_settings(
    config: str | None = None, overrides: Sequence[str] = (), *, may_be_absent: bool = False, forgiving: bool = False
) -> Settings:
    """A forgiving load passes over whatever is wrong, so that the fault itself can be logged in the right place."""
    path = rc_path(config)
    values, faults = _read(config, overrides, may_be_absent)
    if faults and not forgiving:
        raise faults[0][1]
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


def settings_for_filing(config: str | None, overrides: Sequence[str]) -> Settings:
    """Those that can be read. Raises if they name no inbox, and what cannot be read may have been meant to."""
    from difflib import get_close_matches

    settings = load_settings(config, overrides, forgiving=True)
    for key, error in [] if settings.inbox else _read(config, overrides, may_be_absent=False)[1]:
        meant = get_close_matches(key, READERS, n=1)
        if not meant or meant[0] in PATH_KEYS:
            raise SettingsError(f"{str(error).rstrip('.')}. Until that is mended, your inbox is not known")
    return settings


def rc_line(key: str, value: object) -> str:
    """The line that gives this setting this value, also once the user has another home or another name."""
    if value is None or isinstance(value, bool):
        return f"{key} = {'on' if value else 'off'}"
    text = portable_path(str(value)) if key in PATH_KEYS else str(value)
    if text.encode(errors="replace").decode().splitlines() not in ([], [text]):
        raise SettingsError(f"cannot write {text!a} as {key}: it is not one line of text. Rename it, or name a link.")
    if key not in COMMAND_KEYS and ("#" in text or text != text.strip() or text[:1] in _QUOTES):
        text = '"' + text.replace('"', '""') + '"'
    return f"{key} = {text}"


def rehoused(data: bytes, old_home: str) -> bytes:
    """An rc file in any encoding, with this home in the place of the one that it was written in."""
    old_path = rf"""(?<![^\s="'\u201c\u2018]){re.escape(old_home.rstrip("/"))}(?![^\s/"'\u201d\u2019])"""
    lines = _lines_of(data)
    if old_home in ("/", home()) or not any(re.search(old_path, line) for line in lines):
        return data
    # A tilde needs no quotes whatever the home is called, but a command's shell might not expand it.
    moved = (("~" if _key_in(line) in PATH_KEYS else home()).join(re.split(old_path, line)) for line in lines)
    return "".join(line + "\n" for line in moved).encode(errors="surrogateescape")


def _read(config: str | None, overrides: Sequence[str], may_be_absent: bool) -> tuple[dict[str, Any], list[_Fault]]:
    path = rc_path(config)
    values: dict[str, Any] = {}
    faults: list[_Fault] = []
    try:
        with open(path, "rb") as file:
            data, status = file.read(_LARGEST_FILE + 1), os.fstat(file.fileno())
        if len(data) > _LARGEST_FILE:
            raise OSError("it is larger than 16 MiB")
    except OSError as error:
        is_absent = isinstance(error, FileNotFoundError | NotADirectoryError) and not os.path.islink(path)
        if not is_absent or ((config or os.environ.get("BURYSPAMRC")) and not may_be_absent):
            faults.append(("", SettingsError(f"cannot read the settings in {path}: {cause(error)}")))
    else:
        numbered = enumerate((line.strip().strip("\x1a") for line in _lines_of(data)), 1)
        lines = ((f"{path}, line {number}", line) for number, line in numbered if line[:1] not in ("", "#"))
        # A delivery agent's working directory is unknown, so the file's paths are relative to the file.
        values = _values(lines, os.path.dirname(path), faults)
        if values.keys() & COMMAND_KEYS:
            values |= _vetted_commands(values, path, status)
    return values | _values(((_OVERRIDE, override) for override in overrides), "", faults), faults


def _lines_of(data: bytes) -> list[str]:
    """Line by line, so that a comment in another charset changes no folder's name. UTF-16 cannot be cut so.

    One line is too little to tell a charset by, and a wrong guess would name another inbox.
    """
    lines = (decode_text(line, "windows-1252") for line in data.splitlines())
    text = decode_text(data) if b"\0" in data else "\n".join(lines)
    return text.replace("\ufeff", "").splitlines()


def _key_in(line: str) -> str:
    return re.split(r"[\s=:]", line.strip(), maxsplit=1)[0].lower().replace("-", "_")


def _vetted_commands(values: dict[str, Any], path: str, status: os.stat_result) -> dict[str, Any]:
    """A barred command is an error only where it is needed, so that delivery goes on."""
    from .secrets import reason_to_distrust

    reason = reason_to_distrust(path, status)
    return {key: tuple(command._replace(barred=reason) for command in values.get(key, ())) for key in COMMAND_KEYS}


def _values(lines: Iterator[_Line], base: str, faults: list[_Fault]) -> dict[str, Any]:
    values: dict[str, Any] = {}
    for place, line in lines:
        try:
            key, value = _assignment(line, base, in_file=place != _OVERRIDE)
        except ValueError as error:
            faults.append((_key_in(line), SettingsError(f"{place}: {error}")))
            if len(faults) == _MOST_FAULTS:
                faults.append(("", faults[0][1]))
                break
        else:
            values[key] = (*values.get(key, ()), value) if key in LIST_KEYS and value else value
    return values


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
    """Less its quotes and any trailing comment. A # inside a word, as in a folder named C#, starts none.

    Between quotes, two closing quotes stand for one.
    """
    if closer := _QUOTES.get(text[:1]):
        if not (quoted := re.fullmatch(f".((?:[^{closer}]|{closer}{closer})*){closer}\\s*(?:#.*)?", text)):
            raise ValueError(f"the quotes in {_excerpt(text)} do not enclose the value")
        return quoted[1].replace(closer * 2, closer)
    return re.split(r"(?<!\S)#", text)[0].rstrip()
