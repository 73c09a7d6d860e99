"""The core puts commands in one order, stamps them with simulated time, applies them and hands on their events.

No subscriber sees an event before the journal holds its command. Only `submit`, `advance` and `run` need an event loop.
"""

import asyncio
import contextlib
from collections.abc import Callable, Sequence
from time import monotonic_ns
from typing import Protocol

from matching.calendar import MILLISECOND, SECOND, Phase, Time, format_time
from matching.clock import Clock
from matching.commands import BreakTrade, Command, Conflict, CorrectTrade, Refused, Reset, Tick
from matching.engine import Engine
from matching.events import Event

Stamped = tuple[Time, Command]
Screen = Callable[[], Sequence[Command]]  # chooses its commands when its turn comes, and may read the engine
Subscriber = Callable[[Sequence[Event]], None]

_SLICE = 5 * MILLISECOND  # of real time: the most that catching up may keep the loop from its sockets
_SHORTEST_NAP = MILLISECOND
_LONGEST_NAP = 250 * MILLISECOND
_TICK = Tick()


class Source(Protocol):
    """Commands that fall due at simulated times: a market, or a scenario being played."""

    def start(self, engine: Engine) -> None:
        """Take up from the engine's present state and time. Called when added, and again after a reset."""

    def due(self) -> Time | None:
        """When `take` next has something, or None if never. A time already past means at once."""

    def take(self) -> Sequence[Command]:
        """The commands now due. The engine may be read: all that comes before them has been applied."""

    def observe(self, events: Sequence[Event]) -> None:
        """The events of each command, whoever sent it, as soon as it is applied."""


class Recorder(Protocol):
    def write(self, commands: Sequence[Stamped], events: Sequence[Event]) -> None:
        """Store one batch for good, or raise. The engine stands exactly at the batch's end."""


class Stopped(Exception):
    """Trading has stopped for good: the journal could not be written, or the engine failed."""


class Core:
    def __init__(
        self,
        engine: Engine,
        *,
        speed: float = 0,
        clock: Clock | None = None,
        journal: Recorder | None = None,
        always_open: bool = False,
    ) -> None:
        self.engine = engine
        self.clock = clock or Clock(engine)
        self.clock.set_speed(speed)
        self.always_open = always_open  # a running clock goes from each close straight to the next open
        self.subscribers: list[Subscriber] = []
        # These get each command's events with the engine just after it, and may let nothing out before the commit.
        self.observers: list[Subscriber] = []
        self.failure: Exception | None = None
        self.on_stop: list[Callable[[Exception], None]] = []
        self.on_error: Callable[[str, Exception], None] = _raise  # a fault that trading survives, and its culprit
        self.after_step: list[Callable[[], None]] = []  # of one that was long enough for requests to come meanwhile
        self.steps_under_way = 0
        self._journal = journal
        self._sources: list[Source] = []
        self._waiting: list[Command | Screen] = []
        self._commands: list[Stamped] = []
        self._events: list[Event] = []
        self._publishing = False
        self._drawing = False
        self._step_ended = asyncio.Event()
        self._alarm: Time | None = None
        self._wake = asyncio.Event()

    # The clock

    @property
    def speed(self) -> float:
        """Simulated seconds per real second."""
        return self.clock.speed

    @speed.setter
    def speed(self, speed: float) -> None:
        self.clock.set_speed(speed)
        self._wake.set()

    def now(self) -> Time:
        return self.clock.now()

    # Commands

    def add_source(self, source: Source) -> None:
        source.start(self.engine)
        self._sources.append(source)
        self._wake.set()

    def submit(self, command: Command | Screen) -> None:
        """Queue a command for the next `flush`, which comes by itself on the loop's next turn."""
        if not self._waiting:
            asyncio.get_running_loop().call_soon(self.flush)
        self._waiting.append(command)

    def flush(self) -> None:
        """Apply, journal and publish all that was submitted. Once trading has stopped, it is dropped unanswered."""
        if self._waiting and not self.steps_under_way:
            self._flush()

    @property
    def has_waiting(self) -> bool:
        return bool(self._waiting)

    def _flush(self) -> None:
        if self._waiting and not self._publishing and not self._drawing:
            with contextlib.suppress(Stopped):
                self._apply_waiting()
                self.commit()

    def execute(self, command: Command) -> list[Event]:
        """Apply, journal and publish one command now, and return its events. Raises `Refused` or `Stopped`."""
        if self._publishing:
            raise RuntimeError("a subscriber must submit its commands, not execute them")
        try:
            return self._apply(self._apply_waiting(), command)
        finally:
            self.commit()

    def step(self, to: Time) -> None:
        """Move the clock to `to`, firing every timer and source on the way, in order and at its own time."""
        self._check_forward(to)
        while not self._step_a_slice(to, _never):
            pass

    async def advance(self, to: Time, *, pause: Callable[[], bool] | None = None) -> None:
        """As `step`, but the loop runs on the way. It ends early at the end of any moment at which `pause` says so.

        Real time cuts it into slices, which must decide nothing. So requests wait for its end: see `after_step`.
        """
        self._check_forward(to)
        if self._step_a_slice(to, pause or _never):
            return
        self.steps_under_way += 1
        try:
            while True:
                await asyncio.sleep(0)
                if self._step_a_slice(to, pause or _never):
                    return
        finally:
            self.steps_under_way -= 1
            self.flush()
            for callback in self.after_step:
                callback()
            self._step_ended.set()

    async def between_steps(self) -> None:
        while self.steps_under_way:
            self._step_ended.clear()
            await self._step_ended.wait()

    def reset(self, *, report: bool = False, seed: int | None = None) -> None:
        """Empty the exchange, and take its clock and its sources back to the start."""
        self.execute(Reset(self.engine.start, report, seed))
        self.clock.slip()
        for source in self._sources:
            source.start(self.engine)
        self.step(self.engine.now)
        self._wake.set()

    async def run(self) -> None:
        """Keep timers and sources up with the clock, until cancelled or stopped."""
        loop = asyncio.get_running_loop()
        self.clock.slip()
        with contextlib.suppress(Stopped):
            while True:
                caught_up = self._catch_up(self.now())
                self.commit()
                if not caught_up or self.engine.free_discarded():
                    await asyncio.sleep(0)
                elif self._skips_the_night():
                    await self.advance(self.engine.rules.calendar.day_at(self._end_of_day()).open)
                else:
                    self._wake.clear()
                    alarm = loop.call_later(self._nap() / SECOND, self._wake.set)
                    await self._wake.wait()
                    alarm.cancel()

    # The one way through

    def _skips_the_night(self) -> bool:
        is_night = self.engine.phase in (Phase.POST_CLOSING, Phase.CLOSED)
        return is_night and self.always_open and self.speed > 0 and self.engine.now < self.clock.end

    def _end_of_day(self) -> Time:
        return self.engine.now if self.engine.phase is Phase.CLOSED else self.engine.day.end

    def _check_forward(self, to: Time) -> None:
        if to < self.engine.now:
            raise Conflict(f"the clock cannot go back from {format_time(self.engine.now)} to {format_time(to)}")

    def _step_a_slice(self, to: Time, pause: Callable[[], bool]) -> bool:
        """What is submitted on the way, such as a cancel on disconnect, is applied as its moment ends."""
        to = min(to, self.clock.end)
        if self._waiting and self._next_due()[0] > self.engine.now:
            self._flush()
        done = self._catch_up(to, lambda: bool(self._waiting) or pause()) and not self._waiting
        if done and to > self.engine.now and not pause():
            self._apply(to, _TICK)
        self.clock.slip()
        self.commit()
        return done

    def _nap(self) -> float:
        self._alarm, _ = self._next_due()
        if not self.speed:
            return _LONGEST_NAP
        return min(max((self._alarm - self.now()) / self.speed, _SHORTEST_NAP), _LONGEST_NAP)

    def _next_due(self) -> tuple[Time, Source | None]:
        """The engine's timers go ahead of sources at the same time, and sources go in the order of their adding."""
        time, first = self.engine.next_timer(), None
        for source in self._sources:
            due = source.due()
            if due is not None and due < time:
                time, first = due, source
        return time, first

    def _catch_up(self, to: Time, pause: Callable[[], bool] | None = None) -> bool:
        """Fire what is due by `to`. If one slice is not enough, the clock slips: nothing is skipped or reordered."""
        deadline = monotonic_ns() + _SLICE
        while True:
            time, source = self._next_due()
            if time > to or (pause and time > self.engine.now and pause()):
                return True
            if monotonic_ns() > deadline:
                self.clock.slip()
                return False
            if source is None:
                self._apply(time, _TICK)
            else:
                self._draw_from(source, max(time, self.engine.now))

    def _draw_from(self, source: Source, time: Time) -> None:
        self._drawing = True
        try:
            commands = source.take()
        except Exception as error:
            self._sources.remove(source)
            self.on_error(type(source).__name__, error)
            return
        finally:
            self._drawing = False
        for command in commands:
            self._apply_unanswered(time, command)
        if commands and type(commands[-1]) in (BreakTrade, CorrectTrade):
            self.commit()  # its reports give each order as it stands when they are published

    def _apply_waiting(self) -> Time:
        waiting, self._waiting = self._waiting, []
        time = self.now()
        if not self._catch_up(time):
            time = self.engine.now
        for entry in waiting:
            if callable(entry):
                for command in entry():
                    self._apply_unanswered(time, command)
            else:
                self._apply_unanswered(time, entry)
        return time

    def _apply_unanswered(self, time: Time, command: Command) -> None:
        try:
            self._apply(time, command)
        except Refused as refusal:
            self.on_error(type(command).__name__, refusal)

    def _apply(self, time: Time, command: Command) -> list[Event]:
        if self.failure:
            raise Stopped(str(self.failure))
        if self.observers and command is not _TICK and self.engine.next_timer() <= time:
            self._apply(time, _TICK)  # as it would be if a batch had ended here, so that observers cannot tell
        try:
            events = self.engine.apply(time, command)
        except Refused:
            raise
        except Exception as error:
            raise self.stop(error) from error  # half a command may have been applied: no later fill could be trusted
        self._commands.append((time, command))
        self._events += events
        for observer in self.observers:
            try:
                observer(events)
            except Exception as error:
                self.on_error(repr(observer), error)
        for source in self._sources:
            source.observe(events)
        return events

    @property
    def uncommitted(self) -> int:
        """How many events the next commit has to publish so far."""
        return len(self._events)

    def commit(self) -> None:
        """Journal and publish all that has been applied. A source may call this, to act after those reports."""
        commands, events = self._commands, self._events
        if not commands or self.failure:
            return
        self._commands, self._events = [], []
        if self._journal:
            try:
                self._journal.write(commands, events)
            except Exception as error:
                raise self.stop(error) from error
        self._publishing = True
        try:
            for subscriber in self.subscribers:
                try:
                    subscriber(events)
                except Exception as error:
                    self.on_error(repr(subscriber), error)
        finally:
            self._publishing = False
        if self._alarm is not None and self.engine.next_timer() < self._alarm:
            self._wake.set()

    def stop(self, error: Exception) -> Stopped:
        """Stop trading for good."""
        self.failure = error
        for callback in self.on_stop:
            callback(error)
        return Stopped(str(error))


def _never() -> bool:
    return False


def _raise(culprit: str, error: Exception) -> None:
    raise error
