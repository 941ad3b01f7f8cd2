"""Usage: digest.py [--train] [CORPUS...]. What the digest names in an ordinary user's ten days.

One good message in twenty is forced into Junk: with a spam verdict, or with its own, as a provider's filter would put
it there. With --train, the last messages of train/ are delivered, and test/ is not touched.
"""

import sys
from contextlib import suppress
from itertools import product

import targets
from bench import print_table, set_up
from lived_in import DAYS, DELIVERED, ORDINARY, Household, first_mail

from buryspam.message.mime import parse
from buryspam.reports.digest import send_digest
from buryspam.reports.status import PROBLEM, findings
from buryspam.tokens.identity import identity

FORCED = 20
BY_VERDICT, BY_PROVIDER, NOT_FORCED = "by a verdict", "by the provider", "none"


class Unlucky(Household):
    def __init__(self, scratch, method, way):
        super().__init__(scratch, method)
        self._way, self._good, self._is_forced = way, set(), False
        self._today, self.forced, self.found, self.spams, self.problems = set(), 0, 0, 0, []

    def verdict_on(self, label, raw, judge):
        verdict, self._is_forced = super().verdict_on(label, raw, judge), False
        if label == "ham":
            self._good.add(digest := identity(parse(raw).entity))
            self._is_forced = self._way != NOT_FORCED and len(self._good) % FORCED == 0
            if self._is_forced:
                self._today.add(digest)
        is_called_spam = self._is_forced and self._way == BY_VERDICT
        return verdict._replace(status="spam", probability=0.999999, reason="bayes") if is_called_spam else verdict

    def put(self, folder, raw, *, is_read):
        return (
            super().put(self.junk, raw, is_read=False) if self._is_forced else super().put(folder, raw, is_read=is_read)
        )

    def read_digest(self):
        digest = send_digest(self.settings)
        named = {each.digest for each in digest.junked}
        self.forced, self.found = self.forced + len(self._today), self.found + len(named & self._today)
        self.spams += len(named - self._good)
        self.problems.append({each.topic for each in findings(self.settings) if each.level == PROBLEM})
        self._today = set()


def measure(bench, is_tuning):
    rows = []
    for corpus, method, way in product(bench.corpora, ("craig", "blend"), (BY_VERDICT, BY_PROVIDER, NOT_FORCED)):
        training = corpus.messages("train")
        past, mail = (
            (training[:-DELIVERED], training[-DELIVERED:]) if is_tuning else (training, corpus.messages("test"))
        )
        home = Unlucky(bench.scratch, method, way)
        home.start_with(first_mail(past))
        home.live(mail[:DELIVERED], ORDINARY, home.read_digest)
        days, topics = sum(1 for each in home.problems if each), ", ".join(sorted(set().union(*home.problems)))
        rows.append((corpus.path.name, method, way, home.forced, home.found, home.spams, f"{days} {topics}".strip()))
        if home.forced:
            name = f"Digest, {corpus.path.name}, {method}, {way}"
            targets.note(f"{name}: share not named within a day", 1 - home.found / home.forced, 0.2)
            targets.note(f"{name}: spams for each that is named", home.spams / max(home.found, 1), 2)
    headings = ("Set", "Method", "Way", "Forced", "Named within a day", "Spams named", f"Days of {DAYS} with a problem")
    print_table("The digest", headings, rows)


if __name__ == "__main__":
    tuning = "--train" in sys.argv
    with suppress(ValueError):
        sys.argv.remove("--train")
    with set_up(install=False) as prepared:
        measure(prepared, tuning)
        targets.print_all()
