"""Where an account begins in a tree of folders, and so what a folder's name means there."""

import os

from ..settings.values import full_path
from . import DISCARDS, SENT
from .listing import is_maildir
from .names import is_gmail, is_inbox, kind_by_name, role_by_name, shown_name


def kind_at(path: str, root: str) -> str | None:
    """What the name says of a folder that was found below `root`."""
    name = _name_at(path)
    kind, nested_kind = kind_by_name(name), kind_by_name(name, at_top=False)
    return kind if kind == nested_kind or _is_at_top(path, root) else nested_kind


def role_at(path: str) -> str:
    return role_by_name(_name_at(path))


def _name_at(path: str) -> str:
    above, name = _name(os.path.dirname(path)), _name(path)
    return f"[Gmail].{name}" if is_gmail(above) else name


def _is_at_top(path: str, root: str) -> bool:
    """One root may hold several accounts. Each shows itself by its standard folders, or by being a Maildir++."""
    parent = os.path.dirname(path)
    if any(map(_is_standard, _names_in(parent))):
        return True
    if is_inbox(_name(parent)):  # Some servers keep every folder below the inbox, and then none stands beside it.
        return not any(_is_standard(name) and not is_inbox(name) for name in _names_in(os.path.dirname(parent)))
    is_maildir_plus = os.path.basename(path).startswith(".") and is_maildir(parent)
    return (parent == root or is_maildir_plus) and not _is_subfolder(parent)


def _is_standard(name: str) -> bool:
    return is_inbox(name) or ("." not in name and (kind_by_name(name) == SENT or role_by_name(name) == DISCARDS))


def _is_subfolder(directory: str) -> bool:
    above = os.path.dirname(directory)
    if above == full_path("~"):
        return False
    return directory.endswith(".sbd") or is_maildir(above) or any(map(is_inbox, _names_in(above)))


def _names_in(directory: str) -> list[str]:
    try:
        return list(map(shown_name, os.listdir(directory)))
    except OSError:  # It lies above what the user named.
        return []


def _name(path: str) -> str:
    return shown_name(os.path.basename(path))
