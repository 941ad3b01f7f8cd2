"""The errors that a person is told of. Each message names what was tried, where, why it failed and what to do."""

import os
import re
from collections.abc import Iterator
from contextlib import contextmanager

_URL_START = r"(?::/+|\bimaps?(?::|;?/)/*)"  # With a mistyped scheme, it has been taken for a path and lost a slash.
_URL_PASSWORD = rf"(?i)({_URL_START}(?![^/:\s]*@(?:\[|[\w.-]+:\d+\b(?!@)))[^/:\s]*):\S*@"  # Not a port, nor IPv6.


class BuryspamError(Exception):
    exit_code = os.EX_SOFTWARE
    reason = "internal"  # For the status header. Only what can stop a verdict has another.

    def __str__(self) -> str:
        return without_passwords(super().__str__())


class UsageError(BuryspamError):
    exit_code = os.EX_USAGE
    reason = "usage"


class SettingsError(BuryspamError):
    exit_code = os.EX_CONFIG
    reason = "settings"


class MissingInputError(BuryspamError):
    exit_code = os.EX_NOINPUT


class BadInputError(BuryspamError):
    exit_code = os.EX_DATAERR


class UntrainedError(BuryspamError):
    exit_code = os.EX_NOINPUT
    reason = "no-word-file"


class StorageError(BuryspamError):
    exit_code = os.EX_IOERR
    reason = "storage"


class DamagedError(StorageError):
    exit_code = os.EX_DATAERR
    reason = "damaged"


class NewerFormatError(StorageError):
    exit_code = os.EX_DATAERR
    reason = "newer-format"


class BusyError(StorageError):
    exit_code = os.EX_TEMPFAIL


class UnavailableError(BuryspamError):
    exit_code = os.EX_UNAVAILABLE


class TemporaryError(UnavailableError):
    """Trying again may help."""

    exit_code = os.EX_TEMPFAIL


class OutageError(TemporaryError):
    """No part of an account on a server can be used for now."""


class DeniedError(BuryspamError):
    exit_code = os.EX_NOPERM


class RefusedError(UnavailableError):
    """A server understood the command, and said no."""


class RefusedForNowError(RefusedError, TemporaryError):
    """It says that this may pass, but may say so of one message for ever."""


def without_passwords(text: str) -> str:
    """A URL that holds one is refused, but may first be quoted for some other mistake."""
    return re.sub(_URL_PASSWORD, r"\1:***@", text) if "@" in text else text


def cause(error: BaseException) -> str:
    """Why it failed, without the number and the path that an OSError adds."""
    return (error.strerror if isinstance(error, OSError) else None) or str(error) or type(error).__name__


@contextmanager
def reading(name: str) -> Iterator[None]:
    """For an input that the user has named."""
    try:
        yield
    except OSError as error:
        raise MissingInputError(f"cannot read {error.filename or name}: {cause(error)}") from error


def suggestion(wrong: str, valid: list[str]) -> str:
    """The nearest valid spelling, to follow the wrong one in a message."""
    from difflib import get_close_matches

    nearest = get_close_matches(wrong, valid, n=1)
    return f' (did you mean "{nearest[0]}"?)' if nearest else ""
