"""--backup and --restore."""

import os
import sys
import time
from argparse import Namespace

from ..errors import UsageError
from ..settings import Settings
from ..settings.rcfile import rc_path
from ..store.backups.contents import Contents
from ..store.backups.restoring import restore
from ..store.backups.saving import back_up
from .output import counted, print_json, say, short_path


def run(options: Namespace, settings: Settings) -> int:
    if {options.backup, options.restore} & {"", "-"}:
        raise UsageError("--backup and --restore need the name of a file, and cannot use a pipe")
    if options.backup is None:
        _restore(options)
        return os.EX_OK
    contents = back_up(settings, rc_path(options.config), options.backup)
    if options.json:
        print_json({"file": options.backup, **contents._asdict()})
    elif options.verbose or sys.stdout.isatty():
        say(f"Wrote {short_path(options.backup)}, with {_described(contents)}.")
    return os.EX_OK


def _restore(options: Namespace) -> None:
    contents, written, saved, other_settings, is_filtering = restore(options.restore, options.config, options.set)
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
    parts = [
        counted(contents.corrections, "correction"),
        counted(contents.remembered, "remembered message"),
        counted(contents.listed, "listed sender"),
        *["the imported word list"] * contents.imported,
        *["the word file"] * contents.word_file,
        *["your settings"] * contents.settings,
    ]
    return f"{', '.join(parts[:-1])} and {parts[-1]}"
