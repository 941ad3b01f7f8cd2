"""--daily: learns, backs up and sends the digest, once a day however often it runs. So it catches up after a sleep."""

import io
import os
import re
import signal
import sys
import time
from argparse import Namespace
from collections.abc import Callable
from contextlib import redirect_stderr, suppress
from datetime import datetime, timedelta
from pathlib import Path

from ..errors import BuryspamError, BusyError, TemporaryError, cause
from ..settings import Settings
from ..settings.rcfile import load_settings, rc_path
from ..store.files import locked, writing
from ..store.log import DAILY, last_activity, note_activity, write_log
from .output import print_json, say, warn

_NEW_DAY = timedelta(hours=4)
_SECONDS_BETWEEN_TRIES = 3300  # Just under an hour, so that an hourly job always finds it due.
_SECONDS_AT_MOST = 12 * 3600  # A run that hangs would hold the lock against every later one.


def run(options: Namespace, settings: Settings) -> int:
    """`settings` leave out whatever is wrong in them, so that the digest can tell of that too."""
    day = _Day(settings.state_dir)
    with suppress(BusyError), locked(os.path.join(settings.state_dir, "daily.lock"), patience=0.01):
        day.work_if_due(options, settings)
    is_watched = options.verbose or sys.stdout.isatty()
    for line in day.complaints if day.is_first_try or is_watched else ():
        warn(line)
    if options.json:
        print_json({"done": day.done, "complaints": day.complaints})
    elif is_watched and not day.complaints:
        say(f"Done for today: {', '.join(day.done)}." if day.done else "Nothing is due.")
    return day.exit_code


class _Day:
    """A step that fails stops no other. If it may work later, or the run is killed, all is tried again in an hour."""

    def __init__(self, state_dir: str) -> None:
        self._unfinished = Path(state_dir, "daily.unfinished")
        self._lasting: list[str] = []  # The complaints that the digest is to tell of.
        self._is_finished = True
        self.is_first_try = False
        self.done: list[str] = []
        self.complaints: list[str] = []
        self.exit_code = os.EX_OK

    def work_if_due(self, options: Namespace, settings: Settings) -> None:
        last, now = last_activity(settings.state_dir).get(DAILY, 0), time.time()
        self.is_first_try = _day_of(last) != _day_of(now)
        if not (self.is_first_try or (self._unfinished.exists() and abs(now - last) > _SECONDS_BETWEEN_TRIES)):
            return
        from ..reports.digest import send_digest
        from ..store.backups import back_up_in_turn

        signal.alarm(_SECONDS_AT_MOST)
        note_activity(settings.state_dir, DAILY)
        with suppress(OSError):
            self._unfinished.touch()
        self._step("training", lambda: _train(options))
        self._step("backup", lambda: back_up_in_turn(settings, rc_path(options.config)))
        self._step("digest", lambda: send_digest(settings, list(self._lasting)))
        for line in self._lasting if "digest" not in self.done else ():
            write_log(settings.state_dir, line)
        if self._is_finished:
            with writing(str(self._unfinished)):
                self._unfinished.unlink(missing_ok=True)

    def _step(self, name: str, work: Callable[[], object]) -> None:
        code, fault = os.EX_OK, []
        with redirect_stderr(io.StringIO()) as warnings:  # Some are given only once, and cron's mail may go nowhere.
            try:
                work()
                self.done.append(name)
            except Exception as error:  # noqa: BLE001  Even of a bug, only the digest can tell the user.
                code = error.exit_code if isinstance(error, BuryspamError) else os.EX_SOFTWARE
                fault = [f"the daily {name} failed: {cause(error)}"]
        said = re.findall(r"(?m)^buryspam: (.*)", warnings.getvalue())
        self.complaints += said + fault
        self._lasting += said if code == os.EX_TEMPFAIL else said + fault
        self._is_finished = self._is_finished and code != os.EX_TEMPFAIL
        self.exit_code = self.exit_code or code


def _day_of(seconds: float) -> int:
    return (datetime.fromtimestamp(seconds) - _NEW_DAY).toordinal()


def _train(options: Namespace) -> None:
    from . import init

    if init.train(load_settings(options.config, options.set), may_wait=True, warns_of_shortage=False)["waiting"]:
        raise TemporaryError("some mail is still to be read.")
