"""QuickFIX's acceptor, driven from the event loop and reachable from nowhere else.

It has no thread: it does something only inside a call from here. Its TCP listener is replaced, the moment it exists,
by a descriptor that accepts nothing, and each connection reaches it over a Unix socket that has no name. Delivery
on those is immediate, so when a call returns, QuickFIX has read what it was given. It stores nothing, and what it
writes is thrown away: its callback has handed over each message, to be numbered and stored with our own.
"""

import contextlib
import os
import socket
import sys
import tempfile
from collections.abc import Iterator, Sequence
from datetime import UTC, datetime, timedelta
from pathlib import Path
from typing import Any

import quickfix

from config.errors import BadInput
from config.runtime.descriptors import allow_descriptors
from config.sessions import FixSettings, SessionSettings
from gateway.fix.codec.dialects import dialect_of
from gateway.fix.codec.dictionary import acceptor_dictionary

Session = Any  # quickfix.Session: the binding has no types

READ_SIZE = 8_192 if sys.platform == "linux" else 1_024  # what one poll reads of one connection
LOGOUT_SECONDS = 2
_SOCKET_BUFFER = 1 << 20
_DRAINED = 1 << 16
_DESCRIPTORS_PER_SESSION = 4
_POLLS_TO_SETTLE = 3  # to forget closed sockets, to accept or notice a backlog, and to start on it


class Acceptor:
    def __init__(
        self,
        application: object,
        venue: str,
        sessions: Sequence[SessionSettings],
        limits: FixSettings,
    ) -> None:
        allow_descriptors(_DESCRIPTORS_PER_SESSION * len(sessions) + limits.max_waiting_connections)
        self._ids = {
            each.comp_id: quickfix.SessionID(dialect_of(each).begin_string, venue, each.comp_id) for each in sessions
        }
        self.dictionaries: dict[str, Any] = {}  # by FIX version
        try:
            with _reserved_port() as port, tempfile.TemporaryDirectory() as folder:
                for dialect in set(map(dialect_of, sessions)):
                    path = Path(folder, dialect.version)
                    path.write_text(acceptor_dictionary(dialect))
                    self.dictionaries[dialect.version] = quickfix.DataDictionary(str(path))
                    self.dictionaries[dialect.version].checkUserDefinedFields(False)
                settings = self._settings(sessions, limits, Path(folder), port)
                lent = (application, quickfix.NullStoreFactory(), settings)
                self._acceptor = quickfix.SocketAcceptor(*lent)
                self._lent = lent  # the acceptor uses them as it is freed, so they must outlive it
                for session in sessions:
                    self.session(session.comp_id).setIsNonStopSession(True)
                self._acceptor.poll()
        except (quickfix.FIXException, OSError, RuntimeError) as error:
            raise BadInput(f"cannot open the FIX sessions: {error}") from None
        self._closed_door = socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM)
        self._listener = _listening_descriptor(port)
        os.dup2(self._closed_door.fileno(), self._listener, inheritable=False)
        self.poll = self._acceptor.poll

    def session(self, comp_id: str) -> Session:
        return quickfix.Session.lookupSession(self._ids[comp_id])

    def connect(self) -> socket.socket:
        """A new connection to QuickFIX. Its listener exists only for this call, in a private folder."""
        link = socket.socket(socket.AF_UNIX)
        link.setsockopt(socket.SOL_SOCKET, socket.SO_SNDBUF, _SOCKET_BUFFER)
        short = None if len(tempfile.gettempdir()) < 64 else "/tmp"  # a socket's path has about 100 bytes
        with socket.socket(socket.AF_UNIX) as listener, tempfile.TemporaryDirectory(dir=short) as folder:
            listener.bind(f"{folder}/fix")
            listener.listen(1)
            link.connect(f"{folder}/fix")
            os.dup2(listener.fileno(), self._listener, inheritable=False)
            self.settle()
            os.dup2(self._closed_door.fileno(), self._listener, inheritable=False)
        link.setblocking(False)
        return link

    def settle(self) -> None:
        """Let QuickFIX finish its housekeeping, and run its timers."""
        for _ in range(_POLLS_TO_SETTLE):
            self.poll()

    def drain(self, link: socket.socket) -> None:
        """Throw away what QuickFIX has written, which it would otherwise queue."""
        with contextlib.suppress(BlockingIOError, ConnectionError):
            while len(link.recv(_DRAINED)) == _DRAINED:
                pass

    def close(self) -> None:
        """Free the sessions' names, which QuickFIX registers for the whole process."""
        self._acceptor.stop(True)
        del self._acceptor, self.poll
        self._closed_door.close()

    def _settings(self, sessions: Sequence[SessionSettings], limits: FixSettings, folder: Path, port: int) -> object:
        settings = quickfix.SessionSettings()
        for session in sessions:
            path = folder / session.fix_version
            values = {
                "ConnectionType": "acceptor",
                **_day_under_way(),
                "SocketAcceptPort": port,
                "SocketSendBufferSize": _SOCKET_BUFFER,
                "DataDictionary": path,
                "ValidateUserDefinedFields": "N",
                "CheckLatency": "Y" if limits.max_clock_skew_seconds else "N",
                "MaxLatency": limits.max_clock_skew_seconds,
                "LogoutTimeout": LOGOUT_SECONDS,
                "SendRedundantResendRequests": "Y",  # so it tells of every message beyond a gap, and we choose
                "PersistMessages": "N",  # so it answers a ResendRequest with one gap fill, which names the range
            }
            if version := dialect_of(session).appl_ver_id:
                values |= {"DefaultApplVerID": version, "TransportDataDictionary": path, "AppDataDictionary": path}
            dictionary = quickfix.Dictionary()
            for key, value in values.items():
                dictionary.setString(key, str(value))
            settings.set(self._ids[session.comp_id], dictionary)
        return settings


def _day_under_way() -> dict[str, str]:
    """Hours for a session that is open now, and takes a Logon at any time.

    QuickFIX checks them before it reads NonStopSession. So a session opens in a day that cannot end meanwhile, and is
    then made non-stop.
    """
    start = datetime.now(UTC) - timedelta(hours=1)
    first, last = f"{start:%H:%M:%S}", f"{start - timedelta(seconds=1):%H:%M:%S}"
    return {"StartTime": first, "EndTime": last, "LogonTime": first, "LogoutTime": first}


@contextlib.contextmanager
def _reserved_port() -> Iterator[int]:
    """QuickFIX cannot be given port 0. It can bind this one, which the system gives to nobody else meanwhile."""
    with socket.socket() as holder:
        holder.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
        holder.bind(("127.0.0.1", 0))
        yield holder.getsockname()[1]


def _listening_descriptor(port: int) -> int:
    for descriptor in map(int, os.listdir("/dev/fd")):
        with contextlib.suppress(OSError):
            candidate = socket.socket(fileno=descriptor)
            try:
                if candidate.getsockname() == ("0.0.0.0", port):
                    return descriptor
            finally:
                candidate.detach()
    raise RuntimeError("QuickFIX's listening socket was not found")
