"""Opens a connection safely, logs in, and turns whatever goes wrong on it into an error of ours."""

import imaplib
import logging
import os
import re
import socket
import ssl
import subprocess
from base64 import b64encode
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from ipaddress import ip_address
from tempfile import TemporaryFile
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
    OutageError,
    RefusedError,
    RefusedForNowError,
    SettingsError,
    UnavailableError,
    cause,
)
from ...parallel import batches
from ...settings import Settings
from ...settings.secrets import command_for, environment_for
from ...settings.urls import Account
from .credentials import Secret, secret_for

_TUNNEL_KEY = "imap_tunnel_command"
_SECONDS_TO_END = 2
_UIDS_PER_COMMAND = 500  # Keeps a command under the 8 KiB that RFC 7162 section 4 asks every server to take.
_MESSAGE_LIMIT = re.compile(rb"(?:MESSAGE|SAVE)LIMIT=([1-9]\d{0,9})")  # RFC 9738.
_MALFORMED = (ProtocolError, ValueError, TypeError, LookupError, AssertionError)  # As IMAPClient's parser fails.
_LONGEST_REMARK = 200
# The codes are those of RFC 5530. Older servers say only "quota".
_OVER_QUOTA = re.compile(r"(?i)OVERQUOTA|quota exceeded|over quota|exceeded your mail quota")
_STORING = re.compile(r"(?i)(?:copy|move|create|subscribe|store) failed")
_BANDWIDTH = re.compile(r"(?i)bandwidth limit")
_THROTTLED = re.compile(r"(?i)throttled|rate limit|too many .*(?:connections|requests)")
_PASSING = re.compile(r"(?i)\[(?:UNAVAILABLE|INUSE|LIMIT|SERVERBUG)\]")
_MISSING = re.compile(r"(?i)\[(?:NONEXISTENT|TRYCREATE)\]|doesn't exist|does not exist")
# Dovecot hangs up on a message or a folder that it cannot read.
_UNREADABLE = re.compile(r"=> (?:FETCH failed|(?:\[SERVERBUG\] )?Internal error occurred)")

logging.getLogger("imapclient").disabled = True  # It would add its own lines to ours.


class Connection:
    def __init__(self, account: Account, settings: Settings) -> None:
        self.account = account
        self._settings = settings
        self._client: Any = None
        tunnel = command_for(account, {_TUNNEL_KEY: settings.imap_tunnel_command})
        self._tunnel = tunnel[1].line if tunnel else ""
        # First, since no server waits for someone to type. A tunnel mostly needs none, but its line may hold one.
        self._secret = Secret(self._tunnel, _TUNNEL_KEY) if tunnel else secret_for(account, settings)
        self._is_resumable = True
        self.logins = 0
        self.last_remark = ""  # What the server said of the last command that failed.
        self.resume()

    def resume(self) -> None:
        """Connects at first, and again after the server has hung up on something that it could not read."""
        if not self._is_resumable:
            return
        self._is_resumable = False
        try:
            self._open()
            if not (self._tunnel and self._client.welcome.startswith(b"* PREAUTH")):
                self._start_tls()
                self._log_in()
            self.logins += 1
            with suppress(RefusedError), self.trying(f"use {self.account}") as client:
                # Some hosts open no folder without it (RFC 2971), whether or not they offer it, as IMAPClient demands.
                client._imap.xatom("ID", '("name" "buryspam")')
        except BuryspamError:
            self._drop()
            self._is_resumable = False
            raise

    def allow_resuming(self) -> None:
        """After a loss of the connection that may be the fault of one message."""
        self._is_resumable = not self._client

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
        except (OSError, IMAPClientError, *_MALFORMED) as error:
            # IMAPClient passes off a lost connection as a failed login.
            is_wrapped = isinstance(error, LoginError) and isinstance(error.__context__, IMAPClientAbortError)
            fault = error.__context__ if is_wrapped and error.__context__ else error
            self.last_remark = _remark_in(fault, self.account.user, self._secret)
            kind, why = _diagnosis(fault, self.last_remark, self._secret, self._settings.imap_timeout)
            if kind is RefusedError and not self._client:  # It has greeted us with BYE.
                kind, why = OutageError, f"{why} Try again later."
            if isinstance(fault, OSError | IMAPClientAbortError):
                self._drop()
                self._is_resumable = _hangs_up_on_one_thing(fault)
            raise kind(f"cannot {action}: {why}") from None

    def _open(self) -> None:
        (scheme, _, host, port), timeout = self.account, self._settings.imap_timeout
        with self.understanding(f"connect to {self.account}"):
            if self._tunnel:
                self._client = _Tunnel(self._tunnel, self.account, timeout)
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
        if self._secret.source == _TUNNEL_KEY:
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
        if self.offers("AUTH=PLAIN"):
            try:
                with self.trying(action) as client:
                    client.plain_login(user, secret.text)
                return
            except DeniedError as error:  # iCloud offers PLAIN, but for some accounts takes only LOGIN.
                if not (fits_login and user.isascii()) or self.offers("LOGINDISABLED"):
                    raise
                denial = error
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


class _Tunnel(IMAPClient):  # type: ignore[misc]
    """IMAP over a command, such as `doveadm exec imap` or ssh, which gets one end of a socket pair.

    IMAPClient has no public way to take a socket, and its own pipes would allow no timeout, IDLE or STARTTLS.
    """

    def __init__(self, line: str, account: Account, timeout: int) -> None:
        self._end, far = socket.socketpair()
        is_attended = os.isatty(2)
        self._end.settimeout(None if is_attended else timeout)  # ssh may ask a person for a passphrase.
        with TemporaryFile() as remarks:
            with far:
                self._process = subprocess.Popen(
                    line,
                    shell=True,
                    env=environment_for(account),
                    stdin=far.fileno(),
                    stdout=far.fileno(),
                    stderr=remarks,
                )
            try:
                super().__init__(account.host, ssl=False, timeout=timeout)
            except (OSError, imaplib.IMAP4.error):
                self._end_command()
                remarks.seek(0)  # They might hold a secret, so only a person sees them.
                said = remarks.read().decode(errors="replace").strip() if is_attended else ""
                why = said.rpartition("\n")[2] or "Run it by hand to see why."
                raise OutageError(f"{_TUNNEL_KEY} reached no IMAP server for {account}. {why}") from None

    def _create_IMAP4(self) -> imaplib.IMAP4:  # noqa: N802
        end = self._end

        class OverSocket(imaplib.IMAP4):
            def _create_socket(self, timeout: float | None) -> socket.socket:
                return end

        return OverSocket(self.host)

    def shutdown(self) -> None:
        try:
            super().shutdown()
        finally:
            self._end_command()

    def _end_command(self) -> None:
        self._end.close()
        with suppress(subprocess.TimeoutExpired):
            self._process.wait(_SECONDS_TO_END)
        self._process.kill()
        self._process.wait()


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


def _hangs_up_on_one_thing(fault: BaseException) -> bool:
    """Whether the connection has ended only because of what was asked for, so that a new one will serve."""
    return isinstance(fault, IMAPClientAbortError) and bool(_UNREADABLE.search(cause(fault)))


def _diagnosis(fault: BaseException, remark: str, secret: Secret, timeout: float) -> tuple[type[BuryspamError], str]:
    if isinstance(fault, ssl.SSLCertVerificationError):
        why = f"its certificate is not trusted ({fault.verify_message.rstrip('.')})"
        return UnavailableError, f"{why}. Check the host's name, or put its CA in imap_ca_file."
    if isinstance(fault, ssl.SSLError) and not isinstance(fault, ssl.SSLEOFError | ssl.SSLZeroReturnError):
        return UnavailableError, f"TLS failed ({fault.reason}). Check the port; imap:// is for STARTTLS."
    if isinstance(fault, TimeoutError):
        return OutageError, f"the server was silent for {timeout} s. Try again, or raise imap_timeout."
    if isinstance(fault, IMAPClientReadOnlyError) or "[NOPERM]" in remark or "[READ-ONLY]" in remark:
        return DeniedError, f"the server does not allow it ({remark})."
    if _OVER_QUOTA.search(remark) and _STORING.match(cause(fault)) and not _BANDWIDTH.search(remark):
        return RefusedForNowError, f"the account is full ({remark}). Make room, and try again."
    if _OVER_QUOTA.search(remark) or _BANDWIDTH.search(remark):  # Only storing mail takes room.
        return OutageError, f"the account has reached its download limit ({remark}). Try again tomorrow."
    if _THROTTLED.search(remark):
        return OutageError, f"the server is throttling this account ({remark}). Try again later."
    if _hangs_up_on_one_thing(fault):
        return RefusedError, f"{remark}."
    if isinstance(fault, OSError | IMAPClientAbortError):
        return OutageError, f"{remark}. Try again later."
    if _PASSING.search(remark):
        return OutageError if isinstance(fault, LoginError) else RefusedForNowError, f"{remark}. Try again later."
    if isinstance(fault, LoginError):
        return DeniedError, f"{remark}. Check the user, and the secret from {secret.source}."
    if isinstance(fault, _MALFORMED):
        return UnavailableError, f"a command or its answer is malformed ({type(fault).__name__})."
    return MissingInputError if _MISSING.search(remark) else RefusedError, f"{remark}."


def _remark_in(fault: BaseException, user: str, secret: Secret) -> str:
    """What the server said, less the secret, since it may repeat what it was sent."""
    text = cause(fault)
    if isinstance(fault, LoginError):
        text = re.sub(r"[A-Za-z0-9+/]{24,}=*", "***", text)  # The secret travels in base64.
    encoded = secret.text.encode(errors="replace")
    plain_login = b64encode(b"\0%s\0%s" % (user.encode(), encoded)).decode()
    for form in (plain_login, secret.text, repr(encoded)[2:-1]):
        text = text.replace(form, "***")
    text = re.sub(r"^command: \w+ => |^[\w ]+ failed: | \([\d. +]+ secs\)", "", text)
    text = re.sub(r"^\w+ command error: BAD \[(.*)\]$", r"\1", text)
    return re.sub(r"""^b(['"])(.*)\1$""", r"\2", text)[:_LONGEST_REMARK].rstrip(". ")
