"""Calls buryspam-bogofilter, or the real bogofilter, as a mail client would."""

import subprocess
import sys

from support import CHECKOUT, ham, mbox, program, spam

SPAM, HAM, UNSURE, FAILED = range(4)


class Command:
    def __init__(self, *words):
        self.words = list(map(str, words))

    def __call__(self, *arguments, stdin=b""):
        return subprocess.run([*self.words, *map(str, arguments)], input=stdin, capture_output=True, timeout=120)

    def code(self, raw, *arguments):
        return self(*arguments, stdin=raw).returncode

    def taught(self, hams=30, spams=30):
        assert self.code(mbox(map(ham, range(hams))), "-n") == 0
        assert self.code(mbox(map(spam, range(spams))), "-s") == 0
        return self


def stand_in(home):
    (link := home / "buryspam-bogofilter").symlink_to(CHECKOUT / "buryspam")
    return Command(sys.executable, link)


def bogofilter(directory):
    directory.mkdir(exist_ok=True)
    return Command(program("bogofilter"), "-C", "-d", directory)
