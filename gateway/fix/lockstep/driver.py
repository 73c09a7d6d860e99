"""Moves the clock in lockstep: flat out to the next moment at which a session is owed a message, and then a round.

A round gives each session that is owed any its messages and a barrier, one at a time. A client may hear on one session
and act on another, so all but the last served then get a barrier. What they have sent then sets out, in their order.
"""

import asyncio
import contextlib
from collections.abc import Callable, Sequence

import structlog

from config.lockstep import LockstepSettings
from config.moments import END_OF_TIME
from config.sessions import SessionKind
from gateway.fix.lockstep.seat import Seat
from gateway.fix.market_data.service import MarketData
from gateway.fix.session.front_door import FrontDoor
from matching.calendar import MILLISECOND, MINUTE, Time, format_time
from matching.clock import NEVER, LockstepClock
from matching.core import Core
from matching.events import Event, PhaseChanged, Report

log = structlog.get_logger()

RECONNECT_SECONDS = 30  # beyond the timeout: stock QuickFIX waits so long before it tries
_FIRST_QUIET_SECONDS = 0.1  # first requests often come from a client's main thread, outside any callback
_OTHER_ALGOS_SECONDS = 1  # for their first requests, once one has sent its own
_LOOK_AGAIN_SECONDS = 0.1


class RunFailed(Exception):
    """A client has hung, dropped or flooded. The text says which, and when."""


class Lockstep:
    def __init__(self, core: Core, door: FrontDoor, market_data: MarketData, settings: LockstepSettings) -> None:
        clock = core.clock
        assert isinstance(clock, LockstepClock)
        self.running = False
        self._core, self._clock, self._market_data, self._settings = core, clock, market_data, settings
        self._door = door
        self._changed = asyncio.Event()
        self._has_reports = False  # since the step began
        self._has_waited = False  # for a client, since the last step
        self._seats = [Seat(door.lines[name], clock, settings, self._changed.set) for name in settings.sessions]
        for seat in self._seats:
            market_data.never_conflate(seat.comp_id)
            door.put_gate(seat.line, seat)
        core.observers.append(self._observe)

    def waits_for(self) -> str:
        """What must happen before the clock starts, or nothing."""
        if absent := [seat.comp_id for seat in self._seats if not seat.client]:
            return f"{' and '.join(absent)} to log on"
        if not all(seat.line.connection and seat.line.connection.ready for seat in self._seats):
            return "a strict session's first Heartbeat"
        return "" if any(seat.has_asked for seat in self._seats) else "an order or another request"

    def expect_back(self, comp_id: str) -> None:
        """The exchange is about to end this session's connection. The clock will stand until it has logged on again."""
        for seat in self._seats:
            if seat.comp_id == comp_id and seat.client:
                seat.expected_back = self.running
                seat.detach()

    async def start_over(self) -> None:
        """Call it just before a reset."""
        await self._core.between_steps()
        self._stop()
        self._clock.go_back()

    def _stop(self) -> None:
        """Answer what is on its way, and wait as at the start."""
        self.running = False
        for seat in self._seats:
            seat.stop()
        for seat in self._seats:
            self._door.serve(seat.line)
        self._changed.set()

    async def run(self) -> None:
        """Returns at the clock's end. Raises `RunFailed`."""
        watch = asyncio.create_task(self._watch())
        try:
            while self._clock.now() < self._clock.end:
                await self._wait_to_start()
                await self._run_the_clock()
            for seat in self._seats:
                if late := seat.requests_on_their_way:
                    log.warning("lockstep: the run ended before requests arrived", session=seat.comp_id, requests=late)
        finally:
            watch.cancel()
            self.running = False
            for seat in self._seats:
                seat.running = False
                seat.detach()

    async def _watch(self) -> None:
        """One timer for all barriers, which come thousands to the second."""
        while self._settings.timeout_seconds:
            await asyncio.sleep(_LOOK_AGAIN_SECONDS)
            for seat in self._seats:
                seat.check_timeout()

    async def _wait_to_start(self) -> None:
        told = ""
        while True:
            self._check()
            if not (awaited := self.waits_for()):
                await self._wait_for_other_algos()
                await self._wait_for_quiet(max(_FIRST_QUIET_SECONDS, self._settings.quiet_ms / 1_000))
                await self._core.between_steps()
                if not self.waits_for():
                    break
            elif self._clock.now() >= self._clock.end:
                return
            elif awaited != told:
                log.info(f"lockstep: the clock waits for {(told := awaited)}")
            await self._wait_for_a_change()
        self.running = True
        for seat in self._seats:
            seat.start(self._core.engine.seed)
        log.info("lockstep: the clock has started", clock=format_time(self._clock.now()))

    async def _wait_for_other_algos(self) -> None:
        """Each order session may be another algo's. It may ask there, or on a market data session."""
        algos = sum(seat.line.settings.kind is SessionKind.ORDER for seat in self._seats)
        with contextlib.suppress(TimeoutError):
            async with asyncio.timeout(_OTHER_ALGOS_SECONDS):
                await self._wait_until(lambda: sum(seat.has_asked for seat in self._seats) >= algos)

    async def _run_the_clock(self) -> None:
        clock, tick = self._clock, self._clock.now()
        while self.running:
            if clock.now() >= tick:
                await self._round(self._seats)
            while self.running and (owed := [seat for seat in self._seats if seat.is_owed]):
                await self._round(owed)
            self._check()
            if not self.running or clock.now() >= clock.end:
                return
            if clock.now() >= END_OF_TIME:
                raise self._failed("with no --until, the clock has run to the last year that it can count to")
            if any(seat.client for seat in self._seats):
                tick = self._next_tick()
            elif clock.end == NEVER:  # all have logged out
                self._stop()
                return
            else:
                tick = clock.now() + MINUTE  # other sessions' requests, and a reset, wait for the end of a step
            waited, self._has_waited, self._has_reports = self._has_waited, False, False
            await self._core.advance(max(min(tick, clock.next_alarm()), clock.now()), pause=self._must_pause)
            if clock.ring():  # requests have arrived, or a rate limit's pause has ended
                for seat in self._seats:
                    self._door.serve(seat.line)
                await self._core.advance(clock.now())  # or real time would say when the market answers them
            if not waited:
                await asyncio.sleep(0)

    def _next_tick(self) -> Time:
        period = self._settings.tick_ms * MILLISECOND
        return (self._clock.now() // period + 1) * period

    def _observe(self, events: Sequence[Event]) -> None:
        for event in events:
            if type(event) is PhaseChanged or (isinstance(event, Report) and event.session in self._door.lines):
                self._has_reports = True

    def _must_pause(self) -> bool:
        if self._has_reports or not self.running:
            return True
        return any(seat.is_owed or seat.failure or self._market_data.owes(seat.comp_id) for seat in self._seats)

    # Rounds

    async def _round(self, served: list[Seat]) -> None:
        for seat in served + [seat for seat in self._seats if seat is not served[-1]]:
            if seat.expected_back:
                await self._wait_for_return(seat)
            while self.running and (answer := seat.barrier()):
                self._has_waited |= not answer.done()
                await answer
                self._check()
                if self._settings.quiet_ms:
                    await self._wait_for_quiet(self._settings.quiet_ms / 1_000)
                    for each in self._seats:
                        each.collect()
                if seat.expected_back or not seat.is_owed:  # else more was sent behind the barrier, such as a duplicate
                    break
        if self.running:
            for seat in self._seats:
                seat.dispatch()

    async def _wait_for_return(self, seat: Seat) -> None:
        seconds = self._settings.timeout_seconds and self._settings.timeout_seconds + RECONNECT_SECONDS
        log.info(f"lockstep: the clock waits for {seat.comp_id} to log on again")
        try:
            async with asyncio.timeout(seconds or None):
                await self._wait_until(lambda: not seat.expected_back)
                await self._wait_until(lambda: not seat.line.connection or seat.line.connection.ready)
        except TimeoutError:
            raise self._failed(f"{seat.comp_id} did not log on again within {seconds:g} seconds") from None

    async def _wait_for_quiet(self, seconds: float) -> None:
        """Until so long passes with no request."""
        before = -1
        while (arrivals := sum(seat.arrivals for seat in self._seats)) != before:
            before = arrivals
            await asyncio.sleep(seconds)
            self._check()

    async def _wait_until(self, condition: Callable[[], bool]) -> None:
        while not condition():
            await self._wait_for_a_change()
            self._check()

    async def _wait_for_a_change(self) -> None:
        self._changed.clear()
        with contextlib.suppress(TimeoutError):
            async with asyncio.timeout(_LOOK_AGAIN_SECONDS):
                await self._changed.wait()

    def _check(self) -> None:
        for seat in self._seats:
            if seat.failure:
                raise self._failed(seat.failure)

    def _failed(self, cause: str) -> RunFailed:
        return RunFailed(f"{cause}, at {format_time(self._clock.now())}")
