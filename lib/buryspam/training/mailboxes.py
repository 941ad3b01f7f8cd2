"""What kind of folder an IMAP server means by a mailbox's name."""

from ..folders import GOOD
from ..folders.names import kind_by_name
from ..settings import Settings
from ..store.cache import cached_folders


def holds_good_mail(mailbox: str, settings: Settings) -> bool:
    """As the last --init took the folder of that name, which heeds the settings; or else by the name alone."""
    name = mailbox.replace("/", ".").removeprefix("INBOX.")
    kinds = {folder.kind for folder in cached_folders(settings.state_dir).values() if folder.name == name}
    return (kinds or {kind_by_name(name) or GOOD}) == {GOOD}
