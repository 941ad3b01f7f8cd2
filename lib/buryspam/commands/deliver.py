"""--deliver: the message is on the disk once and the exit code is 0, or it is 75 and the server keeps the message."""

import os
import signal
from io import BufferedReader, FileIO

from ..delivery.filing import HeldMessage, file_in
from ..delivery.stamp import DETOUR, stamped, with_addresses
from ..delivery.streams import head_and_blocks
from ..errors import BuryspamError
from ..folders.destinations import inbox_of, spam_folder_of
from ..judge.verdict import Verdict
from ..model import SPAM
from .filter import STOP_SIGNALS, Delivery, pass_on


def run(*checked_options: object) -> int:
    return pass_on(_file)


def _file(delivery: Delivery) -> Verdict:
    head, blocks = head_and_blocks(BufferedReader(FileIO(0, closefd=False)), _as_the_server_would)
    verdict = delivery.verdict(head)
    message = HeldMessage(stamped(blocks, verdict, delivery.wants_flag, for_store=True))
    signal.pthread_sigmask(signal.SIG_BLOCK, STOP_SIGNALS)  # From here, to stop would leave a part or a copy.
    settings = delivery.settings_for_filing()
    inbox = inbox_of(settings)
    if verdict.status != SPAM:
        file_in(inbox, message)
        return verdict
    try:
        file_in(spam_folder_of(settings, inbox), message)
    except (BuryspamError, OSError) as error:
        message.restamp(verdict._replace(note=DETOUR), delivery.wants_flag)
        file_in(inbox, message)
        delivery.log(f"{error}; this spam went to the inbox")
    return verdict


def _as_the_server_would(start: bytes) -> bytes:
    sender, recipient = os.environ.get("SENDER"), os.environ.get("RECIPIENT")  # A bounce's sender is empty.
    return with_addresses(start, sender, recipient) if recipient and sender is not None else start
