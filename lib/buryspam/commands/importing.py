"""--import-bogofilter, --forget-import and --share-words: words that come from elsewhere, or go there."""

import os
from argparse import Namespace

from ..errors import MissingInputError, cause
from ..judge.knowledge import present_shortage
from ..learning.importing import forget_import, import_word_list
from ..learning.rebuilding import share_words
from ..phrases import counted
from ..settings import Settings
from .inputs import STDIN
from .output import print_json, say, warn


def run(options: Namespace, settings: Settings) -> int:
    if options.forget_import:
        report: dict[str, int] = {"removed": forget_import(settings)}
        text = "Removed the imported word list." if report["removed"] else "There is no imported word list."
        if report["removed"] and (warning := present_shortage(settings)):
            warn(f"what is left has too little mail: {warning}")
    elif options.share_words:
        ham, spam, _ = share_words(settings, os.path.abspath(options.share_words))
        report = {"ham": ham, "spam": spam}
        text = f"Wrote the words of {ham:,} ham and {spam:,} spam, less those that only one message has."
    else:
        report = _import(options.import_bogofilter, settings)
        text = (
            f"Took {report['taken']:,} of {counted(report['rows'], 'token')}, as {counted(report['words'], 'word')}"
            f" from {report['ham']:,} ham and {report['spam']:,} spam. They count from the next message."
        )
    if options.json:
        print_json(report)
    else:
        say(text)
    return os.EX_OK


def _import(path: str, settings: Settings) -> dict[str, int]:
    try:
        with open(0 if path == STDIN else path, "rb", closefd=path != STDIN) as source:
            return import_word_list(source, "standard input" if path == STDIN else path, settings)._asdict()
    except OSError as error:
        raise MissingInputError(f"cannot read {path}: {cause(error)}") from error
