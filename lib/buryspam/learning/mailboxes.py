"""What kind of folder an IMAP server means by a mailbox's name."""

from ..folders import GOOD
from ..folders.names import kind_by_name, shown_name
from ..settings import Settings
from ..store.cache import cached_folders


def holds_good_mail(mailbox: str, settings: Settings) -> bool:
    """As the last --init took the folder of that name, which heeds the settings; or else by the name alone."""
    name = shown_name(mailbox).replace("/", ".")
    spellings = {name, name.removeprefix("INBOX.")}
    kinds = {folder.kind for folder in cached_folders(settings.state_dir).values() if spellings & _names(folder.path)}
    return (kinds or {kind_by_name(name) or GOOD}) == {GOOD}


def _names(path: str) -> set[str]:
    """Each level of a mailbox's name may be a directory, or all may stand in one."""
    levels = list(map(shown_name, path.split("/")))
    return {".".join(levels[start:]) for start in range(len(levels))}
