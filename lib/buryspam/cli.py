"""The entry points. A delivery goes straight to its command, to spare it the import of argparse."""

import gc
import os
import sys


def main() -> int:
    arguments = sys.argv[1:]
    if sys.argv[0].endswith("bogofilter"):  # A link to the checkout's command.
        bogofilter()
    if _is_delivery(arguments):
        gc.set_threshold(200_000, 50, 50)  # Searching for cycles gains a process this short nothing.
        from .commands.filter import deliver

        # All is written and closed by then, and Python's own shutdown would only keep the agent waiting.
        os._exit(deliver(arguments))
    from .commands.dispatch import run_command

    return run_command(arguments)


def bogofilter() -> None:
    from .bogofilter.command import run

    os._exit(run(sys.argv[1:]))


def _is_delivery(arguments: list[str]) -> bool:
    """Even with bad options the mail must come out. Only a person at a terminal is told off instead."""
    options = arguments[: arguments.index("--")] if "--" in arguments else arguments
    return "--filter" in options and not {"--help", "-h", "--version"} & set(options) and not os.isatty(0)
