"""--backup, --restore and --accept-loss."""

import os
import sys
import time
from argparse import Namespace
from contextlib import suppress

from ..errors import DamagedError, UsageError
from ..learning.retraining import retrain
from ..phrases import counted, short_path
from ..settings import Settings
from ..settings.rcfile import load_settings, rc_path
from ..store.backups import Contents, accept_loss, back_up, restore
from ..store.userdata import UserData
from .output import print_json, say


def run(options: Namespace, settings: Settings) -> int:
    if {options.backup, options.restore} & {"", "-"}:
        raise UsageError("--backup and --restore need the name of a file, and cannot use a pipe")
    if options.accept_loss:
        accept_loss(settings.state_dir)
        say("buryspam goes on with what it has now, and new backups may replace the old ones.")
    elif options.restore:
        _restore(options)
    else:
        contents = back_up(settings, rc_path(options.config), options.backup)
        if options.json:
            print_json({"file": options.backup, **contents._asdict()})
        elif options.verbose or sys.stdout.isatty():
            say(f"Wrote {short_path(options.backup)}, with {_described(contents)}.")
    return os.EX_OK


def _restore(options: Namespace) -> None:
    contents, written, saved, other_settings = restore(options.restore_file, options.config, options.set)
    settings, is_filtering = load_settings(options.config, options.set, may_be_absent=True), False
    # A damaged word file that the backup did not replace is left for --init.
    with suppress(DamagedError), UserData.create(settings.state_dir) as user:
        retrain(settings, user)
        is_filtering = contents.imported or os.path.exists(settings.word_file)
    if options.json:
        print_json(contents._asdict() | {"saved": saved, "other_settings": other_settings, "in_effect": is_filtering})
        return
    say(f"Restored the backup of {time.strftime('%Y-%m-%d', time.localtime(written))}, with {_described(contents)}.")
    if saved:
        say(f"What was here before is saved in {short_path(saved)}.")
    if other_settings:
        in_use = short_path(rc_path(options.config))
        say(f"{in_use} stays as it is. The backup's settings differ from it, and are in {short_path(other_settings)}.")
    until = "" if is_filtering else " No mail is filtered until then."
    say(f"Once your mail folders are in place, run buryspam --init.{until}")


def _described(contents: Contents) -> str:
    parts = {
        counted(contents.corrections, "correction"): True,
        counted(contents.remembered, "remembered message"): True,
        counted(contents.listed, "listed sender"): True,
        "the imported word list": contents.imported,
        "the word file": contents.word_file,
        "your settings": contents.settings,
    }
    *others, last = (part for part, is_held in parts.items() if is_held)
    return f"{', '.join(others)} and {last}"
