import pytest

from imap_fixtures import courier, proxy, remote, trained  # noqa: F401
from reporting import stamped, unread
from support import ham


@pytest.fixture
def working(words, inbox):
    """The state directory of a user whose last message was judged two days ago."""
    unread(inbox, [stamped("ham", ham(50))], days_ago=2)
    return words.parent
