"""--filter: whatever happens, the message comes out whole, or the exit code tells the agent to keep it."""

import os
import stat
import sys
from contextlib import suppress

from ..delivery.stamp import stamped, status_text
from ..delivery.streams import DEADLINE, Deadline, drain, head_and_blocks, write_all
from ..errors import BuryspamError, BusyError, UntrainedError, UsageError, cause
from ..judge.verdict import ERROR, UNTRAINED, Verdict
from ..settings import Settings
from ..settings.values import home, use_home
from ..store.log import DELIVERY, note_activity, write_log

_AFTERWORK_DEADLINE = 3.0
_DISCARDED = "the mail server would throw away what --filter prints, and the message with it. Use --deliver."


def run(options: object, settings: object) -> int:
    """Only a person at a terminal comes this way, with the options already checked."""
    return deliver(sys.argv[1:])


def deliver(arguments: list[str]) -> int:
    delivery = None
    try:
        os.fstat(1)  # If it is closed, the next file to be opened would get the mail.
        os.set_blocking(0, True)
        os.set_blocking(1, True)
        is_discarded = _is_discarded()
        os.dup2(os.open(os.devnull, os.O_WRONLY), 2)  # To getmail, even a warning from Python is a failure.
        delivery = Delivery(arguments)
        if is_discarded:
            write_all([f"buryspam: {_DISCARDED}\n".encode()])  # The server logs this.
            raise OSError(_DISCARDED)
        with open(0, "rb", closefd=False) as source:
            head, blocks = head_and_blocks(source)
            verdict = delivery.verdict(head)
            write_all(stamped(blocks, verdict, delivery.wants_flag, for_store="--for-mbox" in arguments))
    except (OSError, MemoryError) as error:
        drain()
        if delivery:
            delivery.log(f"could not write the message; the agent keeps it: {cause(error)}")
        return os.EX_TEMPFAIL
    delivery.afterwards(verdict)
    return os.EX_OK


def _is_discarded() -> bool:
    """Whether our output goes to a mail server, which would only log it, and take the message for delivered.

    A server puts the envelope in its command's environment, makes that command the leader of a process group, and
    gives it one nameless file for both outputs. In a pipeline or under an agent, ours is another.
    """
    if not {"SENDER", "RECIPIENT"} <= os.environ.keys():
        return False
    ours, leader = os.fstat(1), f"/proc/{os.getpgrp()}"
    servers: str | int = 2  # Where the leader cannot be seen, our own stderr is the best witness.
    with suppress(OSError), open(f"{leader}/environ", "rb") as environment:
        if b"\0RECIPIENT=" in b"\0" + environment.read():
            servers = f"{leader}/fd/1"
    is_named_file = stat.S_ISREG(ours.st_mode) and ours.st_nlink > 0
    return not is_named_file and os.path.exists(servers) and os.path.samestat(ours, os.stat(servers))


class _Options:
    """Read here to spare a delivery the import of argparse. A wrong one is only noted: the mail must get through."""

    def __init__(self, arguments: list[str]) -> None:
        self.config: str | None = None
        self.home: str | None = None
        self.overrides: list[str] = []
        self._unknown: list[str] = []
        remaining = iter(arguments)
        for argument in remaining:
            option, equals, value = argument.partition("=")
            if option == "--config":
                self.config = value if equals else next(remaining, "")
            elif option == "--home":
                self.home = value if equals else next(remaining, "")
            elif option == "--set":
                self.overrides.append(value if equals else next(remaining, ""))
            elif argument not in ("--filter", "--deliver", "--verbose", "--for-mbox"):
                self._unknown.append(argument)

    @property
    def may_hide_a_place(self) -> bool:
        """Whether a mistake in them could put the mail in folders that are not the user's."""
        is_place = (not each.startswith("-") or "/" in each or "=" in each for each in self._unknown)
        return bool(self._home_fault()) or any(is_place)

    def check(self) -> None:
        if fault := self._home_fault():
            raise UsageError(fault)
        if self._unknown:
            raise UsageError(f'a delivery takes only --config, --set and --home, not "{self._unknown[0]}"')

    def _home_fault(self) -> str:
        if self.home and self.home.startswith("/") and ".." in self.home.split("/"):
            return '--home cannot have ".." in a full path, which a mail server may have made from an address'
        return "--home needs a directory" if self.home == "" else ""


class Delivery:
    """All that can fail without harm to the message. It imports what it needs itself, so that this can fail too."""

    def __init__(self, arguments: list[str]) -> None:
        self._options = _Options(arguments)
        use_home(self._options.home)
        self._settings: Settings | None = None
        self.wants_flag = False

    def verdict(self, head: bytes) -> Verdict:
        try:
            with Deadline(DEADLINE):
                return self._judge(head)
        except BuryspamError as error:
            status = UNTRAINED if isinstance(error, UntrainedError) else ERROR
            return Verdict(status, 0.5, 0.0, error.reason, note=str(error))
        except MemoryError:
            return Verdict(ERROR, 0.5, 0.0, "memory", note="there was not enough memory to judge the message")
        except Exception as error:  # noqa: BLE001  Mail must get through.
            reason = "dependency" if isinstance(error, ImportError) else "internal"
            return Verdict(ERROR, 0.5, 0.0, reason, note=f"{type(error).__name__}: {error}")

    def settings_for_filing(self) -> Settings:
        """Those that can be read. Raises if those that cannot may name another user or another inbox."""
        from ..settings.rcfile import settings_for_filing

        if self._options.may_hide_a_place:
            self._options.check()
        if self._options.home:  # A virtual user's first message.
            os.makedirs(home(), 0o700, exist_ok=True)
        with Deadline(DEADLINE):
            return self._settings or settings_for_filing(self._options.config, self._options.overrides)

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

            settings = self._settings or load_settings(self._options.config, self._options.overrides, forgiving=True)
            write_log(settings.state_dir, line)

    def _judge(self, head: bytes) -> Verdict:
        from ..judge.judge import Judge
        from ..message.mime import parse
        from ..settings.rcfile import load_settings

        self._options.check()
        self._settings = load_settings(self._options.config, self._options.overrides)
        self.wants_flag = self._settings.spam_flag
        judge = Judge(self._settings)
        try:
            self._message = parse(head)
            return judge.explain(self._message).verdict
        finally:
            judge.close()

    def _learn(self, settings: Settings, verdict: Verdict) -> None:
        from ..learning.automatic import is_confident, learn_from_verdict

        try:
            if is_confident(verdict):
                learn_from_verdict(settings, self._message, verdict)
        except BusyError:  # The next --init learns it.
            return
        except BuryspamError as error:
            self.log(f"could not learn from a delivery: {error!s}")
