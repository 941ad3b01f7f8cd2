"""What the bogofilter stand-in, an imported list and a site's word file cost, and how well the last two judge."""

import json
import subprocess
from pathlib import Path

from bench import Bench, Corpus, interleaved, peak_megabytes, print_head, print_row, run, seconds, set_up

METHODS = ("craig", "blend")
DELIVERIES = 150
OWN_MESSAGES = 90  # So few that the site's file still judges under blend.


def verdicts(bench: Bench, corpus: Corpus, *options: str) -> list[list[dict]]:
    """Of the test ham and the test spam."""
    commands = (bench.command("user", "--classify", corpus.path / "test" / label) for label in ("ham", "spam"))
    return [json.loads(run([*command, "--json", *options])) for command in commands]


def figures(rows: list[list[dict]]) -> tuple[str, str]:
    lost, caught = (sum(row["status"] == "spam" for row in each) for each in rows)
    return f"{lost} of {len(rows[0]):,}", f"{caught:,} of {len(rows[1]):,}"


def imported(bench: Bench, corpus: Corpus) -> None:
    directory = bench.fresh("bogofilter")
    for flag, label in (("-n", "ham"), ("-s", "spam")):
        run(["bogofilter", "-C", "-d", directory, flag, "-B", corpus.path / "train" / label])
    dump = subprocess.run(["bogoutil", "-d", directory / "wordlist.db"], capture_output=True, check=True).stdout
    bench.fresh("user")
    run(bench.command("user", "--import-bogofilter", "-"), dump)
    print_row(corpus.path.name, "Only an imported list", *figures(verdicts(bench, corpus)))


def train_site(bench: Bench, corpus: Corpus, method: str) -> list[str]:
    """The options of a user of that site."""
    site = bench.fresh("site")
    run(bench.command("site", "--init", f"--set=method={method}", *corpus.training_options()))
    return [f"--set=method={method}", f"--set=site_word_file={site}/words.db"]


def site(bench: Bench, corpus: Corpus, method: str) -> None:
    options = train_site(bench, corpus, method)
    bench.fresh("user")
    hams, spams = (sorted(rows, key=lambda row: row["score"]) for rows in verdicts(bench, corpus, *options))
    print_row(corpus.path.name, f"Only a site's file, {method}", *figures([hams, spams]))
    for label, rows in (("ham", hams[-3:]), ("spam", spams[:1])):
        run(bench.command("user", *options, "--learn", label, *(row["path"] for row in rows)))
    print_row(corpus.path.name, "…and 3 ham and 1 spam corrections", *figures(verdicts(bench, corpus, *options)))


def delivery(bench: Bench, corpus: Corpus, method: str) -> None:
    options = train_site(bench, corpus, method)
    paths = [path for _, path in corpus.messages("test")]
    messages = [path.read_bytes() for path in paths[:: len(paths) // DELIVERIES]]
    bench.fresh("user")
    bench.fresh("nothing")
    for label in ("ham", "spam"):
        own = [path for each, path in corpus.messages("train") if each == label][:OWN_MESSAGES]
        run(bench.command("user", options[0], "--set=learning=light", "--learn", label, *own))
    (bench.scratch / ".buryspamrc").write_text(f"method = {method}\nstate_dir = {bench.scratch / 'user'}\n")
    commands = {
        "--filter": [bench.scratch / "venv/bin/buryspam", "--filter"],
        "stand-in": [bench.scratch / "venv/bin/buryspam-bogofilter", "-p", "-e"],
        "site": bench.command("nothing", "--filter", *options),
        "both": bench.command("user", "--filter", *options),
    }

    def measure(command: list[str | Path]):
        return lambda number: seconds(lambda: run(command, messages[number]))

    times = interleaved({name: measure(command) for name, command in commands.items()}, DELIVERIES)
    plain = times.pop("--filter")
    print_row(method, *(f"{each / plain:.2f}" for each in times.values()))
    (bench.scratch / ".buryspamrc").unlink()


def million_rows(bench: Bench) -> None:
    rows = (f"{('', 'subj:', 'rcvd:')[number % 3]}word{number:x}x {number % 7} 1 20260302\n" for number in range(10**6))
    (path := bench.scratch / "million").write_text(".MSG_COUNT 9000 9000 20260302\n" + "".join(rows))
    bench.fresh("user")
    command, peaks = bench.command("user", "--import-bogofilter", "-"), []
    taken = seconds(lambda: peaks.append(peak_megabytes(command, path)))
    print(f"\nA million rows import in {taken:.0f} s and {peaks[0]:.0f} MB.")


with set_up() as bench:
    print_head("Mail", "The user has", "Ham lost", "Spam caught")
    for corpus in bench.corpora:
        imported(bench, corpus)
        for method in METHODS:
            site(bench, corpus, method)
    print(f"\nMultiples of the median --filter on {bench.corpora[0].path.name}\n")
    print_head("Method", "`buryspam-bogofilter -p -e`", "Only a site's file", "Own file and a site's")
    for method in METHODS:
        delivery(bench, bench.corpora[0], method)
    million_rows(bench)
