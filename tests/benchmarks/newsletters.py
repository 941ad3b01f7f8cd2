"""Usage: newsletters.py MAILDIR. Times reading and tokenizing, against what `email` and Lexbor need for the text alone.

It prints, as JSON, the processor seconds that a message took in each pass. Only in the first are the styles new.
"""

import email
import json
import resource
import sys
import time
from collections.abc import Callable
from pathlib import Path

from selectolax.lexbor import LexborHTMLParser

from buryspam.message.mime import parse
from buryspam.tokens.tokenizer import tokenize

PASSES = 9


def text_alone(raw: bytes) -> None:
    for part in email.message_from_bytes(raw).walk():
        if part.get_content_type() == "text/html":
            html = part.get_payload(decode=True).decode(part.get_content_charset() or "utf-8", "replace")
            LexborHTMLParser(html).text()


def processor_time() -> float:
    """With that of the children, in which large pages and attached files are read."""
    children = resource.getrusage(resource.RUSAGE_CHILDREN)
    return time.process_time() + children.ru_utime + children.ru_stime


def one_pass(read: Callable[[bytes], object], messages: list[bytes]) -> float:
    start = processor_time()
    for raw in messages:
        read(raw)
    return (processor_time() - start) / len(messages)


messages = [path.read_bytes() for path in sorted(Path(sys.argv[1]).glob("*/*"))]
readers = (text_alone, lambda raw: tokenize(parse(raw)))
print(json.dumps([[one_pass(read, messages) for read in readers] for _ in range(PASSES)]))
