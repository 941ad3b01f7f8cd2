"""Mail and state for the tests of the reports."""

import os
import sqlite3
import time
from contextlib import closing

from buryspam.message.mime import parse
from buryspam.store.log import note_activity
from buryspam.tokens.identity import identity
from support import dated, ham, report

DAY = 86_400


def stamped(status, raw, probability=None, reason="bayes"):
    """As a delivery with this verdict leaves it."""
    probability = float(status == "spam") if probability is None else probability
    return f"X-Spam-Probability: {probability:.6f}\nX-Buryspam-Status: {status}; reason={reason}\n".encode() + raw


def unread(folder, messages, days_ago=0):
    """Puts them in a maildir as new mail, and gives their files."""
    when, files = time.time() - days_ago * DAY, []
    for raw in messages:
        files.append(file := folder / "new" / f"{int(when)}.M{digest_of(raw).hex()}.host")
        file.write_bytes(dated(raw, when))
        os.utime(file, (when, when))
    return files


def from_friend(raw, number):
    """As that sender's good mail comes."""
    return ham(number).partition(b"Subject:")[0] + b"Subject:" + raw.partition(b"Subject:")[2]


def digest_of(raw):
    return identity(parse(raw).entity)


def execute(database, statement, *values):
    with closing(sqlite3.connect(database)) as opened, opened:
        opened.execute(statement, values)


def findings(*options, code):
    """The worst of each topic that --status reports."""
    found = report("--status", *options, code=code)
    assert found["ok"] == (code == 0)
    assert all(each["remedy"] for each in found["findings"] if each["level"] == "problem")
    return {each["topic"]: each for each in reversed(found["findings"])}


def problems(*options):
    return {topic: f"{each['text']} {each['remedy']}" for topic, each in findings("--quiet", *options, code=1).items()}


def was_active(state, way, days_ago):
    note_activity(str(state), way)
    os.utime(state / f"last-{way}", (time.time() - days_ago * DAY,) * 2)
