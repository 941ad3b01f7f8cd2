"""Model-written mail, and ways to run the command on it."""

import json
import random
import re
import resource
import shutil
import sqlite3
import subprocess
import sys
import time
from contextlib import closing
from pathlib import Path

import pytest

from buryspam.message.mime import parse
from buryspam.methods import method_named
from buryspam.methods.base import Example
from buryspam.reports.evaluation.memory import MemoryModel
from buryspam.settings import Settings
from buryspam.tokens import Tokens
from buryspam.tokens.tokenizer import tokenize

CHECKOUT = Path(__file__).resolve().parents[1]
COMMAND = [sys.executable, str(CHECKOUT / "buryspam")]
HAM_WORDS = "meeting agenda draft review garden lunch patch server backup thursday notes station thanks sister concert"
SPAM_WORDS = "prize claim winner casino bonus pills offer guaranteed cash exclusive urgent million shipping loan click"
COMMON_WORDS = "the and you for with this that have from will"
FIRST_DAY = 1772452800  # Noon on Monday 2 March 2026, UTC.

_STAMP = re.compile(rb"(From .*\n)?X-Spam-Probability: ([01]\.\d{6})(\r?\n)X-Buryspam-Status: ([ -~]+)\3")


def message(body, subject="note", sender="someone@example.org", extra=""):
    return f"{extra}From: {sender}\nTo: me@example.net\nSubject: {subject}\n\n{body}\n".encode()


def _written(number, words, domain, network):
    dice = random.Random(number)
    date = time.strftime("%a, %d %b %Y %H:%M:%S +0000", time.gmtime(FIRST_DAY + 86400 * (number % 1000)))
    extra = f"Received: from {domain} ([{network}.{number % 200}]) by mx.example.net; {date}\n"
    body = " ".join(dice.sample(words.split(), 8) + dice.sample(COMMON_WORDS.split(), 5))
    return message(f"{body} {domain[:4]}{number}", dice.choice(words.split()), f"u{number}@{domain}", extra)


def ham(number):
    return _written(number, HAM_WORDS, "friends.example", "192.0.2")


def spam(number):
    return _written(number, SPAM_WORDS, "offers.example", "203.0.113")


def dated(raw, seconds):
    """The message as delivered at that time."""
    return time.strftime("Received: by mx.example.net; %d %b %Y %H:%M:%S +0000\n", time.gmtime(seconds)).encode() + raw


def maildir(path, messages=(), first=0):
    for part in ("cur", "new", "tmp"):
        (path / part).mkdir(parents=True, exist_ok=True)
    for number, raw in enumerate(messages, first):
        (path / "cur" / f"{FIRST_DAY + number}.M{number}.host:2,S").write_bytes(raw)
    return path


def mbox(messages):
    return b"".join(b"From someone@example.org Mon Mar  2 12:00:00 2026\n" + raw + b"\n" for raw in messages)


def held_in(path):
    return sorted(file.read_bytes() for part in ("cur", "new") for file in (path / part).glob("*"))


def snapshot(path):
    return {file: (file.read_bytes(), file.stat().st_mtime_ns) for file in path.rglob("*") if file.is_file()}


def run(*arguments, stdin=b"", code=0, **options):
    """Fails unless the command exits with `code`. The result also has its output as text."""
    done = subprocess.run([*COMMAND, *map(str, arguments)], input=stdin, capture_output=True, timeout=120, **options)
    done.out, done.err = done.stdout.decode(errors="replace"), done.stderr.decode(errors="replace")
    assert done.returncode == code, done.err
    return done


def report(*arguments, **options):
    return json.loads(run(*arguments, "--json", **options).stdout)


def refusal(*arguments, code, **options):
    """The one line that the command fails with."""
    [line] = run(*arguments, code=code, **options).err.splitlines()
    assert line.startswith("buryspam: ")
    return line


def with_room(size):
    """An option of `run`, under which no file can grow beyond this many bytes, as on a full disk."""
    return {"preexec_fn": lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (size, size))}


def unstamp(output):
    """The probability, the status, and the rest of a filtered message."""
    stamp = _STAMP.match(output)
    assert stamp, output[:200]
    return stamp[2].decode(), stamp[4].decode(), (stamp[1] or b"") + output[stamp.end() :]


def status(raw, *arguments, **options):
    """Delivers a message, which must come out whole and quietly."""
    done = run("--filter", *arguments, stdin=raw, **options)
    _, text, rest = unstamp(done.stdout)
    assert rest == raw
    assert done.err == ""
    return text


def contents(word_file):
    with closing(sqlite3.connect(word_file)) as database:
        return [database.execute(f"SELECT * FROM {table}").fetchall() for table in ("words", "meta")]


def tokens_of(raw):
    return tokenize(parse(raw))


def body(text, header=""):
    return Tokens(header.split(), text.split(), [])


def trained(name, good, bad, **settings):
    """A method, and its model of these texts."""
    method = method_named(name, Settings(**settings))
    examples = [Example(body(text), label) for label, texts in (("ham", good), ("spam", bad)) for text in texts]
    return method, MemoryModel(method, examples)


def program(name):
    path = shutil.which(name) or shutil.which(name, path="/usr/sbin:/usr/lib/dovecot")
    return path or pytest.skip(f"{name} is not installed")


def recipe(name, page):
    text = (CHECKOUT / page).read_text()
    return re.search(rf"(?s)<!-- recipe: {re.escape(name)} -->\n```\w*\n(.*?)```", text)[1]


def wait_for(condition, seconds=30):
    deadline = time.monotonic() + seconds
    while not (result := condition()):
        assert time.monotonic() < deadline, "it did not happen in time"
        time.sleep(0.02)
    return result


_KILLER = """
import os, sys
from buryspam.cli import main
from buryspam.store.database import Database

left = int(sys.argv.pop(1))

def step():
    global left
    left -= 1
    if not left:
        os.kill(os.getpid(), 9)

def stepped(function):
    return lambda *arguments, **options: (step(), function(*arguments, **options))[1]

for name in ("begin", "commit", "_run_many", "close"):
    setattr(Database, name, stepped(getattr(Database, name)))
for name in ("replace", "fsync", "link", "unlink", "chmod"):
    setattr(os, name, stepped(getattr(os, name)))
sys.exit(main())
"""


def run_until_killed(point, *arguments, stdin=b""):
    """Runs the command with a kill -9 before its nth step that touches the disk. False if it finished first."""
    command = [sys.executable, "-c", _KILLER, str(point), *map(str, arguments)]
    done = subprocess.run(command, input=stdin, capture_output=True, timeout=120)
    assert done.returncode in (0, -9), done.stderr
    return done.returncode == -9
