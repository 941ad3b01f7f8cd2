import re
import subprocess

import pytest
from hypothesis import given
from hypothesis import strategies as st

from buryspam.commands.bogofilter import NO_IDEA, with_bogosity
from buryspam.store.drafts import word_file_lock
from buryspam.store.wordfile import WordFile
from standin import FAILED, HAM, SPAM, UNSURE, stand_in
from support import CHECKOUT, contents, ham, held_in, mbox, message, program, recipe, report, spam, status

FIELD = re.compile(rb"(?m)^X-Bogosity: (\w+), tests=bogofilter, spamicity=[01]\.\d{6}, version=1\.2\.5\r?\n")


@pytest.fixture
def shim(home):
    return stand_in(home)


def totals(home):
    with WordFile(str(home / ".buryspam/words.db")) as file:
        return file.totals[:2]


@pytest.mark.parametrize("method", ["craig", "blend"])
def test_buttons_are_enough_and_until_then_it_is_unsure(home, shim, method):
    def verdicts():
        return shim.code(spam(99)), shim.code(ham(99))

    (home / ".buryspamrc").write_text(f"method = {method}\n")
    assert verdicts() == (UNSURE, UNSURE)
    assert shim.code(mbox(map(spam, range(40))), "-s") == 0
    assert verdicts() == (UNSURE, UNSURE)
    for numbers in (range(1), range(1, 5)):
        assert shim.code(mbox(map(ham, numbers)), "-n") == 0
        assert SPAM not in verdicts()
    for first in range(5, 65, 15):
        assert shim.code(mbox(map(ham, range(first, first + 15))), "-n") == 0
    assert verdicts() == (SPAM, HAM)


def test_blend_is_fitted_again_as_the_corrections_grow(home, shim):
    def fitted():
        with WordFile(str(home / ".buryspam/words.db")) as file:
            return sum(bool(record.fitted) for record in file.ledger().values())

    (home / ".buryspamrc").write_text("method = blend\n")
    shim.taught()
    assert fitted() == 60
    shim.code(spam(30), "-s")
    assert fitted() == 60
    shim.code(mbox(map(spam, range(31, 45))), "-s")
    assert fitted() == 75


def test_learning_twice_counts_once_and_unlearning_undoes_it(home, shim):
    shim.taught()
    before = contents(home / ".buryspam/words.db")
    assert shim.code(spam(50), "-S") == shim.code(ham(0), "-S") == 0
    assert contents(home / ".buryspam/words.db") == before
    assert shim.code(spam(50), "-s") == shim.code(spam(50), "-s") == 0
    assert totals(home) == (30, 31)
    assert shim.code(spam(50), "-Sn") == 0
    assert totals(home) == (31, 30)
    assert shim.code(spam(50), "-N") == 0
    assert contents(home / ".buryspam/words.db") == before


def test_message_that_was_passed_through_is_still_the_same_message(home, shim):
    shim.taught()
    assert shim.code(shim("-p", stdin=spam(0)).stdout, "-s") == 0
    assert totals(home) == (30, 30)


def test_button_holds_for_that_message_but_blocks_no_sender(shim):
    shim.taught().code(ham(50), "-s")
    assert shim("-T", stdin=ham(50)).stdout == b"S 1\n"
    assert shim.code(ham(51).replace(b"u51@", b"u50@")) == HAM


def test_junk_button_ends_what_the_not_junk_button_allowed(shim):
    wanted, unwanted, later = (spam(number).replace(b"u%d@" % number, b"shop@") for number in (50, 51, 52))
    shim.taught().code(wanted, "-n")
    assert shim.code(later) == HAM
    shim.code(unwanted, "-s")
    assert shim.code(later) == SPAM
    shim.code(unwanted, "-S")
    assert shim.code(later) == HAM


def test_u_keeps_its_verdict_while_the_word_file_is_busy(home, shim):
    shim.taught()
    with word_file_lock(str(home / ".buryspam/words.db")):
        assert shim.code(spam(99), "-u") == SPAM


def test_it_shares_the_user_s_training_and_lists(shim, words):
    assert (shim.code(spam(99)), shim.code(ham(99))) == (SPAM, HAM)
    assert shim.code(spam(99), "-n") == 0
    assert status(spam(99)).startswith("ham; reason=history")
    assert report("--stats")["word_file"]["ham"] == 31


def test_u_learns_what_it_is_sure_of(home, shim):
    assert shim.taught().code(spam(99), "-u") == SPAM
    assert totals(home) == (30, 31)
    assert shim.code(message("zzz", sender="z@z"), "-u", "-o", "1,0.000001") == UNSURE
    assert totals(home) == (30, 31)


def test_u_learns_nothing_from_a_filter_that_has_seen_hardly_any_spam(home, shim):
    assert shim.taught(spams=1).code(ham(99), "-u") == HAM
    assert totals(home) == (30, 1)


def test_cut_offs_move_the_verdict(shim):
    unknown = b"Subject: zzz\n\nqqq\n"
    shim.taught()
    assert [shim.code(unknown, "-o", both) for both in ("0.4", "0.9,0.3", "0.9,0.8")] == [SPAM, UNSURE, HAM]


@pytest.mark.parametrize(
    ("call", "named"),
    [
        ("-R", "-R"),
        ("-m 0.1", "-m"),
        ("--header-format=%h", "--header-format"),
        ("-o x", "-o"),
        ("-o 0.3,0.6", "-o"),
        ("-I", "-I"),
        ("stray", "stray"),
    ],
)
def test_flag_that_cannot_be_honoured_names_itself(shim, call, named):
    done = shim(*call.split(), stdin=ham(1))
    assert done.returncode == FAILED
    [line] = done.stderr.decode().splitlines()
    assert named in line


def test_flags_for_bogofilter_s_own_files_are_accepted(shim):
    assert shim.taught().code(spam(99), "-l", "-C", "-d", "/absent", "-c", "/absent.cf", "--unicode=no") == SPAM


def test_every_awkward_message_passes_through_whole():
    paths = sorted((CHECKOUT / "tests/cases").rglob("*.eml"))
    assert len(paths) > 40
    for path in paths:
        raw = path.read_bytes().replace(b"X-Bogosity", b"X-Other")
        output = b"".join(with_bogosity(iter([raw]), NO_IDEA))
        assert FIELD.sub(b"", output, count=1).rstrip(b"\r\n") == raw.rstrip(b"\r\n"), path


def test_message_beyond_what_is_analysed_passes_through_whole(shim):
    large = spam(99) + b"filler " * 2_000_000 + b"\n"
    assert FIELD.subn(b"", shim.taught()("-p", stdin=large).stdout) == (large, 1)


LINES = [b"Subject: x\n", b" folded\n", b"To: y\r\n", b"\n", b"\r\n", b"text\n", b"x-bogosity : Ham\n", b"\xff\0\n"]


@given(st.lists(st.sampled_from(LINES)), st.integers(1, 4))
def test_header_ends_up_with_our_field_alone(lines, size):
    lines = [b"From: a\n", *lines]
    blocks = [b"".join(lines[start : start + size]) for start in range(0, len(lines), size)]
    end = next((at for at, line in enumerate(lines) if not line.strip(b"\r\n")), len(lines))
    header = re.sub(rb"x-bogosity : Ham\n( folded\n)*", b"", b"".join(lines[:end]))
    field = b"X-Bogosity: Unsure, tests=bogofilter, spamicity=0.520000, version=1.2.5\n"
    assert b"".join(with_bogosity(iter(blocks), NO_IDEA)) == header + field + b"".join(lines[end:])


@pytest.mark.parametrize(
    ("path", "flags", "code"),
    [(".buryspam/words.db", "-pe", 0), (".buryspamrc", "-pe", 0), (".buryspamrc", "-p", FAILED), ("x", "-pR", FAILED)],
)
def test_fault_still_passes_the_message(home, shim, path, flags, code):
    shim.taught()
    (home / path).write_text("nonsense " * 1000)
    done = shim(flags, stdin=b"X-Bogosity: Spam\n" + ham(99))
    assert (done.returncode, FIELD.findall(done.stdout), FIELD.sub(b"", done.stdout)) == (code, [b"Unsure"], ham(99))
    assert len(done.stderr.splitlines()) == 1


@pytest.mark.parametrize("flags", ["--unicode=yes", "--register-spam", "-R"])
def test_all_of_the_input_is_read(shim, flags):
    with subprocess.Popen([*shim.words, flags], stdin=subprocess.PIPE, stderr=subprocess.DEVNULL) as process:
        size = process.stdin.write(raw := spam(1) + b"filler\n" * 2_000_000)
    assert size == len(raw)


def test_output_never_overwrites_the_input(shim, tmp_path):
    (tmp_path / "mail").write_bytes(ham(1))
    assert shim("-p", "-I", "mail", "-O", "./mail").returncode == FAILED
    assert (tmp_path / "mail").read_bytes() == ham(1)


def test_procmail_recipe_for_bogofilter_works_with_the_installed_script(account):
    account.command.with_name("buryspam-bogofilter").symlink_to(f"{account.command.resolve()}-bogofilter")
    rc = account.write("rc", "HOME=/home/you\nDEFAULT=$HOME/Maildir/\n" + recipe("procmail", "docs/bogofilter.md"))
    for raw in (spam(99), ham(99)):
        account.run(program("procmail"), "-m", rc, stdin=raw)
    assert [FIELD.findall(b"".join(held_in(path))) for path in (account.junk, account.inbox)] == [[b"Spam"], [b"Ham"]]
