"""A client's TCP or TLS socket: whole messages in, bytes out, each held to a limit and subject to the faults."""

import asyncio
import contextlib
import functools
import socket
import ssl
from collections import deque
from collections.abc import Callable
from typing import Any, Protocol, cast

from config.sessions import FixSettings
from gateway.faults import Duplicate, Garble, Split, Withhold
from gateway.fix.codec import wire
from gateway.fix.codec.framing import Frame, Framer, TooLong
from gateway.fix.codec.outgoing import body_of, is_resent
from gateway.fix.session.fix_session import FixSession, split_messages
from gateway.fix.session.wire_faults import DelayLine

MAX_BACKLOG = 1_024  # messages read but not yet handled, beyond which reading pauses
QUICK_ACK: int | None = getattr(socket, "TCP_QUICKACK", None)  # only Linux has it
_LINGER_SECONDS = 5
_NO_TRANSPORT = asyncio.Transport()  # until the connection, and any TLS handshake, is complete
_OTHER_PROTOCOLS = {
    (b"GET ", b"POST ", b"PUT ", b"HEAD ", b"OPTIONS ", b"CONNECT "): "an HTTP request came: this port speaks FIX",
    (b"\x16\x03",): "a TLS handshake came: this port is plain, as [fix] has no tls_certificate",
}


class Gate(Protocol):
    """Stands between a logged-on client and its session, and chooses when each message passes."""

    @property
    def is_holding(self) -> bool: ...

    def attach(self, client: "ClientSocket") -> None: ...

    def take(self, frames: list[Frame]) -> None:
        """From the client. The gate moves them to the backlog."""

    def holds(self, data: bytes) -> bool:
        """To the client. If the gate keeps them, it calls `write_now` later."""

    def ended(self) -> None: ...

    def disconnected(self, reason: str) -> None: ...


class ClientSocket(asyncio.Protocol):
    """Calls `wake` whenever there may be something to do."""

    def __init__(
        self,
        accepted: socket.socket,
        address: str,
        tls: ssl.SSLContext | None,
        limits: FixSettings,
        wake: Callable[["ClientSocket"], None],
    ) -> None:
        self.address = address
        self.wake = functools.partial(wake, self)
        self.line: FixSession | None = None
        self.gate: Gate | None = None
        self.backlog: deque[Frame] = deque()
        self.ended = ""  # why no more will be read
        self.spoke = False
        self.broke_limit = False
        self.writable = True
        self._limits, self._tls = limits, tls
        self._framer = Framer(limits.max_message_bytes)
        self._transport: asyncio.Transport = _NO_TRANSPORT
        self._reading = True
        self._closing = False
        self._late_in: DelayLine[Frame] = DelayLine(self._arrive_late)
        self._late_out: DelayLine[tuple[bytes, bytes, str]] = DelayLine(self._leave_late)
        opening = asyncio.get_running_loop().connect_accepted_socket(lambda: self, accepted, ssl=tls)
        self.opening: asyncio.Future[Any] | None = asyncio.ensure_future(opening)
        self.opening.add_done_callback(self._opened)

    @property
    def finished(self) -> bool:
        """Whether all that the client will ever send has been handled."""
        return bool(self.ended) and not (self.backlog or self._late_in.waiting or (self.gate and self.gate.is_holding))

    @property
    def can_take_more(self) -> bool:
        return self.writable and not self._late_out.waiting

    @property
    def unread_bytes(self) -> int:
        """Beyond what the system's own buffers hold."""
        return self._transport.get_write_buffer_size() + self._late_out.size

    # Reading

    def _opened(self, opening: "asyncio.Future[Any]") -> None:
        self.opening = None
        if not opening.cancelled() and (error := opening.exception()):
            cause = getattr(error, "reason", None) or "the client left"
            self._break(f"the TLS handshake failed: {cause}; this port needs TLS" if self._tls else str(error))
        self.wake()

    def connection_made(self, transport: asyncio.BaseTransport) -> None:
        self._transport = cast(asyncio.Transport, transport)

    def data_received(self, data: bytes) -> None:
        if self.ended:
            return
        if not self.spoke:
            self.spoke = True
            for openings, reason in _OTHER_PROTOCOLS.items():
                if data.startswith(openings):
                    self._break(reason)
                    return
        frames: list[Frame] = []
        too_long = ""
        try:
            self._framer.feed(data, frames)
        except TooLong as error:
            too_long = str(error)
        line = self.line
        if self.gate:
            self.gate.take(frames)
        elif line and ((line.faults.active and line.faults.latency) or self._late_in.waiting):
            for frame in frames:
                self._late_in.put(frame, len(frame[1]), line.faults.delay("in"))
        else:
            self.backlog += frames
        self._break(too_long) if too_long else self.wake()

    def acknowledge_now(self) -> None:
        """Send TCP's acknowledgement of what has come, which the system would delay."""
        if QUICK_ACK is not None and not self._transport.is_closing():
            with contextlib.suppress(OSError):
                self._transport.get_extra_info("socket").setsockopt(socket.IPPROTO_TCP, QUICK_ACK, 1)

    def _arrive_late(self, frame: Frame) -> None:
        self.backlog.append(frame)
        self.wake()

    def regulate(self) -> None:
        """Read only while the backlog is short, so that a client that runs ahead waits in its own buffers."""
        wanted = len(self.backlog) + len(self._late_in.waiting) < MAX_BACKLOG or self.gate is not None
        if wanted != self._reading and not self._transport.is_closing():
            self._reading = wanted
            (self._transport.resume_reading if wanted else self._transport.pause_reading)()

    def eof_received(self) -> bool:
        self._end("the client closed the connection")
        return self._tls is None  # it may still be reading its answers

    def connection_lost(self, error: Exception | None) -> None:
        self._late_out.discard()
        self.writable = True
        self._end("the client closed the connection")

    def _end(self, reason: str) -> None:
        self.ended = self.ended or reason
        if self.gate:
            self.gate.ended()
        self.wake()

    def _break(self, reason: str) -> None:
        self.broke_limit = True
        self._end(reason)

    # Writing

    def pause_writing(self) -> None:
        self.writable = False

    def resume_writing(self) -> None:
        self.writable = True
        self.wake()

    def write(self, line: FixSession, data: bytes) -> None:
        """Send whole messages."""
        if not (self.gate and self.gate.holds(data)):
            self.write_now(line, data)

    def write_now(self, line: FixSession, data: bytes) -> None:
        line.messages_out += data.count(b"\x0110=")
        if line.faults.active or self._late_out.waiting:
            for message in split_messages(data):
                self._write_with_faults(line, message)
        elif not self._transport.is_closing():
            self._transport.write(data)
            line.record("out", data)
        if self.unread_bytes > self._limits.max_unread_bytes:
            self.backlog.clear()
            self._break(f"the client has left more than {self._limits.max_unread_bytes} bytes unread")
            self.abort()

    def _write_with_faults(self, line: FixSession, message: bytes) -> None:
        faults, late = line.faults, self._late_out
        if faults.silence and not faults.in_lockstep and wire.field(message, b"35") in (b"0", b"1"):
            line.record("out", message, "silence")
            return
        delay = 0 if faults.in_lockstep else faults.delay("out")
        match faults.take(Withhold, Garble, Duplicate, Split, message=message):
            case Withhold():
                late.put((b"", message, "withhold"), len(message), delay)
            case Garble():
                garbled = faults.garble(message)
                late.put((garbled, garbled, "garble"), len(message), delay)
            case Duplicate(poss_resend=poss_resend):
                late.put((message, message, ""), len(message), delay)
                self._duplicate(line, message, poss_resend)
            case Split(pieces=count, ms=ms):
                first, *rest = faults.split(message, count)
                late.put((first, message, "split"), len(first), delay)
                for piece in rest:
                    late.put((piece, b"", ""), len(piece), gap=ms / 1_000)
            case _:
                late.put((message, message, ""), len(message), delay)

    def _duplicate(self, line: FixSession, message: bytes, poss_resend: bool) -> None:
        if poss_resend:
            body = body_of(wire.amend(message, {"97": "Y"}).decode())
            asyncio.get_running_loop().call_soon(self._send_again, line, body, is_resent(message))
        else:
            copy = wire.amend(message, {"43": "Y", "122": wire.field(message, b"52").decode()})
            self._late_out.put((copy, copy, "duplicate"), len(copy))

    def _send_again(self, line: FixSession, body: str, keep: bool) -> None:
        if not self._closing:
            line.send_now(body, keep)

    def _leave_late(self, item: tuple[bytes, bytes, str]) -> None:
        data, message, note = item
        if data and not self._transport.is_closing():
            self._transport.write(data)
        if message and self.line:
            self.line.record("out", message, note)
        if not self._late_out.waiting:
            self._close_now() if self._closing else self.wake()

    # Closing

    def close(self) -> None:
        """Close once all that was written has left, or has had its time to."""
        self._closing = True
        self.ended = self.ended or "closed"
        self.backlog.clear()
        self._late_in.discard()
        if self.opening:
            self.opening.cancel()
        if self._transport is not _NO_TRANSPORT and not self._late_out.waiting:
            self._close_now()

    def _close_now(self) -> None:
        self._transport.close()
        if self._tls or self._transport.get_write_buffer_size():
            asyncio.get_running_loop().call_later(_LINGER_SECONDS, self._transport.abort)

    def abort(self) -> None:
        self._late_out.discard()
        self._transport.abort()
