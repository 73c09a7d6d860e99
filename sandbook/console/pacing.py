"""All open pages together get a fixed share of the exchange's time, however many they are and whatever they show."""

from asyncio import Lock, sleep
from collections.abc import Callable
from time import monotonic, thread_time

SHARE = 0.02
SAVINGS = 0.04  # seconds of work that a quiet spell can save up, so that a few clicks are answered at once

_FRAME_BYTES_A_SECOND = 40_000


def rest_after(frame: bytes) -> float:
    """Seconds until a page's next frame. A large one means a flood, which no one can read four times a second."""
    return min(max(len(frame) / _FRAME_BYTES_A_SECOND, 0.25), 1)


class Pacer:
    def __init__(self) -> None:
        self._turns = Lock()
        self._next_turn = 0.0

    async def run(self, work: Callable[[], bytes]) -> bytes:
        """Wait in line, do the work, and keep the next in line waiting for as long as it takes to pay for it."""
        async with self._turns:
            await sleep(self._next_turn - monotonic())
            paid_until, used = max(self._next_turn, monotonic() - SAVINGS / SHARE), thread_time()
            try:
                return work()
            finally:
                self._next_turn = paid_until + (thread_time() - used) / SHARE
