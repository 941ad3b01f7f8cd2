"""The entry points. A delivery goes straight to its command, to spare it the import of argparse."""

import gc
import os
import sys
from importlib import import_module

_OBJECTS_BETWEEN_COLLECTIONS = 100_000  # We make few cycles, and Python's 700 searches for them far too often.


def main() -> int:
    gc.set_threshold(_OBJECTS_BETWEEN_COLLECTIONS)
    arguments = sys.argv[1:]
    if sys.argv[0].endswith("bogofilter"):  # A link to the checkout's command.
        bogofilter()
    # All is written and closed by os._exit's time, and Python's own shutdown would only keep the agent waiting.
    for mode in ("deliver", "filter"):
        if _is_delivery(f"--{mode}", arguments):
            os._exit(import_module(f".commands.{mode}", __package__).run())
    from .commands.dispatch import run_command

    return run_command(arguments)


def bogofilter() -> None:
    gc.set_threshold(_OBJECTS_BETWEEN_COLLECTIONS)
    from .commands.bogofilter import run
    from .settings.locations import use_home

    use_home(None)
    os._exit(run(sys.argv[1:]))


def _is_delivery(mode: str, arguments: list[str]) -> bool:
    """Even with bad options the mail must come out. Only a person at a terminal is told off instead."""
    options = arguments[: arguments.index("--")] if "--" in arguments else arguments
    return mode in options and not {"--help", "-h", "--version"} & set(options) and not os.isatty(0)
