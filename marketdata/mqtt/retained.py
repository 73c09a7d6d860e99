"""Keeps each symbol's retained snapshot and top fresh, within a budget of the exchange's time.

Both are conflated, and the last change is always followed by a new one. So a subscriber who finds a gap between the
snapshot and its first event has only to wait for the next snapshot.
"""

import asyncio
from collections.abc import Callable, Iterable
from time import monotonic, thread_time

import msgspec
import structlog

from config.runtime.forked_read import INLINE_ORDERS, ForkedRead
from marketdata.mqtt.link import Picture, PicturePart, Summary
from marketdata.mqtt.payloads import book_payload
from marketdata.mqtt.supervisor import Supervisor
from matching.calendar import Time
from matching.core import Core
from matching.events import FeedEvent, MarketEvent

_TOP_INTERVAL = 0.1  # seconds
_SNAPSHOT_INTERVAL = 0.25
_SHARE = 0.02  # of the exchange's time, for tops and again for snapshots
_BURST = 1.0  # seconds of unspent budget that may be saved up, for when every symbol changes at once
_SLICE = 0.000_5  # of work, before the loop has a turn
_PAUSE_SHARE = 0.005  # for one deep book's pause: small enough to stay out of the orders' 99th percentile
_LONGEST_INTERVAL = 1.0
_LONGEST_FORK_REST = 2.0
_GLANCE = 1_000  # orders on a side

log = structlog.get_logger()


class Refresher:
    """Calls `refresh` for each stale symbol in rounds, no faster than the budget allows."""

    def __init__(self, refresh: Callable[[str], None], interval: float, publisher: Supervisor) -> None:
        self._refresh, self._interval, self._publisher = refresh, interval, publisher
        self._stale: set[str] = set()
        self._round: set[str] = set()
        self._wake = asyncio.Event()
        self._credit, self._credited = _BURST, monotonic()

    def mark(self, symbols: Iterable[str]) -> None:
        self._stale.update(symbols)
        if self._stale:
            self._wake.set()

    async def run(self) -> None:
        while True:
            await self._wake.wait()
            self._wake.clear()
            self._round, self._stale = self._stale, set()
            longest = 0.0
            while self._round:
                await self._publisher.room()
                cost = self._work(_SLICE)
                longest = max(longest, cost)
                await asyncio.sleep(self._pay(cost))
            await asyncio.sleep(min(max(self._interval, longest / _PAUSE_SHARE), _LONGEST_INTERVAL))

    def finish(self, seconds: float) -> None:
        self._round |= self._stale
        self._work(seconds)

    def _work(self, seconds: float) -> float:
        """Returns the processor time spent, which a busy machine does not inflate."""
        start, end = thread_time(), monotonic() + seconds
        while self._round:
            self._refresh(self._round.pop())
            if monotonic() > end:
                break
        return thread_time() - start

    def _pay(self, cost: float) -> float:
        """How long to rest after work that took `cost` seconds."""
        now = monotonic()
        self._credit = min(_BURST, self._credit + (now - self._credited) * _SHARE) - cost
        self._credited = now
        return max(2 * _SLICE, -self._credit / _SHARE)


class Retained:
    def __init__(self, core: Core, publisher: Supervisor, flush: Callable[[], None]) -> None:
        self._core, self._engine, self._publisher, self._flush = core, core.engine, publisher, flush
        self.tops = Refresher(self._send_top, _TOP_INTERVAL, publisher)
        self.snapshots = Refresher(self._send_snapshot, _SNAPSHOT_INTERVAL, publisher)
        # A top has the time of a public event. The engine's own time could be that of a hidden order.
        self._changed: dict[str, Time] = {}
        self._began = self._engine.now
        # An event adds at most one order, so a book holds no more than its seq less this.
        self._gone: dict[str, int] = {}
        self._large: dict[str, None] = {}  # waiting for a fork, oldest first
        self._large_waiting = asyncio.Event()

    def mark_tops(self, events: Iterable[FeedEvent | MarketEvent]) -> None:
        changed = {event.symbol: event.time for event in events}
        self._changed |= changed
        self.tops.mark(changed)

    def start_over(self, time: Time) -> None:
        self._changed, self._began = {}, time
        self.mark_all()

    def mark_all(self) -> None:
        symbols = self._engine.symbols()
        self.tops.mark(symbols)
        self.snapshots.mark(symbols)

    async def run(self) -> None:
        await asyncio.gather(self.tops.run(), self.snapshots.run(), self._fork_for_large_books())

    def _readable(self, symbol: str) -> bool:
        """Once trading has stopped, the engine may hold what the journal does not."""
        return not self._core.failure and self._engine.is_listed(symbol)

    def _send_top(self, symbol: str) -> None:
        if self._readable(symbol):
            self._flush()
            self._publisher.send(Summary(self._engine.symbol(symbol), self._changed.get(symbol, self._began)))

    def _send_snapshot(self, symbol: str) -> None:
        if not self._readable(symbol):
            return
        if self._may_be_large(symbol):
            self._large[symbol] = None
            self._large_waiting.set()
            return
        self._flush()
        view = self._engine.displayed(symbol)
        self._gone[symbol] = view.seq - len(view.bids) - len(view.asks)
        self._publisher.send(Picture(symbol, view))

    def _may_be_large(self, symbol: str) -> bool:
        if self._engine.symbol(symbol).seq - self._gone.get(symbol, 0) <= INLINE_ORDERS:
            return False
        if symbol in self._gone:
            return True
        depth = self._engine.depth(symbol, _GLANCE, _GLANCE)  # after a restart, seq says nothing of the size
        return _GLANCE in (len(depth.bids), len(depth.asks))

    async def _fork_for_large_books(self) -> None:
        while True:
            await self._large_waiting.wait()
            symbol, start = next(iter(self._large)), monotonic()
            del self._large[symbol]
            try:
                await self._send_large_snapshot(symbol)
            except OSError as error:
                log.warning("a snapshot failed, and will be tried again", symbol=symbol, reason=str(error))
                self._large[symbol] = None
            if not self._large:
                self._large_waiting.clear()
            await asyncio.sleep(min(max(_SNAPSHOT_INTERVAL, 2 * (monotonic() - start)), _LONGEST_FORK_REST))

    async def _send_large_snapshot(self, symbol: str) -> None:
        if not self._readable(symbol):
            return
        self._flush()
        aside = ForkedRead(lambda: self._count_and_encode(symbol))
        try:
            first = True
            async for chunk in aside.chunks():
                if first:
                    self._gone[symbol], chunk = int.from_bytes(chunk[:8]), chunk[8:]
                await self._publisher.room()
                self._publisher.send(PicturePart(symbol, chunk, first=first))
                first = False
            self._publisher.send(PicturePart(symbol, b"", last=True))
        finally:
            aside.close()

    def _count_and_encode(self, symbol: str) -> bytes:
        view = self._engine.displayed(symbol)
        return (view.seq - len(view.bids) - len(view.asks)).to_bytes(8) + msgspec.json.encode(book_payload(view))
