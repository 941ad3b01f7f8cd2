"""Opens a connection safely, logs in, and turns whatever goes wrong on it into an error of ours."""

import imaplib
import logging
import os
import re
import socket
import ssl
import subprocess
from base64 import b64encode
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from ipaddress import ip_address
from tempfile import TemporaryFile
from typing import Any

from imapclient import IMAPClient
from imapclient.exceptions import IMAPClientAbortError, IMAPClientError, LoginError, ProtocolError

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
from ...settings import Settings
from ...settings.secrets import command_for, environment_for
from ...settings.urls import Account
from .credentials import Secret, secret_for

_TUNNEL_KEY = "imap_tunnel_command"
_SECONDS_TO_END = 2
_UIDS_PER_COMMAND = 500  # Keeps a command under the 8 KiB that RFC 7162 section 4 asks every server to take.
_MESSAGE_LIMIT = r"(?:MESSAGE|SAVE)LIMIT=([1-9]\d{0,9})"  # RFC 9738.
_MALFORMED = (ProtocolError, ValueError, TypeError, LookupError, AssertionError)  # As IMAPClient's parser fails.
_LONGEST_REMARK = 200
_QUOTA = "(?:OVERQUOTA|quota exceeded|over quota|exceeded your mail quota)"  # Only the first is of RFC 5530.
# The first that is found in a failure says what it means. Only storing mail takes room: any other quota is a day's.
_MEANINGS = (
    (r"\[NOPERM\]|READ-ONLY|is not writable", DeniedError, "the server does not allow it ({})."),
    (
        rf"^(?:append|copy|move|create|subscribe|store) failed(?!.*bandwidth limit).*{_QUOTA}",
        RefusedForNowError,
        "the account is full ({}). Make room, and try again.",
    ),
    (f"{_QUOTA}|bandwidth limit", OutageError, "the account has reached its download limit ({}). Try again tomorrow."),
    (
        "throttled|rate limit|too many .*(?:connections|requests)",
        OutageError,
        "the server is throttling this account ({}). Try again later.",
    ),
    # Dovecot hangs up on a message or a folder that it cannot read.
    (r"=> (?:FETCH failed|(?:\[SERVERBUG\] )?Internal error occurred)", RefusedError, "{}."),
)
_PASSING = r"(?i)\[(?:UNAVAILABLE|INUSE|LIMIT|SERVERBUG)\]"
_MISSING = r"(?i)\[(?:NONEXISTENT|TRYCREATE)\]|doesn't exist|does not exist"

logging.getLogger("imapclient").disabled = True  # It would add its own lines to ours.


class Connection:
    """Logs in at once, and again if it is used after the server has hung up."""

    def __init__(self, account: Account, settings: Settings) -> None:
        self.account, self._settings = account, settings
        self.selected: object = None  # The folder that is open.
        self.last_remark = ""  # What the server said of the last command that failed.
        self._client: Any = None
        tunnel = command_for(account, {_TUNNEL_KEY: settings.imap_tunnel_command})
        self._tunnel = tunnel[1].line if tunnel else ""
        # First, since no server waits for someone to type. A tunnel mostly needs none, but its line may hold one.
        self._secret = Secret(self._tunnel, _TUNNEL_KEY) if tunnel else secret_for(account, settings)
        self.capabilities = self._connect()
        limits = re.findall(_MESSAGE_LIMIT, " ".join(self.capabilities))
        self.uids_per_command = min([_UIDS_PER_COMMAND, *map(int, limits)])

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
            try:
                self._connect()
            except BuryspamError as error:  # It is no fault of the folder or message at hand.
                raise OutageError(str(error)) from None
        with self._diagnosing(action):
            yield self._client

    @contextmanager
    def _diagnosing(self, action: str) -> Iterator[None]:
        """Turns what goes wrong on the connection, or in reading an answer, into an error of ours."""
        try:
            yield
        except (OSError, IMAPClientError, *_MALFORMED) as error:
            # IMAPClient passes off a lost connection as a failed login.
            is_wrapped = isinstance(error, LoginError) and isinstance(error.__context__, IMAPClientAbortError)
            fault = error.__context__ if is_wrapped and error.__context__ else error
            self.last_remark = _remark_in(fault, self.account.user, self._secret)
            kind, why = self._diagnosis(fault, self.last_remark)
            if isinstance(fault, OSError | IMAPClientAbortError):
                self._drop()
            raise kind(f"cannot {action}: {why}") from None

    def _diagnosis(self, fault: BaseException, remark: str) -> tuple[type[BuryspamError], str]:
        if isinstance(fault, ssl.SSLCertVerificationError):
            why = f"its certificate is not trusted ({fault.verify_message.rstrip('.')})"
            return UnavailableError, f"{why}. Check the host's name, or put its CA in imap_ca_file."
        if isinstance(fault, ssl.SSLError) and not isinstance(fault, ssl.SSLEOFError | ssl.SSLZeroReturnError):
            return UnavailableError, f"TLS failed ({fault.reason}). Check the port; imap:// is for STARTTLS."
        if isinstance(fault, TimeoutError):
            seconds = self._settings.imap_timeout
            return OutageError, f"the server was silent for {seconds} s. Try again, or raise imap_timeout."
        for pattern, kind, wording in _MEANINGS:
            if re.search(pattern, cause(fault), re.IGNORECASE):
                return kind, wording.format(remark)
        is_turned_away = isinstance(fault, IMAPClientError) and not self._client  # It has greeted us with BYE.
        if is_turned_away or isinstance(fault, OSError | IMAPClientAbortError):
            return OutageError, f"{remark}. Try again later."
        if re.search(_PASSING, remark):
            kind = OutageError if isinstance(fault, LoginError) else RefusedForNowError
            return kind, f"{remark}. Try again later."
        if isinstance(fault, LoginError):
            return DeniedError, f"{remark}. Check the user, and the secret from {self._secret.source}."
        if isinstance(fault, _MALFORMED):
            return UnavailableError, f"a command or its answer is malformed ({type(fault).__name__})."
        return MissingInputError if re.search(_MISSING, remark) else RefusedError, f"{remark}."

    def _connect(self) -> set[str]:
        """Returns the capabilities."""
        try:
            with self._diagnosing(f"connect to {self.account}"):
                client = self._client = self._open()
                client._imap.debug = 0  # Or it formats every line, the password too, for a log.
                client.folder_encode = False
                if not (self._tunnel and client.welcome.startswith(b"* PREAUTH")):
                    self._start_tls(client)
                    self._log_in(client)
                with suppress(IMAPClientError):
                    # Some hosts open no folder without it (RFC 2971). IMAPClient would send it only if it is offered.
                    client._imap.xatom("ID", '("name" "buryspam")')
                return {each.decode(errors="replace").upper() for each in client.capabilities()}
        except BuryspamError:
            self._drop()
            raise

    def _open(self) -> Any:
        (scheme, _, host, port), timeout = self.account, self._settings.imap_timeout
        if self._tunnel:
            return _Tunnel(self._tunnel, self.account, timeout)
        context = _tls_context(self._settings.imap_ca_file) if scheme == "imaps" else None
        return IMAPClient(host, port, ssl=bool(context), ssl_context=context, timeout=timeout)

    def _start_tls(self, client: Any) -> None:
        """Only on this machine may a secret travel without it. A tunnel to localhost is taken at its word."""
        if client.ssl:
            return
        is_local = _is_loopback(client.host) and (self._tunnel or _is_loopback(client.socket().getpeername()[0]))
        if not client.has_capability("STARTTLS"):
            if not is_local:
                raise UnavailableError(f"{self.account} offers no STARTTLS, so nothing was sent. Try imaps://.")
        elif not is_local or self._settings.imap_ca_file or client.has_capability("LOGINDISABLED"):
            client.starttls(_tls_context(self._settings.imap_ca_file))

    def _log_in(self, client: Any) -> None:
        if self._secret.source == _TUNNEL_KEY:
            self._secret = secret_for(self.account, self._settings)
        denial = None
        for log_in, user in _ways_to_log_in(client, self.account.user, self._secret):
            try:
                with self._diagnosing(f"log in to {self.account}"):
                    log_in(user, self._secret.text)
                return
            except BuryspamError as error:
                denial = denial or error  # A server may hang up after one wrong password.
                if not isinstance(error, DeniedError):
                    break
        raise denial or DeniedError(f"cannot log in to {self.account}: it takes only passwords in plain ASCII.")

    def _drop(self) -> None:
        if client := self._client:
            self._client = self.selected = None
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


def _ways_to_log_in(client: Any, user: str, secret: Secret) -> list[tuple[Any, str]]:
    """Each with the user's name as it takes it. iCloud offers PLAIN, but for some accounts takes only LOGIN."""
    offers = client.has_capability
    if secret.is_token:
        is_standard = offers("AUTH=OAUTHBEARER") and not offers("AUTH=XOAUTH2")
        return [(client.oauthbearer_login if is_standard else client.oauth2_login, user)]
    ways = [(client.plain_login, user)] if offers("AUTH=PLAIN") else []
    if (user + secret.text).isascii() and secret.text.isprintable() and not (ways and offers("LOGINDISABLED")):
        ways.append((client.login, '"' + re.sub(r'["\\]', r"\\\g<0>", user) + '"'))  # imaplib quotes only the password.
    return ways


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
