"""A logged-on client: carries its messages to QuickFIX and the exchange's back, in portions that stall nobody else."""

import asyncio
import socket
import sys
import time

from config.sessions import FixSettings
from gateway.faults import IgnoreInbound
from gateway.fix.codec import wire
from gateway.fix.codec.describe import label
from gateway.fix.session.acceptor import LOGOUT_SECONDS, READ_SIZE, Acceptor
from gateway.fix.session.client_socket import ClientSocket
from gateway.fix.session.fix_session import FixSession
from gateway.fix.session.relay import Relay
from gateway.fix.session.resends import Resends
from gateway.fix.session.screen import Screen, header_of, number, stand_in
from gateway.rate import RateWindow
from matching.clock import Clock

READY_SECONDS = 1
LOGOUT_WAITS_SECONDS = 1  # for the messages that came before it
_REQUESTS = frozenset((b"D", b"F", b"G"))
_ALONE = b"alone"  # in the backlog, in place of the MsgType of a request that may not go in a portion
_BYTES_PER_TURN = 64 << 10


class Connection:
    def __init__(
        self, client: ClientSocket, line: FixSession, acceptor: Acceptor, limits: FixSettings, clock: Clock
    ) -> None:
        self.client, self.line, self.address = client, line, client.address
        self.ready = not line.settings.strict
        self.logged_out = False  # QuickFIX has ended the session
        self.farewell = ""  # why, if the exchange ended it
        self.said_logout = False
        self.delivered = 0  # requests of the present portion that QuickFIX has let through
        self.allowance = 0  # how many of them are within the rate limit
        self.interrupted_replay = False  # they came while messages were being resent
        self._acceptor, self._limits, self._clock = acceptor, limits, clock
        self._link: socket.socket = acceptor.connect()
        self._portion: list[bytes] = []
        self._rate = RateWindow()
        self._paused = False
        self._screen = Screen(line.begin_string)
        self._resends = Resends(client, line, limits.max_unread_bytes)
        self._relay = Relay(line, self._screen, self._resends.begin, clock.seconds)
        self._still_awaited = 0  # while QuickFIX reads a Logout that has another number
        self._logout_waits = False

    # To QuickFIX

    def log_on(self, logon: bytes) -> None:
        self._header = header_of(logon)
        self._relay.expect_logon(wire.parse(logon))
        if (seq := int(self._header["34"])) > self.line.session.getExpectedTargetNum():
            self._relay.gaps.ahead.add(seq)
        self._exchange(logon)
        if self.line.settings.strict:
            asyncio.get_running_loop().call_later(READY_SECONDS, self._say_ready)

    def _say_ready(self) -> None:
        if self.line.connection is self:
            self.ready = True
            self.line.send_now(f"35=0\x01{self.line.address}", keep=False)

    def keep_alive(self) -> None:
        """While we hold the client's messages back, or wait for it in lockstep, QuickFIX must not think it silent."""
        if not self.logged_out and not self.farewell:
            expected = str(self.line.session.getExpectedTargetNum())
            header = self._header | {"34": expected, "52": wire.utc_now()}
            self._feed(stand_in(header, "4", f"36={expected}\x01"))  # a reset that changes nothing

    def has_gap(self) -> bool:
        """Whether QuickFIX may be keeping messages that came beyond one."""
        ahead = self._relay.gaps.ahead
        return bool(ahead) and max(ahead) >= self.line.session.getExpectedTargetNum()

    def has_work(self) -> bool:
        if self._resends.under_way:
            return self.client.can_take_more or self._heartbeat_is_next()
        return bool(self.client.backlog) and not self._paused

    def _heartbeat_is_next(self) -> bool:
        """It does not wait for a resend, or a client would be dropped as silent during a long one."""
        return bool(self.client.backlog) and self.client.backlog[0][0] == b"0"

    def offer_requests(self, most: int, now: float) -> int:
        """Pass on the requests at the head of the backlog. Returns the polls that QuickFIX needs to read them."""
        backlog, line, portion, size = self.client.backlog, self.line, self._portion, 0
        if self._resends.under_way or not backlog or backlog[0][0] not in _REQUESTS:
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
        data = screened = b"".join(portion)
        if not self._screen.is_plain(data, len(portion)):
            self._put_back_foreign()
            data, screened = b"".join(portion), b"".join(map(self._screen.request, portion))
        if data:
            line.messages_in += len(portion)
            line.record("in", data)
        self.delivered = 0
        return self._write(screened)

    def _put_back_foreign(self) -> None:
        """End the portion before a request of another FIX version, whose number must be judged in its turn."""
        portion = self._portion
        for at, message in enumerate(portion):
            if self._screen.is_foreign(message):
                later = [(wire.field(each, b"35"), each) for each in portion[at + 1 :]]
                self.client.backlog.extendleft(reversed([(_ALONE, message), *later]))
                del portion[at:]
                return

    def drop_requests(self) -> None:
        """Leave them uncounted, so that the client is asked for them again at its next Logon."""
        backlog = self.client.backlog
        while backlog and backlog[0][0] != b"5":
            backlog.popleft()

    def _within_rate(self, most: int, now: float) -> int:
        settings, throttle = self.line.settings, self.line.faults.throttle
        if not throttle and not settings.rate_limit:
            self.allowance = sys.maxsize
            return most
        self.allowance = self._rate.left(throttle.rate if throttle else settings.rate_limit, now)
        if not settings.rate_limit_pauses or (self.client.ended and not self.client.gate):
            return most
        if not self.allowance and not self._paused:
            self._paused = True
            self._clock.call_at(self._rate.ends, self._resume)
        return min(most, self.allowance)

    def _resume(self) -> None:
        self._paused = False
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
                self._screen.forget()
                for message in portion:
                    self._inspect(message)
                self.drain()
        if not self.client.backlog:
            self.interrupted_replay = False
            if self._logout_waits:
                self._stop_waiting()

    def offer_other(self) -> None:
        """Pass on one slice of a resend, or one message that is not a request. Earlier requests have been answered."""
        backlog, line = self.client.backlog, self.line
        if self._resends.under_way and not self._heartbeat_is_next():
            self._resend_slice()
            self.interrupted_replay = not self._resends.under_way and bool(backlog)
        elif backlog and backlog[0][0] not in _REQUESTS:
            kind, message = backlog.popleft()
            if line.faults.active and self._is_lost(message, after=[]):
                return
            line.messages_in += 1
            line.record("in", message)
            if kind == b"0" and self.client.gate and self._takes_heartbeat(message):
                return
            # It may release requests that waited beyond a gap.
            self.delivered, self.allowance = 0, len(self._relay.gaps.ahead)
            if header := self._inspect(message):
                self._offer(message, header)
            elif kind == b"A" and wire.is_garbled(message):  # QuickFIX ends the session at a garbled Logon
                self._exchange(message)
        if self._logout_waits and not backlog:
            self._stop_waiting()

    def _takes_heartbeat(self, message: bytes) -> bool:
        """The quick way for a barrier's answer that is in its turn. The next barrier stores its number."""
        session = self.line.session
        expected = session.getExpectedTargetNum()
        if self.has_gap() or b"\x0134=%d\x01" % expected not in message:
            return False
        if self._screen.is_plain(message, 1):
            self._feed(message)
        return self.logged_out or bool(session.getExpectedTargetNum() != expected)

    def _offer(self, message: bytes, header: wire.Fields) -> None:
        line, kind, expected = self.line, header["35"], self.line.session.getExpectedTargetNum()
        in_turn = number(header["34"]) == expected
        if kind == "5":
            self.said_logout = True
            self._still_awaited = 0 if in_turn else expected
        elif not in_turn and self._screen.is_foreign(message):
            self._log_out_now("Incorrect BeginString")
            return
        elif kind == "3":
            line.review.note("client-reject", message)
        elif kind == "4" and wire.field(message, b"123") != b"Y":
            line.review.note("sequence-reset", message)
        elif kind == "A":
            self._relay.expect_logon(fields := wire.parse(message))
            if fields.get("141") == "Y":
                self._drop_what_waits(expected)
        line.flush()
        for each in self._screen.other(message, header, expected, line.next_out):
            self._exchange(each)
        self._screen.forget()
        self._still_awaited = 0

    def _drop_what_waits(self, expected: int) -> None:
        """QuickFIX would keep messages from beyond a gap over a reset, and act on them under the new numbers.

        It forgets one only by handling it. So a Heartbeat is put in the place of each, and is then given its turn.
        """
        session, gaps, header = self.line.session, self._relay.gaps, self._header | {"52": wire.utc_now()}
        gaps.ignored = True
        for next_in, seq in [(1, seq) for seq in gaps.ahead] + [(seq - 1, seq - 1) for seq in gaps.ahead]:
            session.setNextTargetMsgSeqNum(next_in)
            self._feed(stand_in(header | {"34": str(seq)}, "0"))
        gaps.ignored = False
        session.setNextTargetMsgSeqNum(expected)

    def _inspect(self, message: bytes) -> wire.Fields | None:
        """The message's header, unless it is garbled or ends the session."""
        if wire.is_garbled(message):
            self.line.review.note("garbled", message)
            return None
        header, gaps, expected = header_of(message), self._relay.gaps, self.line.session.getExpectedTargetNum()
        if (seq := number(header.get("34", ""))) is None:
            self._log_out_now(f"{label('34')} is missing, or is not a sequence number")
            return None
        if seq > expected:
            gaps.ahead.add(seq)
            if gaps.exceed(limit := self._limits.max_messages_ahead, expected):
                self.cut_off(f"more than {limit} messages came while number {expected} was awaited")
        return None if self.logged_out else header

    def _write(self, data: bytes) -> int:
        try:
            self._link.sendall(data)
        except OSError as error:
            self.farewell, self.logged_out = self.farewell or f"QuickFIX closed the session: {error}", True
        return -(-len(data) // READ_SIZE)

    def _feed(self, message: bytes) -> None:
        for _ in range(self._write(message)):
            self._acceptor.poll()

    def _exchange(self, message: bytes) -> None:
        line, was_resending = self.line, self._resends.under_way
        line.session.setNextSenderMsgSeqNum(line.next_out)  # to judge what a ResendRequest or a Logon asks for
        self._feed(message)
        line.note_numbers()
        self.drain()
        if self._resends.under_way and not was_resending:
            self._resend_slice()

    def drain(self) -> None:
        self.line.flush()
        self._acceptor.drain(self._link)

    # To the client

    def relay(self, message: str) -> None:
        relay, had_sent_logout = self._relay, self._relay.sent_logout
        relay.send(message)
        if not self.said_logout:
            self.farewell = self.farewell or relay.logout_reason
        if relay.sent_logout and not had_sent_logout:  # QuickFIX's own timer does not run with HeartBtInt 0
            asyncio.get_running_loop().call_later(LOGOUT_SECONDS, self.cut_off, "")

    def beat(self) -> None:
        """Send a Heartbeat, if nothing else has been sent for the interval."""
        line = self.line
        if self._relay.heartbeats.is_due(time.monotonic(), line.messages_in) and not self._resends.under_way:
            line.send(f"35=0\x01{line.address}", keep=False)

    def _resend_slice(self) -> None:
        if self.client.ended:
            self._resends.finish()
        else:
            self._resends.send_slice()

    @property
    def unread_bytes(self) -> int:
        return self.client.unread_bytes + self._resends.held_bytes

    def deliver(self, data: bytes) -> None:
        if self.logged_out:
            return
        self._relay.heartbeats.last_sent = time.monotonic()
        if not self._resends.under_way:
            self.client.write(self.line, data)
            return
        self._resends.hold(data)
        if self._resends.held_bytes > self._limits.max_unread_bytes:
            self.cut_off(f"more than {self._limits.max_unread_bytes} bytes are waiting behind a resend")

    # Ending

    def log_out(self, text: str) -> None:
        """Answer what has come, send a Logout, and close when the client answers or has had its time to."""
        if not self.client.backlog:
            self._log_out_now(text)
            return
        self.farewell, self._logout_waits = text, True
        asyncio.get_running_loop().call_later(LOGOUT_WAITS_SECONDS, self._stop_waiting)
        self.client.wake()

    def _stop_waiting(self) -> None:
        if self._logout_waits and not self.logged_out and self.line.connection is self:
            self.drop_requests()
            self._log_out_now(self.farewell)

    def _log_out_now(self, text: str) -> None:
        self.farewell, self._logout_waits = text, False
        self.line.session.logout(wire.as_text(text))
        self._acceptor.settle()
        self.line.flush()

    def on_logout(self) -> None:
        """QuickFIX has ended the session."""
        if self._still_awaited:  # it counts a Logout whatever its number
            self.line.session.setNextTargetMsgSeqNum(self._still_awaited)
        self.line.flush()
        self._resends.finish()
        self.cut_off("")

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
