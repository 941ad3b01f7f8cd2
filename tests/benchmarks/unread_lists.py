"""Usage: unread_lists.py [CORPUS...]. Someone who never opens their mailing lists.

They start with the first fifth of train/, which no filter has judged, and get the rest in portions, with an --init
after each. Missed spam is moved to Junk, and nothing is rescued from there. Then test/ is judged.
"""

import os
import re
import sys
import tempfile
from pathlib import Path

from bench import Corpus, print_head, print_row, unpacked

from buryspam import Filter
from buryspam.learning.initialise import initialise
from buryspam.message.splice import split_envelope
from buryspam.settings.rcfile import load_settings

PORTIONS = 10
LIST_FIELD = re.compile(rb"(?im)^(list-id|list-unsubscribe|mailing-list):")


def store(inbox, number, label, raw, verdict, opens_lists):
    is_read = opens_lists or not LIST_FIELD.search(raw.partition(b"\n\n")[0])
    stamp = f"X-Buryspam-Status: {verdict}; reason=bayes\n".encode() if verdict else b""
    folder = inbox / ".Junk" if "spam" in (label, verdict) else inbox
    (folder / f"cur/{label}{number}:2,{'S' * is_read}").write_bytes(stamp + split_envelope(raw)[1])


def figures(corpus: Corpus, home: Path, method: str, opens_lists: bool) -> list[int]:
    os.environ["HOME"] = str(home)
    inbox, settings = home / "Maildir", load_settings(None, [f"method={method}"])
    for folder in ("cur", "new", ".Junk/cur", ".Junk/new"):
        (inbox / folder).mkdir(parents=True)
    mail = list(enumerate(corpus.messages("train")))
    first = len(mail) // 5
    for number, (label, path) in mail[:first]:
        store(inbox, number, label, path.read_bytes(), "", opens_lists)
    summary, size = initialise(settings), (len(mail) - first) // PORTIONS + 1
    with Filter(settings.word_file) as judge:
        for start in range(first, len(mail), size):
            for number, (label, path) in mail[start : start + size]:
                store(inbox, number, label, raw := path.read_bytes(), judge.classify(raw).status, opens_lists)
            summary = initialise(settings)
    with Filter(settings.word_file) as judge:
        junked = [
            label for label, path in corpus.messages("test") if judge.classify(path.read_bytes()).status == "spam"
        ]
    lost_before = len(list(inbox.glob(".Junk/cur/ham*")))
    return [summary.samples.sizes["ham"], lost_before, junked.count("ham"), junked.count("spam")]


if __name__ == "__main__":
    with tempfile.TemporaryDirectory(prefix="buryspam-bench-") as scratch:
        paths = [Path(path).resolve() for path in sys.argv[1:]] or unpacked(Path(scratch))
        print_head("Set", "Method", "Lists", "Ham learned", "Ham lost in train/", "Ham lost in test/", "Spam caught")
        for corpus in (Corpus(path) for path in paths if (path / "index").exists()):
            for method in ("craig", "blend"):
                for opens_lists in (True, False):
                    row = figures(corpus, Path(tempfile.mkdtemp(dir=scratch)), method, opens_lists)
                    print_row(corpus.path.name, method, "read" if opens_lists else "unread", *(f"{n:,}" for n in row))
