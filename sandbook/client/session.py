"""A FIX session with only what a short run needs: it resets sequence numbers at logon and never asks for a resend.

It costs a fraction of what a QuickFIX initiator does, so a load test measures the exchange and not its own client.
"""

import contextlib
import re
import select
import socket
import ssl
import time
from collections.abc import Sequence
from dataclasses import dataclass, field
from itertools import pairwise
from pathlib import Path
from typing import Self

from config.errors import BadInput
from config.sessions import parse_session
from gateway.fix.codec import wire
from gateway.fix.codec.dialects import DIALECTS

_HEARTBEAT_SECONDS = 30
_LOGON_SECONDS = 10
_LOGOUT_SECONDS = 5
_MESSAGE_END = re.compile(rb"\x0110=\d{3}\x01")
_WOULD_BLOCK = (BlockingIOError, ssl.SSLWantReadError, ssl.SSLWantWriteError)


class Disconnected(BadInput):
    """The exchange refused or ended the session."""


@dataclass(frozen=True)
class Endpoint:
    host: str = "127.0.0.1"
    port: int = 9878
    venue: str = "EDGX"
    password: str | None = field(default=None, repr=False)
    tls_ca: Path | None = None
    sub_id: str = "SANDBOOK"

    def connect(self) -> socket.socket:
        try:
            tls = ssl.create_default_context(cafile=self.tls_ca) if self.tls_ca else None
        except OSError as error:
            raise BadInput(f"{self.tls_ca}: cannot be read as a certificate ({error.strerror})") from None
        try:
            connection = socket.create_connection((self.host, self.port), _LOGON_SECONDS)
            connection.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, True)
            return tls.wrap_socket(connection, server_hostname=self.host) if tls else connection
        except (OSError, UnicodeError) as error:
            cause = getattr(error, "strerror", None) or error
            advice = "start an exchange with `sandbook serve`, or give its --host and --fix-port"
            raise Disconnected(f"cannot connect to {self.host}:{self.port} ({cause}): {advice}") from None


class Session:
    """Logs on when entered, and off when left. Nothing else blocks, apart from `wait`.

    Its name is a CompID, and then its FIX version if that is not 4.2, as in `ALGO1:4.4`.
    """

    def __init__(self, endpoint: Endpoint, name: str) -> None:
        try:
            keys = parse_session(name) if ":" in name else {"comp_id": name}
        except ValueError as error:
            raise BadInput(f"--session: {error}") from None
        comp_id, self._dialect = str(keys["comp_id"]), DIALECTS[str(keys.get("fix_version", "4.2"))]
        if not re.fullmatch(r"[ -~]*", comp_id + endpoint.venue + endpoint.sub_id + (endpoint.password or "")):
            raise BadInput("a session's name, venue, sub ID and password must be printable ASCII")
        self.comp_id = comp_id
        self.unsent = bytearray()
        self._endpoint = endpoint
        self._ids = wire.join({"49": comp_id, "50": endpoint.sub_id, "56": endpoint.venue.upper(), "57": "TEST"})
        self._seq = 0
        self._unread = b""
        self._last_sent = 0.0
        self._ready = False
        self._ended = ""

    def __enter__(self) -> Self:
        self._socket = self._endpoint.connect()
        self._socket.setblocking(False)
        try:
            self._log_on()
        except BaseException:
            self._socket.close()
            raise
        return self

    def __exit__(self, *_: object) -> None:
        """Waits for the exchange's Logout, so that the next run finds the session free."""
        with self._socket, contextlib.suppress(Disconnected):
            self.send("5")
            deadline = time.monotonic() + _LOGOUT_SECONDS
            while (left := deadline - time.monotonic()) > 0:
                self.wait(left)

    def fileno(self) -> int:
        return self._socket.fileno()

    def send(self, msg_type: str, body: str = "", now: str = "") -> None:
        """Queue a message for the next `flush`. A caller that sends many at once passes the SendingTime."""
        self._seq += 1
        header = f"35={msg_type}\x01{self._ids}34={self._seq}\x0152={now or wire.utc_now()}\x01"
        self.unsent += wire.frame(header + body, self._dialect.begin_string)

    def flush(self) -> None:
        """Write as much as the socket takes, or a Heartbeat if one is due."""
        if not self.unsent and time.monotonic() > self._last_sent + _HEARTBEAT_SECONDS / 2:
            self.send("0")
        if self.unsent:
            try:
                del self.unsent[: self._socket.send(self.unsent)]
            except _WOULD_BLOCK:
                pass
            except OSError:
                self.unsent.clear()  # the next read says why
            self._last_sent = time.monotonic()

    def receive(self) -> list[bytes]:
        """The application messages and Rejects that have arrived. Raises `Disconnected`."""
        self._check_connected()
        try:
            data = self._socket.recv(1 << 18)
        except _WOULD_BLOCK:
            return []
        except OSError:
            data = b""
        if not data:
            self._ended = "the exchange closed the connection"
            self._check_connected()
        data = self._unread + data
        ends = [0, *(found.end() for found in _MESSAGE_END.finditer(data))]
        self._unread = data[ends[-1] :]
        messages = [data[start:end] for start, end in pairwise(ends)]
        return [message for message in messages if b"\x0135=8\x01" in message or not self._handle_admin(message)]

    def wait(self, seconds: float) -> list[bytes]:
        """Flush, then `receive` as soon as anything arrives. It may return early, with nothing."""
        self._check_connected()
        return [message for session in readable([self], seconds) for message in session.receive()]

    def _check_connected(self) -> None:
        if self._ended:
            raise Disconnected(f"{self.comp_id}: {self._ended}")

    def _log_on(self) -> None:
        fields = {"98": "0", "108": str(_HEARTBEAT_SECONDS), "141": "Y", "554": self._endpoint.password or ""}
        self.send("A", wire.join(fields | {"1137": self._dialect.appl_ver_id}))
        deadline = time.monotonic() + _LOGON_SECONDS
        try:
            while not self._ready:
                if (left := deadline - time.monotonic()) <= 0:
                    raise Disconnected(f"{self.comp_id}: no answer on port {self._endpoint.port}")
                self.wait(left)
        except Disconnected as refusal:
            raise Disconnected(
                f"{refusal}. The logon failed, and the exchange's log says why. Check that the session is in "
                "its config and not already connected, and check --fix-port, --venue, --password and --tls-ca. "
                f"This Logon was in {self._dialect.name}: give another version as in --session {self.comp_id}:4.4"
            ) from None

    def _handle_admin(self, message: bytes) -> bool:
        match wire.field(message, b"35"):
            case b"A" | b"0":
                self._ready = True
            case b"1":
                self.send("0", wire.join({"112": wire.field(message, b"112").decode("latin-1")}))
            case b"2":
                self._ended = "the exchange missed a message, and this client keeps none to resend"
            case b"5":
                reason = wire.printable(wire.field(message, b"58")) or "no reason given"
                self._ended = f"logged out by the exchange ({reason})"
            case _:
                return False
        return True


def readable(sessions: Sequence[Session], seconds: float) -> list[Session]:
    """Flush every session, then wait for input. `select` is used since its timeout is finer than a millisecond."""
    for session in sessions:
        session.flush()
    blocked = [session for session in sessions if session.unsent]
    return select.select(sessions, blocked, [], min(max(seconds, 0), 1))[0]
