"""Usage: lived_in.py [CORPUS...]. An ordinary user's ten days, and a first training with spam left in the inbox.

All runs in this process. The sets `direct` and `lists-other` have targets.
"""

import os
import sys
import tempfile
from collections.abc import Callable, Sequence
from itertools import count, cycle
from pathlib import Path

import targets
from bench import Corpus, print_table, spread, unpacked

from buryspam.delivery.stamp import stamp
from buryspam.judge.judge import Judge
from buryspam.learning.initialise import initialise
from buryspam.message.mime import parse
from buryspam.message.splice import split_envelope
from buryspam.settings.rcfile import load_settings

START, DELIVERED, DAYS = 200, 400, 10
MOVE, DELETE, OPEN, IGNORE = "move", "delete", "open", "ignore"
ORDINARY = (MOVE, DELETE, OPEN, MOVE, DELETE, IGNORE, MOVE, OPEN, DELETE, MOVE)  # What is done with each missed spam.
TIDIER = tuple(MOVE if habit == MOVE else DELETE for habit in ORDINARY)

Mail = Sequence[tuple[str, Path]]


class Household:
    """A new home with a Maildir++, which becomes $HOME."""

    def __init__(self, scratch: Path, method: str) -> None:
        os.environ["HOME"], os.environ["MAIL"] = tempfile.mkdtemp(dir=scratch), os.devnull
        self.inbox, self._numbers = Path.home() / "Maildir", count()
        self.junk, self.settings = self.inbox / ".Junk", load_settings(None, [f"method={method}"])
        for folder in (self.inbox, self.junk):
            for part in ("cur", "new", "tmp"):
                (folder / part).mkdir(parents=True)
        self.lost = self.missed = 0

    def put(self, folder: Path, raw: bytes, *, is_read: bool) -> Path:
        path = folder / (f"cur/{next(self._numbers)}:2,S" if is_read else f"new/{next(self._numbers)}")
        path.write_bytes(raw)
        return path

    def start_with(self, mail: Mail) -> None:
        for label, path in mail:
            self.put(self.junk if label == "spam" else self.inbox, _read(path), is_read=label == "ham")
        initialise(self.settings)

    def live(self, mail: Mail, habits: Sequence[str], each_night: Callable[[], object] = lambda: None) -> None:
        """The user reads all good mail that reaches the inbox, and never opens Junk."""
        doings, size = cycle(habits), -(-len(mail) // DAYS)
        for start in range(0, len(mail), size):
            with Judge(self.settings) as judge:
                for label, path in mail[start : start + size]:
                    verdict = self.verdict_on(label, raw := _read(path), judge)
                    raw = stamp(verdict, False, b"\n") + raw
                    if verdict.status == "spam":
                        self.put(self.junk, raw, is_read=False)
                        self.lost += label == "ham"
                    elif label == "ham":
                        self.put(self.inbox, raw, is_read=True)
                    else:
                        self.missed += 1
                        if (habit := next(doings)) != DELETE:
                            self.put(self.junk if habit == MOVE else self.inbox, raw, is_read=habit == OPEN)
            initialise(self.settings)
            each_night()

    def verdict_on(self, label: str, raw: bytes, judge: Judge):
        return judge.explain(parse(raw)).verdict

    def caught_and_lost(self, mail: Mail) -> tuple[int, int]:
        with Judge(self.settings) as judge:
            junked = [label for label, path in mail if self.verdict_on(label, _read(path), judge).status == "spam"]
        return junked.count("spam"), junked.count("ham")


def _read(path: Path) -> bytes:
    return split_envelope(path.read_bytes())[1]


def first_mail(training: Mail) -> Mail:
    kinds = ([each for each in training if each[0] == label] for label in ("ham", "spam"))
    return [each for kind in kinds for each in spread(sorted(kind), min(START, len(kind)))]


def lived_in(scratch: Path, training: Mail, test: Mail, method: str, habits: Sequence[str]) -> Household:
    home = Household(scratch, method)
    home.start_with(first_mail(training))
    home.live(test[:DELIVERED], habits)
    return home


def backlog(scratch: Path, training: Mail, test: Mail, method: str, *, is_left: bool) -> tuple[int, int]:
    """Every third spam lies unread in the inbox, or is absent."""
    home, left = Household(scratch, method), sorted(each for each in training if each[0] == "spam")[::3]
    for _, path in left if is_left else ():
        home.put(home.inbox, _read(path), is_read=False)
    home.start_with(sorted(set(training) - set(left)))
    return home.caught_and_lost(test)


def print_figures(scratch: Path, corpora: Sequence[Corpus]) -> None:
    days, backlogs = [], []
    for corpus in corpora:
        for method in ("craig", "blend"):
            name, given = corpus.path.name, (scratch, corpus.messages("train"), corpus.messages("test"), method)
            ordinary, tidier = (lived_in(*given, habits) for habits in (ORDINARY, TIDIER))
            days.append((name, method, ordinary.missed, tidier.missed, ordinary.lost, tidier.lost))
            left, absent = (backlog(*given, is_left=is_left) for is_left in (True, False))
            backlogs.append((name, method, left[0], absent[0], left[1], absent[1]))
            if name in ("direct", "lists-other"):
                targets.note(f"Lived in, {name}, {method}: missed", ordinary.missed, 1.1 * tidier.missed + 2)
                targets.note(f"Lived in, {name}, {method}: lost", ordinary.lost, tidier.lost + 1)
                targets.note(f"Backlog, {name}, {method}: share of the catch lost", 1 - left[0] / absent[0], 0.1)
    print_table("Lived in", ("Set", "Method", "Missed", "Missed, tidier user", "Lost", "Lost, tidier user"), days)
    print_table("Backlog", ("Set", "Method", "Caught", "Caught with none", "Lost", "Lost with none"), backlogs)
    targets.print_all()


if __name__ == "__main__":
    with tempfile.TemporaryDirectory(prefix="buryspam-bench-") as directory:
        paths = [Path(path).resolve() for path in sys.argv[1:]] or unpacked(Path(directory))
        print_figures(Path(directory), [Corpus(path) for path in paths if (path / "index").exists()])
