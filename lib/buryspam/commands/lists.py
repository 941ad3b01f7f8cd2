"""--allow, --block, --unlist and --lists."""

import os
import sys
import time
from argparse import Namespace

from ..judge.lists import ORIGINS, all_entries, edit_lists, overruled
from ..settings import Settings
from ..store.userdata import ALLOW, BLOCK
from .output import BAD_STYLE, GOOD_STYLE, print_json, print_table, say, styled, warn


def run(options: Namespace, settings: Settings) -> int:
    if options.lists:
        _show(settings, options.json)
        return os.EX_OK
    which = ALLOW if options.allow else BLOCK if options.block else None
    outcomes = edit_lists(settings, options.allow or options.block or options.unlist, which)
    for entry in outcomes if which == ALLOW else ():
        if warning := overruled(settings, entry):
            warn(warning)
    if options.json:
        print_json([{"address": entry, "list": which, "changed": changed} for entry, changed in outcomes.items()])
        return os.EX_OK
    for entry, changed in outcomes.items():
        if not changed:
            warn(f"{entry} is not on your lists")
        elif options.verbose or sys.stdout.isatty():
            say(f"{entry} is {f'on your {which} list' if which else 'off your lists'}.")
    return os.EX_OK


def _show(settings: Settings, as_json: bool) -> None:
    entries = all_entries(settings)
    dates = [time.strftime("%Y-%m-%d", time.localtime(entry.time)) if entry.time else None for entry in entries]
    if as_json:
        print_json(
            [
                {"address": entry.address, "list": entry.list, "origin": entry.origin, "since": date}
                for entry, date in zip(entries, dates, strict=True)
            ]
        )
    elif entries:
        rows = [
            (
                styled(entry.list, GOOD_STYLE if entry.list == ALLOW else BAD_STYLE),
                entry.address,
                ORIGINS[entry.origin],
                date or "",
            )
            for entry, date in zip(entries, dates, strict=True)
        ]
        print_table("", ["list", "sender", "origin", "since"], rows)
    else:
        say("The lists are empty. Add to them with --allow and --block.")
