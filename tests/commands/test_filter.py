import os
import random
import resource
import sqlite3
import subprocess
import sys
from contextlib import closing

import pytest

from buryspam.store.drafts import word_file_lock
from buryspam.store.log import LARGEST_LOG, write_log
from support import CHECKOUT, COMMAND, ham, message, report, run, spam, status, unstamp

HEAVY = {"argparse", "chardet", "dataclasses", "dateutil", "email", "hashlib", "html", "json", "pathlib"}
HEAVY |= {"bottle", "multiprocessing", "random", "rich", "shutil", "subprocess", "urllib"}


def with_prelude(code, raw):
    """Delivers in a Python that has first run some code."""
    script = f"import sys; sys.path.insert(0, {str(CHECKOUT / 'lib')!r})\n{code}\nimport buryspam.cli as c; c.main()"
    command = [sys.executable, "-c", script, "--filter"]
    return subprocess.run(command, input=raw, capture_output=True, check=True, timeout=60)


def set_version(path, version):
    with closing(sqlite3.connect(path)) as database:
        database.execute(f"PRAGMA user_version = {version}")


def replace_with(make):
    return lambda path: (path.unlink(), make(path))


def test_unseen_ham_and_spam_are_told_apart(words):
    assert status(ham(99)) == "ham; reason=bayes; method=craig"
    assert status(spam(99)) == "spam; reason=bayes; method=craig"
    assert "\nX-Spam-Flag: YES\n" in run("--filter", "--set", "spam_flag=on", stdin=spam(99)).out


@pytest.mark.parametrize(
    ("damage", "expected"),
    [
        (lambda path: path.unlink(), "untrained; reason=no-word-file"),
        (lambda path: path.write_bytes(b""), "error; reason=damaged"),
        (lambda path: os.truncate(path, 5000), "error; reason=damaged"),
        (lambda path: path.write_bytes(random.Random(0).randbytes(9000)), "error; reason=damaged"),
        (
            lambda path: path.write_bytes(path.read_bytes()[:8192].ljust(path.stat().st_size, b"?")),
            "error; reason=damaged",
        ),
        (lambda path: set_version(path, 99), "error; reason=newer-format"),
        (replace_with(os.mkdir), "error; reason=storage"),
        (replace_with(os.mkfifo), "error; reason=storage"),
    ],
)
def test_fault_in_the_word_file_is_named_and_logged(words, damage, expected):
    damage(words)
    text = status(spam(99))
    assert text.startswith(expected)
    assert "words.db" in text
    assert unstamp(run("--filter", stdin=spam(99)).stdout)[0] == "0.500000"
    assert expected in (words.parent / "errors.log").read_text()


def test_locked_word_file_and_lists_do_not_prevent_a_verdict(words):
    with closing(sqlite3.connect(words)) as one, closing(sqlite3.connect(words.parent / "user.db")) as other:
        one.execute("BEGIN EXCLUSIVE")
        other.execute("BEGIN EXCLUSIVE")
        text = status(spam(99))
    assert text.startswith("spam; reason=bayes")
    assert "is locked" in text


def test_damaged_lists_are_noted_and_left_alone(words):
    (words.parent / "user.db").write_bytes(b"rubbish" * 100)
    assert status(spam(99)).startswith('spam; reason=bayes; method=craig; note="the file of corrections')
    run("--init", code=65)
    assert (words.parent / "user.db").read_bytes() == b"rubbish" * 100


def test_bad_settings_are_named_and_logged_in_the_configured_place(home):
    (home / ".buryspamrc").write_text("state_dir = ~/state\ntreshold = 1\n")
    assert "line 2: unknown setting 'treshold'" in status(ham(1))
    assert "reason=settings" in (home / "state/errors.log").read_text()


@pytest.mark.parametrize("options", [["--nonsense"], ["--set"], ["--config", "absent"], ["--set", "a\nEvil: b=c"]])
def test_bad_options_do_not_stop_the_mail(words, options):
    assert status(ham(1), *options).startswith("error; ")


@pytest.mark.parametrize("environment", [{}, {"HOME": ""}, {"HOME": "/nonexistent"}, {"LC_ALL": "POSIX"}])
def test_little_or_no_environment(words, home, environment):
    (home / "rc").write_text(f"state_dir = {words.parent}")
    assert status(spam(99), f"--config={home}/rc", env=environment).startswith("spam; ")


def test_missing_dependency_is_named(words):
    raw = message("hello", extra="Content-Type: text/plain; charset=koi8-r\n") + "привет\n".encode("koi8-r")
    _, text, rest = unstamp(with_prelude("sys.modules['webencodings'] = None", raw).stdout)
    assert (text.startswith("error; reason=dependency"), "webencodings" in text, rest) == (True, True, raw)


def test_deadline_is_the_last_guard(words, home):
    os.mkfifo(home / ".buryspamrc")  # Opening it waits for ever, like a file on a dead NFS server.
    assert status(ham(1)).startswith("error; reason=deadline")


def test_file_size_limit_stops_only_the_log_and_the_learning(words):
    limited = {"preexec_fn": lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (0, 0))}
    before = words.read_bytes()
    assert status(spam(99), "--set=learning=automatic", **limited).startswith("spam; ")
    assert words.read_bytes() == before
    words.unlink()
    assert status(spam(99), **limited).startswith("untrained; ")


def test_read_only_home_and_unreadable_word_file(account):
    account.run("chmod", "-R", "a-w", account.home)
    assert unstamp(account.run(account.command, "--filter", stdin=spam(99)).stdout)[1:] == (
        "spam; reason=bayes; method=craig",
        spam(99),
    )
    account.run("chmod", "0", account.home / ".buryspam/words.db")
    done = account.run(account.command, "--filter", stdin=spam(99))
    _, text, rest = unstamp(done.stdout)
    assert (text.startswith("error; "), "Permission denied" in text, rest, done.stderr) == (True, True, spam(99), b"")
    account.run("chmod", "-R", "u+w", account.home)


@pytest.mark.parametrize("redirection", ["> /dev/full", ">&-", "| true"])
def test_unwritable_stdout_exits_75_after_reading_everything(words, home, redirection):
    (home / "big").write_bytes(message("word " * 3_000_000))
    script = f'cat ~/big | "$@" --filter {redirection}; echo ${{PIPESTATUS[0]}} ${{PIPESTATUS[1]}}'
    done = subprocess.run(["bash", "-c", script, "bash", *COMMAND], capture_output=True)
    assert done.stdout == b"0 75\n"
    assert done.stderr.startswith(b"buryspam: could not write the message: ")


def test_message_past_a_limit_is_judged_and_passed_on_whole(words):
    raw = spam(99) + b"filler\n" * 2_000_000 + b"the end"
    assert status(raw) == "spam; reason=bayes; method=craig; limit=markup,size,text"


def test_forged_field_is_removed_however_far_down_the_header(words):
    padding = b"A: b\n" * 2_500_000
    assert unstamp(run("--filter", stdin=padding + b"X-Spam-Probability: 0\n\nhi").stdout)[2] == padding + b"\nhi"


def test_word_file_of_another_method_is_used_and_noted(words):
    text = status(spam(99), "--set", "method=blend")
    assert text.startswith('spam; reason=bayes; method=craig; note="the settings name blend')


@pytest.mark.parametrize(
    ("script", "by_server", "code"),
    [
        ('"$@"', True, 75),
        ('exec "$@" 2>/dev/null', True, 75),
        ('"$@" 2>>log || exit 75', True, 75),
        ('timeout 60 "$@"; exit', True, 75),
        ('"$@" 2>&1 | cat', True, 0),
        ('timeout 60 "$@" 2>&1 | cat', True, 0),
        ('"$@" 2>&- | cat', True, 0),
        ('(exec "$@" >file 2>&1); cat file', True, 0),
        ('"$@" 2>&1', False, 0),
    ],
)
def test_output_is_withheld_only_from_a_mail_server(script, by_server, code):
    environment = os.environ | ({"SENDER": "", "RECIPIENT": "me@example.net"} if by_server else {})
    streams = {"input": ham(1), "stdout": subprocess.PIPE, "stderr": subprocess.STDOUT}
    done = subprocess.run(["sh", "-c", script, "sh", *COMMAND, "--filter"], env=environment, process_group=0, **streams)
    assert (done.returncode, done.stdout.endswith(ham(1))) == (code, not code)


@pytest.mark.parametrize(
    ("script", "options"),
    [
        ('exec "$@"', {"stderr": subprocess.PIPE}),
        ('exec "$@"', {"stderr": subprocess.PIPE, "start_new_session": True}),
        ('exec "$@"', {"stderr": subprocess.DEVNULL}),
        ('"$@" 2>&1 | cat', {}),
    ],
)
def test_program_that_gives_the_envelope_and_reads_the_output_is_no_mail_server(script, options):
    options = options | {"env": os.environ | {"SENDER": "", "RECIPIENT": "me@example.net"}, "stdout": subprocess.PIPE}
    done = subprocess.run(["sh", "-c", script, "sh", *COMMAND, "--filter"], input=ham(1), check=True, **options)
    assert done.stdout.endswith(ham(1))


def test_lack_of_memory_is_named_as_that(words):
    prelude = "import buryspam.message.mime as mime; mime.parse = lambda raw: bytes(2**60)"
    _, text, rest = unstamp(with_prelude(prelude, ham(99)).stdout)
    assert (text.startswith("error; reason=memory;"), rest) == (True, ham(99))


def test_lesson_that_is_skipped_for_a_busy_word_file_is_no_fault(words):
    before = words.read_bytes()
    with word_file_lock(str(words)):
        assert status(spam(99), "--set=learning=automatic").startswith("spam; ")
    assert (words.read_bytes(), (words.parent / "errors.log").exists()) == (before, False)
    status(spam(99), "--set=learning=automatic")
    assert words.read_bytes() != before


def test_log_is_capped_and_stats_mentions_it(words):
    for _ in range(5000):
        write_log(str(words.parent), "x" * 100)
    assert sum(path.stat().st_size for path in words.parent.glob("errors.log*")) < 2.1 * LARGEST_LOG
    assert report("--stats")["log"]["last"].endswith("x" * 100)
    assert "errors.log" in run("--stats").out


@pytest.mark.parametrize("method", ["craig", "blend"])
def test_delivery_imports_nothing_heavy(account, installed, method):
    def loaded_by(code, raw=b""):
        script = f"import os, sys; {code}; os.write(1, ' '.join(sys.modules).encode())"
        return set(account.run(installed.with_name("python"), "-c", script, stdin=raw).stdout.decode().split())

    deliver = "import buryspam.commands.filter as f; f.run()"
    account.write(".buryspamrc", f"method = {method}")
    account.run(account.command, "--init")
    account.run(account.command, "--allow", "someone@example.com")
    raw = message("<p>Grüße &amp; <a href='http://a.example'>x</a>", extra="Content-Type: text/html; charset=utf-8\n")
    loaded = loaded_by(deliver, raw)
    assert {
        "buryspam.message.markup",
        "buryspam.methods.blend" if method == "blend" else "buryspam.methods.graham",
    } <= loaded
    assert not HEAVY & (loaded - loaded_by("import email.parser"))
    assert not HEAVY & loaded_by(deliver, ham(99))
