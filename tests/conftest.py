import os
import shutil
import subprocess
import sys
import tarfile
import tempfile
from pathlib import Path

import hypothesis
import pytest

from buryspam.learning.initialise import initialise
from buryspam.settings.rcfile import load_settings
from imap_server import running_dovecot
from support import CHECKOUT, ham, maildir, program, spam

REAL_ENVIRONMENT = dict(os.environ)  # pip may need the settings in the real home.
# What --quick runs: these files and directories, less the tests that are marked as slow or use one of the fixtures.
QUICK = (
    *("message/", "tokens/", "settings/", "judge/", "methods/", "setup/", "package/", "reports/status/test_state"),
    *("commands/test_filter", "commands/test_deliver", "commands/test_reports", "delivery/test_stamp"),
    *("folders/test_flags", "folders/test_junk", "folders/test_names", "folders/test_reading", "imap/test_connection"),
    *("learning/test_labels", "learning/test_ordinary_user"),
    *("reports/evaluation/test_metrics", "commands/bogofilter/test_standing_in"),
)
SLOW_FIXTURES = {"corpora", "tool", "page"}

QUIET = {"deadline": None, "database": None, "suppress_health_check": list(hypothesis.HealthCheck)}
hypothesis.settings.register_profile("quick", max_examples=150, derandomize=True, **QUIET)
hypothesis.settings.register_profile("long", max_examples=20_000, **QUIET)
hypothesis.settings.load_profile("quick")


def pytest_addoption(parser):
    parser.addoption("--fail-on-skip", action="store_true", help="count a skipped test as a failure")
    parser.addoption("--quick", action="store_true", help="run only the tests that together take under two minutes")


def pytest_collection_modifyitems(config, items):
    if config.getoption("--quick"):
        items[:] = filter(is_quick, items)


def is_quick(item):
    is_slow = item.get_closest_marker("slow") or SLOW_FIXTURES.intersection(item.fixturenames)
    return str(item.path.relative_to(CHECKOUT / "tests")).startswith(QUICK) and not is_slow


@pytest.hookimpl(wrapper=True)
def pytest_runtest_makereport(item):
    result = yield
    if result.skipped and item.config.getoption("--fail-on-skip"):
        result.outcome, result.longrepr = "failed", f"skipped: {result.longrepr}"
    return result


@pytest.fixture(autouse=True)
def home(tmp_path, monkeypatch):
    (path := tmp_path / "home").mkdir()
    monkeypatch.setenv("HOME", str(path))
    monkeypatch.setenv("MAIL", str(path / "spool/you"))  # Or the real spool would be found.
    monkeypatch.setenv("TZ", "UTC")
    monkeypatch.delenv("BURYSPAMRC", raising=False)
    monkeypatch.chdir(tmp_path)
    return path


@pytest.fixture
def inbox(home):
    """A Maildir++ with 30 ham, and 30 spam in Junk."""
    maildir(home / "Maildir/.Junk", map(spam, range(30)))
    return maildir(home / "Maildir", map(ham, range(30)))


@pytest.fixture
def words(home, inbox):
    """The word file, trained on the inbox."""
    initialise(load_settings())
    return home / ".buryspam/words.db"


@pytest.fixture
def procmail_and_cron(home, tmp_path, monkeypatch):
    """Has --setup choose these two, whatever is installed. It only looks for them."""
    (home / ".procmailrc").touch()
    (directory := tmp_path / "programs").mkdir()
    for name in ("procmail", "crontab"):
        (directory / name).symlink_to(shutil.which(name) or "/bin/false")
    monkeypatch.setenv("PATH", f"{os.environ['PATH']}:{directory}")


@pytest.fixture(scope="session")
def corpora(tmp_path_factory):
    path = tmp_path_factory.mktemp("corpora")
    for name in ("spamassassin", "trec-early", "lists-2022", "lists-other"):
        archive = CHECKOUT.parent / "shared/corpora" / f"{name}.tar.xz"
        if not archive.exists():
            pytest.skip(f"{archive} is absent")
        with tarfile.open(archive) as opened:
            opened.extractall(path)
    yield path
    shutil.rmtree(path)


@pytest.fixture(scope="session")
def tool():
    """Runs an installer, such as pip, as the user would."""

    def run(*command, **environment):
        done = subprocess.run(command, env=REAL_ENVIRONMENT | environment, capture_output=True, text=True)
        assert done.returncode == 0, done.stdout + done.stderr

    return run


@pytest.fixture(scope="session")
def source(tmp_path_factory):
    copy = tmp_path_factory.mktemp("source") / "buryspam"
    return shutil.copytree(CHECKOUT, copy, ignore=shutil.ignore_patterns(".*", "build", "*.egg-info", "__pycache__"))


@pytest.fixture(scope="session")
def installed(source, tool):
    """The command, installed from a wheel where any user can run it."""
    with tempfile.TemporaryDirectory(prefix="buryspam-installed-") as directory:
        (path := Path(directory)).chmod(0o755)
        # The system's Python, since one under a home directory may be closed to other users.
        system = shutil.which("python3", path="/usr/bin") if os.geteuid() == 0 else None
        tool(system or sys.executable, "-m", "venv", path / "venv")
        tool(path / "venv/bin/pip", "wheel", "--no-deps", "--wheel-dir", path, source)
        tool(path / "venv/bin/pip", "install", *path.glob("*.whl"))
        yield path / "venv/bin/buryspam"


class Account:
    """An ordinary user's home. Root is refused by Dovecot and getmail, and is never denied a file."""

    def __init__(self, path, command):
        self.home, self.command = path, path / ".local/bin/buryspam"
        self.ids = {"user": 65534, "group": 65534, "extra_groups": []} if os.geteuid() == 0 else {}
        self.environment = {"HOME": str(path), "PATH": f"{self.command.parent}:/usr/bin:/bin", "LANG": "C.UTF-8"}
        self.environment["MAIL"] = str(path / "spool/you")
        self.launcher = []  # If set, it starts each command as root, and must itself become the user.
        self.command.parent.mkdir(parents=True)
        self.command.symlink_to(command)
        self.junk = maildir(path / "Maildir/.Junk", map(spam, range(30)))
        self.inbox = maildir(path / "Maildir", map(ham, range(30)))
        self.run(self.command, "--init")

    def write(self, name, text):
        (path := self.home / name).parent.mkdir(parents=True, exist_ok=True)
        path.write_text(text.replace("/home/you", str(self.home)).replace("/usr/local/lib", str(self.home)))
        path.chmod(0o600)
        return path

    def start(self, *command, **options):
        if self.ids:
            subprocess.run(["chown", "-hR", "65534:65534", self.home], capture_output=True)
        ids = {} if self.launcher else self.ids
        return subprocess.Popen([*self.launcher, *command], env=self.environment, cwd=self.home, **ids, **options)

    def run(self, *command, stdin=b"", code=0):
        process = self.start(*command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, stderr=subprocess.PIPE)
        out, err = process.communicate(stdin, timeout=120)
        assert process.returncode == code, (out + err).decode(errors="replace")
        return subprocess.CompletedProcess(command, code, out, err)


@pytest.fixture
def account(installed):
    with tempfile.TemporaryDirectory(prefix="buryspam-") as directory:
        yield Account(Path(directory), installed)


@pytest.fixture(scope="session")
def imap_server():
    with running_dovecot() as server:
        yield server


@pytest.fixture
def remote(request, imap_server, home):
    """An IMAP account with 30 ham, and 30 spam in Junk. Its password is in ~/.netrc; its parameter, its settings."""
    account = imap_server.new_account(**getattr(request, "param", {}))
    account.add("INBOX", map(ham, range(30)))
    account.add("Junk", map(spam, range(30)))
    account.add_to_netrc(home)
    return account


@pytest.fixture
def page():
    """A page in the system's Chromium."""
    from playwright.sync_api import sync_playwright

    chromium = program("chromium")
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=chromium).new_page()
