"""What scheduled jobs have lately told the user, so that nothing is told twice and their inbox does not fill up."""

import json
import os
import re
import time
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path

from ..errors import StorageError
from .files import locked, replacing

_QUIET_SECONDS = 86_400
_OWN_MESSAGES = "own-messages.json"


def is_news(state_dir: str, complaint: str) -> bool:
    """Whether it has not been made for a day. If so, it counts as made now. Where that cannot be kept, all is news."""
    path, now = os.path.join(state_dir, "complaints.json"), time.time()
    with suppress(StorageError), locked(path + ".lock"):
        recent = {text: when for text, when in read_told(path).items() if 0 <= now - when < _QUIET_SECONDS}
        if gist(complaint) in recent:
            return False
        write_told(path, recent | {gist(complaint): now})
    return True


def gist(complaint: str) -> str:
    """Less its figures, since counts and times change while the fault stays the same."""
    return re.sub(r"(?<![\w.@])\d[\d.,]*", "", complaint)


def note_own_message(state_dir: str, digest: bytes) -> None:
    """Of one that we are about to put in the user's folders. It may tell of damage to user.db, so it is noted here."""
    path = os.path.join(state_dir, _OWN_MESSAGES)
    write_told(path, read_told(path) | {digest.hex(): time.time()})


def own_messages(state_dir: str) -> set[bytes]:
    told = read_told(os.path.join(state_dir, _OWN_MESSAGES))
    return {bytes.fromhex(key) for key in told if re.fullmatch("[0-9a-f]{32}", key)}


def read_told(path: str) -> dict[str, float]:
    """When each thing was told. If the file is lost or damaged, they are only told again."""
    try:
        return {text: float(when) for text, when in json.loads(Path(path).read_bytes()).items()}
    except (OSError, ValueError, TypeError, AttributeError):
        return {}


def write_told(path: str, told: Mapping[str, float]) -> None:
    with replacing(path) as draft:
        Path(draft).write_text(json.dumps(told))
