import os
import subprocess
from datetime import datetime

import pytest

from buryspam.commands.dispatch import Parser
from buryspam.commands.stats import read_typed_date
from buryspam.settings import METHODS
from reporting import stamped
from support import COMMAND, FIRST_DAY, dated, ham, maildir, mbox, message, refusal, report, run, spam

HOSTILE = "\x1b]0;owned\x07\x9b31m [bold red]x[/bold red] [/nothing] \u202e"


def grep(*arguments):
    return [row["word"] for row in report("--grep", *arguments)]


def test_grep_shows_counts_and_probability(words):
    assert run("--grep", "[203").out.splitlines()[1].split() == ["[203", "0", "30", "0.990000"]
    assert run("--grep", "nowhere", code=1).out == ""


def test_grep_takes_any_case_and_puts_exact_matches_first(words):
    run("--learn", "spam", stdin=message("Cashew Cashew CASH СКИДКИ", subject="cash"))
    assert grep("CASH") == ["CASH", "cash", "subject:cash", "Cashew"]
    assert grep("скид") == ["СКИДКИ"]
    assert grep("^cash.w$", "--regex") == ["Cashew"]
    run("--grep", "c_sh", "%%", "я*", code=1)
    assert "bad regular expression" in refusal("--grep", "[212", "--regex", code=64)


@pytest.mark.parametrize("method", METHODS)
def test_every_method_works_with_every_report(home, inbox, method):
    (home / ".buryspamrc").write_text(f"method = {method}")
    run("--init")
    explained = report("--explain", stdin=spam(99))
    assert (explained["status"], explained["method"]) == ("spam", method)
    assert explained["evidence"][0]["log_odds"] > 0
    assert explained["evidence"][0]["word"] in run("--explain", stdin=spam(99)).out
    assert report("--grep", "prize")[0]["probability"] > 0.9
    assert {row["status"] for row in report("--classify", inbox / ".Junk")} == {"spam"}
    assert "Strongest bad words" in run("--stats").out


def test_tokens_needs_no_word_file_and_prints_utf8_in_any_locale():
    environment = os.environ | {"LC_ALL": "POSIX", "PYTHONIOENCODING": "ascii"}
    assert run("--tokens", stdin="Subject: Köln\n\nhi".encode(), env=environment).out == "subject:Köln\nhi\n"


def test_classify_prints_a_line_a_message_and_goes_on_past_a_missing_path(words, home):
    (home / "two").write_bytes(mbox([ham(98), spam(98)]))
    (home / "one.eml").write_bytes(spam(99))
    done = run("--classify", home / "two", "absent", home / "one.eml", code=66)
    rows = [line.split("\t") for line in done.out.splitlines()]
    assert [(verdict, probability, path) for verdict, probability, _, path in rows] == [
        ("ham", "0.000000", f"{home}/two:1"),
        ("spam", "1.000000", f"{home}/two:2"),
        ("spam", "1.000000", f"{home}/one.eml"),
    ]
    assert float(rows[0][2]) < -20 < 20 < float(rows[1][2])
    assert "absent" in done.err


def test_stats_needs_no_mail_and_counts_by_delivery_time(words, inbox):
    inbox.rename(inbox.with_name("gone"))
    stats = report("--stats", "--by", "week", "--since", "4 March 2026", "--until", "2026-03-15")
    assert stats["periods"] == [
        {"start": "2026-03-02", "ham": 5, "spam": 5},
        {"start": "2026-03-09", "ham": 7, "spam": 7},
    ]
    folder = report("--stats")["folders"][0]
    assert [folder[key] for key in ("messages", "first", "last")] == [30, "2026-03-02", "2026-03-31"]
    assert folder["bytes"] == sum(len(ham(number)) for number in range(30))
    assert [octet["word"] for octet in stats["ip_octets"]] == ["[203"]
    assert "█" in run("--stats").out


def test_stats_leads_with_the_record_and_shows_empty_periods_and_only_public_octets(inbox):
    hops = "".join(f"Received: from a ([{address}])\n" for address in ("127.0.0.1", "10.1.2.3", "192.168.0.1"))
    maildir(inbox / ".Junk", [dated(hops.encode() + spam(50), FIRST_DAY + 32 * 86400), spam(60)], first=50)
    run("--init")
    stats = report("--stats", "--by", "day")
    assert [period["spam"] for period in stats["periods"][29:]] == [1, 0, 0, 1] + [0] * 27 + [1]
    assert [octet["word"] for octet in stats["ip_octets"]] == ["[203"]
    lines = run("--stats", "--by", "day").out.splitlines()
    assert "record" in lines[0]
    assert ["2026-04-02", "0", "0"] in map(str.split, lines)
    assert any(line.endswith("27 days with no mail") for line in lines)


def test_stats_gives_the_record_from_verdict_headers(words, inbox):
    maildir(inbox, [stamped("spam", ham(50)), stamped("ham", ham(51)), stamped("error", ham(52))], first=50)
    verdicts = ["spam", "spam", "spam", "ham", "unsure"]
    maildir(inbox / ".Junk", [stamped(verdict, spam(50 + n)) for n, verdict in enumerate(verdicts)], first=50)
    run("--init")
    assert report("--stats")["record"] == {
        "spam_caught": 3,
        "spam_missed": 2,
        "false_alarms": 1,
        "ham_passed": 1,
        "unsure": 1,
        "unjudged": 61,
    }


@pytest.mark.parametrize(
    ("text", "first", "last"),
    [
        ("2025", "2025-01-01", "2025-12-31"),
        ("2026-02", "2026-02-01", "2026-02-28"),
        ("5 March", "2026-03-05", "2026-03-05"),
        ("November", "2025-11-01", "2025-11-30"),
        ("1.2.2026", "2026-02-01", "2026-02-01"),
        ("yesterday", "2026-06-09", "2026-06-09"),
        ("2 weeks ago", "2026-05-27", "2026-05-27"),
        ("last month", "2026-05-10", "2026-05-10"),
        ("Monday", "2026-06-08", "2026-06-08"),
    ],
)
def test_dates_as_people_type_them(text, first, last):
    found = [str(datetime.fromtimestamp(read_typed_date(text, datetime(2026, 6, 10, 9), end=end))) for end in (0, 1)]
    assert found == [f"{first} 00:00:00", f"{last} 23:59:59"]


def test_mail_and_file_names_cannot_carry_escapes_or_markup(words, inbox):
    raw = message(HOSTILE, subject=HOSTILE)
    maildir(inbox / ".[red]a\x1b[2J", [raw]).joinpath("new/\x1b[2J").write_bytes(raw)
    shown = [run(*command, stdin=raw).out for command in (["--init", "--verbose"], ["--stats"], ["--explain"])]
    shown += [run("--classify", inbox).out, run("--tokens", stdin=raw).out, run("--learn", "ham", HOSTILE, code=66).err]
    assert not set("".join(shown)) & set("\x1b\x07\x9b\u202e")
    assert "[red]a" in shown[1]
    assert "[bold red]x[/bold red]" in shown[2]


@pytest.mark.parametrize(
    ("arguments", "code", "complaint"),
    [
        ([], 64, "name a mode"),
        (["--innit"], 64, 'did you mean "--init"'),
        (["--init", "--stats"], 64, "cannot be used together"),
        (["--init", "--since", "May"], 64, "--since goes with --stats"),
        (["--stats", "--quiet"], 64, "--quiet goes with --status or --init"),
        (["--init", "--train", "5"], 64, "--train goes with --evaluate"),
        (["--init", "--home", ""], 64, "--home: needs a path"),
        (["--stats", "--since", "whenever"], 64, 'cannot read the date "whenever"'),
        (["--init"], 66, "found no mail"),
        (["--grep", "x"], 66, "there is no word file"),
        (["--explain", "absent"], 66, "absent: No such file"),
        (["--init", "--set", "method=bayes"], 78, '"bayes" is not one of'),
    ],
)
def test_mistake_gets_one_clear_line(arguments, code, complaint):
    assert complaint in refusal(*arguments, code=code)


def test_no_rewording_of_the_help_changes_which_modes_an_option_goes_with():
    expected = {
        "good bad": "init setup evaluate review",
        "since until by": "stats",
        "spam_to ham_to wait again": "sort",
        "dry_run": "sort digest",
        "experiment sweep index method train report": "evaluate",
        "moved_to enclosed": "learn",
        "quiet": "status init",
        "regex": "grep",
        "for_mbox": "filter",
        "agent": "setup",
        "site": "setup daily status",
        "port": "review",
    }
    restricted = {option: modes for option, modes in Parser().goes_with.items() if modes}
    assert restricted == {option: modes.split() for options, modes in expected.items() for option in options.split()}


def test_closed_streams_do_no_harm(inbox):
    subprocess.run(["sh", "-c", '"$@" --init --verbose <&- >&- 2>&-', "sh", *COMMAND], check=True)
    assert report("--init")["outcome"] == "unchanged"


@pytest.mark.parametrize("mode", [["--explain"], ["--tokens"], ["--classify", "Maildir"], ["--learn", "spam"]])
def test_path_may_follow_another_option(words, home, monkeypatch, mode):
    monkeypatch.chdir(home)
    (path := home / "one.eml").write_bytes(spam(50))
    run(*mode, path, "--json", stdin=ham(50))
    assert run(*mode, "--json", path, stdin=ham(50)).out == run(*mode, path, "--json", stdin=ham(50)).out


def test_closed_pipe_ends_a_report_quietly(words):
    reading, writing = os.pipe()
    os.close(reading)
    for arguments in (["--grep", "e"], ["--stats"], ["--help"]):
        done = subprocess.run([*COMMAND, *arguments], stdout=writing, stderr=subprocess.PIPE)
        assert (done.returncode, done.stderr) == (0, b"")
    os.close(writing)


def test_strongest_words_of_blend_are_words_and_not_pieces_of_them(inbox):
    run("--init", "--set=method=blend")
    stats = report("--stats")
    strongest = [each["word"] for each in stats["bad_words"] + stats["good_words"]]
    assert strongest
    assert report("--grep", "gram:")
    assert not [word for word in strongest if word.startswith("gram:")]
