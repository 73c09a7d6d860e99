"""A logged-on client: carries its messages to QuickFIX and the exchange's back, in portions that stall nobody else."""

import asyncio
import socket
import sys
from collections.abc import Iterator
from itertools import chain, islice

import structlog

from config.sessions import FixSettings
from gateway.faults import IgnoreInbound
from gateway.fix.codec import wire
from gateway.fix.codec.describe import label
from gateway.fix.codec.dictionary import UNSUPPORTED_TYPES
from gateway.fix.codec.outgoing import body_of
from gateway.fix.session.acceptor import LOGOUT_SECONDS, READ_SIZE, Acceptor
from gateway.fix.session.client_socket import ClientSocket
from gateway.fix.session.fix_session import FixSession
from gateway.rate import RateWindow

log = structlog.get_logger()

RESEND_SLICE = 200  # messages
READY_SECONDS = 1
_REQUESTS = frozenset((b"D", b"F", b"G"))
_BYTES_PER_TURN = 32 << 10
_HEADER_TAGS = frozenset(("35", "34", "43", "49", "50", "52", "56", "57", "97", "122"))


class Connection:
    def __init__(self, client: ClientSocket, line: FixSession, acceptor: Acceptor, limits: FixSettings) -> None:
        self.client, self.line, self.address = client, line, client.address
        self.ready = not line.settings.strict
        self.logged_out = False  # QuickFIX has ended the session
        self.farewell = ""  # why, if the exchange ended it
        self.said_logout = False
        self.delivered = 0  # requests of the present portion that QuickFIX has let through
        self.allowance = 0  # how many of them are within the rate limit
        self.interrupted_replay = False  # they came while messages were being resent
        self._acceptor, self._limits = acceptor, limits
        self._link: socket.socket = acceptor.connect()
        self._portion: list[bytes] = []
        self._rate = RateWindow()
        self._pause: asyncio.TimerHandle | None = None
        self._last_reject = ""
        self._ahead: set[int] = set()
        self._to_resend: Iterator[bytes] | None = None
        self._held: list[bytes] = []
        self._held_bytes = 0

    # To QuickFIX

    def log_on(self, logon: bytes) -> None:
        self._exchange(logon)
        if self.line.settings.strict:
            asyncio.get_running_loop().call_later(READY_SECONDS, self._say_ready)

    def _say_ready(self) -> None:
        if self.line.connection is self:
            self.ready = True
            self.line.send_now(f"35=0\x01{self.line.address}", keep=False)

    def has_work(self) -> bool:
        if self._to_resend:
            return self.client.can_take_more
        return bool(self.client.backlog) and self._pause is None

    def offer_requests(self, most: int, now: float) -> int:
        """Pass on the requests at the head of the backlog. Returns the polls that QuickFIX needs to read them."""
        backlog, line, portion, size = self.client.backlog, self.line, self._portion, 0
        if self._to_resend or not backlog or backlog[0][0] not in _REQUESTS:
            return 0
        most = self._within_rate(most, now)
        while most and backlog and backlog[0][0] in _REQUESTS and size < _BYTES_PER_TURN:
            message = backlog.popleft()[1]
            if line.faults.active and self._is_lost(message, after=portion):
                break
            portion.append(message)
            size += len(message)
            most -= 1
        if not portion:
            return 0
        data = b"".join(portion)
        line.messages_in += len(portion)
        line.record("in", data)
        self.delivered = 0
        return self._write(b"".join(map(_without_nul, portion)) if b"\0" in data else data)

    def drop_requests(self) -> None:
        """Leave them uncounted, so that the client is asked for them again when the exchange is back."""
        backlog = self.client.backlog
        while backlog and backlog[0][0] != b"5":
            backlog.popleft()

    def _within_rate(self, most: int, now: float) -> int:
        settings, throttle = self.line.settings, self.line.faults.throttle
        if not throttle and not settings.rate_limit:
            self.allowance = sys.maxsize
            return most
        self.allowance = self._rate.left(throttle.rate if throttle else settings.rate_limit, now)
        if not settings.rate_limit_pauses or self.client.ended:
            return most
        if not self.allowance and self._pause is None:
            self._pause = asyncio.get_running_loop().call_at(self._rate.ends, self._resume)
        return min(most, self.allowance)

    def _resume(self) -> None:
        self._pause = None
        self.client.wake()

    def _is_lost(self, message: bytes, after: list[bytes]) -> bool:
        if not self.line.faults.take(IgnoreInbound, message=message):
            return False
        if after:  # keep the record in order
            asyncio.get_running_loop().call_soon(self.line.record, "in", message, "ignore_inbound")
        else:
            self.line.record("in", message, "ignore_inbound")
        return True

    def finish_requests(self) -> None:
        """After the polls: see to any request that QuickFIX rejected, queued or discarded."""
        portion, self._portion = self._portion, []
        if portion:
            self._rate.use(len(portion))
            if self.delivered != len(portion):
                self._inspect(portion)
                self.drain()
        if not self.client.backlog:
            self.interrupted_replay = False

    def offer_other(self) -> None:
        """Pass on one slice of a resend, or one message that is not a request. Earlier requests have been answered."""
        backlog, line = self.client.backlog, self.line
        if self._to_resend:
            self._resend_slice()
            self.interrupted_replay = not self._to_resend and bool(backlog)
        elif backlog and backlog[0][0] not in _REQUESTS:
            kind, message = backlog.popleft()
            if line.faults.active and self._is_lost(message, after=[]):
                return
            line.messages_in += 1
            line.record("in", message)
            self.delivered, self.allowance = 0, len(self._ahead)  # it may release requests that waited beyond a gap
            self._inspect([message])
            if kind and not self.logged_out:
                self._exchange(self._tame(kind.decode("latin-1"), _without_nul(message)))

    def _tame(self, kind: str, message: bytes) -> bytes:
        if not wire.is_intact(message):
            return message if kind == "A" else b""  # QuickFIX ends the session at a garbled Logon, and skips any other
        fields = wire.parse(message)
        if kind in UNSUPPORTED_TYPES:  # the dictionary knows nothing of its body
            return wire.amend(message, {tag: "" for tag in fields if tag not in _HEADER_TAGS})
        self.said_logout |= kind == "5"
        if kind == "3":
            self.line.review.note("client-reject", message)
        elif kind == "4" and fields.get("123") != "Y":
            self.line.review.note("sequence-reset", message)
        return message

    def _inspect(self, messages: list[bytes]) -> None:
        expected = self.line.session.getExpectedTargetNum()
        for message in messages:
            if not wire.is_intact(message) or wire.pairs(message)[2][0] != "35":
                self.line.review.note("garbled", message)
            elif (seq := _number(wire.parse(message).get("34", ""))) is not None and seq > expected:
                self._ahead.add(seq)
        if len(self._ahead) > (limit := self._limits.max_messages_ahead):
            self._ahead = {seq for seq in self._ahead if seq > expected}
            if len(self._ahead) > limit:
                self.cut_off(f"more than {limit} messages came while number {expected} was awaited")

    def _write(self, data: bytes) -> int:
        try:
            self._link.sendall(data)
        except OSError as error:
            self.farewell, self.logged_out = self.farewell or f"QuickFIX closed the session: {error}", True
        return -(-len(data) // READ_SIZE)

    def _exchange(self, message: bytes) -> None:
        line = self.line
        line.session.setNextSenderMsgSeqNum(line.next_out)  # to judge what a ResendRequest or a Logon asks for
        for _ in range(self._write(message)):
            self._acceptor.poll()
        line.note_numbers()
        self.drain()
        if self._to_resend:
            self._resend_slice()

    def drain(self) -> None:
        self.line.flush()
        self._acceptor.drain(self._link)

    # Resends, in slices, so that a whole day's keeps no other session waiting

    def _begin_resend(self, wanted: range) -> None:
        self.line.flush()
        if len(wanted[: RESEND_SLICE + 1]) > RESEND_SLICE:
            log.info("resending in slices", session=self.line.comp_id, first=wanted.start, last=wanted.stop - 1)
        self._to_resend = chain(self._to_resend or (), self.line.resend(wanted))

    def _resend_slice(self) -> None:
        messages = list(islice(self._to_resend or (), RESEND_SLICE))
        if messages:
            self.client.write(self.line, b"".join(messages))
        if len(messages) < RESEND_SLICE or self.client.ended:
            self._end_resend()

    def _end_resend(self) -> None:
        held, self._to_resend, self._held, self._held_bytes = self._held, None, [], 0
        for data in held:
            self.client.write(self.line, data)

    # To the client

    def relay(self, message: str) -> None:
        """Send one of QuickFIX's own messages, under our number for it."""
        line, fields = self.line, wire.parse(message.encode("utf-8", "surrogateescape"))
        kind = fields["35"]
        if kind == "4":
            self._begin_resend(range(max(int(fields["34"]), 1), int(fields["36"])))
            return
        if kind == "A" and fields.get("141") == "Y":
            line.set_numbers(next_out=1)
        self._observe(kind, fields)
        if kind in ("3", "j"):  # a request's only answer, so it is stored before any later request is journalled
            line.send_now(body_of(message))
        else:
            line.send(body_of(message), keep=False)

    def _observe(self, kind: str, fields: wire.Fields) -> None:
        """Learn what QuickFIX thinks of the client's messages."""
        review, text = self.line.review, fields.get("58", "")
        if kind == "3":
            tag = f": {label(fields['371'])}" if "371" in fields else ""
            self._last_reject = wire.as_text(f"message {fields.get('45')} was rejected: {text}{tag}")
            review.note(f"session-reject-{fields.get('373', 'other')}", self._last_reject)
        elif kind == "2":
            review.note("sequence-gap", f"number {fields['7']} did not come in its turn")
        elif kind == "1":
            review.note("silent", f"the TestRequest of {fields['52']}")
        elif kind == "5" and not self.said_logout:
            self.farewell = self.farewell or text or self._last_reject
            if text.startswith("MsgSeqNum too low"):
                review.note("sequence-too-low", text)

    @property
    def unread_bytes(self) -> int:
        return self.client.unread_bytes + self._held_bytes

    def deliver(self, data: bytes) -> None:
        """During a resend, new messages wait behind it."""
        if self.logged_out:
            return
        if not self._to_resend:
            self.client.write(self.line, data)
            return
        self._held.append(data)
        self._held_bytes += len(data)
        if self._held_bytes > self._limits.max_unread_bytes:
            self.cut_off(f"more than {self._limits.max_unread_bytes} bytes are waiting behind a resend")

    # Ending

    def log_out(self, text: str) -> None:
        """Send a Logout, and close when the client answers or has had its time to."""
        self.farewell = text
        self._end_resend()
        self.line.session.logout(wire.as_text(text))
        self._acceptor.settle()
        self.line.flush()
        asyncio.get_running_loop().call_later(LOGOUT_SECONDS, self.cut_off, text)

    def cut_off(self, reason: str) -> None:
        """End the connection at the front door's next turn."""
        self.farewell = self.farewell or reason
        self.logged_out = True
        self.client.wake()

    def close(self) -> None:
        self.line.flush()
        self._link.close()
        self.line.session.disconnect()
        self._acceptor.settle()
        self.line.session.logon()  # a forced logout disables the session
        self.client.close()


def _number(text: str) -> int | None:
    digits = text.lstrip("0") or text[:1]
    return int(digits) if digits.isascii() and digits.isdigit() and len(digits) <= 20 else None


def _without_nul(message: bytes) -> bytes:
    """QuickFIX's store cuts a message short at a NUL, so none may get into an answer. DEL is as invalid."""
    if b"\0" not in message or not wire.is_intact(message):
        return message
    return wire.amend(message.replace(b"\0", b"\x7f"), {})
