import os

import pytest

from imap_fixtures import courier, proxy, remote, trained  # noqa: F401
from reporting import stamped, unread
from support import ham


@pytest.fixture(autouse=True)
def crontab(tmp_path, monkeypatch):
    """The user's table, in place of that of whoever runs the tests."""
    (table := tmp_path / "table").write_text("17 4 * * * $HOME/.local/bin/buryspam --init\n")
    (command := tmp_path / "bin/crontab").parent.mkdir()
    command.write_text(f'#!/bin/sh\n[ "$*" = -l ] && cat {table}\n')
    command.chmod(0o755)
    monkeypatch.setenv("PATH", f"{command.parent}:{os.environ['PATH']}")
    monkeypatch.delenv("XDG_CONFIG_HOME", raising=False)
    return table


@pytest.fixture
def working(words, inbox):
    """The state directory of a user whose last message was judged two days ago."""
    unread(inbox, [stamped("ham", ham(50))], days_ago=2)
    return words.parent
