"""The public FIX port. It admits clients, and moves their messages to and from QuickFIX, which keeps the session rules.

All work happens in turns. A turn gives each connection a bounded share, polls QuickFIX once for them all, and ends
with the application's `flush`, so that many sessions make one batch and none can keep the others waiting.
"""

import asyncio
import functools
import socket
import time
from collections import deque
from collections.abc import Callable, Sequence
from typing import cast

import structlog

from config.sessions import FixSettings, SessionSettings
from gateway.busy_wait import BusyWait
from gateway.fix.codec import wire
from gateway.fix.session.acceptor import Acceptor
from gateway.fix.session.application import Application, Callbacks
from gateway.fix.session.client_socket import ClientSocket, Gate
from gateway.fix.session.connection import Connection
from gateway.fix.session.fix_session import FixSession, Peer, Tap
from gateway.fix.session.logon import LogonRefused, check_logon, prepare_logon
from gateway.listener import Listener
from gateway.store.outbox import Outbox
from gateway.views import RefusedLogon
from matching.core import Core

log = structlog.get_logger()

REFUSALS_KEPT = 100
_REQUESTS_PER_TURN = 256  # shared among the connections that have any
_LEAST_SHARE = 8
_TICK_SECONDS = 0.2
_GOODBYE_SECONDS = 1
_SERVED_DURING_A_STEP = (b"0", b"1", b"2", b"3")  # unless they fill a gap, none of these can lead to a command


class FrontDoor:
    def __init__(
        self,
        application: Application,
        core: Core,
        sessions: Sequence[SessionSettings],
        limits: FixSettings,
        *,
        host: str,
        port: int,
        outbox: Outbox,
    ) -> None:
        self.port = port
        self.lines: dict[str, FixSession] = {}
        self.taps: list[Tap] = []
        self.refused: deque[RefusedLogon] = deque(maxlen=REFUSALS_KEPT)
        self.refusals = 0
        self.closed_because = ""  # while it is set, nobody is admitted and no request is read
        self._application, self._core, self._sessions, self._limits = application, core, sessions, limits
        self._host, self._outbox, self._venue = host, outbox, core.engine.rules.rulebook.venue
        self._gates: dict[FixSession, Gate] = {}
        self._busy_wait = BusyWait(limits.busy_wait_us)
        self._held: set[FixSession] = set()  # whose requests wait for the end of the clock's step
        self._waiting: dict[ClientSocket, float] = {}  # not yet logged on, with their deadlines, oldest first
        self._awake: dict[ClientSocket, None] = {}

    async def open(self) -> None:
        """Open the sessions and take the port, but accept nobody yet."""
        self._loop = asyncio.get_running_loop()
        self._listener = Listener(self._host, self.port, self._limits, self._accept)
        self.port = self._listener.port
        try:
            callbacks = Callbacks(self.lines, self._application)
            self._acceptor = Acceptor(callbacks, self._venue, self._sessions, self._limits)
        except BaseException:
            self._listener.close()
            raise
        for each in self._sessions:
            self.lines[each.comp_id] = FixSession(
                each, self._venue, self._acceptor, self._outbox, self.taps, self._core.engine.seed
            )
        self._core.after_step.append(self._serve_held)
        self._ticker = self._loop.call_later(_TICK_SECONDS, self._tick)

    async def start(self) -> None:
        if not self.lines:
            await self.open()
        self._listener.start()

    async def stop(self) -> None:
        """Log every client out, and wait a moment for their answers."""
        if not self.lines:
            return
        self._listener.close()
        self.close_to_all("the exchange is shutting down")
        deadline = self._loop.time() + _GOODBYE_SECONDS
        while self._connections() and self._loop.time() < deadline:
            await asyncio.sleep(0.005)
        for connection in self._connections():
            self._close(connection)
        for client in self._waiting:
            client.close()
        self._application.flush()
        self._ticker.cancel()
        self._core.after_step.remove(self._serve_held)
        self._awake.clear()
        self.lines.clear()
        self._acceptor.close()

    def close_to_all(self, reason: str) -> None:
        self.closed_because = reason
        for connection in self._connections():
            if not connection.farewell:
                self._loop.call_soon(self._log_out, connection, reason)

    def _log_out(self, connection: Connection, reason: str) -> None:
        if connection.line.connection is connection:
            connection.log_out(reason)

    def disconnect(self, peer: Peer, reason: str) -> None:
        peer.cut_off(reason)
        self._close(cast(Connection, peer))

    def put_gate(self, line: FixSession, gate: Gate) -> None:
        """On each of the session's connections, from its Logon."""
        self._gates[line] = gate
        line.faults.in_lockstep = True

    def serve(self, line: FixSession) -> None:
        """Handle the session's whole backlog now, without waiting for turns."""
        while (connection := _connection_of(line)) and connection.has_work():
            self._serve([connection])

    def _connections(self) -> list[Connection]:
        return [connection for line in self.lines.values() if (connection := _connection_of(line))]

    # Turns

    def _accept(self, accepted: socket.socket, address: str) -> None:
        client = ClientSocket(accepted, address, self._listener.tls, self._limits, self._wake)
        self._waiting[client] = self._loop.time() + self._limits.logon_timeout_seconds
        if len(self._waiting) > (limit := self._limits.max_waiting_connections):
            oldest = next(iter(self._waiting))
            self._refuse(oldest, f"it was the oldest of more than {limit} connections that had not logged on")

    def _wake(self, client: ClientSocket) -> None:
        if not self._awake:
            self._loop.call_soon(self._turn)
        self._awake[client] = None

    def _turn(self) -> None:
        awake, self._awake = self._awake, {}
        if not self.lines:
            return
        connections = [c for client in awake if (c := _connection_of(client.line)) and c.client is client]
        if self._core.steps_under_way:
            connections = [connection for connection in connections if not self._hold(connection)]
        if connections:
            self._serve(connections)
            if not self._gates:  # runs in lockstep are often many to a machine
                self._busy_wait.served()
        if self._waiting:
            for client in awake:
                if client in self._waiting:
                    self._greet(client)

    def _hold(self, connection: Connection) -> bool:
        """A request that comes during a step takes the time of its end, since where it has got to is chance."""
        backlog = connection.client.backlog
        if not backlog or connection.logged_out or self.closed_because:
            return False
        if backlog[0][0] in _SERVED_DURING_A_STEP and not connection.has_gap():
            return False
        self._held.add(connection.line)
        connection.client.regulate()
        return True

    def _serve_held(self) -> None:
        held, self._held = self._held, set()
        for line in self.lines.values():
            if line in held and (connection := _connection_of(line)):
                line.session.setCheckLatency(False)  # they may have waited for minutes
                self.serve(line)
                line.session.setCheckLatency(bool(self._limits.max_clock_skew_seconds) and not connection.client.gate)
                connection.client.wake()

    def _serve(self, connections: list[Connection]) -> None:
        share, now, polls = max(_REQUESTS_PER_TURN // len(connections), _LEAST_SHARE), self._core.clock.seconds(), 0
        for connection in connections:
            if self.closed_because:
                connection.drop_requests()
            elif not connection.logged_out:
                polls = max(polls, connection.offer_requests(share, now))
        self._guarded(connections, self._poll, polls)
        if any(connection.logged_out for connection in connections):  # QuickFIX spends a poll on each closing
            self._guarded(connections, self._poll, 2 * polls + 1)
        self._flush()
        for connection in connections:
            connection.finish_requests()
            if connection.has_work() and not connection.logged_out:
                self._guarded([connection], connection.offer_other)
                self._flush()
            if connection.logged_out or connection.client.finished:
                self._close(connection)
                self._application.flush()
                continue
            connection.client.regulate()
            if connection.has_work():
                self._wake(connection.client)

    def _poll(self, times: int) -> None:
        for _ in range(times):
            self._acceptor.poll()

    def _guarded(self, suspects: list[Connection], action: Callable[..., None], *arguments: int) -> None:
        """An exception that gets out of QuickFIX costs the connections that may have caused it, and no more."""
        try:
            action(*arguments)
        except Exception as error:
            log.exception("QuickFIX failed on a message", sessions=[c.line.comp_id for c in suspects])
            for connection in suspects:
                connection.cut_off(f"a message could not be read: {error}")

    def _flush(self) -> None:
        self._application.flush()
        self._outbox.flush()

    def _tick(self) -> None:
        self._ticker = self._loop.call_later(_TICK_SECONDS, self._tick)
        for client, deadline in list(self._waiting.items()):
            if deadline < self._loop.time():
                self._refuse(client, f"no whole Logon came within {self._limits.logon_timeout_seconds:g} s")
        if connections := self._connections():
            for connection in connections:
                if connection.client.gate or connection.line in self._held:
                    connection.keep_alive()
            self._acceptor.settle()
            for connection in connections:
                connection.beat()
                connection.drain()

    # Coming and going

    def _greet(self, client: ClientSocket) -> None:
        if client.opening:
            return
        if client.backlog:
            self._log_on(client)
        elif client.ended and (client.spoke or client.broke_limit):
            self._refuse(client, client.ended if client.broke_limit else "the client left before a whole Logon came")
        elif client.ended:  # a health check or a port scan
            del self._waiting[client]
            client.close()

    def _log_on(self, client: ClientSocket) -> None:
        _, logon = client.backlog[0]
        earlier = _connection_of(self.lines.get(wire.parse(logon).get("49", "")))
        if earlier and earlier.client.ended:
            self._loop.call_later(0.005, self._wake, client)  # its last messages are still being handled
            client.regulate()
            return
        try:
            if self.closed_because:
                raise LogonRefused(self.closed_because)
            line = check_logon(logon, client.address, self.lines, self._venue, self._limits, self._acceptor)
            if line.settings.reset_on_logon:
                line.restart_numbers()
            connection = Connection(client, line, self._acceptor, self._limits, self._core.clock)
        except (LogonRefused, OSError) as refusal:
            self._refuse(client, str(refusal), logon)
            return
        del self._waiting[client]
        client.backlog.popleft()
        client.line, line.connection = line, connection
        line.record("connect", note=client.address)
        line.record("in", logon)
        line.messages_in += 1
        self._guarded([connection], functools.partial(connection.log_on, prepare_logon(logon, line)))
        if not line.session.isLoggedOn():
            connection.cut_off("QuickFIX did not accept the Logon")
            self._note_refusal(client, connection.farewell, logon)
        elif gate := self._gates.get(line):
            line.session.setCheckLatency(False)  # its messages wait for their simulated times
            gate.attach(client)
        self._wake(client)

    def _refuse(self, client: ClientSocket, reason: str, message: bytes = b"") -> None:
        del self._waiting[client]
        client.close()
        self._note_refusal(client, reason, message)

    def _note_refusal(self, client: ClientSocket, reason: str, message: bytes) -> None:
        comp_id = wire.printable(wire.field(message, b"49")[:40])
        self.refusals += 1
        self.refused.append(RefusedLogon(time.time_ns(), client.address, comp_id, reason))
        log.warning("logon refused", address=client.address, session=comp_id, reason=reason)
        if line := self.lines.get(comp_id):
            line.record("refused", message, reason)
            line.review.note("logon-refused", reason)

    def _close(self, connection: Connection) -> None:
        line, client = connection.line, connection.client
        if client.broke_limit and not connection.logged_out:
            connection.log_out(client.ended)
        if connection.farewell or client.broke_limit:
            reason = connection.farewell or client.ended
        elif connection.said_logout:
            reason = "logged out"
        elif client.ended:
            reason = client.ended
            line.review.note("no-logout", f"the connection from {client.address}")
        else:  # QuickFIX hung up without a word
            reason = "the client was silent for too long, or broke a session rule"
        if client.gate:
            client.gate.disconnected(reason)
        connection.close()
        line.connection = None
        line.faults.end_silence(line.faults.silence)
        line.record("disconnect", note=reason)
        (log.warning if client.broke_limit else log.info)("disconnected", session=line.comp_id, reason=reason)


def _connection_of(line: FixSession | None) -> Connection | None:
    """Only the door gives a session its peer, which is always a `Connection`."""
    return cast("Connection | None", line.connection) if line else None
