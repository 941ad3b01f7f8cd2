"""Reads the rc file, however an editor saved it, and the --set options, and words its lines. Nothing is run here."""

import os
import re
from collections.abc import Callable, Iterable, Sequence
from typing import Any

from ..errors import SettingsError, cause, suggestion, without_passwords
from ..message.charsets import decode_text
from . import LEARNING_LEVELS, METHODS, Settings
from .locations import full_location, full_path, home, is_url, portable_path

_FOLDER_KEYS = ("good_dirs", "bad_dirs", "ignore_dirs")
_COMMAND_KEYS = ("imap_password_command", "imap_token_command", "imap_tunnel_command")
_LIST_KEYS = (*_FOLDER_KEYS, *_COMMAND_KEYS, "my_addresses")
_FILE_KEYS = ("state_dir", "word_file", "site_block_list", "site_word_file", "imap_ca_file")
_PATH_KEYS = (*_FOLDER_KEYS, "inbox", "spam_folder", *_FILE_KEYS)

_LARGEST_FILE = 16 * 2**20
_MOST_FAULTS = 100  # After so many it is no rc file, and a hint for each line would take minutes.
_WORD_FILE = "words.db"
_OTHER_STATE = (
    r"(?:user|cache|memory|sort|imported|(?:imported|site)-corrections)\.db(?:\.lock|\.new|-journal|-wal|-shm)?"
    r"|errors\.log(?:\.old)?|(?:init|sort)\.lock|last-[a-z]+"
)
_QUOTES = {'"': '"', "'": "'", "\u201c": "\u201d", "\u2018": "\u2019"}
_YES = ("yes", "on", "true", "1", "y")
_NO = ("no", "off", "false", "0", "n", "none")

_Fault = tuple[str, str]  # The key as typed, or nothing where whole lines went unread; and what is wrong.


def rc_path(config: str | None) -> str:
    return full_path(config or os.environ.get("BURYSPAMRC") or "~/.buryspamrc")


def load_settings(
    config: str | None = None, overrides: Sequence[str] = (), *, may_be_absent: bool = False, forgiving: bool = False
) -> Settings:
    """A forgiving load passes over whatever is wrong, so that the fault itself can be logged in the right place."""
    settings, faults = _read(config, overrides, may_be_absent)
    if not forgiving and (fault := faults[0][1] if faults else _conflict(settings, rc_path(config))):
        raise SettingsError(fault)
    return settings


def settings_for_filing(config: str | None, overrides: Sequence[str]) -> Settings:
    """Those that can be read. Raises if they name no inbox, and what cannot be read may have been meant to."""
    from difflib import get_close_matches

    settings, faults = _read(config, overrides, may_be_absent=False)
    for key, fault in faults:
        meant = get_close_matches(key, READERS, n=1)
        if not settings.inbox and (not meant or meant[0] in _PATH_KEYS):
            raise SettingsError(f"{fault.rstrip('.')}. Until that is mended, your inbox is not known")
    return settings


def rc_line(key: str, value: object) -> str:
    """The line that gives this setting this value, also once the user has another home or another name."""
    if value is None or isinstance(value, bool):
        return f"{key} = {'on' if value else 'off'}"
    text = portable_path(str(value)) if key in _PATH_KEYS else str(value)
    if text.encode(errors="replace").decode().splitlines() not in ([], [text]):
        raise SettingsError(f"cannot write {text!a} as {key}: it is not one line of text. Rename it, or name a link.")
    if key not in _COMMAND_KEYS and ("#" in text or text != text.strip() or text[:1] in _QUOTES):
        text = '"' + text.replace('"', '""') + '"'
    return f"{key} = {text}"


def rehoused(data: bytes, old_home: str) -> bytes:
    """An rc file in any encoding, with this home in the place of the one that it was written in."""
    old_path = rf"""(?<![^\s="'\u201c\u2018]){re.escape(old_home.rstrip("/"))}(?![^\s/"'\u201d\u2019])"""
    lines = _lines_of(data)
    if old_home in ("/", home()) or not any(re.search(old_path, line) for line in lines):
        return data
    # A tilde needs no quotes whatever the home is called, but a command's shell might not expand it.
    moved = (("~" if _key_in(line) in _PATH_KEYS else home()).join(re.split(old_path, line)) for line in lines)
    return "".join(line + "\n" for line in moved).encode(errors="surrogateescape")


def _read(config: str | None, overrides: Sequence[str], may_be_absent: bool) -> tuple[Settings, list[_Fault]]:
    path = rc_path(config)
    values: dict[str, Any] = {}
    faults: list[_Fault] = []
    try:
        values = _values_in_file(path, faults)
    except OSError as error:
        is_absent = isinstance(error, FileNotFoundError | NotADirectoryError) and not os.path.islink(path)
        if not is_absent or ((config or os.environ.get("BURYSPAMRC")) and not may_be_absent):
            faults.append(("", f"cannot read the settings in {path}: {cause(error)}"))
    values |= _values((("--set", override) for override in overrides), "", faults)
    settings = Settings(**{key: value for key, value in values.items() if value != ""})
    state_dir = full_path(settings.state_dir)
    word_file = settings.word_file or os.path.join(state_dir, _WORD_FILE)
    return settings._replace(state_dir=state_dir, word_file=word_file), faults


def _conflict(settings: Settings, path: str) -> str:
    """What is wrong with settings that are each valid alone, if anything."""
    if (settings.unsure_threshold or 0) > (threshold := settings.threshold_for(settings.method)):
        return f"{path}: unsure_threshold is above threshold, which is {threshold:g}. Lower it, or set it to off."
    directory, name = os.path.split(settings.word_file)
    is_other_state = directory == settings.state_dir and name != _WORD_FILE and re.fullmatch(_OTHER_STATE, name)
    if is_other_state or settings.word_file == path:
        return f"word_file cannot be {settings.word_file}, which has another use. Name a new file."
    return ""


def _values_in_file(path: str, faults: list[_Fault]) -> dict[str, Any]:
    with open(path, "rb") as file:
        data, status = file.read(_LARGEST_FILE + 1), os.fstat(file.fileno())
    if len(data) > _LARGEST_FILE:
        raise OSError("it is larger than 16 MiB")
    numbered = enumerate((line.strip().strip("\x1a") for line in _lines_of(data)), 1)
    lines = ((f"{path}, line {number}", line) for number, line in numbered if line[:1] not in ("", "#"))
    # A delivery agent's working directory is unknown, so the file's paths are relative to the file.
    values = _values(lines, os.path.dirname(path), faults)
    for key in values.keys() & _COMMAND_KEYS:
        from .secrets import reason_to_distrust

        # A barred command is an error only where it is needed, so that delivery goes on.
        values[key] = tuple(command._replace(barred=reason_to_distrust(path, status)) for command in values[key])
    return values


def _lines_of(data: bytes) -> list[str]:
    """Line by line, so that a comment in another charset changes no folder's name. UTF-16 cannot be cut so.

    One line is too little to tell a charset by, and a wrong guess would name another inbox.
    """
    lines = (decode_text(line, "windows-1252") for line in data.splitlines())
    text = decode_text(data) if b"\0" in data else "\n".join(lines)
    return text.replace("\ufeff", "").splitlines()


def _key_in(line: str) -> str:
    return re.split(r"[\s=:]", line.strip(), maxsplit=1)[0].lower().replace("-", "_")


def _values(lines: Iterable[tuple[str, str]], directory: str, faults: list[_Fault]) -> dict[str, Any]:
    """Each line comes after the name of its place. The directory is the rc file's, or nothing for --set."""
    values: dict[str, Any] = {}
    for place, line in lines:
        try:
            key, value = _assignment(line, directory)
        except ValueError as error:
            faults.append((_key_in(line), f"{place}: {error}"))
            if len(faults) == _MOST_FAULTS:
                faults.append(("", faults[0][1]))
                break
        else:
            values[key] = (*values.get(key, ()), value) if key in _LIST_KEYS and value else value
    return values


def _assignment(line: str, directory: str) -> tuple[str, object]:
    """An empty value stands for the default."""
    name, equals, rest = line.partition("=")
    key = name.strip().lower().replace("-", "_")
    if not equals:
        raise ValueError(f'expected "key = value", found "{_excerpt(line)}"')
    if key not in READERS:
        raise ValueError(f'unknown setting "{_excerpt(name.strip())}"{suggestion(key, list(READERS))}')
    if key in _COMMAND_KEYS:
        if not directory:
            raise ValueError(f"{key} can be set only in the rc file")
        return key, rest.strip() and _command(rest.strip())  # Its quotes and comments are the shell's to read.
    text = _unquoted(rest.strip())
    if is_url(text):
        if key not in _FOLDER_KEYS:
            raise ValueError(f"{key} cannot be on an IMAP server")
        return key, full_location(text)
    try:
        value = text and READERS[key](text)
    except ValueError as error:
        raise ValueError(f'{key}: "{_excerpt(text)}" {error}') from None
    return key, full_path(text, directory) if value and key in _PATH_KEYS else value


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


def _path(text: str) -> str:
    if "\0" in text:
        raise ValueError("is not a path")
    return text


def _command(text: str) -> object:
    from .secrets import read_command

    return read_command(text)


def _number(text: str) -> float:
    try:
        number = float(text.replace(",", ".").removesuffix("%"))
    except ValueError:
        number = -1
    if not 0 <= number < float("inf"):
        raise ValueError("is not a number of 0 or more")
    return number / 100 if text.endswith("%") else number


def _share(text: str) -> float:
    if (number := _number(text)) > 1:
        raise ValueError("is not between 0 and 1")
    return number


def _threshold(text: str) -> float:
    if not (number := round(_share(text), 6)):  # As probabilities are printed, so that the two compare as they look.
        raise ValueError("is not above 0")
    return number


def _count(text: str, least: int = 1) -> int:
    if not (text.isdecimal() and len(text) < 10 and int(text) >= least):
        raise ValueError(f"is not a whole number of {least} or more")
    return int(text)


def _switch(text: str) -> bool:
    if text.lower() not in _YES + _NO:
        raise ValueError("is not yes or no")
    return text.lower() in _YES


def _address(text: str) -> str:
    from ..message.addresses import addresses

    if len(found := addresses(text)) != 1:
        raise ValueError("is not one address")
    return found[0]


def _one_of(*choices: str) -> Callable[[str], str]:
    def choose(text: str) -> str:
        choice = text.lower().replace("_", "-")
        if choice not in choices:
            raise ValueError(f"is not one of {', '.join(choices)}{suggestion(choice, list(choices))}")
        return choice

    return choose


def _or_off(read: Callable[[str], object]) -> Callable[[str], object]:
    return lambda text: None if text.lower() in _NO else read(text)


READERS: dict[str, Callable[[str], object]] = {
    **dict.fromkeys(_PATH_KEYS, _path),
    **dict.fromkeys(_COMMAND_KEYS, _command),
    **dict.fromkeys(("caution", "sender_checks", "spam_flag", "nb_balanced"), _switch),
    **dict.fromkeys(("imap_timeout", "craig_ratio_minimum", "nb_words", "review_messages", "review_budget"), _count),
    **dict.fromkeys(("features_weight", "features_margin", "review_share"), _share),
    "site_word_file": _or_off(_path),
    "method": _one_of(*METHODS),
    "threshold": _threshold,
    "unsure_threshold": _or_off(_threshold),
    "learning": _one_of(*LEARNING_LEVELS),
    "remember": lambda text: 0 if text.lower() in _NO else _count(text, least=0),
    "my_addresses": _address,
    "craig_ratio": _or_off(_number),
}
