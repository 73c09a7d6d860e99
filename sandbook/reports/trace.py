"""One symbol's NBBO, VWAP and fills through one day, thinned as they grow so that any run fits a chart."""

from dataclasses import dataclass, field

from matching.calendar import MILLISECOND, SECOND, Time
from matching.events import Liquidity
from matching.instructions import Side
from matching.prices import Price

_MAX_QUOTES = 1_500
_MAX_MARKS = 400
_AFTERWARDS = 10 * SECOND  # how far the chart runs past the last order or fill

QuotePoint = tuple[Time, Price | None, Price | None, Price | None]  # the bid, the offer and the VWAP so far

_STYLES = {Liquidity.ADDED: "passive", Liquidity.AUCTION: "auction"}  # any other is aggressive


@dataclass
class Mark:
    """The fills of one side and style in one slice of time."""

    time: Time
    side: Side
    style: str
    fills: int = 0
    shares: int = 0
    value: int = 0


class _Quotes:
    """The last quote of each slice of time. The slices double in length whenever there are too many."""

    def __init__(self) -> None:
        self.points: dict[int, QuotePoint] = {}
        self._slice = MILLISECOND

    def add(self, point: QuotePoint) -> None:
        self.points[point[0] // self._slice] = point
        while len(self.points) > _MAX_QUOTES:
            self._slice *= 2
            self.points = {kept[0] // self._slice: kept for kept in self.points.values()}


@dataclass
class Trace:
    run: int
    symbol: str
    opening: QuotePoint  # when the first order came
    end: Time = 0
    _marks: dict[tuple[int, Side, str], Mark] = field(default_factory=dict)
    _slice: Time = MILLISECOND
    _latest: QuotePoint | None = None
    _volume: int = 0
    _value: int = 0
    _quotes: _Quotes = field(default_factory=_Quotes)
    # Quotes since the last activity wait apart, so that hours of idling afterwards do not thin out what matters.
    _later: _Quotes = field(default_factory=_Quotes)

    @property
    def quotes(self) -> list[QuotePoint]:
        return [self.opening, *self._quotes.points.values()]

    @property
    def marks(self) -> list[Mark]:
        return list(self._marks.values())

    @property
    def has_fills(self) -> bool:
        return bool(self._marks)

    def quote(self, time: Time, bid: Price | None, ask: Price | None) -> None:
        self._latest = (time, bid, ask, self._value // self._volume if self._volume > 0 else None)
        (self._quotes if time <= self.end else self._later).add(self._latest)

    def trade(self, time: Time, volume: int, value: int) -> None:
        self._volume += volume
        self._value += value
        self.quote(time, *(self._latest or self.opening)[1:3])

    def extend_to(self, time: Time) -> None:
        self.end = time + _AFTERWARDS
        if self._later.points:
            for point in self._later.points.values():
                self._quotes.add(point)
            self._later = _Quotes()

    def fill(self, time: Time, side: Side, liquidity: Liquidity, qty: int, price: Price) -> None:
        self.extend_to(time)
        self._merge(Mark(time, side, _STYLES.get(liquidity, "aggressive"), 1, qty, qty * price))
        while len(self._marks) > _MAX_MARKS:
            self._slice *= 2
            marks, self._marks = self.marks, {}
            for mark in marks:
                self._merge(mark)

    def _merge(self, mark: Mark) -> None:
        kept = self._marks.setdefault((mark.time // self._slice, mark.side, mark.style), mark)
        if kept is not mark:
            kept.fills += mark.fills
            kept.shares += mark.shares
            kept.value += mark.value
