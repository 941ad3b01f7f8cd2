"""--review: serves the review page until it is stopped."""

import json
from argparse import Namespace
from contextlib import suppress

from ..errors import UnavailableError, cause
from ..judge.word_files import WordFiles
from ..reports.review.mail_index import MailIndex
from ..reports.review.page import ReviewPage
from ..reports.review.server import ReviewServer
from ..settings import Settings
from .output import progress_bar


def run(options: Namespace, settings: Settings) -> None:
    WordFiles(settings).close()
    with progress_bar() as progress:  # Here a fault is told, and a password asked for, at the terminal.
        (mail := MailIndex(settings)).look(progress)
    try:
        server = ReviewServer(ReviewPage(settings, mail), options.port or 0)
    except (OSError, OverflowError) as error:
        raise UnavailableError(f"cannot listen on port {options.port}: {cause(error)}. Try another --port.") from error
    greeting = f"Review your mail at {server.address}\nKeep that address to yourself. Press Ctrl-C to stop."
    print(json.dumps({"address": server.address}) if options.json else greeting, flush=True)
    with server, suppress(KeyboardInterrupt):
        server.serve_forever()
