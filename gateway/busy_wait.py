"""Keeps the event loop awake while requests come close together. Waking a sleeping core is a large part of latency."""

import asyncio
import os
from time import monotonic

from config.runtime.cores import usable_cores


class BusyWait:
    def __init__(self, microseconds: int) -> None:
        self._seconds = microseconds / 1e6 if usable_cores() > 1 and hasattr(os, "sched_yield") else 0
        self._until = 0.0
        self._spinning = False

    def served(self) -> None:
        """A lone request starts nothing: only a second within the time does."""
        now = monotonic()
        if now < self._until and not self._spinning:
            self._spinning = True
            asyncio.get_running_loop().call_soon(self._spin)
        self._until = now + self._seconds

    def _spin(self) -> None:
        self._spinning = monotonic() < self._until
        if self._spinning:
            os.sched_yield()  # to any process that has real work
            asyncio.get_running_loop().call_soon(self._spin)
