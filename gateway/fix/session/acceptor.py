"""QuickFIX's acceptor, driven from the event loop and reachable from nowhere else.

It has no thread: it does something only inside a call from here. Its TCP listener is replaced, the moment it exists,
by a descriptor that accepts nothing, and each connection reaches it over a Unix socket that has no name. Delivery
on those is immediate, so when a call returns, all that QuickFIX wrote is there to be read.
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
from gateway.fix.codec.dialects import FIX42, dialect_of
from gateway.fix.codec.dictionary import acceptor_dictionary

Session = Any  # quickfix.Session: the binding has no types

READ_SIZE = 8_192 if sys.platform == "linux" else 1_024  # what one poll reads of one connection
LOGOUT_SECONDS = 2
_SOCKET_BUFFER = 1 << 20
_DESCRIPTORS_PER_SESSION = 8
_POLLS_TO_SETTLE = 3  # to forget closed sockets, to accept or notice a backlog, and to start on it


class Acceptor:
    def __init__(
        self,
        application: object,
        venue: str,
        sessions: Sequence[SessionSettings],
        limits: FixSettings,
        store_dir: Path | None,
    ) -> None:
        allow_descriptors(_DESCRIPTORS_PER_SESSION * len(sessions) + limits.max_waiting_connections)
        self._ids = {each.comp_id: quickfix.SessionID(each.begin_string, venue, each.comp_id) for each in sessions}
        self.dictionaries: dict[str, Any] = {}  # by FIX version
        try:
            with _reserved_port() as port, tempfile.TemporaryDirectory() as folder:
                for dialect in {FIX42, *map(dialect_of, sessions)}:
                    path = Path(folder, dialect.version)
                    path.write_text(acceptor_dictionary(dialect))
                    self.dictionaries[dialect.version] = quickfix.DataDictionary(str(path))
                    self.dictionaries[dialect.version].checkUserDefinedFields(False)
                settings = self._settings(sessions, limits, Path(folder), port)
                lent = (application, _store_factory(store_dir), settings)
                self._acceptor = quickfix.SocketAcceptor(*lent)
                self._lent = lent  # the acceptor uses them as it is freed, so they must outlive it
                for session in sessions:
                    self.session(session.comp_id).setIsNonStopSession(True)
                self._acceptor.poll()
        except (quickfix.FIXException, OSError, RuntimeError) as error:
            raise BadInput(f"cannot open the FIX sessions{f' in {store_dir}' if store_dir else ''}: {error}") from None
        self.dictionary = self.dictionaries[FIX42.version]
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

    def read(self, link: socket.socket) -> bytes:
        """What QuickFIX has written, as far as the socket held it."""
        try:
            return link.recv(1 << 16)
        except (BlockingIOError, ConnectionError):
            return b""

    def read_all(self, link: socket.socket) -> bytes:
        """The same, with all that QuickFIX had queued behind it, of which it lets go one message a poll."""
        pieces = []
        while piece := self.read(link):
            pieces.append(piece)
            self.settle()
        return b"".join(pieces)

    def close(self) -> None:
        """Close the stores, and free the sessions' names, which QuickFIX registers for the whole process."""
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
                "TimestampPrecision": session.timestamp_digits,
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

    QuickFIX empties a store that was begun outside the session's present day, and does so before it reads
    NonStopSession. So stores are dated afresh, in a day that cannot end while they open, and then made non-stop.
    """
    start = datetime.now(UTC) - timedelta(hours=1)
    first, last = f"{start:%H:%M:%S}", f"{start - timedelta(seconds=1):%H:%M:%S}"
    return {"StartTime": first, "EndTime": last, "LogonTime": first, "LogoutTime": first}


def _store_factory(store_dir: Path | None) -> object:
    if store_dir is None:
        return quickfix.MemoryStoreFactory()
    store_dir.mkdir(parents=True, exist_ok=True)
    for index in store_dir.glob("*.header"):
        _drop_torn_entry(index)
        index.with_suffix(".session").unlink(missing_ok=True)  # holds only the store's date
    return quickfix.FileStoreFactory(str(store_dir))


def _drop_torn_entry(index: Path) -> None:
    """A full disk can cut short the last entry of a store's index, which would spoil all that are appended to it."""
    with index.open("r+b") as file:
        start = file.seek(max(0, index.stat().st_size - 128))
        file.truncate(start + file.read().rfind(b" ") + 1)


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
