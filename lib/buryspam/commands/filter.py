"""--filter: whatever happens, the message comes out whole, or the exit code tells the agent to keep it."""

import os
import signal
import stat
import sys
from collections.abc import Callable
from contextlib import suppress
from io import BufferedReader, FileIO

from ..delivery.stamp import stamped, status_text
from ..delivery.streams import DEADLINE, Deadline, drain, head_and_blocks, write_all
from ..errors import BuryspamError, UntrainedError, UsageError, cause
from ..judge.verdict import ERROR, UNTRAINED, Verdict
from ..settings import Settings
from ..settings.locations import home, use_home
from ..store.log import DELIVERY, note_activity, write_log

STOP_SIGNALS = (signal.SIGTERM, signal.SIGHUP, signal.SIGINT)
_AFTERWORK_DEADLINE = 3.0
_DISCARDED = "the mail server would throw away what --filter prints, and the message with it. Use --deliver."


def run(*checked_options: object) -> int:
    """Only a person at a terminal has had the options checked, so a delivery reads them itself."""
    if _is_discarded():
        os.dup2(1, 2)  # The server logs this one.
        return pass_on(_refuse)
    return pass_on(_print)


def pass_on(hand_over: Callable[["Delivery"], Verdict]) -> int:
    """The frame of --filter and --deliver. A fault that keeps the message with the server is told and logged."""
    delivery, stderr = None, 2
    for number in STOP_SIGNALS:  # Some servers bounce the message of a command that dies of a signal.
        signal.signal(number, lambda *_: os._exit(os.EX_TEMPFAIL))
    try:
        stderr = _set_stderr_aside()
        delivery = Delivery(sys.argv[1:])
        verdict = hand_over(delivery)
    except Exception as error:  # noqa: BLE001  Any other exit code would bounce the message.
        drain()
        fault = str(error) if isinstance(error, BuryspamError) else f"could not write the message: {cause(error)}"
        with suppress(OSError):
            os.write(stderr, f"buryspam: {fault}\n".encode(errors="replace"))
        if delivery:
            delivery.log(f"{fault}; the server keeps the message")
        return os.EX_TEMPFAIL
    delivery.afterwards(verdict)
    return os.EX_OK


def verdict_or_fault(judge: Callable[[], Verdict]) -> Verdict:
    """Whatever keeps it from a verdict in time becomes the status `error` or `untrained`, with a note."""
    try:
        with Deadline(DEADLINE):
            return judge()
    except BuryspamError as error:
        status = UNTRAINED if isinstance(error, UntrainedError) else ERROR
        return Verdict(status, 0.5, 0.0, error.reason, note=str(error))
    except MemoryError:
        return Verdict(ERROR, 0.5, 0.0, "memory", note="there was not enough memory to judge the message")
    except Exception as error:  # noqa: BLE001  Mail must get through.
        reason = "dependency" if isinstance(error, ImportError) else "internal"
        return Verdict(ERROR, 0.5, 0.0, reason, note=f"{type(error).__name__}: {error}")


def _print(delivery: "Delivery") -> Verdict:
    os.set_blocking(1, True)
    head, blocks = head_and_blocks(BufferedReader(FileIO(0, closefd=False)))
    verdict = delivery.verdict(head)
    write_all(stamped(blocks, verdict, delivery.wants_flag, for_store="--for-mbox" in sys.argv))
    return verdict


def _refuse(delivery: "Delivery") -> Verdict:
    raise UsageError(_DISCARDED)


def _set_stderr_aside() -> int:
    """Returns it. To getmail and some servers any output is a failure, even a warning from Python."""
    os.set_blocking(0, True)
    while os.open(os.devnull, os.O_RDONLY) <= 2:  # Or another file could get a closed stream's number, and its mail.
        pass
    stderr = os.dup(2)
    os.dup2(os.open(os.devnull, os.O_WRONLY), 2)
    return stderr


def _is_discarded() -> bool:
    """Whether our output goes to a mail server, which would only log it, and take the message for delivered.

    A server puts the envelope in its command's environment, makes that command the leader of a process group, and
    gives it one nameless file for both outputs. In a pipeline or under an agent, ours is another file.
    """
    if not {"SENDER", "RECIPIENT"} <= os.environ.keys():
        return False
    command = _first_with_envelope()
    out, err = (_nameless_file(each if command == os.getpid() else f"/proc/{command}/fd/{each}") for each in (1, 2))
    has_diverted_errors = not err and os.getpgrp() == command  # As by 2>/dev/null.
    return bool(out) and out == _nameless_file(1) and (out == err or has_diverted_errors)


def _first_with_envelope() -> int:
    """The furthest of the processes above us that has the envelope too. Without /proc, we know only ourselves."""
    process = os.getpid()
    with suppress(OSError):
        while True:
            with open(f"/proc/{process}/stat", "rb") as file:
                parent = int(file.read().rpartition(b")")[2].split()[1])
            with open(f"/proc/{parent}/environ", "rb") as file:
                if b"\0RECIPIENT=" not in b"\0" + file.read():
                    break
            process = parent
    return process


def _nameless_file(stream: int | str) -> tuple[int, int] | None:
    """The device and inode of a pipe, a socket or a deleted file."""
    with suppress(OSError):
        status = os.stat(stream)
        if stat.S_ISFIFO(status.st_mode) or stat.S_ISSOCK(status.st_mode) or not status.st_nlink:
            return status.st_dev, status.st_ino
    return None


class Delivery:
    """All that can fail without harm to the message. It imports what it needs itself, so that this can fail too."""

    def __init__(self, arguments: list[str]) -> None:
        """Spares a delivery the import of argparse. A wrong option is only noted: the mail must get through."""
        given: dict[str, list[str]] = {"--config": [], "--home": [], "--set": []}
        self._unknown: list[str] = []
        remaining = iter(arguments)
        for argument in remaining:
            option, equals, value = argument.partition("=")
            if option in given:
                given[option].append(value if equals else next(remaining, ""))
            elif argument not in ("--filter", "--deliver", "--verbose", "--for-mbox"):
                self._unknown.append(argument)
        self._config, self._home = (next(reversed(given[option]), None) for option in ("--config", "--home"))
        self._overrides = given["--set"]
        self._settings: Settings | None = None
        self.wants_flag = False
        use_home(self._home)

    def verdict(self, head: bytes) -> Verdict:
        return verdict_or_fault(lambda: self._judge(head))

    def settings_for_filing(self) -> Settings:
        """Those that can be read. Raises if those that cannot may name another user or another inbox."""
        from ..settings.rcfile import settings_for_filing

        may_be_places = [each for each in self._unknown if not each.startswith("-") or "/" in each or "=" in each]
        self._check_options(may_be_places)
        if self._home:  # A virtual user's first message.
            os.makedirs(home(), 0o700, exist_ok=True)
        with Deadline(DEADLINE):
            return self._settings or settings_for_filing(self._config, self._overrides)

    def afterwards(self, verdict: Verdict) -> None:
        """The message has been passed on, so nothing here may change the exit code."""
        if verdict.note:
            self.log(status_text(verdict))
        if self._settings and verdict.status not in (ERROR, UNTRAINED):
            with suppress(Exception), Deadline(_AFTERWORK_DEADLINE):
                note_activity(self._settings.state_dir, DELIVERY)
                if self._settings.learning == "automatic" and not verdict.note:
                    self._learn(self._settings, verdict)

    def log(self, line: str) -> None:
        with suppress(Exception), Deadline(_AFTERWORK_DEADLINE):
            from ..settings.rcfile import load_settings

            settings = self._settings or load_settings(self._config, self._overrides, forgiving=True)
            write_log(settings.state_dir, line)

    def _check_options(self, unknown: list[str]) -> None:
        if self._home == "":
            raise UsageError("--home needs a directory")
        if self._home and self._home.startswith("/") and ".." in self._home.split("/"):
            raise UsageError('--home cannot have ".." in a full path, which a server may have made from an address')
        if unknown:
            raise UsageError(f'a delivery takes only --config, --set and --home, not "{unknown[0]}"')

    def _judge(self, head: bytes) -> Verdict:
        from ..judge.judge import Judge
        from ..message.mime import parse
        from ..settings.rcfile import load_settings

        self._check_options(self._unknown)
        self._settings = load_settings(self._config, self._overrides)
        self.wants_flag = self._settings.spam_flag
        self._message = parse(head)
        with Judge(self._settings) as judge:
            return judge.explain(self._message).verdict

    def _learn(self, settings: Settings, verdict: Verdict) -> None:
        from ..learning.automatic import is_confident, learn_from_verdict

        try:
            if is_confident(verdict):
                learn_from_verdict(settings, self._message, verdict)
        except BuryspamError as error:
            self.log(f"could not learn from a delivery: {error}")
