"""The methods, one file each. A method sees tokens and counts, never mail or SQL."""

from ..settings import Settings
from .base import Method


def method_named(name: str, settings: Settings) -> Method:
    """Imports only the one that is wanted."""
    module = __import__(name.replace("-", "_"), globals(), level=1)
    method: Method = module.METHOD(settings)
    return method
