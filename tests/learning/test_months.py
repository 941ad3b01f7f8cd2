"""Plays an ordinary user's random months in a mailbox, and compares what is learned with a plain model of the rules.

The model goes by what the user did, and knows nothing of records. Only a look can tell the order of two acts, so the
user acts on a message at most once between two runs of --init.
"""

import sqlite3
import time
from contextlib import closing
from dataclasses import dataclass
from random import Random

import pytest

from buryspam.learning.corrections import correct
from buryspam.learning.initialise import initialise
from buryspam.settings.rcfile import load_settings
from buryspam.sorting.run import Request
from buryspam.sorting.session import sort
from support import FIRST_DAY, dated, ham, maildir, spam

DAY = 86_400
REMEMBER = 6
KINDS = {"inbox": "ham", "work": "ham", "junk": "spam", "trash": None}
NAMES = {"inbox": [""], "work": [".Work", ".Jobs"], "junk": [".Junk", ".Rubbish"], "trash": [".Trash"]}


@dataclass
class Mail:
    number: int
    arrived: int
    truth: str
    folder: str | None = None
    flags: str = ""
    act: str | None = None  # The label that the user's latest act gave it.
    is_corrected: bool = False
    kept: str | None = None
    is_busy: bool = True  # Whether anything has happened to it since the last --init.

    @property
    def raw(self):
        return dated((ham if self.truth == "ham" else spam)(1000 + self.number), self.arrived)

    @property
    def label(self):
        if self.is_corrected or not (kind := KINDS.get(self.folder)):
            return self.act if self.is_corrected else self.kept
        is_doubtful = kind == "ham" and ("S" not in self.flags or self.truth == "spam")
        return self.act or (None if is_doubtful else kind)


class Mailbox:
    def __init__(self, home, method, monkeypatch):
        self.home, self.method, self.monkeypatch = home, method, monkeypatch
        self.mail, self.now = [], FIRST_DAY
        self.names = {folder: names[0] for folder, names in NAMES.items()}
        for folder in KINDS:
            (maildir(self.path(folder)) / "dovecot-keywords").write_text("0 $Junk\n")
        maildir(self.path("inbox"), map(ham, range(200)))
        maildir(self.path("work"), [ham(200)])
        maildir(self.path("junk"), map(spam, range(60)))

    @property
    def settings(self):
        return load_settings(None, [f"remember={REMEMBER}", f"method={self.method}"])

    def path(self, folder):
        return self.home / "Maildir" / self.names[folder]

    def tick(self):
        self.now += 0.001
        return self.now

    def deliver(self, truth, folder):
        self.now += 1
        self.mail.append(mail := Mail(len(self.mail), int(self.now), truth, folder))
        (self.path(folder) / f"cur/m{mail.number}:2,").write_bytes(mail.raw)

    def _refile(self, mail, folder, flags):
        file = self.path(mail.folder) / f"cur/m{mail.number}:2,{mail.flags}"
        file.rename(self.path(folder) / f"cur/m{mail.number}:2,{flags}") if folder else file.unlink()
        mail.folder, mail.flags = folder, flags

    def _act(self, mail, label):
        mail.is_corrected &= mail.act == label
        mail.act = label

    def move(self, mail, folder):
        before, after = KINDS[mail.folder], KINDS.get(folder)
        if not after:
            mail.kept = None if mail.is_corrected else mail.label
        elif after != before or (folder != mail.folder and not mail.act):
            self._act(mail, after)
            mail.kept = None
        self._refile(mail, folder, mail.flags)

    def mark(self, mail, letter):
        if KINDS[mail.folder] == "ham" and letter not in mail.flags:
            self._refile(mail, mail.folder, "".join(sorted(mail.flags + letter)))
            if letter != "S":
                self._act(mail, "spam" if letter == "a" else "ham")

    def learn(self, mail, label):
        correct(self.settings, [mail.raw], label)
        if label or mail.is_corrected:
            mail.act, mail.is_corrected = label, bool(label)
        mail.kept = None

    def rename(self, folder):
        old = self.path(folder)
        self.names[folder] = next(name for name in NAMES[folder] if name != self.names[folder])
        old.rename(self.path(folder))

    def move_house(self):
        self.home = self.home.rename(self.home.with_name(f"home{self.now}"))
        self.monkeypatch.setenv("HOME", str(self.home))

    def sort(self):
        """Of an empty folder, so that it only watches Junk."""
        request = Request([str(maildir(self.home / "unsorted"))], {"spam": str(self.path("junk"))})
        sort(self.settings, request, lambda *_: None, pytest.fail)

    def init(self):
        initialise(self.settings)
        for mail in self.mail:
            mail.is_busy = False
        for label in ("ham", "spam"):
            for mail in [mail for mail in self.mail if mail.kept == label][:-REMEMBER]:
                mail.kept = None

    def expected(self):
        return {mail.number: mail.label for mail in self.mail if mail.label}

    def learned(self):
        """By the counts of each message's sender, which remembered mail keeps."""
        with closing(sqlite3.connect(self.settings.word_file)) as database:
            rows = database.execute("SELECT term, good, bad FROM words WHERE term GLOB 'sender address u1???@*'")
            found = {int(term.partition("@")[0][-3:]): (good, bad) for term, good, bad in rows if good or bad}
        return {number: {(1, 0): "ham", (0, 1): "spam"}[counts] for number, counts in found.items()}


def spend_a_day(box, dice):
    for _ in range(dice.randint(1, 3)):
        box.deliver(
            truth := dice.choice(["ham", "spam"]), dice.choice(["inbox", "junk" if truth == "spam" else "inbox"])
        )
    for mail in dice.choices(box.mail[-25:], k=6):
        if mail.is_busy:
            continue
        mail.is_busy, action = True, dice.choice(["file", "file", "delete", "S", "S", "S", "R", "F", "a", "learn"])
        if action == "learn":
            box.learn(mail, dice.choice(["ham", "spam", None]))
        elif mail.folder and action in "SRFa":
            box.mark(mail, action)
        elif mail.folder:
            box.move(mail, dice.choice(list(KINDS)) if action == "file" else None)
    for mail in box.mail:
        if mail.folder in ("junk", "trash") and box.now - mail.arrived > 30 * DAY and not mail.is_busy:
            mail.is_busy = True
            box.move(mail, None)


@pytest.mark.parametrize(("seed", "method"), [*((seed, "craig") for seed in range(4)), (6, "blend"), (7, "bool-nb")])
def test_random_months_follow_the_rules(home, monkeypatch, seed, method):
    dice, box = Random(seed), Mailbox(home, method, monkeypatch)
    monkeypatch.setattr(time, "time", box.tick)
    for _ in range(4):  # It lay unread in the inbox before the first training.
        box.deliver("spam", "inbox")
    box.init()
    ever_kept, waiting = set(), set()
    for _ in range(40):
        box.now += dice.choice([1, 1, 2, 5]) * DAY
        spend_a_day(box, dice)
        if dice.random() < 0.1:
            box.move_house()
        if dice.random() < 0.3:
            box.sort()
        if dice.random() < 0.7:
            box.init()
            if dice.random() < 0.2:
                box.rename(dice.choice(["work", "junk"]))
                box.init()
            assert box.learned() == box.expected()
            ever_kept.update(mail.kept for mail in box.mail)
            waiting.update(mail.flags for mail in box.mail if KINDS.get(mail.folder) and not mail.label)
    assert (ever_kept, waiting >= {"", "S"}, box.home != home) == ({"ham", "spam", None}, True, True)
