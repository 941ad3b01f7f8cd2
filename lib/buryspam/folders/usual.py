"""Where mail is kept when the user has not said."""

import os

from ..settings.values import full_path

SEARCHED = "~/Maildir, ~/Mail, ~/mail"


def usual_places() -> tuple[str, ...]:
    """Those that exist."""
    return tuple(filter(os.path.isdir, map(full_path, SEARCHED.split(", "))))
