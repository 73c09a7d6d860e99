"""The two clocks that a core can have: one that runs at a speed, and one that moves only in lockstep with its clients.

Each gives simulated time, and the seconds over which limits are counted.
"""

import asyncio
import math
from collections.abc import Callable
from heapq import heappop, heappush
from itertools import count
from time import monotonic, monotonic_ns

from matching.calendar import SECOND, Time
from matching.commands import Conflict
from matching.engine import Engine

NEVER: Time = 2**63 - 1
_GRAINS = 2**30  # to the second: finer than nanoseconds, and exact in a float


class Clock:
    """Limits count real seconds, as a real port's do."""

    def __init__(self, engine: Engine, end: Time = NEVER) -> None:
        self.end = end  # it goes no further
        self.speed = 0.0  # simulated seconds per real second
        self._engine = engine
        self._anchor = (engine.now, monotonic_ns())

    def now(self) -> Time:
        simulated, real = self._anchor
        return max(self._engine.now, min(simulated + int((monotonic_ns() - real) * self.speed), self.end))

    def set_speed(self, speed: float) -> None:
        self._anchor = (self.now(), monotonic_ns())
        self.speed = speed

    def slip(self) -> None:
        """Run on from the engine's time."""
        self._anchor = (self._engine.now, monotonic_ns())

    def seconds(self) -> float:
        """From any origin. They never go back."""
        return monotonic()

    def call_at(self, seconds: float, callback: Callable[[], None]) -> None:
        asyncio.get_running_loop().call_later(seconds - self.seconds(), callback)


class LockstepClock(Clock):
    """Nothing that decides a fill may read the real clock, so limits count simulated seconds."""

    def __init__(self, engine: Engine, end: Time = NEVER) -> None:
        super().__init__(engine, end)
        self._alarms: list[tuple[Time, int, Callable[[], None]]] = []
        self._order = count()
        self._origin = engine.now

    def now(self) -> Time:
        return self._engine.now

    def set_speed(self, speed: float) -> None:
        if speed:
            raise Conflict("in lockstep the clock has no speed: it runs as fast as its sessions answer")

    def seconds(self) -> float:
        """Adding whole seconds to them is exact, so a limit's window ends on the nanosecond."""
        whole, part = divmod(self._engine.now - self._origin, SECOND)
        return whole + part * _GRAINS // SECOND / _GRAINS

    def call_at(self, seconds: float, callback: Callable[[], None]) -> None:
        whole, part = divmod(seconds, 1)
        time = self._origin + int(whole) * SECOND + math.ceil(part * SECOND)
        self.set_alarm(max(time, self._engine.now + 1), callback)

    def set_alarm(self, time: Time, callback: Callable[[], None]) -> None:
        """Alarms for one time ring in the order of their setting."""
        heappush(self._alarms, (time, next(self._order), callback))

    def next_alarm(self) -> Time:
        return self._alarms[0][0] if self._alarms else NEVER

    def ring(self) -> bool:
        """Returns whether any was due."""
        rang = False
        while self.next_alarm() <= self._engine.now:
            heappop(self._alarms)[2]()
            rang = True
        return rang

    def go_back(self) -> None:
        """Call it just before a reset. The seconds jump ahead, so that every limit starts afresh."""
        self._origin = self._engine.start - (math.ceil(self.seconds()) + 2) * SECOND
        self._alarms = [(self._engine.start, order, callback) for _, order, callback in self._alarms]
        self._alarms.sort()
