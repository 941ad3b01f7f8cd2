"""--allow, --block and --unlist, which edit the sender lists, and --lists, which shows them."""

from argparse import Namespace
from datetime import date

from ..judge.lists import ORIGINS, all_entries, edit_lists, overruled
from ..settings import Settings
from ..store.userdata import ALLOW, BLOCK
from .output import BAD_STYLE, GOOD_STYLE, print_table, styled, tell, warn


def run(options: Namespace, settings: Settings) -> None:
    which = {"allow": ALLOW, "block": BLOCK, "unlist": None}[options.mode]
    outcomes = edit_lists(settings, getattr(options, options.mode), which)
    for entry, changed in outcomes.items():
        if which == ALLOW and (warning := overruled(settings, entry)):
            warn(warning)
        if not (changed or options.json):
            warn(f"{entry} is not on your lists")
    report = [{"address": entry, "list": which, "changed": changed} for entry, changed in outcomes.items()]
    where = f"on your {which} list" if which else "off your lists"
    tell(options, report, *(f"{entry} is {where}." for entry, changed in outcomes.items() if changed), is_routine=True)


def run_lists(options: Namespace, settings: Settings) -> None:
    report, rows = [], []
    for entry in all_entries(settings):
        since = date.fromtimestamp(entry.time).isoformat() if entry.time else None
        report.append({"address": entry.address, "list": entry.list, "origin": entry.origin, "since": since})
        side = styled(entry.list, GOOD_STYLE if entry.list == ALLOW else BAD_STYLE)
        rows.append((side, entry.address, ORIGINS[entry.origin], since))
    if rows and not options.json:
        print_table("", ["list", "sender", "origin", "since"], rows)
    else:
        tell(options, report, "The lists are empty. Add to them with --allow and --block.")
