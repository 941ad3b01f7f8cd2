"""--deliver: the message is on the disk once and the exit code is 0, or it is 75 and the server keeps the message."""

import os
import signal
import sys
from contextlib import suppress

from ..delivery.filing import HeldMessage, file_in
from ..delivery.stamp import DETOUR, stamped, with_addresses
from ..delivery.streams import drain, head_and_blocks
from ..errors import BuryspamError, cause
from ..folders.destinations import inbox_of, spam_folder_of
from ..judge.verdict import Verdict
from ..model import SPAM
from .filter import Delivery

_STOP_SIGNALS = (signal.SIGTERM, signal.SIGHUP, signal.SIGINT)


def run(options: object, settings: object) -> int:
    """Only a person at a terminal comes this way, with the options already checked."""
    return deliver(sys.argv[1:])


def deliver(arguments: list[str]) -> int:
    delivery = server_log = None
    for number in _STOP_SIGNALS:  # Some servers bounce the message of a command that dies of a signal.
        signal.signal(number, lambda *_: os._exit(os.EX_TEMPFAIL))
    try:
        server_log = _set_stderr_aside()
        delivery = Delivery(arguments)
        with open(0, "rb", closefd=False) as source:
            head, blocks = head_and_blocks(source, _as_the_server_would)
            verdict = delivery.verdict(head)
            message = HeldMessage(stamped(blocks, verdict, delivery.wants_flag, for_store=True))
        signal.pthread_sigmask(signal.SIG_BLOCK, _STOP_SIGNALS)  # From here, to stop would leave a part or a copy.
        detour = _file(message, verdict, delivery)
    except Exception as error:  # noqa: BLE001  Any other exit code would bounce the message.
        drain()
        fault = str(error) if isinstance(error, BuryspamError) else f"cannot deliver: {cause(error)}"
        if server_log is not None:
            with suppress(OSError):
                os.write(server_log, f"buryspam: {fault}\n".encode(errors="replace"))
        if delivery:
            delivery.log(f"{fault}; the server keeps the message")
        return os.EX_TEMPFAIL
    if detour:
        delivery.log(detour)
    delivery.afterwards(verdict)
    return os.EX_OK


def _set_stderr_aside() -> int:
    """Returns it. To some servers any output is a failure, even a warning from Python."""
    os.set_blocking(0, True)
    while (nowhere := os.open(os.devnull, os.O_WRONLY)) <= 2:  # Or a folder could get a closed stream's number.
        pass
    stderr = os.dup(2)
    os.dup2(nowhere, 2)
    return stderr


def _as_the_server_would(start: bytes) -> bytes:
    sender, recipient = os.environ.get("SENDER"), os.environ.get("RECIPIENT")  # A bounce's sender is empty.
    return with_addresses(start, sender, recipient) if recipient and sender is not None else start


def _file(message: HeldMessage, verdict: Verdict, delivery: Delivery) -> str:
    """Returns a line for the log, if spam had to go to the inbox."""
    settings = delivery.settings_for_filing()
    inbox, detour = inbox_of(settings), ""
    if verdict.status == SPAM:
        try:
            file_in(spam_folder_of(settings, inbox), message)
        except (BuryspamError, OSError) as error:
            detour = f"{error}; this spam went to the inbox"
            message.restamp(verdict._replace(note=DETOUR), delivery.wants_flag)
        else:
            return ""
    file_in(inbox, message)
    return detour
