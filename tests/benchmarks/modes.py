"""Usage: modes.py [CORPUS...]. The processor time of every way to use buryspam, in each store and at two sizes.

The mailboxes are filled from test/ first, since nothing was tuned on that.
"""

import itertools
import json
import os
import re
import resource
import shutil
import statistics
import subprocess
import sys
import time
import zlib
from pathlib import Path
from urllib.request import urlopen

import targets
from bench import CHECKOUT, milliseconds, print_table, run, set_up

sys.path.insert(0, str(CHECKOUT / "tests"))

from buryspam.message.splice import split_envelope
from imap_server import hand_over, running_dovecot
from support import maildir, mbox

SMALL, LARGE = 2_000, 20_000
NEW = 20
ROUNDS = 3
CLASSIFY = """
import buryspam, pathlib, sys
with buryspam.Filter() as spam_filter:
    for path in pathlib.Path(sys.argv[1]).iterdir():
        spam_filter.classify(path.read_bytes())
"""


class Maildirs:
    name, can_be_sorted = "maildir", True

    def __init__(self, home, server):
        self.root = home / "Maildir"
        self.folders = {"ham": maildir(self.root), "spam": maildir(self.root / ".Junk")}
        self.place, self.inbox, self.junk = self.root, *self.folders.values()
        self._times = itertools.count(int(time.time()) - 10 * LARGE)

    def add(self, mail):
        for label, raw in mail:
            (self.folders[label] / "cur" / f"{next(self._times)}.bench:2,S").write_bytes(raw)


class Mboxes:
    name, can_be_sorted = "mbox", False

    def __init__(self, home, server):
        self.place = home / "Mail"
        self.place.mkdir()

    def add(self, mail):
        for label, name in (("ham", "inbox"), ("spam", "Junk")):
            messages = (re.sub(rb"(?m)^From ", b">From ", raw.rstrip()) for kind, raw in mail if kind == label)
            with (self.place / name).open("ab") as file:
                file.write(mbox(b"Status: RO\n" + raw + b"\n" for raw in messages))


class Account(Maildirs):
    name = "IMAP"

    def __init__(self, home, server):
        self._account = server.new_account()
        self._account.add("Junk")
        self._account.add_to_netrc(home)
        super().__init__(self._account.maildir.parent, server)
        self.place, self.inbox, self.junk = (self._account.url + path for path in ("", "/INBOX", "/Junk"))

    def add(self, mail):
        super().add(mail)
        hand_over(self.root)


class User:
    """A home with `size` messages in one kind of store, and `later` still to come."""

    def __init__(self, bench, kind, server, mail, size):
        self.home, self.bin = bench.fresh("home"), bench.scratch / "venv/bin"
        self.store, self.later = kind(self.home, server), iter(mail[LARGE:])
        self.store.add(mail[:size])
        self.configure("craig")

    def configure(self, method):
        (self.home / ".buryspamrc").write_text(f"method = {method}\ngood_dirs = {self.store.place}\n")

    def receive(self, count):
        self.store.add(mail := list(itertools.islice(self.later, count)))
        return mail[0][1]

    def command(self, *arguments, program="buryspam"):
        return ["env", f"HOME={self.home}", "MAIL=/dev/null", self.bin / program, *arguments]

    def cost(self, *arguments, stdin=b"", program="buryspam", check=True):
        before = children_time()
        run(self.command(*arguments, program=program), stdin, check)
        return children_time() - before


def children_time():
    return sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2])


def typical(measure):
    return statistics.median(measure() for _ in range(ROUNDS))


def shuffled_mail(bench):
    parts = ([each for corpus in bench.corpora for each in corpus.messages(part)] for part in ("test", "train"))
    chosen = [each for part in parts for each in sorted(part, key=lambda each: zlib.crc32(each[1].name.encode()))]
    return [(label, stamp(label) + split_envelope(path.read_bytes())[1]) for label, path in chosen[: LARGE + 1000]]


def stamp(label):
    """Mail in use has verdicts, and the reports have more to do with those."""
    return f"X-Spam-Probability: {label == 'spam':.6f}\nX-Buryspam-Status: {label}; reason=bayes\n".encode()


def training(user, method):
    def init_with_new_mail():
        user.receive(NEW)
        return user.cost("--init")

    shutil.rmtree(user.home / ".buryspam", ignore_errors=True)
    user.configure(method)
    yield f"A first `--init`, {method}", user.cost("--init")
    yield f"`--init` with nothing new, {method}", typical(lambda: user.cost("--init"))
    yield f"`--init` with {NEW} new messages, {method}", typical(init_with_new_mail)
    yield f"`--learn` of a new message, {method}", typical(lambda: user.cost("--learn", "spam", stdin=user.receive(1)))
    user.cost("--init")


def sorting(user):
    options = ["--sort", user.store.inbox, "--spam-to", user.store.junk]
    yield "A first `--sort`", user.cost(*options)
    yield "`--sort` with nothing new", typical(lambda: user.cost(*options))
    user.receive(NEW)
    yield f"`--sort` with {NEW} new messages", user.cost(*options)


def daily_use(user):
    (some := user.home / "some").mkdir()
    for number, (_, raw) in enumerate(itertools.islice(user.later, 100)):
        (some / f"{number}.eml").write_bytes(raw)
    for arguments in ("--filter", "--deliver", "--explain", "--tokens"):
        yield f"`{arguments}`", typical(lambda mode=arguments: user.cost(mode, stdin=raw))
    yield "The stand-in, `-p -e`", typical(lambda: user.cost("-p", "-e", stdin=raw, program="buryspam-bogofilter"))
    yield "`--classify` of 100 messages", typical(lambda: user.cost("--classify", some))
    yield "The Python interface, 100 messages", typical(lambda: user.cost("-c", CLASSIFY, some, program="python"))
    for arguments in ("--status", "--stats", "--digest --dry-run", "--grep free", "--lists", "--allow a@example.org"):
        yield f"`{arguments}`", typical(lambda words=arguments: user.cost(*words.split(), check=False))
    yield "`--daily`, when it is due", user.cost("--daily")
    yield "`--daily`, when it is not", typical(lambda: user.cost("--daily"))
    for mode in ("--backup", "--restore"):
        yield f"`{mode}`", user.cost(mode, user.home / "backup.zip")


def reviewing(user):
    with subprocess.Popen(user.command("--review", "--json"), stdout=subprocess.PIPE) as server:

        def spent():
            ticks = Path(f"/proc/{server.pid}/stat").read_text().split()[13:17]  # Its own and its children's.
            return sum(map(int, ticks)) / os.sysconf("SC_CLK_TCK")

        def ask(path, body=None):
            before = spent()
            with urlopen(f"{address}api/{path}", body) as response:
                return json.load(response), spent() - before

        try:
            address = json.loads(server.stdout.readline())["address"]
            yield "The review page: starting", spent()
            yield "The review page: loading", ask("look", b"{}")[1]
            found, cost = ask("views/all?search=free&most=100")
            yield "The review page: a search", cost
            answer = json.dumps({"label": "spam", "shown": None}).encode()
            yield "The review page: an answer", ask(f"messages/{found['rows'][0]['id']}", answer)[1]
        finally:
            server.terminate()


def measures(user):
    on_maildirs = type(user.store) is Maildirs
    if on_maildirs:
        yield from training(user, "blend")
    yield from training(user, "craig")
    if on_maildirs:
        yield from daily_use(user)
    if user.store.can_be_sorted:
        yield from sorting(user)
    yield from reviewing(user)


def note_targets(costs):
    def at_large(work):
        return costs[work, "maildir"][LARGE]

    for work, other, most in (
        ("`--sort` with nothing new", "A first `--sort`", 0.05),
        (f"`--init` with {NEW} new messages, blend", "A first `--init`, blend", 0.1),
        ("A first `--init`, blend", "A first `--init`, craig", 2),
    ):
        targets.note(f"{work} ÷ {other}", at_large(work) / at_large(other), most)
    learning = "`--learn` of a new message, craig"
    for work, store in ((learning, "mbox"), (learning, "maildir"), ("`--explain`", "maildir")):
        targets.note(
            f"{work}, {store}: {LARGE:,} ÷ {SMALL:,}", costs[work, store][LARGE] / costs[work, store][SMALL], 1.5
        )
    for work in ("`--status`", "`--stats`"):
        targets.note(f"{work}: seconds", at_large(work), 1.3 / 3)


def time_modes(bench):
    mail, costs = shuffled_mail(bench), {}
    with running_dovecot(tls=False) as server:
        for kind, size in itertools.product((Maildirs, Mboxes, Account), (SMALL, LARGE)):
            for work, cost in measures(User(bench, kind, server, mail, size)):
                costs.setdefault((work, kind.name), {})[size] = cost
    rows = [(*names, *map(milliseconds, by_size.values())) for names, by_size in costs.items()]
    print_table("Every mode", ("Work", "Store", f"{SMALL:,} messages", f"{LARGE:,} messages"), rows)
    note_targets(costs)


if __name__ == "__main__":
    with set_up() as bench:
        time_modes(bench)
        targets.print_all()
