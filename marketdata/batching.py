"""Gathers the core's events for a few milliseconds, so that a feed's work stays out of each order's way."""

import asyncio
from collections.abc import Callable, Sequence

from matching.events import Event

_FULL = 2_000  # events that are passed on without waiting


class Batcher:
    """A subscriber of the core."""

    def __init__(self, take: Callable[[list[Event]], None], delay: float) -> None:
        self._take, self._delay = take, delay
        self._events: list[Event] = []
        self._timer: asyncio.TimerHandle | None = None

    def __call__(self, events: Sequence[Event]) -> None:
        self._events += events
        if len(self._events) >= _FULL:
            self.flush()
        elif self._timer is None:
            self._timer = asyncio.get_running_loop().call_later(self._delay, self.flush)

    def flush(self) -> None:
        if self._timer:
            self._timer.cancel()
        events, self._events, self._timer = self._events, [], None
        if events:
            self._take(events)
