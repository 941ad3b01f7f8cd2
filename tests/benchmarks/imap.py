"""Usage: imap.py [CORPUS...]. Trains from a Dovecot on loopback, and from the very maildir that it serves."""

import sqlite3
import sys
from contextlib import closing

from bench import CHECKOUT, Bench, print_head, print_row, run, seconds, set_up
from scale import time_and_memory, write_archive

sys.path.insert(0, str(CHECKOUT / "tests"))

from imap_proxy import FETCHING, Proxy
from imap_server import Dovecot, Remote, hand_over, running_dovecot

SIZES = (8_000, 80_000)


def filled_account(bench: Bench, server: Dovecot, size: int) -> Remote:
    account, archive = server.new_account(), write_archive(bench, size)
    account.add("Junk")
    (archive / "ham/cur").replace(account.maildir / "cur")
    (archive / "spam/cur").replace(account.maildir / ".Junk/cur")
    hand_over(account.maildir)
    account.add_to_netrc(bench.scratch)
    for folder in ("INBOX", "Junk"):  # A server in use has indexed its mail on delivery.
        with account.client(folder) as client:
            client._imap.uid("FETCH", "1:*", "(RFC822.SIZE INTERNALDATE)")
    return account


def words_in(bench: Bench, state: str) -> set[tuple[object, ...]]:
    with closing(sqlite3.connect(bench.scratch / state / "words.db")) as database:
        return set(database.execute("SELECT * FROM words"))


def compare(bench: Bench, account: Remote, size: int) -> None:
    places = {"maildir": account.maildir, "imaps": account.url_at(account.server.tls_port, "imaps")}
    trust = f"--set=imap_ca_file={account.server.certificate}"
    firsts = {
        name: time_and_memory(bench.command(bench.fresh(name).name, "--init", "--good", place, trust))
        for name, place in places.items()
    }
    local_words = words_in(bench, "maildir")
    for name, (taken, memory) in firsts.items():
        again = seconds(lambda name=name: run(bench.command(name, "--init", trust)))
        differing = len({row[0] for row in words_in(bench, name) ^ local_words})
        ratio = f"{taken / firsts['maildir'][0]:.2f}"
        print_row(size, name, f"{taken:.1f} s", ratio, f"{memory:.0f} MB", f"{again:.2f} s", differing)


def count_commands(bench: Bench, account: Remote) -> None:
    print_head("Run, with two folders", "Time", "Commands", "That fetch mail")
    with Proxy(account) as proxy:
        sorting = ["--sort", f"{proxy.url}/INBOX", "--spam-to", f"{proxy.url}/Junk"]
        for options in (["--init", "--good", proxy.url], sorting):
            for when in ("first", "with nothing new"):
                proxy.commands.clear()
                taken = seconds(lambda options=options: run(bench.command("watched", *options)))
                print_row(f"{options[0]}, {when}", f"{taken:.2f} s", len(proxy.commands), len(proxy.sent(FETCHING)))


with set_up() as bench, running_dovecot() as server:
    accounts = {}
    print_head("Messages", "From", "First --init", "Ratio", "Memory", "With nothing new", "Words counted otherwise")
    for size in SIZES:
        accounts[size] = filled_account(bench, server, size)
        compare(bench, accounts[size], size)
    print()
    count_commands(bench, accounts[SIZES[0]])
