import pytest

from buryspam.settings.rcfile import load_settings
from buryspam.training.initialise import initialise
from imap_proxy import Proxy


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
