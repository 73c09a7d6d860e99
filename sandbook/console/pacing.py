"""All open pages together get a fixed share of the exchange's time, however many they are and whatever they show."""

import asyncio
from collections.abc import Callable
from time import monotonic, thread_time

SHARE = 0.02


class Pacer:
    def __init__(self) -> None:
        self._turns = asyncio.Lock()
        self._next_turn = 0.0

    async def run(self, work: Callable[[], bytes]) -> bytes:
        """Wait in line, do the work, and keep the next in line waiting for as long as it takes to pay for it."""
        async with self._turns:
            await asyncio.sleep(self._next_turn - monotonic())
            started, used = monotonic(), thread_time()
            try:
                return work()
            finally:
                self._next_turn = started + (thread_time() - used) / SHARE
