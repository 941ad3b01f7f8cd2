"""The one spelling of a folder, and how a path is stored so that it holds under another home or user name."""

import os

from ..settings.locations import full_path, is_url, portable_path


def real_location(path: str) -> str:
    """The same for every path or URL of one folder, even after it has gone."""
    if is_url(path):
        from ..settings.urls import read_url

        url = read_url(path)
        return url.account.owner + str(url).removeprefix(str(url.account))
    return os.path.realpath(path) if os.path.isabs(path) else path


def to_stored(path: str) -> bytes:
    return os.fsencode(portable_path(path))


def from_stored(stored: bytes) -> str:
    path = os.fsdecode(stored)
    return full_path(path) if path.startswith(("~", "/")) else path
