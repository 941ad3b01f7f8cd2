"""--completion: a script for the shell, generated from the argument parser."""

import os
from argparse import Namespace

import shtab

from ..settings import Settings
from .arguments import build_parser, path_options


def run(options: Namespace, settings: Settings) -> int:
    parser = build_parser()
    for option in path_options(parser):
        vars(option)["complete"] = shtab.FILE
    print(shtab.complete(parser, options.completion))
    return os.EX_OK
