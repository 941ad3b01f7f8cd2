"""--daily: learns, backs up and sends the digest, once a day however often it runs. So it catches up after a sleep."""

import io
import os
import re
import signal
import time
from argparse import Namespace
from collections.abc import Callable
from contextlib import redirect_stderr, suppress
from datetime import datetime, timedelta
from typing import NamedTuple

from ..errors import BuryspamError, BusyError, TemporaryError, cause
from ..settings import Settings
from ..settings.rcfile import load_settings, rc_path
from ..store.files import locked
from ..store.log import DAILY, DONE, last_activity, note_activity, write_log
from .output import is_watched, tell, warn

_NEW_DAY = timedelta(hours=4)
_SECONDS_BETWEEN_TRIES = 3300  # Just under an hour, so that an hourly job always finds it due.
_SECONDS_AT_MOST = 12 * 3600  # A run that hangs would hold the lock against every later one.


class _Step(NamedTuple):
    name: str
    exit_code: int
    complaints: list[str]
    lasting: list[str]  # Those of them that the digest is to tell of.


def run(options: Namespace, settings: Settings) -> int:
    """`settings` leave out whatever is wrong in them, so that the digest can tell of that too."""
    steps, is_first_try = [], False
    with suppress(BusyError), locked(os.path.join(settings.state_dir, "daily.lock"), patience=0.01):
        activity, now = last_activity(settings.state_dir), time.time()
        begun = activity.get(DAILY, 0)
        is_first_try = _day_of(begun) != _day_of(now)
        if is_first_try or (activity.get(DONE, 0) < begun and abs(now - begun) > _SECONDS_BETWEEN_TRIES):
            steps = _work(options, settings)
    done = [step.name for step in steps if not step.exit_code]
    complaints = [line for step in steps for line in step.complaints]
    for line in complaints if is_first_try or is_watched(options) else ():
        warn(line)
    summary = f"Done for today: {', '.join(done)}." if done else "Nothing is due."
    tell(options, {"done": done, "complaints": complaints}, "" if complaints else summary, is_routine=True)
    return next((step.exit_code for step in steps if step.exit_code), os.EX_OK)


def _work(options: Namespace, settings: Settings) -> list[_Step]:
    """A step that fails stops no other. If it may work later, or the run is killed, all is tried again in an hour."""
    from ..reports.digest import send_digest
    from ..reports.status import fault_finding
    from ..store.backups import back_up_in_turn

    signal.alarm(_SECONDS_AT_MOST)
    note_activity(settings.state_dir, DAILY)
    training = _attempt("training", lambda: _train(options))
    backup = _attempt("backup", lambda: back_up_in_turn(settings, rc_path(options.config)))
    faults = training.lasting + backup.lasting
    digest = _attempt("digest", lambda: send_digest(settings, [fault_finding("daily", each) for each in faults]))
    for line in faults + digest.lasting if digest.exit_code else ():
        write_log(settings.state_dir, line)
    if os.EX_TEMPFAIL not in (training.exit_code, backup.exit_code, digest.exit_code):
        note_activity(settings.state_dir, DONE)
    return [training, backup, digest]


def _attempt(name: str, work: Callable[[], object]) -> _Step:
    code, fault = os.EX_OK, []
    with redirect_stderr(io.StringIO()) as warnings:  # Some are given only once, and cron's mail may go nowhere.
        try:
            work()
        except Exception as error:  # noqa: BLE001  Even of a bug, only the digest can tell the user.
            code = error.exit_code if isinstance(error, BuryspamError) else os.EX_SOFTWARE
            fault = [f"the daily {name} failed: {cause(error)}"]
    said = re.findall(r"(?m)^buryspam: (.*)", warnings.getvalue())
    return _Step(name, code, said + fault, said if code == os.EX_TEMPFAIL else said + fault)


def _day_of(seconds: float) -> int:
    return (datetime.fromtimestamp(seconds) - _NEW_DAY).toordinal()


def _train(options: Namespace) -> None:
    from . import init

    if init.train(load_settings(options.config, options.set), may_wait=True)["waiting"]:
        raise TemporaryError("some mail is still to be read.")
