"""IMAP over the input and output of a command, such as `doveadm exec imap` or ssh."""

import imaplib
import os
import socket
import subprocess
from contextlib import suppress
from tempfile import TemporaryFile

from imapclient import IMAPClient

from ...errors import OutageError
from ...settings.secrets import environment_for
from ...settings.urls import Account

TUNNEL_KEY = "imap_tunnel_command"
_SECONDS_TO_END = 2


class Tunnel(IMAPClient):  # type: ignore[misc]
    """The command gets one end of a socket pair. The library's own pipes would allow no timeout, IDLE or STARTTLS."""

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
                raise OutageError(f"{TUNNEL_KEY} reached no IMAP server for {account}. {why}") from None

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
