"""--filter: whatever happens, the message comes out whole, or the exit code tells the agent to keep it."""

import os
import sys
from collections.abc import Iterator
from contextlib import suppress

from ..delivery.options import Options
from ..delivery.stamp import stamped, status_text
from ..delivery.streams import DEADLINE, Deadline, drain, head_and_blocks, write_all
from ..errors import BuryspamError, UntrainedError
from ..judge.verdict import ERROR, UNTRAINED, Verdict
from ..settings import Settings
from ..settings.values import home, use_home
from ..store.log import DELIVERY, note_activity

_AFTERWORK_DEADLINE = 3.0


def run(options: object, settings: object) -> int:
    """Only a person at a terminal comes this way, with the options already checked."""
    return deliver(sys.argv[1:])


def deliver(arguments: list[str]) -> int:
    try:
        os.fstat(1)  # If it is closed, the next file to be opened would get the mail.
        os.set_blocking(0, True)
        os.set_blocking(1, True)
        os.dup2(os.open(os.devnull, os.O_WRONLY), 2)  # To getmail, even a warning from Python is a failure.
        with open(0, "rb", closefd=False) as source:
            head, blocks = head_and_blocks(source)
            delivery = Delivery(arguments)
            verdict = delivery.verdict(head)
            written = _write(stamped(blocks, verdict, delivery.wants_flag))
    except (OSError, MemoryError):
        drain()
        return os.EX_TEMPFAIL
    if not written:
        delivery.log("could not write the message; the agent keeps it")
        return os.EX_TEMPFAIL
    delivery.afterwards(verdict)
    return os.EX_OK


class Delivery:
    """All that can fail without harm to the message. It imports what it needs itself, so that this can fail too."""

    def __init__(self, arguments: list[str]) -> None:
        self._options = Options(arguments)
        if self._options.home:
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
        except Exception as error:  # noqa: BLE001  Mail must get through.
            reason = "dependency" if isinstance(error, ImportError) else "internal"
            return Verdict(ERROR, 0.5, 0.0, reason, note=f"{type(error).__name__}: {error}")

    def settings_for_filing(self) -> Settings:
        """Those that can be read. Raises if they may be the wrong user's."""
        if self._options.may_hide_a_home:
            self._options.check()
        if self._options.home:  # A virtual user's first message.
            os.makedirs(home(), 0o700, exist_ok=True)
        with Deadline(DEADLINE):
            return self._readable_settings()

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
            from ..store.log import write_log

            write_log(self._readable_settings().state_dir, line)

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

    def _readable_settings(self) -> Settings:
        from ..settings.rcfile import load_settings

        return self._settings or load_settings(self._options.config, self._options.overrides, forgiving=True)

    def _learn(self, settings: Settings, verdict: Verdict) -> None:
        from ..learning.automatic import is_confident, learn_from_verdict

        try:
            if is_confident(verdict):
                learn_from_verdict(settings, self._message, verdict)
        except BuryspamError as error:
            self.log(f"could not learn from a delivery: {error!s}")


def _write(pieces: Iterator[bytes]) -> bool:
    try:
        write_all(pieces)
    except OSError:
        drain()
        return False
    return True
