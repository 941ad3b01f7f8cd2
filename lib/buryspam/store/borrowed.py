"""Word files that were not trained on the user's folders: an imported word list, and the site's."""

import os

from ..errors import StorageError
from ..settings import Settings
from .wordfile import WordFile

IMPORTED, SITE = "imported", "site"


class ImportedWords(WordFile):
    title = "imported word list"
    remedy = "Import it again, or run buryspam --forget-import."


class SiteWords(WordFile):
    title = "site's word file"
    remedy = "Tell the administrator."


def imported_path(state_dir: str) -> str:
    return os.path.join(state_dir, "imported.db")


def borrowed_paths(settings: Settings) -> dict[str, str]:
    """A site's file that the user has named is here even if it is missing, so that they are told."""
    paths = {}
    if os.path.exists(path := imported_path(settings.state_dir)):
        paths[IMPORTED] = path
    path = settings.site_word_file or ""
    is_wanted = path and (path != Settings().site_word_file or os.path.exists(path))
    if is_wanted and os.path.realpath(path) != os.path.realpath(settings.word_file):
        paths[SITE] = path
    return paths


def open_borrowed(name: str, path: str) -> WordFile:
    kind = SiteWords if name == SITE else ImportedWords
    if not os.path.exists(path):
        raise StorageError(f"cannot find the {kind.title} {path}.")
    return kind(path)
