"""--tokens: what the methods see of one message."""

import os
import sys
from argparse import Namespace

from ..message.mime import parse
from ..settings import Settings
from ..tokens.tokenizer import tokenize
from .inputs import read_one
from .output import print_json


def run(options: Namespace, settings: Settings) -> int:
    tokens = tokenize(parse(read_one(options.tokens, settings))).all()
    if options.json:
        print_json(tokens)
    else:
        sys.stdout.buffer.write("".join(token + "\n" for token in tokens).encode())
    return os.EX_OK
