"""One session's place in lockstep: a gate on its connection, which holds messages each way until their simulated time.

An engine handles a session's messages in order, so its Heartbeat for a barrier comes after all that it has sent in
response. A message's time thus follows from its place in the stream, and never from when it arrived.
"""

import asyncio
import random
from collections import deque
from collections.abc import Callable
from time import monotonic

import structlog

from config.lockstep import LockstepSettings
from gateway.fix.codec import wire
from gateway.fix.codec.framing import Frame
from gateway.fix.session.client_socket import QUICK_ACK, ClientSocket
from gateway.fix.session.fix_session import FixSession
from matching.calendar import MICROSECOND, SECOND, Time
from matching.clock import LockstepClock

log = structlog.get_logger()

_ADMIN = frozenset(kind.encode() for kind in wire.ADMIN_TYPES)
_UNTIMED = (b"0", b"1")  # Heartbeats and TestRequests keep real time
_STALLING = (b"2", b"5")  # after a ResendRequest or a Logout, a client may answer no barrier until it has been served
_DELAYED_ACK_SECONDS = 0.03
_STALLS_TO_WARN_OF = 10


class Seat:
    def __init__(
        self, line: FixSession, clock: LockstepClock, settings: LockstepSettings, on_change: Callable[[], None]
    ) -> None:
        self.line, self.comp_id = line, line.comp_id
        self.client: ClientSocket | None = None  # while the gate is on its connection
        self.running = False  # the clock has started
        self.expected_back = False  # the exchange has ended its connection on purpose
        self.failure = ""
        self.arrivals = 0
        self._clock, self._settings, self._on_change = clock, settings, on_change
        self._jitter = random.Random()
        self._arrived: list[Frame] = []  # since its last answer
        self._collected: list[Frame] = []  # up to that answer; they set out when the round ends
        self._on_their_way: deque[tuple[Time, Frame]] = deque()
        self._stalls = 0  # ResendRequests and Logouts among those two
        self._unserved: Frame | None = None  # the last of them to reach the backlog, where a rate limit may keep it
        self._said_logout = False
        self._at_this_moment = (-1, 0)  # a time, and the messages sent at it
        self._held: list[bytes] = []
        self._has_news = False
        self._awaited = b""  # the field that names the open barrier
        self._given_up = ""  # the last barrier that was left unanswered, whose answer may still come
        self._barrier = ("", 0.0)  # the open one's name, and the real time of its sending
        self._answer: asyncio.Future[None] | None = None
        self._slow_answers = 0

    @property
    def has_asked(self) -> bool:
        return any(kind not in _ADMIN for kind, _ in self._arrived + self._collected)

    @property
    def requests_on_their_way(self) -> int:
        waiting = [*(frame for _, frame in self._on_their_way), *(self.client.backlog if self.client else ())]
        return sum(kind not in _ADMIN for kind, _ in waiting)

    @property
    def is_owed(self) -> bool:
        """Whether it needs a barrier before the clock moves."""
        return self.expected_back or (self._has_news and self.client is not None and not self._is_stalled())

    def _is_stalled(self) -> bool:
        if self._unserved and not (self.client and self._unserved in self.client.backlog):
            self._unserved = None
        return bool(self._stalls or self._unserved)

    @property
    def is_holding(self) -> bool:
        return bool(self._arrived or self._collected or self._on_their_way)

    # Coming and going

    def start(self, seed: int) -> None:
        self.running = True
        self._jitter.seed(f"{seed} {self.comp_id} jitter")

    def stop(self) -> None:
        """The clock waits to start again, so all that is held goes through now."""
        self.running = self.expected_back = False
        self._at_this_moment = (-1, 0)
        self._let_all_through()

    def attach(self, client: ClientSocket) -> None:
        self.client, client.gate = client, self
        self.expected_back = self._said_logout = False
        self._has_news = self.running
        early = list(client.backlog)
        client.backlog.clear()
        self.take(early)
        self._on_change()

    def detach(self) -> None:
        if client := self.client:
            self._let_all_through()
            client.gate, self.client = None, None

    def disconnected(self, reason: str) -> None:
        self.detach()
        if self.running and not self._said_logout and not self.expected_back:
            self._fail(f"was disconnected without a Logout: {reason}")
        self._on_change()

    def _fail(self, cause: str) -> None:
        self.failure = self.failure or f"{self.comp_id} {cause}"
        self._end_barrier()
        self._on_change()

    def _let_all_through(self) -> None:
        if self.client:
            self._release(self.client)
            self.client.backlog += [*(frame for _, frame in self._on_their_way), *self._collected, *self._arrived]
            self.client.wake()
        self._on_their_way.clear()
        self._collected, self._arrived, self._stalls, self._has_news = [], [], 0, False
        self._end_barrier()

    # The gate

    def take(self, frames: list[Frame]) -> None:
        assert self.client
        for frame in frames:
            kind, message = frame
            if len(self._on_their_way) + len(self.client.backlog) > self._settings.max_messages:
                self._flooded()
            elif not self.is_holding and kind in (_UNTIMED if self.running else _ADMIN):
                self.client.backlog.append(frame)
            else:
                self._hold(frame)
            if kind == b"0" and self._awaited and self._awaited in message:
                self.collect()
                self._note_wait()
                self._end_barrier()
        if self._awaited:  # a client that has Nagle's algorithm on sends no more until this is acknowledged
            self.client.acknowledge_now()

    def _hold(self, frame: Frame) -> None:
        time, sent = self._at_this_moment
        self._at_this_moment = (self._clock.now(), sent + 1 if time == self._clock.now() else 1)
        if max(self._at_this_moment[1], len(self._arrived)) > self._settings.max_messages:
            self._flooded()
            return
        self._arrived.append(frame)
        self.arrivals += frame[0] not in _UNTIMED
        if frame[0] in _STALLING:
            self._said_logout |= frame[0] == b"5"
            if self._awaited:
                self._give_up_if_stalled()
        if not self.running:
            self._on_change()

    def _flooded(self) -> None:
        limit = self._settings.max_messages
        self._fail(f"flooded the exchange with more than {limit:,} messages at once (max_messages)")

    def holds(self, data: bytes) -> bool:
        """Whether these messages to the client must wait for its next barrier."""
        if not self.running:
            return False
        if b"\x0135=0\x01" in data and data.count(b"\x0110=") == 1:
            if self.client and b"\x01112=" not in data:  # its turn is so long in coming that it would hang up
                self._release(self.client)
            if not self._held:
                return False
        self._has_news = True
        if self._awaited:
            return False
        self._held.append(data)
        return True

    def ended(self) -> None:
        """No more will come. A Logout keeps its time, and else nothing is left to wait for."""
        if self.client and not (self.running and self._said_logout):
            self.disconnected((self.line.connection and self.line.connection.farewell) or self.client.ended)

    def _release(self, client: ClientSocket) -> None:
        if held := b"".join(self._held):
            self._held = []
            client.write_now(self.line, held)

    # Barriers

    def barrier(self) -> asyncio.Future[None] | None:
        """Send what is held and a TestRequest. The result ends with the client's answer, or with its connection."""
        if not (client := self.client) or self._is_stalled():
            return None
        name = wire.format_timestamp(self._clock.now(), 9)
        if self._given_up.startswith(name):
            name = f"{self._given_up}+"
        self.line.send_test_request(name)
        self._awaited, self._has_news = f"\x01112={name}\x01".encode(), False
        self._barrier = (name, monotonic())
        self._answer = answer = asyncio.get_running_loop().create_future()
        self._release(client)
        if self._arrived:
            self._give_up_if_stalled()
        return answer

    def _give_up_if_stalled(self) -> None:
        """A ResendRequest or a Logout ends the first barrier that was not answered before it, whenever it arrives."""
        for count, (kind, _) in enumerate(self._arrived, 1):
            if kind in _STALLING:
                self._given_up = self._barrier[0]
                self.collect(count)
                self._end_barrier()
                return

    def check_timeout(self) -> None:
        if self._answer and monotonic() - self._barrier[1] > (seconds := self._settings.timeout_seconds):
            answer = "a Heartbeat that has its TestReqID (112)"
            self._fail(f"did not answer a TestRequest with {answer} within {seconds:g} seconds (timeout_seconds)")

    def _end_barrier(self) -> None:
        answer, self._answer, self._awaited = self._answer, None, b""
        if answer and not answer.done():
            answer.set_result(None)

    def _note_wait(self) -> None:
        if QUICK_ACK is not None or monotonic() - self._barrier[1] < _DELAYED_ACK_SECONDS:
            return
        self._slow_answers += 1
        if self._slow_answers == _STALLS_TO_WARN_OF:
            log.warning(
                "a lockstep session is slow to answer. If its engine has Nagle's algorithm on, switch that off: in "
                "QuickFIX, SocketNodelay=Y",
                session=self.comp_id,
            )

    def collect(self, count: int | None = None) -> None:
        """All that has come so far, or the first so many, were sent at the present time."""
        if frames := self._arrived[:count]:
            del self._arrived[:count]
            self._collected += frames
            self._stalls += sum(kind in _STALLING for kind, _ in frames)

    # Latency

    def dispatch(self) -> None:
        """What was collected sets out now. No message overtakes another."""
        collected, self._collected, now = self._collected, [], self._clock.now()
        last = self._on_their_way[-1][0] if self._on_their_way else -1
        for frame in collected:
            due = max(last, now + self._latency(frame[0]))
            if due > last:
                self._clock.set_alarm(last := due, self._arrive)
            self._on_their_way.append((due, frame))

    def _latency(self, kind: bytes) -> Time:
        """A session message draws no random number, since real time decides how many there are."""
        settings = self._settings
        if kind in _ADMIN:
            return 0 if kind in _UNTIMED else settings.latency_us * MICROSECOND
        jitter = self._jitter.randint(0, settings.jitter_us * MICROSECOND) if settings.jitter_us else 0
        return settings.latency_us * MICROSECOND + jitter + round(self.line.faults.round_trip() * SECOND)

    def _arrive(self) -> None:
        while self.client and self._on_their_way and self._on_their_way[0][0] <= self._clock.now():
            frame = self._on_their_way.popleft()[1]
            self.client.backlog.append(frame)
            if frame[0] in _STALLING:
                self._stalls -= 1
                self._has_news, self._unserved = True, frame
