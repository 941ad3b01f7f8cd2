"""Whether the settings name a folder, however its path or URL is spelled, and whether or not it still exists."""

import os
from collections.abc import Callable, Iterable, Mapping, Sequence
from fnmatch import fnmatchcase
from functools import cache

from ..folders import BAD, GOOD, IGNORED
from ..settings.urls import read_url
from ..settings.values import is_url
from ..store.cache import CachedFolder
from ..store.userdata import SPAM_TO


def named_by(roots: Mapping[str, Sequence[str]], folders: Iterable[CachedFolder]) -> Callable[[str, str], bool]:
    """Whether the folder at a path is still taken for that kind. A deleted one is, if the settings would find it."""
    kinds = {real_location(folder.path): folder.kind for folder in folders}

    def is_below(path: str, *root_kinds: str) -> bool:
        return any(_would_find(root, path) for kind in root_kinds for root in roots.get(kind, ()))

    @cache
    def is_named(path: str, kind: str) -> bool:
        if real_location(path) in kinds:
            return kinds[real_location(path)] == kind
        return is_below(path, GOOD, BAD, SPAM_TO) and not is_below(path, IGNORED)

    return is_named


def real_location(path: str) -> str:
    if is_url(path):
        url = read_url(path)
        return url.account.owner + str(url).removeprefix(str(url.account))
    return os.path.realpath(path) if os.path.isabs(path) else path


def _would_find(root: str, path: str) -> bool:
    top = real_location(root).rstrip("/")
    if is_url(path) and is_url(root):
        root, path = top, real_location(path)
    is_within = (real_location(path) + "/").startswith((top + "/", top + ".sbd/"))
    return is_within or fnmatchcase(path, root) or fnmatchcase(path, root + "/*")
