"""Plays an ordinary user's random months in a mailbox, and compares what is learned with a plain model of the rules."""

import sqlite3
import time
from contextlib import closing
from dataclasses import dataclass
from random import Random
from typing import NamedTuple

import pytest

from buryspam.learning.corrections import correct
from buryspam.learning.initialise import initialise
from buryspam.settings.rcfile import load_settings
from support import FIRST_DAY, dated, ham, maildir, message, spam

DAY = 86_400
REMEMBER = 6
KINDS = {"inbox": "ham", "work": "ham", "junk": "spam", "trash": "trash"}
NAMES = {"inbox": [""], "work": [".Work", ".Jobs"], "junk": [".Junk", ".Spam"], "trash": [".Trash"]}


class Sighting(NamedTuple):
    folder: str
    label: str | None
    age: int
    answered: bool


@dataclass
class Mail:
    number: int
    arrived: int
    truth: str
    verdict: str | None
    folder: str | None = None
    read: bool = False
    answered: bool = False
    moved: bool = False  # As far as an --init has seen.
    correction: str | None = None
    corrected_in: str | None = None  # The name of the folder that it was last known in, while corrected.
    seen: Sighting | None = None  # At the last --init.
    remembered: str | None = None
    rescued: bool = False  # Remembered from Junk, but answered on its way out.

    @property
    def raw(self):
        stamp = f"X-Buryspam-Status: {self.verdict}; reason=bayes\n".encode() if self.verdict else b""
        return stamp + dated(message(f"only{self.number}", sender=f"s{self.number}@example.org"), self.arrived)

    @property
    def kind(self):
        return KINDS.get(self.folder)

    @property
    def filed(self):
        return self.kind if self.kind != "trash" else None

    @property
    def label(self):
        if self.correction or not self.filed:
            return self.correction or ("ham" if self.remembered and self.rescued else self.remembered)
        is_only_our_word = self.verdict == "ham" and not (self.read or self.answered or self.moved)
        return None if self.filed == "ham" and is_only_our_word else self.filed


class Mailbox:
    def __init__(self, home, method, monkeypatch):
        self.home, self.method, self.monkeypatch = home, method, monkeypatch
        self.mail, self.now = [], FIRST_DAY
        self.names = {folder: names[0] for folder, names in NAMES.items()}
        for folder in KINDS:
            maildir(self.path(folder))
        maildir(self.path("inbox"), [ham(0)])
        maildir(self.path("junk"), [spam(0)])

    @property
    def settings(self):
        return load_settings(None, [f"remember={REMEMBER}", f"method={self.method}"])

    def path(self, folder):
        return self.home / "Maildir" / self.names[folder]

    def deliver(self, truth, verdict):
        self.now += 1
        self.mail.append(Mail(len(self.mail), self.now, truth, verdict))
        self.move(self.mail[-1], "junk" if (verdict or truth) == "spam" else "inbox")

    def move(self, mail, folder):
        for file in list(self.path("inbox").glob(f"**/cur/m{mail.number}:*")):
            file.unlink()
        mail.folder = folder
        if folder:
            flags = "R" * mail.answered + "S" * mail.read
            (self.path(folder) / f"cur/m{mail.number}:2,{flags}").write_bytes(mail.raw)

    def mark(self, mail, mark):
        setattr(mail, mark, True)
        self.move(mail, mail.folder)

    def learn(self, mail, label):
        correct(self.settings, [mail.raw], label)
        mail.correction, mail.corrected_in, mail.remembered = label, self.names.get(mail.folder), None
        if not label and mail.seen:
            mail.seen = mail.seen._replace(label=None)

    def rename(self, folder):
        old = self.path(folder)
        self.names[folder] = next(name for name in NAMES[folder] if name != self.names[folder])
        old.rename(self.path(folder))

    def move_house(self):
        self.home = self.home.rename(self.home.with_name(f"home{self.now}"))
        self.monkeypatch.setenv("HOME", str(self.home))

    def init(self):
        initialise(self.settings)
        for mail in self.mail:
            self._follow_moves(mail)
            if mail.correction or mail.filed:
                mail.remembered = None
            elif mail.seen and mail.seen.label:
                self._remember(mail, mail.seen)
            as_filed = Mail(**vars(mail) | {"correction": None})
            label = (as_filed.label or "unread") if mail.filed else None
            mail.seen = mail.folder and Sighting(mail.folder, label, self.now - mail.arrived, mail.answered)
        for label in ("ham", "spam"):
            for mail in [mail for mail in self.mail if mail.remembered == label][:-REMEMBER]:
                mail.remembered = None

    def _follow_moves(self, mail):
        if mail.correction and mail.kind:
            kinds = {name: KINDS[folder] for folder, name in self.names.items()}
            if mail.filed and kinds.get(mail.corrected_in, mail.filed) != mail.filed:
                mail.correction, mail.moved = mail.filed, True
            mail.corrected_in = self.names[mail.folder]
        elif mail.filed and mail.seen and mail.seen.folder != mail.folder:
            mail.moved = True

    def _remember(self, mail, seen):
        is_just_answered = mail.answered and mail.kind == "trash" and not seen.answered
        if seen.label == "spam":
            mail.remembered, mail.rescued = "spam", is_just_answered
        elif seen.answered or is_just_answered or (seen.label == "ham" and seen.age >= 13 * DAY):
            mail.remembered, mail.rescued = "ham", False

    def expected(self):
        labels = {f"only{mail.number}": mail.label for mail in self.mail}
        return {word: (int(label == "ham"), int(label == "spam")) for word, label in labels.items() if label}

    def learned(self):
        with closing(sqlite3.connect(self.settings.word_file)) as database:
            rows = database.execute("SELECT term, good, bad FROM words WHERE term GLOB 'only*' AND good + bad > 0")
            return {word: (good, bad) for word, good, bad in rows if word[4:].isdigit()}


def spend_a_day(box, dice):
    for _ in range(dice.randint(1, 3)):
        truth, wrong = dice.sample(["ham", "spam"], 2)
        box.deliver(truth, dice.choice([truth, truth, wrong, None]))
        if box.mail[-1].verdict == wrong and dice.random() < 0.3:
            box.learn(box.mail[-1], truth)
    for mail in dice.choices(box.mail, k=5):
        action = dice.choice(["file", "file", "delete", "delete", "delete", "read", "answered", "learn"])
        if action in ("read", "answered"):
            box.mark(mail, action)
        elif action == "learn":
            box.learn(mail, dice.choice(["ham", "spam", None]))
        else:
            box.move(mail, dice.choice(list(KINDS)) if action == "file" else None)
    for mail in box.mail:
        if mail.folder in ("junk", "trash") and box.now - mail.arrived > 30 * DAY:
            box.move(mail, None)


@pytest.mark.parametrize(("seed", "method"), [*((seed, "craig") for seed in range(6)), (6, "blend"), (7, "bool-nb")])
def test_random_months_follow_the_rules(home, monkeypatch, seed, method):
    dice, box = Random(seed), Mailbox(home, method, monkeypatch)
    monkeypatch.setattr(time, "time", lambda: box.now)
    ever_remembered, was_any_unread = set(), False
    for _ in range(45):
        box.now += dice.choice([1, 1, 2, 5]) * DAY
        spend_a_day(box, dice)
        if dice.random() < 0.1:
            box.move_house()
        if dice.random() < 0.7:
            box.init()
            if dice.random() < 0.2:
                box.rename(dice.choice(["work", "junk"]))
                box.init()
            assert box.learned() == box.expected()
            ever_remembered.update(mail.remembered for mail in box.mail)
            was_any_unread |= any(mail.filed and not mail.label for mail in box.mail)
    assert ever_remembered == {"ham", "spam", None}
    assert was_any_unread
    assert box.home != home
