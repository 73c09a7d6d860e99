"""One configured session at the level of the wire: its numbers, its connection of the moment, and its record."""

import time
from collections import deque
from collections.abc import Callable, Iterator
from typing import Protocol

import structlog

from config.sessions import SessionSettings
from gateway.fix.codec import wire
from gateway.fix.codec.dialects import dialect_of
from gateway.fix.codec.framing import Frame, Framer
from gateway.fix.codec.outgoing import Envelope, with_gaps
from gateway.fix.session.acceptor import Acceptor
from gateway.fix.session.review import Review
from gateway.fix.session.wire_faults import ArmedFaults
from gateway.store.outbox import Outbox
from gateway.store.segments import Entry
from gateway.views import WireEvent, WireKind

log = structlog.get_logger()

Tap = Callable[[WireEvent], None]

RECENT_BYTES = 128 << 10


class Peer(Protocol):
    """A logged-on client, as a session and the layers above it see one. Only the front door knows it for more."""

    address: str
    ready: bool
    farewell: str
    delivered: int
    allowance: int
    interrupted_replay: bool

    @property
    def unread_bytes(self) -> int: ...

    def relay(self, message: str) -> None: ...

    def deliver(self, data: bytes) -> None: ...

    def log_out(self, text: str) -> None: ...

    def on_logout(self) -> None: ...

    def cut_off(self, reason: str) -> None: ...


class FixSession:
    """QuickFIX numbers what comes in. All that goes out is numbered here, QuickFIX's own messages included."""

    def __init__(
        self, settings: SessionSettings, venue: str, acceptor: Acceptor, outbox: Outbox, taps: list[Tap], seed: int
    ) -> None:
        self.settings = settings
        self.comp_id = settings.comp_id
        self.begin_string = dialect_of(settings).begin_string
        self.session = acceptor.session(self.comp_id)
        self.connection: Peer | None = None
        self.sub_ids = ("", "")  # the client's SenderSubID and TargetSubID
        self.faults = ArmedFaults(seed, self.comp_id)
        self.review = Review(self.comp_id)
        self.messages_in = self.messages_out = 0
        self.next_out = 1
        self.has_unanswered = False  # QuickFIX has counted a request that the journal may not hold
        self.requests: Callable[[], int] = lambda: 0  # how many the journal holds
        self._outbox, self._taps = outbox, taps
        self._digits = settings.timestamp_digits
        self._envelope = Envelope(self.begin_string, venue, self.comp_id)
        self._received = (1, 0)  # the next number in, and the count of requests, when none was unanswered
        self._bodies: list[str] = []
        self._not_kept: list[int] = []  # places among them
        self._numbered: list[bytes] = []
        self._recent: deque[tuple[WireKind, int, bytes, str]] = deque()
        self._recent_bytes = 0

    def resume(self, last_seq: int) -> None:
        """Take up the stored numbers. The store may have missed the journal's last request, numbered `last_seq`."""
        standing = self._outbox.store.standing(self.comp_id)
        if standing and standing.terms[0] != self.begin_string:
            log.warning("a session has another FIX version, so its numbers start again from 1", session=self.comp_id)
        elif standing:
            self.next_out, self.sub_ids = standing.next_out, (standing.terms[1], standing.terms[2])
            missed = self.requests() > standing.requests
            self.session.setNextTargetMsgSeqNum(max(standing.next_in, last_seq + 1 if missed else 0))
        self.note_numbers()

    # Sending

    def send(self, body: str, keep: bool = True) -> None:
        """Queue a message for the next `flush`. In a resend, a gap fill stands for one that was not kept."""
        if not keep:
            self._not_kept.append(len(self._bodies))
        self._bodies.append(body)
        self._outbox.waiting[self] = None

    def send_now(self, body: str, keep: bool = True) -> None:
        self.send(body, keep)
        self.flush()

    def send_test_request(self, request_id: str) -> None:
        self.send_now(f"35=1\x01{self.address}112={request_id}\x01", keep=False)

    def flush(self) -> None:
        """Store and send what is queued, for every session."""
        self._outbox.flush()

    @property
    def address(self) -> str:
        """The client's sub IDs as header fields. They go back swapped."""
        return wire.join({"50": self.sub_ids[1], "57": self.sub_ids[0]})

    def resend(self, wanted: range) -> Iterator[bytes]:
        """The messages that answer a ResendRequest, each made as it is taken."""
        store = self._outbox.store
        if wanted.start < (lost := store.lost_below(self.comp_id)):
            log.warning(
                "a resend reaches back to messages that the store has dropped, and a gap fill stands for them: raise "
                "max_store_megabytes under [fix]",
                session=self.comp_id,
                oldest_kept=lost,
            )
        for part in with_gaps(store.read(self.comp_id, wanted), wanted):
            if isinstance(part, range):
                yield self._envelope.gap_fill(part, self.address, self._now())
            else:
                yield self._envelope.again(part, self._now())

    def _now(self) -> str:
        return wire.format_timestamp(time.time_ns(), self._digits)

    # The outbox's sender

    def number(self) -> Entry:
        if not self.has_unanswered:
            self._received = (self.session.getExpectedTargetNum(), self.requests())
        kept = self._numbered = self._envelope.wrap(self._bodies, self.next_out, self._now())
        if self._not_kept:
            kept = kept.copy()
            for place in self._not_kept:
                kept[place] = b""
        self._bodies, self._not_kept = [], []
        return Entry(self.comp_id, self.next_out, kept, *self._received, (self.begin_string, *self.sub_ids))

    def deliver(self) -> None:
        messages, self._numbered = self._numbered, []
        self.next_out += len(messages)
        if messages and self.connection:
            self.connection.deliver(b"".join(messages))

    def discard(self) -> None:
        self._bodies, self._not_kept, self._numbered = [], [], []

    # Sequence numbers

    def note_numbers(self) -> None:
        """Have the next `flush` store them, even if there is nothing to send."""
        self._outbox.waiting[self] = None

    def set_numbers(self, next_in: int | None = None, next_out: int | None = None) -> None:
        """Messages from `next_out` on can no longer be resent."""
        self.flush()
        if next_in:
            self.session.setNextTargetMsgSeqNum(next_in)
            self._received = (next_in, self.requests())
        self.next_out = next_out or self.next_out
        self.note_numbers()
        self.flush()

    def restart_numbers(self) -> None:
        """Start again from 1 in both directions. A client that is logged on is logged out."""
        self.session.reset()
        self.set_numbers(1, 1)

    # The record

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
