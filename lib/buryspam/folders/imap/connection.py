"""Opens a connection safely, logs in, and turns whatever goes wrong on it into an error of ours."""

import logging
import re
import ssl
from base64 import b64encode
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from ipaddress import ip_address
from typing import Any

from imapclient import IMAPClient
from imapclient.exceptions import (
    IMAPClientAbortError,
    IMAPClientError,
    IMAPClientReadOnlyError,
    LoginError,
    ProtocolError,
)

from ...errors import (
    BuryspamError,
    DeniedError,
    MissingInputError,
    RefusedError,
    SettingsError,
    TemporaryError,
    UnavailableError,
    cause,
)
from ...settings import Settings
from ...settings.urls import Account
from .credentials import Secret, secret_for

_LONGEST_REMARK = 200
_MALFORMED = (ProtocolError, ValueError, TypeError, LookupError, AssertionError)  # As IMAPClient's parser fails.
# The codes are those of RFC 5530. Older servers say only "quota".
_FULL = re.compile(r"(?i)OVERQUOTA|quota exceeded|over quota")
_PASSING = re.compile(r"(?i)\[(?:UNAVAILABLE|INUSE|LIMIT|SERVERBUG|THROTTLED)\]|too many .*connections")
_MISSING = re.compile(r"(?i)\[(?:NONEXISTENT|TRYCREATE)\]|doesn't exist")
_UNREADABLE = re.compile("=> FETCH failed")  # Dovecot hangs up on a message that it cannot read.

logging.getLogger("imapclient").disabled = True  # It would add its own lines to ours.


class Connection:
    def __init__(self, account: Account, settings: Settings) -> None:
        self.account = account
        self._timeout, self._ca_file = settings.imap_timeout, settings.imap_ca_file
        self._client: Any = None
        self._secret = secret_for(account, settings)  # First, since no server waits for someone to type.
        self.ensure_open()

    def ensure_open(self) -> bool:
        """Whether it had to connect, so that no folder is selected."""
        if self._client:
            return False
        try:
            self._open(self._ca_file)
            with self.trying(f"log in to {self.account}"):
                self._log_in(self._secret)
        except BuryspamError:
            self._drop()
            raise
        return True

    def close(self) -> None:
        """Never with CLOSE, which would expunge."""
        if self._client:
            with suppress(OSError, IMAPClientError):
                self._client.logout()
            self._drop()

    @contextmanager
    def trying(self, action: str) -> Iterator[Any]:
        """Gives the IMAPClient. `action` completes the words "cannot"."""
        if not self._client:
            raise TemporaryError(f"cannot {action}: the connection was lost. Try again later.")
        with self._translating(action):
            yield self._client

    def _open(self, ca_file: str) -> None:
        scheme, _, host, port = self.account
        with self._translating(f"connect to {self.account}"):
            context = _tls_context(ca_file) if scheme == "imaps" else None
            client = self._client = IMAPClient(
                host, port, ssl=bool(context), ssl_context=context, timeout=self._timeout
            )
            client._imap.debug = 0  # Or it formats every line, the password too, for a log.
            client.folder_encode = False
            if context:
                return
            is_offered = client.has_capability("STARTTLS")
            if not (_is_loopback(host) and _is_loopback(client.socket().getpeername()[0])):
                if not is_offered:
                    raise UnavailableError(f"{self.account} offers no STARTTLS, so nothing was sent. Try imaps://.")
            elif not (is_offered and (ca_file or client.has_capability("LOGINDISABLED"))):
                return
            client.starttls(_tls_context(ca_file))

    def _log_in(self, secret: Secret) -> None:
        client, user = self._client, self.account.user
        if secret.is_token:
            is_standard = client.has_capability("AUTH=OAUTHBEARER") and not client.has_capability("AUTH=XOAUTH2")
            (client.oauthbearer_login if is_standard else client.oauth2_login)(user, secret.text)
        elif client.has_capability("AUTH=PLAIN"):  # LOGIN can carry only ASCII.
            client.plain_login(user, secret.text)
        elif secret.text.isascii() and secret.text.isprintable():
            client.login('"' + re.sub(r'["\\]', r"\\\g<0>", user) + '"', secret.text)  # imaplib quotes only the latter.
        else:
            raise DeniedError(f"cannot log in to {self.account}: it takes only passwords in plain ASCII.")

    @contextmanager
    def _translating(self, action: str) -> Iterator[None]:
        try:
            yield
        except (OSError, IMAPClientError, *_MALFORMED) as error:
            # IMAPClient passes off a lost connection as a failed login.
            is_wrapped = isinstance(error, LoginError) and isinstance(error.__context__, IMAPClientAbortError)
            fault = error.__context__ if is_wrapped and error.__context__ else error
            if isinstance(fault, OSError | IMAPClientAbortError):
                self._drop()
            kind, why = self._diagnosis(fault)
            raise kind(f"cannot {action}: {why}") from None

    def _diagnosis(self, fault: BaseException) -> tuple[type[BuryspamError], str]:
        remark = self._remark(fault)
        if isinstance(fault, ssl.SSLCertVerificationError):
            why = f"its certificate is not trusted ({fault.verify_message.rstrip('.')})"
            return UnavailableError, f"{why}. Check the host's name, or put its CA in imap_ca_file."
        if isinstance(fault, ssl.SSLError) and not isinstance(fault, ssl.SSLEOFError | ssl.SSLZeroReturnError):
            return UnavailableError, f"TLS failed ({fault.reason}). Check the port; imap:// is for STARTTLS."
        if isinstance(fault, TimeoutError):
            return TemporaryError, f"the server was silent for {self._timeout} s. Try again, or raise imap_timeout."
        if isinstance(fault, IMAPClientReadOnlyError) or "[NOPERM]" in remark or "[READ-ONLY]" in remark:
            return DeniedError, f"the server does not allow it ({remark})."
        if _FULL.search(remark):
            return TemporaryError, f"the account is full ({remark}). Make room, and try again."
        if isinstance(fault, IMAPClientAbortError) and _UNREADABLE.search(cause(fault)):
            return RefusedError, f"{remark}."
        if isinstance(fault, OSError | IMAPClientAbortError) or _PASSING.search(remark) or not self._client:
            return TemporaryError, f"{remark}. Try again later."
        if isinstance(fault, LoginError):
            return DeniedError, f"{remark}. Check the user, and the secret from {self._secret.source}."
        if isinstance(fault, _MALFORMED):
            return UnavailableError, f"a command or its answer is malformed ({type(fault).__name__})."
        return MissingInputError if _MISSING.search(remark) else RefusedError, f"{remark}."

    def _remark(self, fault: BaseException) -> str:
        """What the server said, which may repeat what it was sent."""
        text = cause(fault)
        if isinstance(fault, LoginError):
            text = re.sub(r"[A-Za-z0-9+/]{24,}=*", "***", text)  # The secret travels in base64.
        secret = self._secret.text.encode(errors="replace")
        plain_login = b64encode(b"\0%s\0%s" % (self.account.user.encode(), secret)).decode()
        for form in (plain_login, self._secret.text, repr(secret)[2:-1]):
            text = text.replace(form, "***")
        text = re.sub(r"^command: \w+ => |^[\w ]+ failed: | \([\d. +]+ secs\)", "", text)
        return re.sub(r"""^b(['"])(.*)\1$""", r"\2", text)[:_LONGEST_REMARK].rstrip(". ")

    def _drop(self) -> None:
        if client := self._client:
            self._client = None
            with suppress(OSError):
                client.shutdown()


def _tls_context(ca_file: str) -> ssl.SSLContext:
    context = ssl.create_default_context()
    try:
        if ca_file:
            context.load_verify_locations(ca_file)
    except OSError as error:
        why = "it holds no certificate in PEM form" if isinstance(error, ssl.SSLError) else cause(error)
        raise SettingsError(f"cannot read imap_ca_file {ca_file}: {why}") from error
    return context


def _is_loopback(host: str) -> bool:
    try:
        return host == "localhost" or ip_address(host).is_loopback
    except ValueError:
        return False
