"""The entry points. A delivery goes straight to its command, to spare it the import of argparse."""

import gc
import os
import sys

_OBJECTS_BETWEEN_COLLECTIONS = 100_000  # We make few cycles, and Python's 700 searches for them far too often.


def main() -> int:
    gc.set_threshold(_OBJECTS_BETWEEN_COLLECTIONS)
    arguments = sys.argv[1:]
    if sys.argv[0].endswith("bogofilter"):  # A link to the checkout's command.
        bogofilter()
    # All is written and closed by os._exit's time, and Python's own shutdown would only keep the agent waiting.
    if _is_delivery("--deliver", arguments):
        from .commands import deliver

        os._exit(deliver.run())
    if _is_delivery("--filter", arguments):
        from .commands import filter

        os._exit(filter.run())
    from .commands.dispatch import run_command

    return run_command(arguments)


def bogofilter() -> None:
    gc.set_threshold(_OBJECTS_BETWEEN_COLLECTIONS)
    from .commands.bogofilter.command import run
    from .settings.values import use_home

    use_home(None)
    os._exit(run(sys.argv[1:]))


def _is_delivery(mode: str, arguments: list[str]) -> bool:
    """Even with bad options the mail must come out. Only a person at a terminal is told off instead."""
    options = arguments[: arguments.index("--")] if "--" in arguments else arguments
    return mode in options and not {"--help", "-h", "--version"} & set(options) and not os.isatty(0)
