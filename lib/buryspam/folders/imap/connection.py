"""Opens a connection safely, logs in, and turns whatever goes wrong on it into an error of ours."""

import logging
import re
import ssl
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from ipaddress import ip_address
from typing import Any

from imapclient import IMAPClient
from imapclient.exceptions import IMAPClientAbortError, IMAPClientError, LoginError

from ...errors import (
    BuryspamError,
    DeniedError,
    OutageError,
    RefusedError,
    SettingsError,
    UnavailableError,
    cause,
)
from ...parallel import batches
from ...settings import Settings
from ...settings.secrets import command_for
from ...settings.urls import Account
from .credentials import Secret, secret_for
from .faults import MALFORMED, diagnosis, hangs_up_on_one_thing, remark_in
from .tunnel import TUNNEL_KEY, Tunnel

_UIDS_PER_COMMAND = 500  # Keeps a command under the 8 KiB that RFC 7162 section 4 asks every server to take.
_MESSAGE_LIMIT = re.compile(rb"(?:MESSAGE|SAVE)LIMIT=([1-9]\d{0,9})")  # RFC 9738.

logging.getLogger("imapclient").disabled = True  # It would add its own lines to ours.


class Connection:
    def __init__(self, account: Account, settings: Settings) -> None:
        self.account = account
        self._settings = settings
        self._client: Any = None
        tunnel = command_for(account, {TUNNEL_KEY: settings.imap_tunnel_command})
        self._tunnel = tunnel[1].line if tunnel else ""
        # First, since no server waits for someone to type. A tunnel mostly needs none, but its line may hold one.
        self._secret = Secret(self._tunnel, TUNNEL_KEY) if tunnel else secret_for(account, settings)
        self._is_resumable = True
        self._takes_plain = True
        self._is_introduced = False
        self.logins = 0
        self.last_remark = ""  # What the server said of the last command that failed.
        self.resume()

    def resume(self) -> None:
        """Connects at first, and again after the server has hung up on something that it could not read."""
        if not self._is_resumable:
            return
        self._is_resumable = self._is_introduced = False
        try:
            self._open()
            if not (self._tunnel and self._client.welcome.startswith(b"* PREAUTH")):
                self._start_tls()
                self._log_in()
            self.logins += 1
            if self.offers("ID"):
                self.introduce()
        except BuryspamError:
            self._drop()
            self._is_resumable = False
            raise

    def allow_resuming(self) -> None:
        """After a loss of the connection that may be the fault of one message."""
        self._is_resumable = not self._client

    def introduce(self) -> bool:
        """Sends ID (RFC 2971), unless that has been done. Some hosts open no folder without it."""
        if self._is_introduced:
            return False
        self._is_introduced = True
        try:
            with self.trying(f"use {self.account}") as client:
                client._imap.xatom("ID", '("name" "buryspam")')  # IMAPClient sends it only where it is offered.
        except RefusedError:
            if not self._client:
                raise
        return True

    def offers(self, capability: str) -> bool:
        with self.trying(f"use {self.account}") as client:
            return bool(client.has_capability(capability))

    def portions(self, uids: Sequence[int]) -> list[Sequence[int]]:
        """Each is as many as the server takes in one command."""
        with self.trying(f"use {self.account}") as client:
            limits = map(int, _MESSAGE_LIMIT.findall(b" ".join(client.capabilities())))
        return batches(uids, min([_UIDS_PER_COMMAND, *limits]))

    def close(self) -> None:
        """Never with CLOSE, which would expunge."""
        if self._client:
            with suppress(OSError, IMAPClientError):
                self._client.logout()
            self._drop()

    @contextmanager
    def trying(self, action: str) -> Iterator[Any]:
        """Gives the IMAPClient. `action` completes the words "cannot"."""
        self.resume()
        if not self._client:
            raise OutageError(f"cannot {action}: the connection was lost. Try again later.")
        with self.understanding(action):
            yield self._client

    @contextmanager
    def understanding(self, action: str) -> Iterator[None]:
        """Turns what goes wrong on the connection, or in reading an answer, into an error of ours."""
        try:
            yield
        except (OSError, IMAPClientError, *MALFORMED) as error:
            # IMAPClient passes off a lost connection as a failed login.
            is_wrapped = isinstance(error, LoginError) and isinstance(error.__context__, IMAPClientAbortError)
            fault = error.__context__ if is_wrapped and error.__context__ else error
            self.last_remark = remark_in(fault, self.account.user, self._secret)
            kind, why = diagnosis(fault, self.last_remark, self._secret, self._settings.imap_timeout)
            if kind is RefusedError and not self._client:  # It has greeted us with BYE.
                kind, why = OutageError, f"{why} Try again later."
            if isinstance(fault, OSError | IMAPClientAbortError):
                self._drop()
                self._is_resumable = hangs_up_on_one_thing(fault)
            raise kind(f"cannot {action}: {why}") from None

    def _open(self) -> None:
        (scheme, _, host, port), timeout = self.account, self._settings.imap_timeout
        with self.understanding(f"connect to {self.account}"):
            if self._tunnel:
                self._client = Tunnel(self._tunnel, self.account, timeout)
            else:
                context = _tls_context(self._settings.imap_ca_file) if scheme == "imaps" else None
                self._client = IMAPClient(host, port, ssl=bool(context), ssl_context=context, timeout=timeout)
            self._client._imap.debug = 0  # Or it formats every line, the password too, for a log.
            self._client.folder_encode = False

    def _start_tls(self) -> None:
        """Only on this machine may a secret travel without it. A tunnel to localhost is taken at its word."""
        client, ca_file = self._client, self._settings.imap_ca_file
        if client.ssl:
            return
        with self.understanding(f"connect to {self.account}"):
            is_offered = client.has_capability("STARTTLS")
            if not (_is_loopback(client.host) and (self._tunnel or _is_loopback(client.socket().getpeername()[0]))):
                if not is_offered:
                    raise UnavailableError(f"{self.account} offers no STARTTLS, so nothing was sent. Try imaps://.")
            elif not (is_offered and (ca_file or client.has_capability("LOGINDISABLED"))):
                return
            client.starttls(_tls_context(ca_file))

    def _log_in(self) -> None:
        if self._secret.source == TUNNEL_KEY:
            self._secret = secret_for(self.account, self._settings)
        user, secret = self.account.user, self._secret
        action = f"log in to {self.account}"
        if secret.is_token:
            is_standard = self.offers("AUTH=OAUTHBEARER") and not self.offers("AUTH=XOAUTH2")
            with self.trying(action) as client:
                (client.oauthbearer_login if is_standard else client.oauth2_login)(user, secret.text)
            return
        fits_login = secret.text.isascii() and secret.text.isprintable()
        denial = None
        if self._takes_plain and self.offers("AUTH=PLAIN"):
            try:
                with self.trying(action) as client:
                    client.plain_login(user, secret.text)
                return
            except DeniedError as error:  # iCloud offers PLAIN, but for some accounts takes only LOGIN.
                if not (fits_login and user.isascii()) or self.offers("LOGINDISABLED"):
                    raise
                denial, self._takes_plain = error, False
        if not fits_login:
            raise DeniedError(f"cannot {action}: it takes only passwords in plain ASCII.")
        try:
            with self.trying(action) as client:  # imaplib quotes only the password.
                client.login('"' + re.sub(r'["\\]', r"\\\g<0>", user) + '"', secret.text)
        except BuryspamError as error:
            raise denial or error from None  # A server may hang up after one wrong password.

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
            # From 3.13, Python would refuse a CA or a certificate that a plain `openssl req -x509` has made.
            context.verify_flags &= ~ssl.VERIFY_X509_STRICT
            context.verify_flags |= ssl.VERIFY_X509_PARTIAL_CHAIN  # The file may hold the server's own certificate.
    except OSError as error:
        why = "it holds no certificate in PEM form" if isinstance(error, ssl.SSLError) else cause(error)
        raise SettingsError(f"cannot read imap_ca_file {ca_file}: {why}") from error
    return context


def _is_loopback(host: str) -> bool:
    try:
        return host == "localhost" or ip_address(host).is_loopback
    except ValueError:
        return False
