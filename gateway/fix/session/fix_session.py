"""One configured session at the level of the wire: its QuickFIX session, its connection of the moment, its record."""

import time
from collections import deque
from collections.abc import Callable
from typing import Protocol

import quickfix
import structlog

from config.sessions import SessionSettings
from gateway.fix.codec import wire
from gateway.fix.codec.framing import Frame, Framer
from gateway.fix.session.acceptor import Acceptor
from gateway.fix.session.review import Review
from gateway.fix.session.wire_faults import ArmedFaults
from gateway.views import WireEvent, WireKind

log = structlog.get_logger()

Tap = Callable[[WireEvent], None]

RECENT_BYTES = 128 << 10
_SENDS_PER_READ = 32  # so few that QuickFIX's socket never fills, and it need queue nothing


class StoreFailed(OSError):
    """QuickFIX could not write a message to its store, and so has not sent it."""

    def __init__(self, text: str) -> None:
        super().__init__(text)
        self.strerror = text


class Peer(Protocol):
    """A logged-on client, as a session and the layers above it see one. Only the front door knows it for more."""

    address: str
    ready: bool
    farewell: str
    delivered: int
    allowance: int
    interrupted_replay: bool

    def observe(self, message: bytes) -> None: ...

    def collect(self) -> None: ...

    def send_test_request(self, request_id: str) -> None: ...

    def log_out(self, text: str) -> None: ...

    def cut_off(self, reason: str) -> None: ...


class FixSession:
    def __init__(self, settings: SessionSettings, acceptor: Acceptor, taps: list[Tap], seed: int) -> None:
        self.settings = settings
        self.comp_id = settings.comp_id
        self.session = acceptor.session(self.comp_id)
        self.connection: Peer | None = None
        self.sub_ids = ("", "")  # the client's SenderSubID and TargetSubID
        self.faults = ArmedFaults(seed, self.comp_id)
        self.review = Review(self.comp_id)
        self.messages_in = self.messages_out = 0
        self.before_emptying: Callable[[], None] = lambda: None  # the store
        self._dictionary = acceptor.dictionary
        self._taps = taps
        self._message = quickfix.Message()
        self._unread = 0
        self._recent: deque[tuple[WireKind, int, bytes, str]] = deque()
        self._recent_bytes = 0

    def send(self, body: str) -> None:
        """Number and store a message, given from MsgType on. It reaches the client at the next `flush`."""
        self.prepare(body)
        if not self.session.send(self._message):
            raise StoreFailed(f"the FIX store of {self.comp_id} cannot be written: is the disk full?")
        self._unread += 1
        if self._unread == _SENDS_PER_READ:
            self.flush()

    def prepare(self, body: str) -> None:
        """Raises if QuickFIX cannot take the message."""
        if "\x01382=" in body:  # only the dictionary keeps a repeating group together, and it costs time
            self._message.setString(body, False, self._dictionary, self._dictionary)
        else:
            self._message.setString(body, False)

    def send_now(self, body: str) -> None:
        """For a message that matters only to this connection, which a failure of the store then ends."""
        try:
            self.send(body)
        except StoreFailed as failure:
            if self.connection:
                self.connection.cut_off(str(failure))
        self.flush()

    def flush(self) -> None:
        if self._unread:
            self._unread = 0
            if self.connection:
                self.connection.collect()

    def restart_numbers(self) -> None:
        """Empty the store, and start again from 1 in both directions. A client that is logged on is logged out."""
        self.before_emptying()
        try:
            self.session.reset()
        except quickfix.IOException as error:
            raise StoreFailed(f"the FIX store of {self.comp_id} cannot be emptied: {error}") from None

    def record(self, kind: WireKind, data: bytes = b"", note: str = "") -> None:
        """Keep whole messages, or news of the connection. They are cut apart only when somebody looks."""
        entry = (kind, time.time_ns(), data, note)
        self._recent.append(entry)
        self._recent_bytes += len(data) + 100
        while self._recent_bytes > RECENT_BYTES and len(self._recent) > 1:
            self._recent_bytes -= len(self._recent.popleft()[2]) + 100
        if self._taps:
            for event in self._events(*entry):
                for tap in tuple(self._taps):
                    try:
                        tap(event)
                    except Exception:
                        log.exception("a tap failed", session=self.comp_id)

    def recent(self) -> list[WireEvent]:
        return [event for entry in self._recent for event in self._events(*entry)]

    def _events(self, kind: WireKind, moment: int, data: bytes, note: str) -> list[WireEvent]:
        messages = [wire.redact(message) for message in split_messages(data)] or [b""]
        return [WireEvent(self.comp_id, kind, moment, message, note) for message in messages]


def split_messages(data: bytes) -> list[bytes]:
    frames: list[Frame] = []
    Framer(len(data)).feed(data, frames)
    return [message for _, message in frames]
