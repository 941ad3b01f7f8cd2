"""Each call goes to the real bogofilter and to ours, which must answer alike but for the figures."""

import re
import subprocess

import pytest

from standin import FAILED, HAM, SPAM, bogofilter, stand_in
from support import ham, maildir, mbox, spam

FORGED = b"X-Bogosity: Ham, tests=bogofilter,\n spamicity=0.000000\n"


@pytest.fixture
def both(home, tmp_path):
    for name, raw in (("good", ham(99)), ("bad", spam(99)), ("worse", spam(98))):
        (tmp_path / name).write_bytes(raw)
    return bogofilter(home / ".bogofilter").taught(), stand_in(home).taught()


def shape(output):
    output = re.sub(rb"(?m)(\b[SHU] )[\d.e-]+$", rb"\1#", output)
    return re.sub(rb"\b[01]\.(\d{6,})", lambda figure: b"#." + b"#" * len(figure[1]), output)


def alike(both, call, stdin=b""):
    """The exit code."""
    theirs, ours = (command(*call.split(), stdin=stdin) for command in both)
    assert (ours.returncode, shape(ours.stdout)) == (theirs.returncode, shape(theirs.stdout)), call
    assert bool(ours.stderr) == bool(theirs.stderr), call
    return ours.returncode


def test_evolution(both):
    assert alike(both, "--unicode=yes", spam(99)) == SPAM
    assert alike(both, "--unicode=yes", ham(99)) == HAM
    assert alike(both, "--register-spam --unicode=yes", spam(99)) == 0
    assert alike(both, "--register-ham --unicode=yes", ham(99)) == 0


def test_kmail(both):
    for raw in (spam(99), ham(99), FORGED + spam(99)):
        assert alike(both, "-p -e", raw) == 0
    assert alike(both, "-s", spam(99)) == alike(both, "-n", ham(99)) == 0
    assert {command("-V").stdout.split(b"\n")[0] for command in both} == {b"bogofilter version 1.2.5"}


def test_kmail_s_pattern_finds_only_spam(both):
    def is_taken_for_spam(raw):
        [value] = re.findall(rb"(?m)^X-Bogosity:(.*)", both[1]("-p", "-e", stdin=raw).stdout)
        return bool(re.search(rb"(?i)(yes)|(spam\b)", value))

    assert [is_taken_for_spam(raw) for raw in (spam(99), ham(99), b"Subject: zzz\n\nqqq\n")] == [True, False, False]


def test_claws_mail(both):
    assert alike(both, "-T -b", b"bad\ngood\n") == HAM
    for call in ("-s -I bad", "-n -I good", "-Sn -I bad"):
        assert alike(both, call) == 0
    for call in ("-s -b", "-Sn -b", "-n -b"):
        assert alike(both, call, b"bad\nworse\n") == 0


def test_claws_mail_gets_each_answer_before_it_names_the_next_file(both):
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "stderr": subprocess.DEVNULL, "bufsize": 0}
    with subprocess.Popen([*both[1].words, "-T", "-b"], **pipes) as process:
        for name, letter in ((b"bad", b"S"), (b"absent", b"U"), (b"good", b"H")):
            process.stdin.write(name + b"\n")
            assert re.fullmatch(rb"%s %s [\d.e-]+\n" % (name, letter), process.stdout.read(4096))


def test_sylpheed(both):
    assert (alike(both, "-I bad"), alike(both, "-I good")) == (SPAM, HAM)
    assert alike(both, "-N -s -I bad") == alike(both, "-n -S -I good") == 0


@pytest.mark.parametrize("calls", ["-v -t -T -TT -tv", "-e -p -pe -uep -l", "--passthrough -o0.95,0.1 -o,0.2"])
def test_flags_for_one_message(both, calls):
    for call in calls.split():
        alike(both, call, spam(99))
        alike(both, call, ham(99))


@pytest.mark.parametrize(
    "call",
    ["-v -B bad good", "-TT -B good bad", "-B bad", "-b", "-T -I folder", "-T -B folder", "-MT -I box", "-Mp -I box"],
)
def test_flags_for_many_messages(both, tmp_path, call):
    maildir(tmp_path / "folder", [spam(99)])
    (tmp_path / "box").write_bytes(mbox([spam(99), ham(99)]))
    assert alike(both, call) != FAILED


def test_output_file(both, tmp_path):
    for number, command in enumerate(both):
        assert command("-p", "-I", "bad", "-O", f"out{number}").returncode == SPAM
    assert shape((tmp_path / "out0").read_bytes()) == shape((tmp_path / "out1").read_bytes())


@pytest.mark.parametrize("call", ["-I absent", "-s -n"])
def test_faulty_call(both, call):
    assert [command(*call.split(), stdin=ham(99)).returncode for command in both] == [FAILED, FAILED]
