"""The market prices that fills are measured against: the midpoint at a later time, and the VWAP of an interval."""

from collections import deque
from dataclasses import dataclass
from fractions import Fraction

from matching.calendar import Time
from matching.instructions import Side
from matching.prices import Price
from sandbook.reports.measures import HORIZONS, VWAP, Totals
from sandbook.reports.trace import Trace


@dataclass(slots=True)
class Market:
    """One symbol's NBBO, and the sums of its consolidated tape."""

    bid: Price | None = None
    ask: Price | None = None
    volume: int = 0
    value: int = 0
    trace: Trace | None = None
    mark: int | None = None  # twice the price at which shares are valued: the last midpoint that there was
    closed: bool = False  # the mark stays at the close, or the recording's end, whatever quotes are left afterwards

    @property
    def double_midpoint(self) -> int | None:
        return None if self.bid is None or self.ask is None else self.bid + self.ask

    def quote(self, bid: Price | None, ask: Price | None) -> None:
        self.bid, self.ask = bid, ask
        if not self.closed:
            self.mark = self.double_midpoint or self.mark

    def trade(self, time: Time, volume: int, value: int) -> None:
        self.volume += volume
        self.value += value
        if self.trace:
            self.trace.trade(time, volume, value)

    def note_activity(self, fill_price: Price | None) -> None:
        """A session enters an order or trades, so the market still counts. With no midpoint, a fill sets the mark."""
        self.closed = False
        self.mark = self.double_midpoint or (2 * fill_price if fill_price else self.mark)


class Window:
    """The tape from now until the last call of `extend`."""

    __slots__ = ("_before", "market", "value", "volume")

    def __init__(self, market: Market) -> None:
        self.market, self._before = market, (market.volume, market.value)
        self.volume = self.value = 0

    def extend(self) -> None:
        self.volume, self.value = self.market.volume - self._before[0], self.market.value - self._before[1]

    @property
    def vwap(self) -> Fraction | None:
        return Fraction(self.value, self.volume) if self.volume > 0 else None


@dataclass(slots=True)
class Position:
    """Some fills of one row, netted: buys count up and sells down."""

    totals: Totals
    market: Market
    shares: int = 0
    net_shares: int = 0
    net_value: int = 0

    def add(self, side: Side, qty: int, price: Price) -> None:
        self.shares += qty
        self.net_shares += side * qty
        self.net_value += side * qty * price

    def compare(self, benchmark: str, value: int, per: int) -> None:
        """Against a price of `value` / `per`, to the nearest half unit of the whole."""
        worth = (4 * self.net_shares * value + per) // (2 * per)
        self.totals.compare(benchmark, 2 * self.net_value - worth, 2 * self.shares * value // per)


class Interval:
    """One row's day, from its first order to its last fill."""

    def __init__(self, totals: Totals, market: Market) -> None:
        self.position = Position(totals, market)
        self.window = Window(market)

    def close(self) -> None:
        if self.window.volume > 0:
            self.position.compare(VWAP, self.window.value, self.window.volume)


class Markouts:
    """Holds each fill until its horizons have passed."""

    def __init__(self) -> None:
        self._waiting: dict[str, deque[tuple[Time, Position]]] = {name: deque() for name in HORIZONS}
        self._latest: dict[int, Position] = {}  # by row: a row's fills at one instant wait as one
        self._instant: Time | None = None

    def add(self, time: Time, totals: Totals, market: Market) -> Position:
        if time != self._instant:
            self._instant, self._latest = time, {}
        if (position := self._latest.get(id(totals))) is None:
            position = self._latest[id(totals)] = Position(totals, market)
            for name, waiting in self._waiting.items():
                waiting.append((time + HORIZONS[name], position))
        return position

    def settle(self, before: Time) -> None:
        """Call it ahead of each change of an NBBO."""
        for name, waiting in self._waiting.items():
            while waiting and waiting[0][0] < before:
                _, position = waiting.popleft()
                if (midpoint := position.market.double_midpoint) is not None:
                    position.compare(name, midpoint, 2)
