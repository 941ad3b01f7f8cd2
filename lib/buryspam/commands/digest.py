"""--digest: puts a short report in the inbox, if there is anything to say."""

import os
import sys
from argparse import Namespace

from ..reports.digest import Digest, send_digest
from ..reports.status.checks import settings_faults
from ..settings import Settings
from .output import print_json, say


def run(options: Namespace, settings: Settings) -> int:
    """`settings` leave out whatever is wrong in them, so that the digest can tell of that too."""
    faults = settings_faults(options.config, options.set)
    digest = send_digest(settings, others=faults, is_dry=options.dry_run) or Digest([], [], [])
    if options.json:
        mail = {"junk": digest.junked, "imitations": digest.imitations}
        named = {key: [each.as_json() for each in some] for key, some in mail.items()}
        print_json({"dry_run": options.dry_run, **named, "problems": [each._asdict() for each in digest.problems]})
    elif options.dry_run and any(digest):
        for line in f"Subject: {digest.subject}\n\n{digest.text}".splitlines():
            say(line)
    elif options.verbose or sys.stdout.isatty():
        say(f'Put "{digest.subject}" in your inbox.' if any(digest) else "There is nothing new to say.")
    return os.EX_OK
