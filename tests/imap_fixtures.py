"""The fixtures of the tests that need an IMAP server."""

import pytest

from buryspam.learning.initialise import initialise
from buryspam.settings.rcfile import load_settings
from imap_courier import COURIER, running_courier
from imap_proxy import Proxy
from support import ham, spam


@pytest.fixture(scope="session")
def courier():
    with running_courier() as server:
        yield server


@pytest.fixture
def remote(request, home):
    """An account with 30 ham, and 30 spam in Junk. Its parameter is COURIER, or else its settings on Dovecot."""
    settings = getattr(request, "param", {})
    if settings == COURIER:
        account = request.getfixturevalue("courier").new_account()
    else:
        account = request.getfixturevalue("imap_server").new_account(**settings)
    account.add("INBOX", map(ham, range(30)))
    account.add("Junk", map(spam, range(30)))
    account.add_to_netrc(home)
    return account


@pytest.fixture
def proxy(remote):
    with Proxy(remote) as started:
        yield started


@pytest.fixture
def trained(proxy):
    """The proxy, after an --init through it."""
    initialise(load_settings(None, [f"good_dirs={proxy.url}"]))
    proxy.commands.clear()
    return proxy
